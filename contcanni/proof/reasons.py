"""Why a search left something undecided, in words. They explain a verdict, and never change it."""

from dataclasses import dataclass, field
from enum import Enum

import numpy as np

from ..arrays import Array
from ..checker.intervals import Interval, around, joined
from ..tolerances import SURE
from .equations import CountedEquations
from .points import Listed

EXHAUSTED = "the work allowed ran out"
_MOST_SAMPLED = 500
_OBSTACLES = {
    "off_switch": "the equations switch between formulas there, and may jump",
    "positive": "a root, a logarithm or a power may be undefined or not smooth there",
    "nonzero": "a denominator may be zero there",
}


class Fault(Enum):
    """What the search has shown to be wrong in a diagram."""

    STABILITY = "the stability drawn near {place} is proved wrong: a bifurcation or a close pair of them was missed"
    MISSING = "an equilibrium at {place} is proved to exist, but its branch could not be followed"


@dataclass
class Doubts:
    faults: dict[Fault, Array] = field(default_factory=dict)  # with a place for each
    points: list[Listed] = field(default_factory=list)  # that have no star
    links: list[Interval] = field(default_factory=list)  # between the ends of those that no division helped
    out_of_bounds: Array | None = None  # a place on an arc that may pass a bound
    is_exhausted: bool = False

    def warnings(self, equations: CountedEquations) -> list[str]:
        return [fault.value.format(place=equations.system.place(z)) for fault, z in self.faults.items()]

    def reason(self, equations: CountedEquations, left: Interval) -> str:
        """The first that applies. `left` are the boxes that the exclusion could not close."""
        places = np.reshape([point.z for point in self.points], (-1, equations.n + 1))
        drawn = joined(around(places, 0.0), *self.links)
        margins = SURE * equations.scale(drawn.low)
        if self.faults:
            return self.warnings(equations)[0]
        for boxes in (Interval(drawn.low - margins, drawn.high + margins), left):
            if obstacle := _obstacle(equations, boxes):
                return obstacle
        if self.out_of_bounds is not None:
            return f"the equilibria drawn near {equations.system.place(self.out_of_bounds)} may lie outside the bounds"
        if self.is_exhausted:
            return EXHAUSTED
        if self.points:
            code, z, _ = min(self.points, key=lambda point: point.z[-1])
            levels = equations.levels(z)[:-1]
            is_on_bound = code != "BP" and any((levels == end[:-1]).any() for end in equations.domain)
            where = f"the {code} at {equations.system.place(z)}"
            return f"intervals cannot resolve {where}" + (", or tell it from a bound" if is_on_bound else "")
        return "the equations are singular there, or nearly so"


def _obstacle(equations: CountedEquations, boxes: Interval) -> str | None:
    """The kind of test for smoothness that fails on most of the boxes."""
    graph = equations.graph
    if not len(boxes.low):
        return None
    tests = [node for node in graph.below([equations.guard]) if graph.nodes[node][0] in _OBSTACLES]
    sample = boxes.at(slice(None, None, 1 + len(boxes.low) // _MOST_SAMPLED))
    is_rough, *fails = (equations.program([equations.guard, *tests])(sample).high > 0).T
    for kind, words in _OBSTACLES.items():
        failures = [failed for node, failed in zip(tests, fails) if graph.nodes[node][0] == kind]
        if failures and np.mean(is_rough & np.any(failures, axis=0)) >= 1 / 2:
            return words
    return None
