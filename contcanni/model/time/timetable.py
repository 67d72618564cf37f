"""When the terms that depend on time alone do something, so that neither an integrator nor a mesh passes over it.

Each term is enclosed over cells of time, and a cell is split until no term can move far within it. Unlike sampling,
that finds a pulse however short it is. The enclosures are in plain floating point: they guide, and prove nothing.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...expressions.expression import CONSTANTS, NOISES, TIME, Call, Node, apply, walk
from ...expressions.parser import parse
from ...expressions.structure import Structure
from ..model import Model
from .timing import levels_of

Enclosure: TypeAlias = tuple[Any, Any]

_MOST_JUMPS, _MOST_CELLS = 100_000, 2_000_000
_FIRST_CELLS, _CELLS_AT_ONCE = 8, 2048
_MOVE = 0.4  # of its whole range: what a term may cover within one cell
_FLAT = 1e-3  # of its size; a term that moves less has its pulses shown by the terms within it
_INSTANT = 4e-16  # of the time: two units of its last digit
_SHORTEST_CELL = 1e-13  # of the span, beside a pole or a root
_LINEAR = ("+", "neg", "*")
_MOST_MOMENTS = 200


class Timetable(NamedTuple):
    marks: Array  # between two of these, every term is smooth and has no pulse
    breaks: Array  # the first instants after each kink or jump; they are among the marks

    @property
    def moments(self) -> Array:
        """Times that between them show every form that the equations take."""
        middles = self.marks[:-1] + np.diff(self.marks) / math.e
        return middles[:: 1 + len(middles) // _MOST_MOMENTS]


class Terms(NamedTuple):
    curved: list[Node]  # those that are no sum or product
    levels: list[tuple[Node, bool]]  # of the switches, and whether every whole number counts


@lru_cache(maxsize=64)
def timed_terms(structure: Structure) -> Terms:
    used = [node for name, node in structure.named.items() if name in structure.used]
    parts = (part for node in (*used, *structure.equations.values()) for part in walk(node))
    calls = dict.fromkeys(part for part in parts if isinstance(part, Call))

    def is_timed(node: Node) -> bool:
        return TIME in (needed := structure.needed_by([node])) and needed.isdisjoint(structure.states)

    if TIME in structure.names:
        return Terms([], [])
    levels = [(level, part.op in ("floor", "ceil", "mod")) for part in calls for level in levels_of(part)]
    curved: list[Node] = [part for part in calls if part.op not in (*_LINEAR, *NOISES) and is_timed(part)]
    return Terms(curved, list(dict.fromkeys(pair for pair in levels if is_timed(pair[0]))))


def _candidates(op: str, low: Array, high: Array) -> list[Any]:
    """Where in an interval a function of it may be extreme."""
    if low is high:
        return [low]
    if op in ("sin", "cos", "tan"):
        quarters = np.ceil(low / (math.pi / 2)) + np.arange(4)[:, None]
        return [low, high, *np.minimum(quarters * (math.pi / 2), high)]
    if op.startswith("bessel"):
        return list(np.linspace(low, high, 9))
    return [low, high] if op == "*" else [low, high, np.clip(0, low, high)]


def _enclosed(op: str, args: list[Enclosure]) -> Enclosure:
    lows, highs = zip(*args)
    if op in NOISES:  # it has no amplitude
        return args[0] if op == "normal" else (0.0, 0.0)
    if all(low is high for low, high in args):
        return (apply(op, *lows),) * 2
    if op in ("+", "min", "max"):
        return apply(op, *lows), apply(op, *highs)
    if op == "*" and len(args) > 2:
        return _enclosed(op, [_enclosed(op, args[:-1]), args[-1]])
    corners = itertools.product(*(_candidates(op, *arg) for arg in args))
    values = list(np.broadcast_arrays(*(apply(op, *corner) for corner in corners)))
    if op == "mod":
        wraps = np.floor(lows[0] / lows[1]) != np.floor(highs[0] / highs[1])
        values += [np.where(wraps, end, values[0]) for end in (0, highs[1])]
    return np.fmin.reduce(values), np.fmax.reduce(values)


class _Over:
    """The enclosures of terms over cells of time. Over instants, their values."""

    def __init__(self, structure: Structure, values: Mapping[str, float], low: Array, high: Array) -> None:
        self._named = structure.named
        self._known: dict[Node, Enclosure] = {name: (value, value) for name, value in {**CONSTANTS, **values}.items()}
        self._known[TIME] = low, high

    def __call__(self, node: Node) -> Enclosure:
        if isinstance(node, float):
            return node, node
        if node not in self._known:
            self._known[node] = (
                self(self._named[node]) if isinstance(node, str) else _enclosed(node.op, list(map(self, node.args)))
            )
        return self._known[node]


def _split(low: Array, high: Array, parts: int) -> tuple[Array, Array]:
    edges = np.linspace(low, high, parts + 1, axis=1)
    return edges[:, :-1].ravel(), edges[:, 1:].ravel()


def _sides(structure: Structure, over: _Over, end: int) -> Iterator[Array]:
    for level, whole in timed_terms(structure).levels:
        value = np.nan_to_num(over(level)[end])
        yield np.floor(value) if whole else value >= 0


def sides_at(structure: Structure, values: Mapping[str, float], times: Array) -> Array:
    """A row for each switch in time."""
    over = _Over(structure, values, times, times)
    return np.array([side + 0 * times for side in _sides(structure, over, 0)]).reshape(-1, len(times))


def _breaks(structure: Structure, values: Mapping[str, float], begin: float, end: float) -> tuple[Array, Array]:
    """The last instant before each, and the first after."""
    low, high = np.array([begin]), np.array([end])
    while len(low) and ((high - low) > _INSTANT * np.maximum(high, _FLAT * end)).any():
        low, high = _split(low, high, int(np.clip(_CELLS_AT_ONCE // len(low), 4, 256)))
        over = _Over(structure, values, low, high)
        sides = zip(_sides(structure, over, 0), _sides(structure, over, 1))
        is_open = np.any([(first != last) & (high > low) for first, last in sides] or [low > high], axis=0)
        low, high = low[is_open], high[is_open]
        if len(low) > _MOST_JUMPS:  # enclosures may also stay open where a level only touches zero
            changes = (sides_at(structure, values, low) != sides_at(structure, values, high)).any(axis=0)
            if changes.sum() > _MOST_JUMPS or len(low) > _MOST_CELLS:
                raise InputError(f"the equations jump in time more than {_MOST_JUMPS} times; simulate a shorter time")
            low, high = low[changes], high[changes]
    changes = (sides_at(structure, values, low) != sides_at(structure, values, high)).any(axis=0) if len(low) else []
    low, high = low[changes], high[changes]
    apart = np.flatnonzero(low[1:] - high[:-1] > 10 * _INSTANT * end)  # else two ways of writing one instant
    return (low[np.append(0, apart + 1)], high[np.append(apart, -1)]) if len(low) else (low, high)


def break_times(structure: Structure, values: Mapping[str, float], begin: float, end: float) -> Array:
    return _breaks(structure, values, begin, end)[1] if timed_terms(structure).levels else np.zeros(0)


def timetable(structure: Structure, values: Mapping[str, float], begin: float, end: float) -> Timetable:
    """`values` are those of the plain parameters."""
    with np.errstate(all="ignore"):
        before, breaks = _breaks(structure, values, begin, end) if timed_terms(structure).levels else (np.zeros(0),) * 2
        low, high = np.append(begin, breaks), np.append(before, end)
        while (coarse := _coarse(structure, values, low, high) & (high - low > _SHORTEST_CELL * (end - begin))).any():
            halves = _split(low[coarse], high[coarse], 2)
            low, high = (np.append(ends[~coarse], half) for ends, half in zip((low, high), halves))
            if len(low) > _MOST_CELLS:
                raise InputError(f"the equations change more than {_MOST_JUMPS} times in time; simulate a shorter time")
    return Timetable(np.union1d(low, end), breaks)


def _coarse(structure: Structure, values: Mapping[str, float], low: Array, high: Array) -> Array:
    over, coarse = _Over(structure, values, low, high), high - low > (high.max() - low.min()) / _FIRST_CELLS * 1.01
    for term in timed_terms(structure).curved:
        least, greatest = np.broadcast_arrays(*over(term), low)[:2]
        if (known := np.isfinite(least) & np.isfinite(greatest)).any():
            top, bottom = greatest[known].max(), least[known].min()
            coarse |= greatest - least > _MOVE * max(top - bottom, _FLAT * max(abs(top), abs(bottom)))
    return coarse


def forcing_period(model: Model, values: Mapping[str, float]) -> float:
    return float(model.structure.value(parse(str(model.forcing_period)), values))


def phases_of(model: Model, values: Mapping[str, float]) -> Timetable:
    """That of one period of a forced flow, in periods."""
    if not 0 < (period := forcing_period(model, values)) < math.inf:
        return Timetable(np.linspace(0, 1, _FIRST_CELLS + 1), np.zeros(0))
    return Timetable(*(times / period for times in timetable(model.structure, values, 0, period)))
