"""The command line: argument parsing and printing, nothing else. Each command imports what it needs when it runs."""

import os
import sys
from collections.abc import Sequence

import click

from ..calls import called_by
from ..errors import ContcanniError
from .commands import contcanni
from .output import tell


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit 0: done. 1: a computation or a check failed. 2: bad input. 130: interrupted."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a console may lack Greek letters
    try:
        with called_by("command line"):
            return contcanni.main(arguments, "contcanni", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except (click.Abort, KeyboardInterrupt):
        print("interrupted", file=sys.stderr)
        return 130
    except ContcanniError as error:
        tell(f"error: {error}")
        return error.exit_code
    except Exception as error:
        if os.environ.get("CONTCANNI_DEBUG"):
            raise
        cause = f"{type(error).__name__}: {error}"
        print(f"error: contcanni failed unexpectedly ({cause}); CONTCANNI_DEBUG=1 shows where", file=sys.stderr)
        return 1
