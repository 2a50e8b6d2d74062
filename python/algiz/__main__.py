"""The `algiz` command."""

import signal
import sys

from algiz import _native, _process


def main() -> int:
    # Python's handler would wait for the command to end.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    _process.silence_mesa()
    return _native.command(["algiz", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
