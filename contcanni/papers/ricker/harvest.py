"""The claims of the paper's sections 4 and 5: what harvest and age classes do to the threshold."""

from dataclasses import replace
from functools import cache
from itertools import pairwise, product

import numpy as np

from ...analysis.trace import trace
from ...model.model import Model
from ...results.branch import SpecialPoint
from ...validation.measures import (
    free_value,
    point_of,
)
from ...validation.study import claim
from ...validation.verdicts import Finding, compare_along, holds
from .models import leslie
from .stability import Stability, oscillation_threshold

RATES = {"<": [(0.3, 0.7)], "=": [(0.5, 0.5)], ">": [(0.6, 0.4), (0.7, 0.3), (0.9, 0.1)]}
HARVESTS = {"none": (0, 0), "h₁": (0.25, 0), "h₂": (0, 0.25), "both": (0.25, 0.25)}


@cache
def _first_loss(model: Model, high: float) -> SpecialPoint:
    result = trace(model, "F", (0.05, high), progress=False)
    return next((point for point in result.points if point.type in ("NS", "PD")), None) or point_of(result, "NS")


def _total(point: SpecialPoint) -> float:
    return sum(point.state.values())


class Harvest(Stability):
    def harvested(self, beta2: float, rates: tuple[float, float], harvest: str) -> SpecialPoint:
        values = dict(zip(("mu1", "mu2", "h1", "h2"), (*rates, *HARVESTS[harvest])))
        return _first_loss(self.model("ricker", beta2=beta2, **values), 2e4)

    @claim("harvest-table", "Table 1", "With harvest the threshold still follows from the corrected (16c).")
    def harvest_table(self) -> Finding:
        cases = list(product((0, 2), (rates for group in RATES.values() for rates in group)))
        points = [[self.harvested(*case, harvest) for harvest in HARVESTS] for case in cases]
        ratios = np.array(
            [free_value(point) / oscillation_threshold(point.branch.model) for row in points for point in row]
        )
        table = [
            ["β₂", "μ₁, μ₂", *HARVESTS],
            *(
                [str(b), str(rates), *(f"{free_value(p):.2f} ({_total(p):.2f})" for p in row)]
                for (b, rates), row in zip(cases, points)
            ),
        ]
        finding = compare_along(
            np.ones(len(ratios)),
            ratios,
            "Computed over analytic F. The table gives F, and in brackets the total population there.",
        )
        return replace(finding, table=table)

    @claim(
        "newborn-h1",
        "sections 4, 5",
        "β₂ = 0: harvest of the immature destabilises.",
        beta2=0,
        cases="<=>",
        harvest="h₁",
        helps=False,
    )
    @claim(
        "newborn-h2",
        "section 4",
        "β₂ = 0, μ₁ ≤ μ₂: harvest of the mature stabilises.",
        beta2=0,
        cases="<=",
        harvest="h₂",
        helps=True,
    )
    @claim(
        "newborn-h2-fast",
        "sections 4, 5",
        "β₂ = 0, μ₁ > μ₂: it stabilises too.",
        "refuted",
        beta2=0,
        cases=">",
        harvest="h₂",
        helps=True,
    )
    @claim(
        "newborn-both-slow",
        "section 4",
        "β₂ = 0, μ₁ < μ₂: equal harvest destabilises.",
        beta2=0,
        cases="<",
        harvest="both",
        helps=False,
    )
    @claim(
        "newborn-both-equal",
        "section 4",
        "β₂ = 0, μ₁ = μ₂: equal harvest stabilises.",
        beta2=0,
        cases="=",
        harvest="both",
        helps=True,
    )
    @claim(
        "newborn-both-fast",
        "section 4",
        "β₂ = 0, μ₁ > μ₂: equal harvest destabilises.",
        "refuted",
        beta2=0,
        cases=">",
        harvest="both",
        helps=False,
    )
    @claim(
        "equal-h1",
        "section 4",
        "β₂ = β₁: harvest of the immature stabilises.",
        beta2=2,
        cases="<=>",
        harvest="h₁",
        helps=True,
    )
    @claim(
        "equal-h2",
        "section 4",
        "β₂ = β₁, μ₁ ≤ μ₂: harvest of the mature stabilises.",
        beta2=2,
        cases="<=",
        harvest="h₂",
        helps=True,
    )
    @claim(
        "equal-both",
        "section 4",
        "β₂ = β₁, μ₁ ≤ μ₂: equal harvest stabilises.",
        beta2=2,
        cases="<=",
        harvest="both",
        helps=True,
    )
    @claim(
        "equal-h2-fast",
        "section 4",
        "β₂ = β₁, μ₁ > μ₂: harvest of the mature destabilises.",
        beta2=2,
        cases=">",
        harvest="h₂",
        helps=False,
    )
    @claim(
        "equal-h2-summary",
        "section 5",
        "The summary says instead that it stabilises.",
        "refuted",
        beta2=2,
        cases=">",
        harvest="h₂",
        helps=True,
    )
    @claim(
        "equal-both-fast",
        "section 4",
        "β₂ = β₁, μ₁ > μ₂: equal harvest destabilises.",
        "refuted",
        beta2=2,
        cases=">",
        harvest="both",
        helps=False,
    )
    def harvest_effect(self, beta2: float, cases: str, harvest: str, helps: bool) -> Finding:
        """The paper measures stability by the total population at the threshold for β2 = 0, and by F otherwise."""
        measure, name = (
            (free_value, "F at the threshold") if beta2 else (_total, "the total population at the threshold")
        )
        pairs = {
            rates: [measure(self.harvested(beta2, rates, h)) for h in ("none", harvest)]
            for case in cases
            for rates in RATES[case]
        }
        against = [rates for rates, (before, after) in pairs.items() if (after > before) != helps]
        table = [
            ["μ₁, μ₂", "no harvest", "harvest"],
            *([str(rates), *(f"{value:.4f}" for value in pair)] for rates, pair in pairs.items()),
        ]
        note = f"By the paper's measure, {name}." + f" It fails for (μ₁, μ₂) = {', '.join(map(str, against))}." * bool(
            against
        )
        return holds(
            not against,
            "rises" if helps else "falls",
            f"so in {len(pairs) - len(against)} of {len(pairs)} cases",
            note,
            table,
        )

    def leslie_loss(self, classes: int, survival: float, harvest: float) -> SpecialPoint:
        return _first_loss(leslie(classes).with_parameters(P=survival, h=harvest), 400)

    @claim(
        "leslie-classes", "section 5", "In model (26), with high survival, more age classes stabilise.", survival=0.9
    )
    @claim("leslie-classes-low", "section 5", "The statement is made for any survival.", "refuted", survival=0.5)
    def leslie_classes(self, survival: float) -> Finding:
        points = [self.leslie_loss(n, survival, 0) for n in range(2, 7)]
        rising = all(free_value(a) < free_value(b) for a, b in pairwise(points))
        note = f"The F and type of the first loss of stability for n = 2 to 6, with our P = {survival}."
        return holds(rising, "rises with n", ", ".join(f"{free_value(p):.1f} ({p.type})" for p in points), note)

    @claim("leslie-harvest", "section 5", "Harvest destabilises (26) more and more as n grows.", "refuted")
    def leslie_harvest(self) -> Finding:
        changes = [_total(self.leslie_loss(n, 0.9, 0.2)) - _total(self.leslie_loss(n, 0.9, 0)) for n in range(2, 7)]
        note = (
            "The change in the total population at the threshold for n = 2 to 6, with our P = 0.9 and h = 0.2. The"
            " trend is as stated, but it is not monotone."
        )
        return holds(
            all(a > b for a, b in pairwise(changes)),
            "falls with n",
            ", ".join(f"{change:+.2f}" for change in changes),
            note,
        )
