"""Steps by LSODA (Petzold 1983), for the orbits that a compiled step does not serve."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np
from scipy.integrate import LSODA

from ..arrays import Array, Shared
from ..systems.logarithmic import LogFlow

SHORTEST_STEP = 1e-15  # of the time reached; a shorter one does not move the clock
CELLS = 2  # whole ones between marks, that a step may pass
MOST_TURN = 0.1  # of an angle from one row to the next, so that even a steady rotation can be seen
BLOWN_UP = 1e150  # its square still fits in a double


@contextmanager
def _without_lsoda_warnings() -> Iterator[None]:
    """`catch_warnings` would restore all the filters, and so undo what another thread has set meanwhile."""
    warnings.filterwarnings("ignore", "lsoda: ", UserWarning)
    added = warnings.filters[0]
    try:
        yield
    finally:
        with suppress(ValueError):
            warnings.filters.remove(added)  # type: ignore[attr-defined]


QUIET = Shared(_without_lsoda_warnings)


class Lsoda:
    """LSODA on a flow in logarithms, which takes back a step that has left the equations' domain.

    In a deep trough a logarithm moves in a straight line, so the steps grow until one overshoots into overflow. LSODA
    does not reject such a step, because no comparison with NaN is true. It also takes back a step that has passed
    several `marks`, since a pulse may lie between them. The last mark is the end.
    """

    def __init__(
        self, flow: LogFlow, time: float, first: Array, marks: Array, relative: Array, absolute: Array
    ) -> None:
        self.flow, self._parameters, self._marks, self._duration = flow, first[flow.n :], marks, marks[-1]
        self._tolerances = {"rtol": relative, "atol": absolute}
        self._wary_until = math.inf
        self._begin(time, first[: flow.n], math.inf)

    def _jacobian(self, time: float, u: Array) -> Array:
        return self.flow.linearise(np.concatenate((u, self._parameters)))[1][:, : self.flow.n]

    def _begin(self, time: float, u: Array, longest: float, end: float = math.inf) -> None:
        end, options = min(end, self._duration), {"max_step": longest, "jac": self._jacobian, **self._tolerances}
        self.solver = LSODA(
            lambda t, u: self.flow.rates(np.concatenate((u, self._parameters))), time, u, end, **options
        )

    def step(self) -> Array | None:
        """The point after one more step. None where even the shortest blows up or is undefined."""
        time, u, angles = self.solver.t, self.solver.y.copy(), self.flow.system.angles
        allowed = self._marks[min(self._marks.searchsorted(time, "right") + CELLS, len(self._marks) - 1)]
        if time >= self._wary_until or self.solver.status == "finished":
            self._wary_until = math.inf
            self._begin(time, u, math.inf)
        while True:
            self.solver.step()
            point, length = self.flow.from_logs(np.concatenate((self.solver.y, self._parameters))), self.solver.t - time
            if self.solver.status == "failed" or not length > SHORTEST_STEP * time:
                return None
            turned = np.abs((self.solver.y - u)[angles.index] / angles.period).max(initial=0) if angles else 0
            if MOST_TURN < turned < math.inf:
                self._begin(time, u, length * MOST_TURN / turned / 2)
            elif self.solver.t > allowed:
                self._begin(time, u, math.inf, allowed)
            elif np.abs(point).max() < BLOWN_UP:
                return point
            else:
                self._wary_until = self.solver.t
                self._begin(time, u, length / 10)
