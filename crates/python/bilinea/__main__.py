"""The `bilinea` command."""

import signal
import sys

from bilinea import _native


def main() -> int:
    """Run the command line in `sys.argv` and return its exit code."""
    # Python's handler would only note a Ctrl-C for later. The command installs its own where it has results to save.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # `-m bilinea` would prefer a bilinea.py in the working directory to this package.
    return _native.run(["bilinea", *sys.argv[1:]], sys.executable, __file__)


if __name__ == "__main__":
    sys.exit(main())
