"""The errors meant for users."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Any


class ContcanniError(Exception):
    """Base of every error meant for users. The message names the cause and the place."""

    exit_code = 1


class InputError(ContcanniError, ValueError):
    """A model, file or argument that cannot be used."""

    exit_code = 2


class ComputationError(ContcanniError):
    """Valid input for which no result could be computed."""


class EntryError(InputError):
    """A fault in one entry of a model. File readers turn `table` and `key` into a line number."""

    def __init__(self, message: str, table: str = "", key: str = "") -> None:
        super().__init__(message)
        self.table = table
        self.key = key


def shorten(value: object, width: int = 60) -> str:
    """The value as a message may quote it."""
    try:
        text = repr(value)
    except (ValueError, RecursionError):
        return f"a huge {type(value).__name__}"
    return text if len(text) <= width else text[: width - 3] + "..."


def assignments(values: Mapping[str, Any], digits: int = 6, most: int = 6) -> str:
    parts = [f"{name} = {value + 0.0:.{digits}g}" for name, value in values.items()]
    return ", ".join(parts[:most] + ["..."] * (len(parts) > most))


def unknown(what: str, name: object, known: Iterable[str]) -> str:
    """The message for a name that does not exist, with the nearest one that does."""
    names = list(known)
    folded = {candidate.casefold(): candidate for candidate in names}
    near = difflib.get_close_matches(str(name)[:200].casefold(), folded, n=1, cutoff=0.5)
    if near:
        hint = f"; did you mean {folded[near[0]]!r}?"
    elif names:
        hint = f"; choose from {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}"
    else:
        hint = "; there are none"
    return f"unknown {what} {shorten(name)}{hint}"
