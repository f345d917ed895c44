"""The command `solve_file`, which solves the spheres in a particle file."""

import signal
import sys

from . import _core


def main() -> int:
    """Runs the command with the arguments of this process, and returns its exit status."""
    # Restore the default handler, since Python's own would act on Ctrl-C only after the solve.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _core.command(["solve_file", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
