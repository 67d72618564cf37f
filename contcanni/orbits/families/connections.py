"""Homoclinic and heteroclinic orbits, as cycles whose period is so long that it no longer matters (Doedel 1981).

The period is held fixed within a step, and adapted between steps to the rates of the saddles. Where a saddle meets a
fold no period is long enough; the family then goes on beside the fold curve, and guides the saddle-nodes on a cycle.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...continuation.curve import Event
from ...continuation.outcomes import End, Refusal, Unresolved
from ...stationary.point_types import HET, HOM, SNIC, PointType
from ...tolerances import BESIDE, NEAR, NEGLIGIBLE, SAME_PLACE, SURE, TOUCHING
from ..problems.conditions import on_plane
from ..problems.corrector import correct_orbit
from ..problems.cycle import Cycle
from ..problems.mesh import DEGREE, Mesh
from ..problems.orbit import Orbit
from .family import OrbitFamily, OrbitStep
from .slow_points import (
    ENOUGH,
    Saddle,
    drift,
    durations,
    extent,
    is_fold,
    passes_ghost,
    saddles_of,
    singular_beside,
    speeds,
)

_WANTED, _LEAST, _MOST = 2.4 * ENOUGH, 2 * ENOUGH, 4 * ENOUGH  # stays beside a saddle, as λτ
_LONGEST = 2000  # times the time that the orbit spends on its way
_MOVING = 0.05  # of its greatest speed: it is on its way
_RATE_CHANGE = 0.2  # in one step
_VANISHED = 4e-3  # the scaled extent at which a homoclinic orbit has all but shrunk to a point
_RETIMINGS = 40


class Connection(NamedTuple):
    kind: PointType
    equilibria: list[Array]  # with the parameters
    saddles: list[Saddle]
    error: float  # scaled

    @property
    def quantity(self) -> float:
        """The saddle quantity: negative where the connection attracts. For a cycle of saddles, log Π λu/|λs|."""
        if len(self.saddles) == 1:
            return self.saddles[0].leaving + self.saddles[0].arriving
        return sum(math.log(-s.leaving / s.arriving) for s in self.saddles) if self.saddles else math.nan


def connection_of(cycle: Cycle) -> Connection | None:
    """By saddles alone, at the cycle's own parameters."""
    if not (saddles := saddles_of(cycle)):
        return None
    error = max(math.exp(-min(saddle.stay for saddle in saddles)), SAME_PLACE)
    return Connection(HOM if len(saddles) == 1 else HET, [saddle.z for saddle in saddles], saddles, error)


def _held(cycle: Cycle, orbit: Orbit) -> Cycle:
    """With the period of `orbit` as its condition, if there are two parameters."""
    conditions = [on_plane(np.eye(1, 3)[0], orbit.scalars.copy())] * (orbit.layout.parameters - 1)
    return Cycle(replace(cycle.problem, conditions=conditions), orbit, cycle.tangent.on(orbit.mesh))


def _with_time_added(cycle: Cycle, extra: float) -> Orbit:
    """The guess for a longer period: the same nodes, with the slowest intervals stretched."""
    orbit, lengths = cycle.orbit, cycle.orbit.mesh.widths * cycle.orbit.period
    fastest = speeds(cycle).reshape(-1, DEGREE).max(axis=1)
    places = [saddle.is_beside.reshape(-1, DEGREE).any(axis=1) for saddle in saddles_of(cycle)] or [lengths > 0]
    weights = np.zeros(len(lengths))
    for beside in places:  # each saddle keeps its share of the time
        slowest = lengths * beside * (fastest <= max(10 * fastest[beside].min(), SURE))
        weights += slowest / slowest.sum() * lengths[beside].sum()
    lengths = np.maximum(lengths + extra * weights / weights.sum(), NEGLIGIBLE * lengths)
    edges = np.append(0, np.cumsum(lengths))
    longer = Orbit(Mesh(edges / edges[-1]), orbit.layout, orbit.z.copy())
    longer.scalars[0] = math.log(edges[-1])
    return longer


def _retimed(cycle: Cycle, extra: float) -> Cycle | None:
    """The cycle with `extra` time added where it is slowest. In two parameters it moves across its curve."""
    guess = _held(cycle, _with_time_added(cycle, extra))
    direction = guess.orbit.like(np.zeros_like(guess.orbit.z))
    if len(direction.parameters) == 1:
        direction.scalars[0] = 1
    else:
        direction.parameters[:] = cycle.tangent.parameters
    solved = correct_orbit(guess.problem, guess.orbit, direction, patient=True)
    if not solved or (np.abs(solved.orbit.scalars - guess.orbit.scalars) > 10 * BESIDE * cycle.problem.scalars).any():
        return None
    return Cycle(guess.problem, solved.orbit, solved.tangent)


def _longest(cycle: Cycle) -> float:
    return _LONGEST * float(durations(cycle) @ (speeds(cycle) > _MOVING))


def settled(cycle: Cycle, longest: float | None = None) -> Cycle:
    """With a period that suits its saddles, as far as that can be reached."""
    share = 1.0
    for _ in range(_RETIMINGS):
        saddles, period = saddles_of(cycle), cycle.orbit.period
        stay = min((saddle.stay for saddle in saddles), default=_WANTED)
        wanted = sum(saddle.stay / saddle.weakest for saddle in saddles) * (_WANTED / stay - 1)
        extra = min(wanted, (longest or _longest(cycle)) - period)
        if _LEAST < stay < _MOST or (stay < _MOST and extra < NEGLIGIBLE * period) or share < NEGLIGIBLE:
            break
        if changed := _retimed(cycle, share * float(np.clip(extra, -period / 3, period))):
            cycle = changed
        elif stay > _MOST:
            break
        else:
            share /= 3
    return cycle


def connection_at_end(cycle: Cycle) -> Connection | None:
    """The one that a branch of cycles in one parameter is heading for, if its last cycle shows it."""
    scale = cycle.problem.parameter_scale
    if (saddles := saddles_of(cycle)) and drift(cycle) < 10 * BESIDE:
        last = cycle if min(saddle.stay for saddle in saddles) > ENOUGH else settled(cycle, math.inf)
        found = connection_of(last)
        # Beside saddles on the axes a period can also grow just because the parameter does.
        if found and drift(last) < 10 * NEAR and found.error < SURE:
            finer = last.orbit.mesh.halved()
            again = _retimed(Cycle(last.problem, last.orbit.on(finer), last.tangent.on(finer)), last.orbit.period / 10)
            if again is None:
                return found._replace(error=max(found.error, drift(last), SURE))
            # In a conservative family the parameter is at rest too, but the orbit keeps growing.
            has_shape = np.allclose(extent(again), extent(last), rtol=BESIDE, atol=0)
            if (change := abs(again.orbit.parameter - last.orbit.parameter) / scale) < TOUCHING and has_shape:
                return (connection_of(again) or found)._replace(error=max(found.error, change))
    if (fold := singular_beside(cycle)) is None or not (is_fold(cycle, fold) and passes_ghost(cycle, fold)):
        return None
    # Towards a saddle-node the distance falls as 1/T², so it is half the drift.
    is_heading_there = 1 / 4 < abs(fold[-1] - cycle.orbit.parameter) / scale / drift(cycle) < 1
    return Connection(SNIC, [fold], [], 0.0) if is_heading_there else None


def first_connection(cycle: Cycle) -> Cycle | None:
    """The start of a curve, from a long cycle in two parameters."""
    cycle = _held(cycle, cycle.orbit)
    for axis in (1, 0):
        if solved := correct_orbit(cycle.problem, cycle.orbit, cycle.orbit.axis(axis), patient=True):
            return settled(Cycle(cycle.problem, solved.orbit, solved.tangent))
    return None


class Connections(OrbitFamily):
    step_limits = OrbitFamily.step_limits._replace(first=0.02, most_steps=500, shortest=1e-6)

    def __init__(self, start: Cycle) -> None:
        super().__init__(start, math.inf)
        self._change = 0.0  # of the weakest rate in the last step, as a logarithm

    @property
    def unstable(self) -> int:
        return 0

    def step_to(self, predicted: Array, length: float) -> OrbitStep:
        step = _Unwatched(self, length, super().step_to(predicted, length).solved)
        self._change = abs(math.log(self._weakest(step.end) / self._weakest(step.start)))
        if self._change > 2 * _RATE_CHANGE and length > NEAR:
            raise Unresolved(Refusal.TOO_FAST)
        return step

    def events(self, step: OrbitStep) -> list[Event[Cycle]]:
        return []

    @staticmethod
    def _weakest(cycle: Cycle) -> float:
        """The rate, or the least that the longest period could serve."""
        return max(min((saddle.weakest for saddle in saddles_of(cycle)), default=0), ENOUGH / _longest(cycle))

    def _size(self, cycle: Cycle) -> float:
        return float((cycle.orbit.spread / self._least_sizes).max())

    def end_after(self, step: OrbitStep) -> End | None:
        least = _VANISHED * (10 if step.length < NEAR else 1)  # so small a loop may be too ill-conditioned to go on
        if self._size(step.end) < min(least, self._size(step.start)):
            return End.BT
        return End.INFINITY if SAME_PLACE * self._size(step.end) > 1 else None

    def room_ahead(self, step: OrbitStep) -> float:
        """A rate or the orbit's size may change only so much, or the period would no longer suit."""
        growth = abs(math.log(self._size(step.end) / self._size(step.start))) / 2
        return _RATE_CHANGE * step.length / (max(growth, self._change) + SURE)

    def measured(self, end: Cycle) -> None:
        self.cycle = settled(self.cycle).with_unit_tangent()


class _Unwatched(OrbitStep):
    def unstable(self, position: float) -> int:
        return 0

    def is_same(self, cycle: Cycle, other: Cycle) -> bool:
        """Whatever period each was given."""
        change = np.abs(cycle.orbit.parameters - other.orbit.parameters) / self.problem.scalars[1:]
        return bool(change.max() < NEGLIGIBLE) and cycle.distance_to_path(other) < BESIDE
