"""The end of a branch of cycles at which a species dies out.

Its logarithm would fall for ever. But the parameter has all but stopped by then, so one long jump reaches the limit.
"""

import numpy as np

from ...arrays import Array
from ...tolerances import BESIDE
from ..problems.corrector import correct_orbit
from ..problems.cycle import Cycle

_JUMP = 25.0  # in the logarithm: the species then acts on the others by less than rounding
_GONE = -1e4  # a logarithm whose exponential is exactly zero
_FALLING = 0.5  # the least share of the tangent


def extinction(cycle: Cycle, faded: Array) -> Cycle | None:
    """The cycle at which a group of the `faded` states can just invade, with those at zero."""
    problem, orbit = cycle.problem, cycle.orbit
    if not (faded := faded & problem.flow.mask & (cycle.tangent.mean < 0)).any():
        return None
    group = problem.flow.system.absent(cycle.states[0], faded)
    down = orbit.shape(np.broadcast_to(-1.0 * group, orbit.values.shape))
    if not group.any() or problem.weighted(problem.unit(down)) @ problem.unit(cycle.tangent).z < _FALLING:
        return None
    solved = correct_orbit(problem, orbit.like(orbit.z + _JUMP * down.z), down)
    if solved is None or abs(solved.orbit.parameter - orbit.parameter) > BESIDE * problem.parameter_scale:
        return None
    last = Cycle(problem, solved.orbit.like(solved.orbit.z.copy()), solved.tangent)
    last.multipliers = Cycle(problem, solved.orbit, solved.tangent).multipliers
    last.orbit.values[..., group] = _GONE
    return last
