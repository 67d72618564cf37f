"""The time along a forced response: it starts at 0, and the mesh has a point wherever the forcing jumps or bends.

Those points move with the parameters, and carry their intervals and nodal values along. So the discrete problem stays
smooth even where the length of a season is the free parameter.
"""

import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from ...arrays import Array
from ...expressions.expression import TIME, Call, Node
from ...expressions.parser import parse
from ...model.model import Model
from ...model.time.pulses import JUMP_WIDTH, SAME_INSTANT, instants
from ...model.time.timetable import break_times, forcing_period, phases_of, sides_at, timed_terms
from ...systems.system import System
from ...tolerances import CONVERGED, ON_CURVE
from .mesh import DEGREE, Breaks, Mesh
from .orbit import Orbit

_CELLS = 2  # of the timetable, in one interval
_PHASES = (np.arange(7) + 1 / math.e) / 7


class Clock:
    def __init__(self, model: Model, spans: Mapping[str, tuple[float, float]]) -> None:
        self._model, self._free, self._ranges = model, tuple(spans), np.array(list(spans.values()))
        self._fixed = model.fixed_values(())
        terms = timed_terms(self._model.structure)
        inner = [arg for term in terms.curved if isinstance(term, Call) for arg in term.args]
        phases = [parse(f"({pulse.at})/({model.forcing_period})") for pulse in model.pulses]
        self._moves_marks = self._dependence(inner + [level for level, _ in terms.levels])
        self._moves_breaks = self._dependence([*(level for level, _ in terms.levels), *phases])
        self._usual = np.clip([self._model.values[name] for name in spans], *self._ranges.T)
        self._times, self._marks = lru_cache(32)(self._times_at), lru_cache(32)(self._marks_at)
        self._breaks = lru_cache(32)(self._breaks_at)

    def _values(self, parameters: tuple[float, ...]) -> dict[str, float]:
        return self._fixed | dict(zip(self._free, parameters))

    def _dependence(self, nodes: list[Node]) -> Array:
        """Which parameters change these terms at a given phase. A frequency does not."""

        def table(parameters: Array) -> Array:
            values = self._values(tuple(parameters))
            values[TIME] = _PHASES * forcing_period(self._model, values)  # type: ignore[assignment]
            return np.array([self._model.structure.value(node, values) + 0 * _PHASES for node in nodes])

        low, high = self._ranges.T
        middle = low + (high - low) / math.e
        others = [[np.where(axis, end, middle) for end in (low, high)] for axis in np.eye(len(low), dtype=bool)]
        usual = table(middle)
        return np.array([not np.allclose(list(map(table, ends)), usual, CONVERGED, CONVERGED) for ends in others])

    def _key(self, parameters: Array, moves: Array) -> tuple[float, ...]:
        return tuple(np.where(moves, parameters, self._usual).tolist())

    def period(self, parameters: Array) -> float:
        return forcing_period(self._model, self._values(tuple(parameters)))

    def _times_at(self, parameters: tuple[float, ...]) -> tuple[Array, bytes, tuple[tuple[int, ...], ...]]:
        """The phases at which pieces begin, the sides of the switches in them, and the pulses that each one is."""
        structure, values = self._model.structure, self._values(parameters)
        if not 0 < (period := forcing_period(self._model, values)) < math.inf:
            return np.zeros(1), b"", ()
        phases = break_times(structure, values, 0, period) / period
        phases = np.append(0, phases[(phases > CONVERGED) & (phases < 1 - CONVERGED)])
        sides = sides_at(structure, values, period * (phases + np.diff(phases, append=1) / 2)).tobytes()
        if not self._model.pulses:
            return phases, sides, ()
        ends, numbers = instants(self._model, values, period)
        is_apart = (np.abs(phases[:, None] - ends).min(axis=1, initial=1) > SAME_INSTANT) | (phases == 0)
        pieces: dict[float, tuple[int, ...]] = dict.fromkeys([*phases[is_apart], *ends[ends < 1]], ())
        starts, pulses = zip(*sorted((pieces | dict(zip(ends - JUMP_WIDTH, numbers))).items()))
        return np.array(starts), sides + repr(pulses).encode(), pulses

    def _breaks_at(self, parameters: tuple[float, ...], turns: int) -> Breaks:
        phases, pattern, pulses = self._times(parameters)
        drift = np.zeros((len(phases), len(parameters)))
        for k in np.flatnonzero(self._moves_breaks):
            for step in ON_CURVE * np.ptp(self._ranges[k]) * np.array([1, -1]):
                moved, same, _ = self._times(tuple(parameters + step * np.eye(len(parameters))[k]))
                if same == pattern and len(moved) == len(phases):
                    drift[:, k] = (moved - phases) / step
                    break
        times = np.append(np.arange(turns)[:, None] + phases, turns) / turns
        return Breaks(times, np.vstack((*[drift] * turns, drift[:1])) / turns, pattern, turns * pulses)

    def breaks(self, parameters: Array, turns: int = 1) -> Breaks:
        return self._breaks(self._key(parameters, self._moves_breaks), turns)

    def _marks_at(self, parameters: tuple[float, ...]) -> Array:
        return phases_of(self._model, self._values(parameters)).marks

    def marks(self, parameters: Array) -> Array:
        return self._marks(self._key(parameters, self._moves_marks))

    def is_steady(self, parameters: Array) -> bool:
        """Whether the forcing has the same pieces on both sides of these parameters."""
        steps = 10 * ON_CURVE * np.ptp(self._ranges, axis=1)
        return len({self.breaks(parameters + sign * steps).pattern for sign in (-1, 0, 1)}) == 1

    def crowding(self, orbit: Orbit) -> Array:
        """For each interval, an error that is above 1 if a pulse could hide between its nodes."""
        marks = self.marks(orbit.parameters)
        whole, part = np.divmod(orbit.mesh.edges * turns_of(orbit), 1)
        passed = whole * (len(marks) - 1) + np.interp(part, marks, np.arange(len(marks)))
        return (np.diff(passed) / _CELLS) ** (DEGREE + 1)

    def fits(self, orbit: Orbit) -> bool:
        """Whether the mesh has the pieces that the forcing has at the orbit's parameters."""
        held, wanted = orbit.mesh.breaks, self.breaks(orbit.parameters, turns_of(orbit))
        return held is not None and held.pattern == wanted.pattern and len(held.times) == len(wanted.times)

    def mesh_for(self, orbit: Orbit) -> Mesh:
        return orbit.mesh if self.fits(orbit) else orbit.mesh.through(self.breaks(orbit.parameters, turns_of(orbit)))

    def set(self, orbit: Orbit) -> Orbit:
        """With the time that its parameters give it. The nodes stay the same ones."""
        if not (np.isfinite(orbit.parameters).all() and (period := self.period(orbit.parameters)) > 0):
            return orbit
        turns = turns_of(orbit)
        mesh = orbit.mesh.stretched(self.breaks(orbit.parameters, turns)) if self.fits(orbit) else orbit.mesh
        orbit = Orbit(mesh, orbit.layout, orbit.z.copy())
        orbit.values[..., -1], orbit.scalars[0] = turns * mesh.times, math.log(turns * period)
        return orbit


def turns_of(orbit: Orbit) -> int:
    """How many periods of the forcing a response takes."""
    return round(orbit.gap[-1])


def clock_of(system: System) -> Clock:
    return _clock(system.given, tuple(system.spans.items()))


@lru_cache(maxsize=16)
def _clock(model: Model, spans: tuple[tuple[str, tuple[float, float]], ...]) -> Clock:
    return Clock(model, dict(spans))
