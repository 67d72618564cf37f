"""The claims of the paper's sections 4 and 5: what harvest and age classes do to the threshold."""

from dataclasses import replace
from functools import cache, partial
from itertools import pairwise, product
from typing import Any

import numpy as np

from ...analysis.trace import trace
from ...arrays import Array
from ...model.model import Model
from ...results.branch import SpecialPoint
from ...validation.measures import free_value, point_of
from ...validation.study import claim
from ...validation.verdicts import Finding, compare_along, holds
from .grid import HARVESTS, MU1, MU2, RATES, Thresholds, radii, thresholds_on_grid
from .models import leslie
from .stability import Stability, oscillation_threshold

_CASES = {"<": MU1 < MU2, "=": MU1 == MU2, ">": MU1 > MU2}
_MEASURES = {
    "total": "the total population at the threshold",
    "F": "the F at which the invariant curve appears",
    "radius": "the radius of the invariant curve; here at 2 and at 5 times the F at which it appears without harvest",
}
_HEDGE = "The paper reports experiments at values that it does not give, and sums up that this depends on μ₁ and μ₂."
_OTHER_HARVESTS = (0.01, 0.5, 0.75)
_CLASSES = range(2, 13)


@cache
def _first_loss(model: Model, high: float) -> SpecialPoint:
    result = trace(model, "F", (0.05, high), progress=False)
    return next((point for point in result.points if point.type in ("NS", "PD")), None) or point_of(result, "NS")


def _total(point: SpecialPoint) -> float:
    return sum(point.state.values())


def _effect(name: str, statement: str, recorded: str = "confirmed", where: str = "section 4", **arguments: Any) -> Any:
    return claim(name, where, statement, recorded, **arguments)


_newborns = partial(_effect, beta2=0, measure="total")
_all_young = partial(_effect, beta2=2, measure="F")


class Harvest(Stability):
    def grid(self, beta2: float, harvest: str) -> Thresholds:
        return thresholds_on_grid(self.model("ricker", beta2=beta2, **HARVESTS[harvest]))

    @claim("harvest-table", "Table 1", "With harvest the threshold still follows from the corrected (16c).", ours=True)
    def harvest_table(self) -> Finding:
        ratios, table = [], [["β₂", "μ₁, μ₂", *HARVESTS]]
        for beta2, cell in product((0, 2), ((5, 13), (9, 9), (11, 7), (13, 5), (17, 1), (3, 3), (15, 15))):
            rates, found = {"mu1": MU1[cell], "mu2": MU2[cell]}, [self.grid(beta2, harvest) for harvest in HARVESTS]
            ratios += [point.F[cell] / oscillation_threshold(point.model, rates) for point in found]
            table.append(
                [
                    str(beta2),
                    f"{MU1[cell]:g}, {MU2[cell]:g}",
                    *(f"{point.F[cell]:.2f} ({point.total[cell]:.2f})" for point in found),
                ]
            )
        note = "Computed over analytic F. The table gives F, and in brackets the total population there."
        return replace(compare_along(np.ones(len(ratios)), np.array(ratios), note), table=table, sets=len(ratios))

    @claim("supercritical", "abstract", "Stability is always lost in a supercritical Neimark-Sacker bifurcation.")
    def always_supercritical(self) -> Finding:
        l1 = np.array([self.grid(beta2, harvest).l1 for beta2 in (0, 2) for harvest in HARVESTS])
        note = "On the grid of μ₁ and μ₂, for β₂ = 0 and β₂ = β₁, without harvest and with each of the three."
        return replace(holds((l1 < 0).all(), "l1 < 0", f"so at {(l1 < 0).sum()} of {l1.size} sets", note), sets=l1.size)

    @_newborns("newborn-h1", "β₂ = 0: harvest of the immature destabilises.", cases="<=>", harvest="h₁", helps=False)
    @_newborns("newborn-h2", "β₂ = 0, μ₁ ≤ μ₂: harvest of the mature stabilises.", cases="<=", harvest="h₂", helps=True)
    @_newborns(
        "newborn-h2-fast",
        "β₂ = 0, μ₁ > μ₂: harvest of the mature stabilises too.",
        "in part",
        "sections 4, 5",
        cases=">",
        harvest="h₂",
        helps=True,
        note="The summary states it for all three cases.",
    )
    @_newborns(
        "newborn-both-slow",
        "β₂ = 0, μ₁ < μ₂: equal harvest destabilises.",
        "in part",
        cases="<",
        harvest="both",
        helps=False,
        note=_HEDGE,
    )
    @_newborns(
        "newborn-both-equal",
        "β₂ = 0, μ₁ = μ₂: equal harvest stabilises.",
        "in part",
        cases="=",
        harvest="both",
        helps=True,
        note=_HEDGE,
    )
    @_newborns(
        "newborn-both-fast",
        "β₂ = 0, μ₁ > μ₂: equal harvest destabilises.",
        "in part",
        cases=">",
        harvest="both",
        helps=False,
        note=_HEDGE,
    )
    @_all_young("equal-h1", "β₂ = β₁: harvest of the immature stabilises.", cases="<=>", harvest="h₁", helps=True)
    @_all_young(
        "equal-h2",
        "β₂ = β₁, μ₁ ≤ μ₂: harvest of the mature stabilises.",
        "in part",
        cases="<=",
        harvest="h₂",
        helps=True,
    )
    @_all_young(
        "equal-both", "β₂ = β₁, μ₁ ≤ μ₂: equal harvest stabilises.", "in part", cases="<=", harvest="both", helps=True
    )
    @_all_young(
        "equal-h2-fast",
        "β₂ = β₁, μ₁ > μ₂: harvest of the mature destabilises.",
        "in part",
        cases=">",
        harvest="h₂",
        helps=False,
        measure="radius",
    )
    @_all_young(
        "equal-h2-summary",
        "β₂ = β₁, μ₁ > μ₂: the summary says instead that harvest of the mature stabilises.",
        "misprint",
        "section 5",
        cases=">",
        harvest="h₂",
        helps=True,
        measure="radius",
        note="The abstract and section 4 both say that it can destabilise.",
    )
    @_all_young(
        "equal-both-fast",
        "β₂ = β₁, μ₁ > μ₂: equal harvest destabilises.",
        "in part",
        cases=">",
        harvest="both",
        helps=False,
        measure="radius",
    )
    def harvest_effect(
        self, beta2: float, cases: str, harvest: str, helps: bool, measure: str, note: str = ""
    ) -> Finding:
        plain, harvested = self.grid(beta2, "none"), self.grid(beta2, harvest)
        if measure == "radius":
            calmer = radii(harvested, plain) < radii(plain, plain)
        else:
            calmer = (getattr(harvested, measure) > getattr(plain, measure))[None]
        inside = np.any([_CASES[case] for case in cases], axis=0)
        agrees = (calmer == helps)[:, inside]
        note = (
            f"By the paper's measure, {_MEASURES[measure]}. For μ₁ and μ₂ from 0.05 to 0.95, at harvests of 0.25."
            f" {note}"
        )
        if (beta2, harvest) == (0, "both"):
            totals = (thresholds_on_grid(self.model("ricker", beta2=0, h1=h, h2=h)).total for h in _OTHER_HARVESTS)
            counts = (str(((total > plain.total) == helps)[inside].sum()) for total in totals)
            note += (
                f" It depends on the harvest too: at {', '.join(map(str, _OTHER_HARVESTS))} it is so at"
                f" {', '.join(counts)} of these sets."
            )
        elif not agrees.all():
            note = f"{note.strip()} The paper gives no size of harvest, and another may give another count."
        found = holds(
            agrees.all(),
            "stabilises" if helps else "destabilises",
            f"so at {agrees.sum()} of {agrees.size} sets",
            note.strip(),
            () if agrees.all() else _map_of((calmer == helps).mean(axis=0), inside),
        )
        return replace(found, sets=agrees.size)

    def leslie_loss(self, classes: int, survival: float, harvest: float) -> SpecialPoint:
        return _first_loss(leslie(classes).with_parameters(P=survival, h=harvest), 1e5)

    @claim(
        "leslie-classes",
        "section 5",
        "In model (26), with survival near 1, more age classes stabilise.",
        survival=0.9,
        rises=True,
    )
    @claim(
        "leslie-classes-low",
        "section 5",
        "With low survival, of which the paper says nothing, that does not hold.",
        ours=True,
        survival=0.5,
        rises=False,
    )
    def leslie_classes(self, survival: float, rises: bool) -> Finding:
        points = [self.leslie_loss(n, survival, 0) for n in _CLASSES[: None if rises else 5]]
        rising = all(free_value(a) < free_value(b) for a, b in pairwise(points))
        note = f"The F and type of the first loss of stability for n = 2 to {len(points) + 1}, with our P = {survival}."
        computed = ", ".join(f"{free_value(p):.1f} ({p.type})" for p in points)
        return replace(
            holds(rising == rises, "rises with n" if rises else "not monotone", computed, note), sets=len(points)
        )

    @claim(
        "leslie-flip",
        "section 5",
        "With three age classes, (26) loses stability in a flip, at the F that its characteristic equation gives.",
        ours=True,
    )
    def leslie_flip(self) -> Finding:
        """The multipliers solve λ³ = F e^(−X) (1 − X)(λ² + Pλ + P²), with F e^(−X) (1 + P + P²) = 1. Put λ = −1."""
        total = "(1 + P + P^2)"
        formula = f"exp(1 + {total}/(1 - P + P^2))/{total}"
        note = "The paper gives no value. Ours is F = exp(1 + S/(1 − P + P²))/S with S = 1 + P + P², at our P = 0.9."
        return self.threshold(formula, point_of(self.trace(self.model("leslie")), "PD"), note, hold=["h"])

    @claim("leslie-harvest", "section 5", "Harvest destabilises (26) more and more as n grows.")
    def leslie_harvest(self) -> Finding:
        changes = np.array(
            [_total(self.leslie_loss(n, 0.9, 0.2)) - _total(self.leslie_loss(n, 0.9, 0)) for n in _CLASSES]
        )
        note = (
            "The change in the total population at the threshold for n = 2 to 12, with our P = 0.9 and h = 0.2. Even"
            " and odd n alternate, so the trend is judged from each n to n + 2."
        )
        computed = ", ".join(f"{change:+.2f}" for change in changes)
        return replace(holds((changes[2:] < changes[:-2]).all(), "falls with n", computed, note), sets=len(changes))


def _map_of(shares: Array, inside: Array) -> list[list[str]]:
    """Where a statement holds, as a line of marks for each μ₂."""
    marks = np.where(inside, np.where(shares == 1, "●", np.where(shares == 0, "○", "◐")), "·")
    rows = [[f"{rate:.2f}", "".join(marks[:, k])] for k, rate in enumerate(RATES)]
    return [["μ₂", "μ₁ from 0.05 to 0.95: ● holds, ○ fails, ◐ at one F"], *rows[::-1]]
