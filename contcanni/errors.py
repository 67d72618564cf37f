"""The errors meant for users."""

import difflib
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any


class ContcanniError(Exception):
    """Base of every error meant for users. The message names the cause and the place."""

    exit_code = 1

    def _render_traceback_(self) -> list[str]:
        """For IPython: the message has the cause and the place, so our frames would add nothing."""
        return [f"\x1b[31m{type(self).__name__}\x1b[0m: {self}"]


class InputError(ContcanniError, ValueError):
    """A model, file or argument that cannot be used."""

    exit_code = 2


class ComputationError(ContcanniError):
    """Valid input for which no result could be computed."""


class NoEquilibrium(ComputationError):
    """For a diagram this is a failure, but for a line across a plane it is an answer."""


class ContcanniWarning(UserWarning):
    """One of a result's `warnings`, as the call that made it shows it."""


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


def listed(names: Sequence[str], most: int = 6) -> str:
    """A long list keeps its beginning and its last name."""
    return ", ".join(names if len(names) <= most else [*names[: most - 1], "...", names[-1]])


def assignments(values: Mapping[str, Any], digits: int = 6, most: int = 6) -> str:
    parts = [f"{name} = {value + 0.0:.{digits}g}" for name, value in islice(values.items(), most)]
    return ", ".join(parts + (["..."] if len(values) > most else []))


def unknown(what: str, name: object, known: Iterable[str]) -> str:
    """The message for a name that does not exist, with the nearest one that does."""
    names = list(known)
    folded = {candidate.casefold(): candidate for candidate in names}
    word = str(name)[:200]
    if what == "name" and (cut := next((k for k in range(1, len(word)) if {word[:k], word[k:]} <= {*names}), 0)):
        return f"unknown name {shorten(name)}; for a product, write {word[:cut]}*{word[cut:]}"
    near = difflib.get_close_matches(word.casefold(), folded, n=1, cutoff=0.5)
    if near:
        hint = f"; did you mean {folded[near[0]]!r}?"
    elif names:
        hint = f"; choose from {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}"
    else:
        hint = "; there are none"
    return f"unknown {what} {shorten(name)}{hint}"
