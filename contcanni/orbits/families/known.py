"""Whether a cycle is one that has already been computed, or lies on a branch that has been followed."""

from contextlib import suppress
from itertools import pairwise

import numpy as np

from ...continuation.outcomes import Unresolved
from ...continuation.path import Path
from ...tolerances import TOUCHING
from ..problems.cycle import SAME_CYCLE, Cycle
from .family import OrbitStep

_BULGE = 1.5  # a cycle within a step is no further from its start than this times the end is


def coincide(first: Cycle, second: Cycle, in_parameters: float, distance: float) -> bool:
    """Whether they are this near in the scaled parameters, and as cycles."""
    change = np.abs(first.orbit.parameters - second.orbit.parameters) / first.problem.scalars[1:]
    return bool(change.max() < in_parameters) and first.distance_to(second) < distance


def lies_on_branch(cycle: Cycle, path: Path[Cycle]) -> bool:
    """Wherever a step passes the cycle's parameter near it, the branch's own cycle is computed there and compared."""
    value, slack = cycle.orbit.parameter, TOUCHING * cycle.problem.parameter_scale
    is_population = cycle.system.coordinates.is_population
    for step in path.steps:
        assert isinstance(step, OrbitStep)
        for (low, first), (high, last) in pairwise(sorted(step.known.items())):
            least, most = sorted((first.orbit.parameter, last.orbit.parameter))
            has_other_species = (is_population & (cycle.present != (first.present | last.present))).any()
            if has_other_species or not least - slack <= value <= most + slack:
                continue
            if cycle.distance_to(first) < _BULGE * first.distance_to(last) + SAME_CYCLE:
                with suppress(Unresolved):  # along a canard the parameter does not tell the cycles apart
                    if most - least < slack or cycle.distance_to(step.land(0, value, (low, high)).point) < SAME_CYCLE:
                        return True
    return False
