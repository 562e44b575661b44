"""The `softphy` command, as pip installs it and as `python -m softphy` runs it."""

import signal
import sys

from ._softphy import _run_command


def main() -> int:
    # The command deals with Ctrl-C itself. Python's handler would only note it until the command had ended.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _run_command(["softphy", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
