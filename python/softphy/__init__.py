"""IEEE 802.15.4 and 802.11 radios that give a confidence for each symbol, and protocols that use it."""

try:
    from .softphy_python import *  # noqa: F403
    from .softphy_python import __version__ as __version__
except ImportError as error:
    if "unknown base type" in str(error):
        raise ImportError(
            "gr-softphy was built with another pybind11 or compiler than GNU Radio; ./dev doctor tells which"
        ) from error
    raise
