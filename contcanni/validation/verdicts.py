"""Verdicts, each computed from a comparison."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..tolerances import NEAR

VERDICTS = ("confirmed", "approximate", "refuted", "undetermined")
BY_GRAVITY = ("confirmed", "approximate", "undetermined", "refuted")  # one counter-example outweighs any doubt
NATURES = ("error", "in part", "empty case", "consequence", "misprint")  # of a refuted claim, the gravest first
PRECISION = 1e-8  # relative; what `confirmed` means for a number


@dataclass(frozen=True)
class Finding:
    verdict: str
    printed: float | str | None  # the paper's number, the value of its formula, or its words
    computed: float | str | None
    difference: float | None = None
    note: str = ""
    table: Sequence[Sequence[str]] = field(default=())  # further evidence; the first row is the header
    pycont: float | None = None  # of a threshold: what PyCont's own run gives for `computed`
    sets: int = 1  # of parameters, at which it was tried
    worst: Mapping[str, Any] | None = None  # among those: its `parameters`, `printed` and `computed`
    pairs: Sequence[tuple[float, float]] = ()  # of a threshold: printed and computed, at each set
    formula: Mapping[str, Any] | None = None  # and the one that we derive: `equation`, `latex` and `zeros`
    nature: str | None = None  # if the check itself can tell


class NotApplicable(Exception):
    """The claim says nothing at these parameter values."""


def cell(value: float | str | None, digits: int = 10) -> str:
    return "" if value is None else value if isinstance(value, str) else f"{value + 0.0:.{digits}g}"


def with_note(finding: Finding, note: str) -> Finding:
    return replace(finding, note=f"{finding.note} {note}".strip())


def size_of(value: float, span: tuple[float, float]) -> float:
    """What a threshold's error is set against: itself, whatever the range. Only a zero has no size of its own."""
    floor = NEAR * min(span[1] - span[0], 1)
    return abs(value) if abs(value) > PRECISION * floor else floor


def verdict_of(miss: float, size: float, rounding: float, precision: float) -> str:
    return "confirmed" if miss <= precision * size else "approximate" if miss <= rounding else "refuted"


def compare(
    printed: float,
    computed: float,
    note: str = "",
    *,
    rounding: float = 0,
    precision: float = PRECISION,
    size: float = 0,
) -> Finding:
    """Two numbers. `rounding` is what the print's own digits allow, and `size` a scale for values near zero."""
    verdict = verdict_of(abs(computed - printed), max(abs(printed), size), rounding, precision)
    return Finding(verdict, float(printed), float(computed), float(computed - printed), note)


def compare_along(printed: Array, computed: Array, note: str = "", *, rounding: float = 0) -> Finding:
    """Two columns, such as an analytic and a computed curve. The row where they differ most is reported."""
    printed, computed = np.broadcast_arrays(printed, computed)
    worst = int(np.nan_to_num(np.abs(computed - printed), nan=math.inf).argmax())
    note = f"Largest difference among {len(computed)} computed points. {note}".strip()
    return compare(printed[worst], computed[worst], note, rounding=rounding, size=float(np.median(np.abs(computed))))


def holds(true: object, printed: str, computed: str, note: str = "", table: Sequence[Sequence[str]] = ()) -> Finding:
    """A statement in words, and what the computation shows."""
    return Finding("confirmed" if true else "refuted", printed, computed, None, note, table)


def under_readings(
    printed: float | str, readings: Mapping[str, float | str], note: str, rounding: float = 0
) -> Finding:
    """A value that depends on what the paper leaves open. It is decided only if every reading gives the same."""

    def near(first: float | str, second: float | str) -> bool:
        return first == second if isinstance(first, str) or isinstance(second, str) else abs(first - second) <= rounding

    values = list(readings.values())
    verdict = "undetermined"
    if all(near(value, printed) for value in values):
        verdict = "confirmed" if isinstance(printed, str) else "approximate"
    elif all(near(value, values[0]) for value in values):
        verdict = "refuted"
    last = values[-1]
    difference = None if isinstance(last, str) or isinstance(printed, str) else last - printed
    rows = [[name, value if isinstance(value, str) else f"{value:.6g}"] for name, value in readings.items()]
    table = [["reading", "computed"], *rows]
    return Finding(verdict, printed, last, difference, note, table)
