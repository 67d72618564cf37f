"""The logical lines of an XPPAUT file: continuations joined, comments dropped, arrays expanded."""

import math
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from .. import limits
from ..errors import InputError
from ..expressions.expression import evaluate, names_in
from ..expressions.parser import PASTED_SIGNS, parse
from ..files import plain_spaces

OWN_COMMENT = "# contcanni "  # carries what XPPAUT has no words for
LATENESS = 1e-9  # of the resets that we write, since XPPAUT misses one that falls exactly on a step
_SPAN = re.compile(r"\[\s*(-?\d{1,9})\s*\.\.\s*(-?\d{1,9})\s*\]")
_INDEX = re.compile(r"\[([^\[\]]*)\]")
_PLAIN_INDEX = re.compile(r"j([-+*]\d+)?|\d+", re.IGNORECASE)
_PRIMES = str.maketrans(dict.fromkeys("’‘′´`", "'"))


class Line(NamedTuple):
    number: int
    text: str

    def error(self, cause: object) -> InputError:
        return InputError(f"line {self.number}: {cause}")

    def refusal(self, construct: str) -> InputError:
        return self.error(f"{construct} cannot be continued: {self.text[:60]!r}")


def _joined(text: str, notes: list[str]) -> Iterator[Line]:
    parts: list[str] = []
    for number, (raw, following) in enumerate(pairwise([*plain_spaces(text).split("\n"), "", ""]), 1):
        stripped = raw.strip()
        is_comment = not parts and stripped.startswith("#") and not stripped.startswith(OWN_COMMENT)
        if is_comment and "\\" in stripped and following.strip()[:1] not in ("", "#"):
            cause = "XPPAUT takes it for part of the comment above, which holds a backslash"
            notes.append(f"line {number + 1} is read, while {cause}")
        if stripped.endswith("\\") and (parts or not stripped.startswith(("#", "%", '"'))):
            parts.append(stripped[:-1])
        else:
            yield Line(number - len(parts), "".join([*parts, stripped]).strip())
            parts = []


def _instance(line: Line, j: float, notes: list[str]) -> Line:
    def index(match: re.Match[str]) -> str:
        try:
            node = float(j) if _SPAN.fullmatch(match.group()) else parse(match.group(1).lower())
        except InputError as error:
            raise line.error(error) from None
        value = float(evaluate(node, {"j": float(j)})) if set(names_in(node)) <= {"j"} else 0.5
        if not value.is_integer():
            raise line.error(f"the index {match.group()[:40]} must be a whole number made from j")
        if not (_SPAN.fullmatch(match.group()) or _PLAIN_INDEX.fullmatch(match.group(1).replace(" ", ""))):
            notes.append(
                f"line {line.number}: the index {match.group()[:40]} is read as a formula, while XPPAUT knows only j,"
                " j+k, j-k and j*k, and misreads the rest"
            )
        return f"({value:.0f})" if value < 0 else f"{value:.0f}"

    return Line(line.number, _INDEX.sub(index, line.text))


def logical_lines(text: str, notes: list[str]) -> Iterator[Line]:
    """Where XPPAUT reads otherwise, `notes` is told."""
    block: list[Line] | None = None
    indices, lines, letters = range(1), 0, 0
    for line in _joined(text, notes):
        if line.text.lower().startswith("#include"):
            raise line.error("#include is not followed; paste the included file's lines in its place")
        if line.text.startswith(OWN_COMMENT):
            yield line
            continue
        if re.search(r"\bint\s*[\[{]", line.text.partition("#")[0], re.IGNORECASE) and line.text[0] not in '%"':
            raise line.refusal("a Volterra integral (int)")
        line = Line(line.number, line.text.partition("#")[0].strip().translate(PASTED_SIGNS).translate(_PRIMES))
        span, ready = _SPAN.search(line.text), []
        opens = bool(span and re.fullmatch(r"%\s*", line.text[: span.start()]))
        is_bracket = opens or (block is not None and line.text == "%")
        if not line.text or line.text[0] in '"“”' or (line.text[0] == "%" and not is_bracket):
            continue
        is_done = block is None and not span and re.fullmatch(r"d\w*(\s+[^=('\s][^=]*)?", line.text, re.IGNORECASE)
        if line.text[0] == "@" or is_done:
            if line.text[0] != "@":
                return
            yield line
            continue
        if span and block is None:
            indices = range(int(span.group(1)), int(span.group(2)) + 1)
            if not indices:
                raise line.error(f"the array {span.group()} is empty")
        if opens:
            block, opening = [], line
        elif line.text == "%":
            ready, block = block or [], None
        elif block is not None:
            block.append(line)
        elif span:
            ready = [line]
        else:
            yield _instance(line, math.nan, notes)
        count = indices.stop - indices.start
        lines, letters = lines + count * len(ready), letters + count * sum(len(part.text) for part in ready)
        if lines > limits.ENTRIES or letters > limits.MODEL_FILE_BYTES:
            size = f"{limits.ENTRIES} lines" if lines > limits.ENTRIES else f"{limits.MODEL_FILE_BYTES // 10**6} MB"
            raise line.error(f"the arrays expand past the limit of {size}")
        yield from (_instance(part, j, notes) for j in (indices if ready else ()) for part in ready)
    if block is not None:
        raise opening.error("this array block is never closed by a line with only %")
