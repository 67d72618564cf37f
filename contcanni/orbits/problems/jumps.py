"""The responses of a flow with pulses. Each jump has an interval of the mesh, of next to no length.

In place of the flow, the nodes of that interval lie evenly on the chord from x to g(x). So an orbit stays one
continuous piecewise polynomial, and the Jacobian of g is that interval's factor in the monodromy matrix.
"""

from collections.abc import Iterator
from typing import cast

import numpy as np

from ...arrays import Array
from ...systems.logarithmic import LogFlow
from ...systems.pulsed import Pulsed
from .floquet import REACH, Multipliers, by_transitions, without_clock
from .forced import ForcedCollocation
from .mesh import DEGREE, NODES
from .orbit import Orbit


def _jumps(flow: LogFlow, orbit: Orbit) -> Iterator[tuple[Array, Array, Array]]:
    """For the intervals that have the same pulses: their indices, the states after them, and the Jacobians."""
    for numbers, intervals in orbit.mesh.pulses.items():
        points = orbit.points(orbit.values[intervals, 0])
        yield intervals, *cast(Pulsed, flow.system).jumped_in_logs(points, flow.mask, numbers)


class PulsedCollocation(ForcedCollocation):
    has_adjoint = False

    def timed(self, orbit: Orbit) -> Orbit:
        orbit = super().timed(orbit)
        jumps = orbit.mesh.jumps
        first, last = (orbit.nodes[jumps, end, None] for end in (0, -1))
        orbit.values[jumps] = first + NODES[:-1, None] * (last - first)
        return orbit

    def _condensed(self, orbit: Orbit, forcing: Array | None) -> Array:
        local, (n, free, _), nodes = super()._condensed(orbit, forcing), orbit.layout, orbit.nodes
        units, shares = np.concatenate((self.sizes, self.scalars[1 : 1 + free])), NODES[1:, None, None]
        for intervals, images, slopes in _jumps(self.flow, orbit):
            first, rows = nodes[intervals, :1], np.zeros((len(intervals), DEGREE, n, local.shape[2]))
            scaled = (slopes * units / self.sizes[:, None])[:, None]
            rows[..., :n] = -(1 - shares) * np.eye(n) - shares * scaled[..., :n]
            rows[..., n + 1 : -1] = -shares * scaled[..., n:]
            if forcing is None:  # the clock has no jump
                misses = nodes[intervals, 1:] - first - shares[:, 0] * (images[:, None] - first)
                rows[..., :-1, -1] = (misses / self.sizes)[..., :-1]
            local[intervals] = rows.reshape(len(intervals), DEGREE * n, -1)
        return local

    def errors(self, orbit: Orbit) -> Array:
        errors = super().errors(orbit)
        errors[orbit.mesh.jumps] = 0
        return errors

    def multipliers(self, orbit: Orbit, reach: float = REACH) -> Multipliers:
        def with_jumps(flow: LogFlow, sizes: Array, finer: Orbit, transitions: Array) -> Multipliers:
            for intervals, _, slopes in _jumps(flow, finer):
                transitions[intervals] = slopes[..., : len(sizes)] * sizes / sizes[:, None]
            return without_clock(flow, sizes, finer, transitions)

        return by_transitions(self.whole or self.flow, self.sizes, orbit, reach / 2, with_jumps)
