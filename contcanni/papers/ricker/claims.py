"""The paper's claims and figures."""

import math
from collections.abc import Mapping
from functools import cache, cached_property
from itertools import pairwise, product
from typing import TYPE_CHECKING

import numpy as np
from scipy.optimize import brentq

from ...analysis.curve import curve
from ...analysis.orbit_diagram import orbit_diagram
from ...analysis.simulate import simulate
from ...analysis.trace import trace
from ...model.model import Model
from ...results.result import Result, SpecialPoint
from ...validation.measures import (
    attractor_at,
    eigenvalues_along,
    free_value,
    interior_branch,
    origin_branch,
    point_of,
    positive_rows,
    sole_positive_at,
    value_of,
)
from ...validation.study import Study, claim, figure
from ...validation.verdicts import Finding, NotApplicable, compare, compare_along, holds
from .models import BUILDERS, CITATION, leslie

if TYPE_CHECKING:
    from matplotlib.figure import Figure

F = (0.1, 120.0)
S, A = "((1 - mu2)*(1 - h2))", "((1 - mu1)*(1 - h1))"
REPLACEMENT = f"(1 - {A})*(1 - {S})/((1 - h1)*(1 - h2)*mu1)"  # the F at which R0 = 1
CRITERIA = {
    "16a": f"(1 - {S})*(beta1 - {A}*(beta1 - beta2)*exp(-beta2*x2))*x2",
    "16b": f"2*{S} + (1 - {S})*beta1*x2 + {A}*(2 - (1 - {S})*(beta1 - beta2)*x2)*exp(-beta2*x2)",
    "16c": f"2 - {S} - (1 - {S})*beta1*x2 - exp(-beta2*x2)*{A}*(1 - (1 - {S})*(beta1 - beta2))*x2",
    "16c corrected": f"2 - {S} - (1 - {S})*beta1*x2 - exp(-beta2*x2)*{A}*(1 - (1 - {S})*(beta1 - beta2)*x2)",
}
UNHARVESTED = {"h1": 0.0, "h2": 0.0}
RATES = {"<": [(0.3, 0.7)], "=": [(0.5, 0.5)], ">": [(0.6, 0.4), (0.7, 0.3), (0.9, 0.1)]}
HARVESTS = {"none": (0, 0), "h₁": (0.25, 0), "h₂": (0, 0.25), "both": (0.25, 0.25)}
PANELS = {  # the paper's figures: beta2, F and h2
    **{"1a": (0, 20, 0), "1b": (0, 30, 0), "1c": (0, 107, 0)},
    **{"2a, 3a": (2, 20, 0), "2b": (2, 107, 0), "3b": (2, 20, 0.25)},
}
SECONDS = {"mu1": (0.25, 0.95), "h1": (0.0, 0.9), "h2": (0.0, 0.9)}


def oscillation_threshold(model: Model, values: Mapping[str, float] | None = None) -> float:
    """The F at which the corrected (16c) is an equality, with the equilibrium from (13)."""
    values = dict(values or {})
    if model.values["beta1"] <= 0:
        raise NotApplicable("without cannibalism on newborns there is no Neimark-Sacker point")
    mature = brentq(
        lambda x: model.evaluate(CRITERIA["16c corrected"], {**values, "x2": x}),
        0,
        1e4 / model.values["beta1"],
        xtol=1e-300,
        rtol=1e-15,
    )
    return float(
        model.evaluate(
            f"(1 - {A}*exp(-beta2*x2))*(1 - {S})*exp(beta1*x2)/(mu1*(1 - h1)*(1 - h2))", {**values, "x2": mature}
        )
    )


@cache
def _first_loss(model: Model, high: float) -> SpecialPoint:
    result = trace(model, "F", (0.05, high), progress=False)
    return next((point for point in result.points if point.type in ("NS", "PD")), None) or point_of(result, "NS")


def _total(point: SpecialPoint) -> float:
    return sum(point.state.values())


class Ricker(Study):
    name = "ricker"
    title = "The Ricker harvest map (2015)"
    citation = CITATION
    introduction = (
        "A fish stock in two stages, whose mature part eats newborns (β₁) and older young (β₂). The paper's Table 1 was not in the "
        "text that was available, so the harvest conclusions are checked on a table of our own, at harvests of 0.25."
    )
    builders = BUILDERS

    def in_fecundity(self, **hypotheses: float) -> Result:
        model = self.model("ricker", **hypotheses)
        lowest = min(F[0], model.evaluate(REPLACEMENT) / 2)
        return self.around(model, "F", (lowest, F[1]), oscillation_threshold(model))

    def newborns_only(self) -> tuple[Model, SpecialPoint]:
        result = self.in_fecundity(beta2=0, **UNHARVESTED)
        return result.model, point_of(result, "NS")

    def equal_pressure(self) -> Result:
        return self.in_fecundity(beta2=self.model("ricker").values["beta1"], **UNHARVESTED)

    @claim("R0", "(5)", "The origin loses stability, and the positive fixed point appears, at R₀ = 1.", general=True)
    def replacement(self) -> Finding:
        model = self.model("ricker")
        threshold = model.evaluate(REPLACEMENT)
        return compare(
            threshold,
            value_of(trace(model.with_start(x1=0, x2=0), "F", (threshold / 5, 5 * threshold)), "BP"),
            "The value of F.",
        )

    @claim("repellor", "Thm 1, proof", "For R₀ > 1 the origin is a repellor.", "refuted")
    def repellor(self) -> Finding:
        result = self.in_fecundity()
        branch = origin_branch(result)
        above = branch.unstable[branch.values["F"] > value_of(result, "BP")]
        note = "Its stable direction lies outside the positive quadrant, so the proof's conclusion is not harmed."
        return holds((above == 2).all(), "repellor", f"a saddle up to F = {value_of(result, 'PD'):.6g}", note)

    @claim("16a", "(16a)", "The left side of (16a) is 1 − tr J + det J.", general=True, key="16a")
    @claim("16b", "(16b)", "The left side of (16b) is 1 + tr J + det J.", general=True, key="16b")
    @claim(
        "16c", "(16c)", "The left side of (16c), with x₂ outside the last brace, is 1 − det J.", "refuted", key="16c"
    )
    @claim(
        "16c-corrected",
        "(16c)",
        "It is right with x₂ inside the brace, which the paper's own (18) and (24) agree with.",
        general=True,
        key="16c corrected",
    )
    def criteria(self, key: str) -> Finding:
        branch = interior_branch(self.in_fecundity())
        values = eigenvalues_along(branch)
        computed = {"16a": (1 - values).prod(axis=1), "16b": (1 + values).prod(axis=1)}.get(
            key, 1 - values.prod(axis=1)
        )
        return compare_along(branch.model.evaluate(CRITERIA[key], branch.values), computed.real)

    @claim(
        "threshold",
        "(16c)",
        "Stability is lost in a Neimark-Sacker bifurcation where the corrected (16c) is an equality.",
        general=True,
    )
    def threshold(self) -> Finding:
        return compare(
            oscillation_threshold(self.model("ricker")), value_of(self.in_fecundity(), "NS"), "The value of F."
        )

    @claim(
        "no-flip",
        "section 4",
        "(16a) and (16b) always hold, so the positive fixed point has no fold and no flip.",
        general=True,
    )
    def no_flip(self) -> Finding:
        result = self.in_fecundity()
        count = sum(point.type in ("LP", "PD") and point.branch is interior_branch(result) for point in result.points)
        return holds(count == 0, "none", f"{count} found")

    @claim("17", "(17)", "For β₂ = 0 the fixed point has x₂ = ln(R₀)/β₁.", general=True)
    def fixed_point(self) -> Finding:
        branch = self.newborns_only()[1].branch
        return compare_along(branch.model.evaluate("log(F/mu2)/beta1", branch.values), branch.values["x2"])

    @claim("18", "(18)", "It is stable for R₀ < exp((μ₁ + μ₂)/(μ₁μ₂)).", general=True)
    def newborn_threshold(self) -> Finding:
        model, point = self.newborns_only()
        return compare(model.evaluate("mu2*exp((mu1 + mu2)/(mu1*mu2))"), free_value(point), "The value of F.")

    @claim("19", "(19)", "There the multipliers have real part (2 − μ₁ − μ₂)/2.", general=True)
    def multipliers(self) -> Finding:
        model, point = self.newborns_only()
        return compare(model.evaluate("(2 - mu1 - mu2)/2"), math.cos(point.data["angle"]), size=1)

    @claim(
        "20",
        "(20)",
        "Their modulus grows with F at the rate exp(−(μ₁ + μ₂)/(μ₁μ₂))/(2μ₁).",
        "refuted",
        general=True,
        factor="1/(2*mu1)",
    )
    @claim(
        "20-corrected",
        "(20)",
        "The rate is right with the factor μ₁/2; its sign, which is all that the paper uses, is unchanged.",
        general=True,
        factor="mu1/2",
    )
    def crossing_speed(self, factor: str) -> Finding:
        model, point = self.newborns_only()
        low, high = (free_value(point) * (1 + change) for change in (-1e-4, 1e-4))
        branch = trace(model.with_parameters(point.parameters).with_start(point.state), "F", (low, high)).branches[0]
        first, last = np.abs(eigenvalues_along(branch)[[0, -1], 0])
        note = "By central differences along the branch, good to 1e-6."
        return compare(
            model.evaluate(f"{factor}*exp(-(mu1 + mu2)/(mu1*mu2))"), (last - first) / (high - low), note, precision=1e-6
        )

    @claim(
        "22",
        "(22)",
        "The normal-form coefficient a is as given, and negative: the bifurcation is supercritical.",
        general=True,
    )
    def coefficient(self) -> Finding:
        model, point = self.newborns_only()
        printed = model.evaluate(
            "-beta1^2/(16*(mu1 + mu2))*((2*mu1*mu2)^2 + (mu1 + mu2)*((2*mu1*mu2 - mu1 - mu2)^2 - mu1*mu2))"
        )
        ratio = abs(np.exp(1j * point.data["angle"]) - 1 + model.values["mu2"]) / model.values["mu1"]  # |q1/q2|
        note = f"The computed l1 = {point.data['l1']:.9g} is for an eigenvector q of length 1; in the paper's real basis it becomes l1/(4|q₂|²)."
        return compare(printed, point.data["l1"] * (1 + ratio**2) / 4, note)

    @claim("24", "(23), (24)", "For β₁ = β₂ stability ends where μ₂ ln K + (1 − μ₁)/K = 1 + μ₂.", general=True)
    def equal_threshold(self) -> Finding:
        result = self.equal_pressure()
        mu1, mu2 = result.model.values["mu1"], result.model.values["mu2"]
        k = math.exp(brentq(lambda log: mu2 * log + (1 - mu1) * math.exp(-log) - 1 - mu2, 0, 2 + 1 / mu2, xtol=1e-15))
        return compare(mu2 * (1 + (k - 1) / mu1), value_of(result, "NS"), "The value of F.")

    @claim("24-supercritical", "section 3", "That bifurcation is supercritical too.", general=True)
    def equal_criticality(self) -> Finding:
        data = point_of(self.equal_pressure(), "NS").data
        return holds(data["criticality"] == "supercritical", "supercritical", f"l1 = {data['l1']:.6g}")

    @cached_property
    def older_only(self) -> Result:
        model = self.model("ricker", beta1=0, beta2=self.model("ricker").values["beta2"] or 2, **UNHARVESTED)
        return self.diagram(model, "F", (model.values["mu2"] / 2, model.evaluate("1.5*mu2/mu1")))

    @claim("25", "(25)", "For β₁ = 0 the fixed point goes to infinity at R₀ = 1/μ₁.", general=True)
    def pole(self) -> Finding:
        branch = interior_branch(self.older_only)
        if branch.ends[1] != "infinity":
            return holds(False, "infinity", branch.ends[1])
        return compare(
            branch.model.evaluate("mu2/mu1"),
            branch.values["F"][-1],
            "The F at which the branch leaves for infinity, good to 1e-7.",
            precision=1e-7,
        )

    @claim("25-stable", "(25)", "It is stable throughout 1 < R₀ < 1/μ₁.", general=True)
    def older_stable(self) -> Finding:
        branch = interior_branch(self.older_only)
        stable = branch.stable[positive_rows(branch)]
        return holds(stable.all(), "stable", f"stable at {stable.sum()} of {len(stable)} points")

    @claim("beta", "section 5", "The size of β₁ alone does not move the threshold.", general=True)
    def size_of_beta(self) -> Finding:
        model, point = self.newborns_only()
        other = self.in_fecundity(beta1=7 * model.values["beta1"], beta2=0, **UNHARVESTED)
        return compare(free_value(point), value_of(other, "NS"), "The threshold at β₁ and at 7β₁.")

    @claim("larger-R0", "section 5", "With β₂ = β₁, oscillations need a much larger R₀ than with β₂ = 0.", "refuted")
    def larger_fecundity(self) -> Finding:
        both, one = value_of(self.equal_pressure(), "NS"), free_value(self.newborns_only()[1])
        return holds(
            both > one,
            "larger",
            f"F = {both:.4f}, against {one:.4f}",
            "At the paper's own μ₁ = μ₂ = 0.5. Its Figures 1a and 2a, both at F = 20, show the same.",
        )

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
        return Finding(**{**vars(finding), "table": table})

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
        note = "The change in the total population at the threshold for n = 2 to 6, with our P = 0.9 and h = 0.2. The trend is as stated, but it is not monotone."
        return holds(
            all(a > b for a, b in pairwise(changes)),
            "falls with n",
            ", ".join(f"{change:+.2f}" for change in changes),
            note,
        )

    def panel(self, name: str) -> Model:
        return self.model("ricker", **dict(zip(("beta2", "F", "h2"), PANELS[name])))

    @claim("figure-1a", "Fig. 1a", "β₂ = 0, F = 20: a stable fixed point.", panel="1a", printed="fixed point")
    @claim("figure-1b", "Fig. 1b", "F = 30: an invariant curve.", panel="1b", printed="invariant curve")
    @claim(
        "figure-1c", "Fig. 1c", "F = 107: the curve has broken up into chaos.", "refuted", panel="1c", printed="chaos"
    )
    @claim("figure-2a", "Figs 2a, 3a", "β₂ = 2, F = 20: an invariant curve.", panel="2a, 3a", printed="invariant curve")
    @claim("figure-2b", "Fig. 2b", "F = 107: still a curve, though kinked.", panel="2b", printed="invariant curve")
    @claim(
        "figure-3b", "Fig. 3b", "F = 20 and h₂ = 0.25: a weakly stable fixed point.", panel="3b", printed="fixed point"
    )
    def attractor(self, panel: str, printed: str) -> Finding:
        model = self.panel(panel)
        found, exponent = attractor_at(model, "F", model.values["F"])
        return holds(
            found == printed,
            printed,
            found,
            f"From the start (1, 1); the largest Lyapunov exponent is {round(exponent, 4) + 0.0:.4f}.",
        )

    @claim(
        "example",
        "section 4",
        "With β₂ = β₁, μ₁ = 0.3, μ₂ = 0.7 and F = 23 there is an invariant curve, which harvest removes.",
    )
    def example(self) -> Finding:
        model = self.model("ricker", beta2=2, mu1=0.3, mu2=0.7, F=23)
        found = attractor_at(model, "F", 23)[0]
        calmed = all(sole_positive_at(self.diagram(model, h, (0, 0.25)), 0.25).stable for h in ("h1", "h2"))
        return holds(
            found == "invariant curve" and calmed,
            "curve, then stable",
            f"{found}, then {'stable' if calmed else 'unstable'}",
        )

    @cached_property
    def planes(self) -> dict[str, Result]:
        result = trace(self.model("ricker"), "F", F)
        return {second: curve(result, second, span, progress=False) for second, span in SECONDS.items()}

    @claim("curves-mu1", "(5), (16c)", "Both thresholds, as curves in (F, μ₁).", second="mu1")
    @claim("curves-h1", "(5), (16c)", "Both thresholds, as curves in (F, h₁).", second="h1")
    @claim("curves-h2", "(5), (16c)", "Both thresholds, as curves in (F, h₂).", second="h2")
    def curves(self, second: str) -> Finding:
        result = self.planes[second]
        if [branch.type for branch in result.branches] != ["BP", "NS"]:
            return holds(False, "two curves", f"{len(result.branches)} curves")
        first, last = (branch.values for branch in result.branches)
        analytic = [
            *result.model.evaluate(REPLACEMENT, first),
            *(oscillation_threshold(result.model, {second: v}) for v in last[second]),
        ]
        return compare_along(np.array(analytic), np.append(first["F"], last["F"]))

    @figure("diagram", "Fixed points in F, with the analytic thresholds.", general=True)
    def draw_diagram(self, canvas: "Figure") -> None:
        from ...validation.overlays import draw_thresholds

        result = self.in_fecundity()
        lines = {"R₀ = 1": result.model.evaluate(REPLACEMENT), "(16c), corrected": oscillation_threshold(result.model)}
        draw_thresholds(canvas, result, lines, y="x2", logx=True)

    @figure(
        "figures-1-3", "The paper's Figures 1 to 3: the first 300 steps from (1, 1) in grey, and the attractor in blue."
    )
    def draw_attractors(self, canvas: "Figure") -> None:
        from ...validation.overlays import panels

        for ax, (name, (beta2, fecundity, h2)) in zip(panels(canvas, 2, 3, 5.6), PANELS.items()):
            orbit = simulate(self.panel(name), 7000, progress=False)
            late = orbit["x1"][5000:], orbit["x2"][5000:]
            ax.plot(orbit["x1"][:300], orbit["x2"][:300], ".", color="0.7", markersize=2.5)
            ax.plot(*late, ".", color="#0072B2", markersize=8 if len(np.unique(late[0].round(3))) < 20 else 1.5)
            ax.set(xlabel="$x_1$", ylabel="$x_2$")
            ax.set_title(f"{name}: β₂ = {beta2}, F = {fecundity}" + f", h₂ = {h2}" * bool(h2), fontsize="medium")

    @figure(
        "orbits",
        "Attractors in F for β₂ = 0. F = 107 (dotted) lies in a window of period 7; the exponent turns clearly positive only beyond F = 250.",
    )
    def draw_orbits(self, canvas: "Figure") -> None:
        from ...validation.overlays import draw_attractors

        for ax in draw_attractors(canvas, orbit_diagram(self.model("ricker"), "F", (1, 400), progress=False), y="x2"):
            ax.axvline(107, color="#E69F00", linestyle=":")

    @figure("planes", "The computed curves in F and each of μ₁, h₁ and h₂, with the analytic ones as marks.")
    def draw_planes(self, canvas: "Figure") -> None:
        from ...validation.overlays import draw_formulas, panels

        for ax, (second, result) in zip(panels(canvas, 1, 3, 3.2), self.planes.items()):
            y = np.linspace(*SECONDS[second], 60)
            loss = np.array([oscillation_threshold(result.model, {second: value}) for value in y])
            marks = {"R₀ = 1": (result.model.evaluate(REPLACEMENT, {second: y}), y), "(16c), corrected": (loss, y)}
            draw_formulas(ax, result, marks, logx=True, legend=second == "h2")


STUDY = Ricker
