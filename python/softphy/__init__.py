"""IEEE 802.15.4 and 802.11 radios that give a confidence for each symbol, and protocols that use it."""

from .softphy_python import *  # noqa: F403
from .softphy_python import __version__ as __version__
