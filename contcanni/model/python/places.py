"""Telling the user's own code from that of libraries."""

import sys
import sysconfig
import textwrap
import traceback
from pathlib import Path
from typing import Any

_INSTALLED = tuple({sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")})
_LONGEST_LINE = 120
_OURS = str(Path(__file__).parent)


def package_of(value: Any) -> str:
    return str(getattr(value, "__module__", "")).partition(".")[0]


def is_own_class(kind: type, home: str) -> bool:
    """Whether it is from a script, or from `home`, the package of the function that is read."""
    if (package := package_of(kind)) in (home, "__main__"):
        return package not in ("builtins", "functools", "numpy", "scipy")
    file = str(getattr(sys.modules.get(package), "__file__", ""))
    return package not in (*sys.stdlib_module_names, "contcanni") and not file.startswith(_INSTALLED)


def place_of(error: BaseException) -> str:
    """The last line of the user's that an error passed through, to begin a message."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not frame.filename.startswith(_OURS)]
    users = [frame for frame in frames if not frame.filename.startswith(_INSTALLED) and ".pyx" not in frame.filename]
    users = users or frames[:1]
    if not users:
        return ""
    code = f" ({textwrap.shorten(users[-1].line, _LONGEST_LINE)})" if users[-1].line else ""
    return f"line {users[-1].lineno} of {users[-1].name}{code}: "
