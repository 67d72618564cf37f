"""The command as a process of its own."""

import gc
import sys

from .cli import main


def run() -> int:
    code = main()
    gc.freeze()  # the process ends here, and a last collection over all that was imported takes a tenth of a short run
    return code


if __name__ == "__main__":
    sys.exit(run())
