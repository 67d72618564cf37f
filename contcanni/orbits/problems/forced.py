"""The responses of a forced flow as a boundary-value problem. The forcing fixes the period and the phase."""

from functools import cached_property

import numpy as np

from ...arrays import Array
from ...tolerances import ON_CURVE
from .clock import Clock, clock_of, turns_of
from .collocation import Collocation
from .floquet import REACH, Multipliers, multipliers, without_clock
from .mesh import Mesh
from .orbit import Orbit

_PAST_A_BREAK = 1e-14  # in periods: more than rounding can move it


class ForcedCollocation(Collocation):
    period_is_free = False

    @cached_property
    def _clock(self) -> Clock:
        return clock_of(self.flow.system)

    def timed(self, orbit: Orbit) -> Orbit:
        return self._clock.set(orbit)

    def mesh_for(self, orbit: Orbit) -> Mesh:
        return self._clock.mesh_for(orbit) if np.isfinite(orbit.parameters).all() else orbit.mesh

    def multiple(self, orbit: Orbit) -> int:
        return turns_of(orbit)

    def multipliers(self, orbit: Orbit, reach: float = REACH) -> Multipliers:
        return multipliers(self.whole or self.flow, self.sizes, orbit, reach / 2, without_clock)

    def _phase_row(self, guess: Orbit) -> Array:
        return np.eye(1, len(guess.z), self.flow.system.coordinates.phase)[0]

    def _ends(self, nodes: Array) -> Array:
        """At a jump of the forcing, each interval has its own side."""
        ends = super()._ends(nodes)
        ends[..., -1] += (ends[:, ::-1, -1] - ends[..., -1]) * ON_CURVE + _PAST_A_BREAK * np.array([1, -1])
        return ends

    def errors(self, orbit: Orbit) -> Array:
        return np.maximum(super().errors(orbit), self._clock.crowding(orbit))
