"""The diagram of a view: the result of `diagram`, and those of `cycles` from the points that were clicked."""

import math
import statistics
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..analysis.assembly import Piece, assemble
from ..analysis.cycles import cycles
from ..analysis.diagram import explore
from ..plotting.quantities import default_quantity
from ..results.branch import SpecialPoint
from ..results.proof import proof_line
from ..results.result import Result
from ..results.solutions import Solution
from ..stationary.point_types import BPC, PD, H
from ..survey.diagram import Search
from ..tolerances import TOUCHING
from .view import Birth, View

_MAP_STEPS = 80
_PERIODS, _DECAY_TIMES = 8, 6  # that the time series spans
_BIRTHPLACE, _SAME_PERIOD = 1e-3, 0.05  # relative: a branch of cycles may end a little short of its birth
_SAMPLED = (0.21, 0.53, 0.87)  # shares of the range, at which periods and decay times are measured


@dataclass(frozen=True, eq=False)
class Diagram:
    view: View  # its `births` are those of the further layers
    layers: tuple[Result, ...]
    is_complete: bool = True

    @cached_property
    def result(self) -> Result:
        """All the layers as one, with the points numbered afresh."""
        first, *others = self.layers
        if not others:
            return first
        pieces = [
            Piece(branch, [point for point in layer if point.branch is branch], [])
            for layer in self.layers
            for branch in layer.branches
        ]
        whole = assemble(first.model, first.ranges, pieces, first.warnings, first.settings)
        warnings = dict.fromkeys([*whole.warnings, *(text for layer in others for text in layer.warnings)])
        return replace(whole, warnings=list(warnings), proof=first.proof, certificate=first.certificate)

    @property
    def states(self) -> list[str]:
        """Those that both the solutions and a simulation have."""
        return [name for name in self.layers[0].model.states if name in self.view.model.structure.equations]

    @cached_property
    def usual_y(self) -> str:
        return y if (y := default_quantity(self.layers[0])) in self.layers[0].model.states else self.states[0]

    @property
    def proof_text(self) -> str:
        if not self.is_complete:
            return "not proved yet: the work goes on, and branches may still be missing"
        has_cycles = any(branch.kind == "cycle" for branch in self.result.branches)
        return proof_line(self.result.proof, self.result.model, self.view.free, has_cycles)

    @cached_property
    def duration(self) -> float:
        """A round length for the time series, the same across the range so that its axis stands still."""
        if self.view.model.kind == "map":
            return _MAP_STEPS
        first, (low, high) = self.layers[0], self.view.span
        steady = replace(first, branches=[branch for branch in first.branches if branch.period is None])
        found = [one for share in _SAMPLED for one in steady.at({self.view.free: low + share * (high - low)})]
        times = [time for one in [one for one in found if one.stable] or found if (time := _settling_time(one))]
        times += [_PERIODS * float(np.median(b.period)) for b in first.branches if b.multiple and b.period is not None]
        frequencies = [point.data["omega"] for point in first if point.type == H.code]
        oscillation = _PERIODS * math.tau / max(frequencies, default=math.inf)
        return float(f"{max(statistics.median(times or [100]), oscillation):.0e}")

    def origin_of(self, point: SpecialPoint) -> Birth:
        """For a point of `result`."""
        return next(
            Birth(number, other.label)
            for number, layer in enumerate(self.layers)
            for other in layer
            if is_same(other, point)
        )

    def offers_cycles(self, point: SpecialPoint) -> bool:
        """Whether cycles are born there that are not yet drawn."""
        if point.type not in (H.code, PD.code, BPC.code):
            return False
        free, reach = self.view.free, _BIRTHPLACE * (self.view.span[1] - self.view.span[0])
        own = 1 if point.branch.period is None else point.branch.period[point.row]
        period = math.tau / point.data["omega"] if point.type == H.code else own * (2 if point.type == PD.code else 1)
        rows = slice(None) if point.type == BPC.code else [0, -1]  # the other branch may pass through a BPC
        for branch in self.result.branches:
            if branch.period is not None and branch is not point.branch:
                is_near = np.abs(branch.values[free][rows] - point.parameters[free]) < reach
                if (is_near & np.isclose(branch.period[rows], period, _SAME_PERIOD)).any():
                    return False
        return True


def is_same(first: SpecialPoint, second: SpecialPoint) -> bool:
    """In two results that share a branch, and may label its points differently."""
    return (first.branch, first.row, first.type) == (second.branch, second.row, second.type)


def _settling_time(solution: Solution) -> float | None:
    """Several times that of its slowest mode's decay, or of its oscillation if that is shorter."""
    roots = solution.eigenvalues
    if not len(roots := roots[np.abs(roots) > TOUCHING * np.abs(roots).max(initial=0)]):
        return None
    return float(1 / max(abs(roots[0].real) / _DECAY_TIMES, abs(roots[0].imag) / (math.tau * _PERIODS)))


def compute_diagram(view: View, known: Diagram | None, deliver: Callable[[Diagram], None]) -> None:
    """Delivers it as it grows. The work that `known` holds is not done again."""
    plain = replace(view, births=())
    if known and known.is_complete and known.view.question == view.question:
        diagram = known if set(known.view.births) <= set(view.births) else Diagram(plain, known.layers[:1])
    else:
        result = explore(
            view.model,
            view.free,
            view.span,
            Search(cycles=view.cycles),
            prove=None,
            on_found=lambda part: deliver(Diagram(plain, (part,), is_complete=False)),
        )
        diagram = Diagram(plain, (result,))
    deliver(diagram)
    for birth in view.births:
        # At other parameter values the point may have gone.
        if birth.layer < len(diagram.layers) and birth.label in (layer := diagram.layers[birth.layer]):
            point, births = layer[birth.label], diagram.view.births
            if birth not in births and diagram.offers_cycles(point):
                diagram = Diagram(replace(view, births=(*births, birth)), (*diagram.layers, cycles(point)))
                deliver(diagram)
