"""The GNU Radio blocks of gr-softphy, beside everything in the package `softphy`."""

import sys as _sys

from softphy import *  # noqa: F403

try:
    from .softphy_python import *  # noqa: F403
    from .softphy_python import __version__ as __version__
except ImportError as error:
    if "unknown base type" in str(error):
        raise ImportError(
            "gr-softphy was built with another pybind11 or compiler than GNU Radio; ./dev doctor tells which"
        ) from error
    raise

_package = _sys.modules["softphy"]
if getattr(_package, "__version__", None) != __version__:
    raise ImportError(f"gnuradio.softphy {__version__} needs the package softphy of that release, and found {_package}")
# So that `import gnuradio.softphy.lab` finds it too.
_sys.modules[f"{__name__}.lab"] = _package.lab
