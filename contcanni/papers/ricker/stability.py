"""The claims of the paper's sections 2 and 3: the fixed points and their stability."""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from ...analysis.trace import trace
from ...model.model import Model
from ...results.branch import SpecialPoint
from ...results.result import Result
from ...validation.measures import (
    compare_point,
    eigenvalues_along,
    free_value,
    interior_branch,
    origin_branch,
    point_of,
    positive_rows,
    value_of,
)
from ...validation.study import Study, claim
from ...validation.verdicts import Finding, NotApplicable, compare, compare_along, holds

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


class Stability(Study):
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
        return compare_point(
            threshold,
            point_of(trace(model.with_start(x1=0, x2=0), "F", (threshold / 5, 5 * threshold)), "BP"),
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
        return compare_point(
            oscillation_threshold(self.model("ricker")), point_of(self.in_fecundity(), "NS"), "The value of F."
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
        return compare_point(model.evaluate("mu2*exp((mu1 + mu2)/(mu1*mu2))"), point, "The value of F.")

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
        note = (
            f"The computed l1 = {point.data['l1']:.9g} is for an eigenvector q of length 1; in the paper's real basis"
            " it becomes l1/(4|q₂|²)."
        )
        return compare(printed, point.data["l1"] * (1 + ratio**2) / 4, note)

    @claim("24", "(23), (24)", "For β₁ = β₂ stability ends where μ₂ ln K + (1 − μ₁)/K = 1 + μ₂.", general=True)
    def equal_threshold(self) -> Finding:
        result = self.equal_pressure()
        mu1, mu2 = result.model.values["mu1"], result.model.values["mu2"]
        k = math.exp(brentq(lambda log: mu2 * log + (1 - mu1) * math.exp(-log) - 1 - mu2, 0, 2 + 1 / mu2, xtol=1e-15))
        return compare_point(mu2 * (1 + (k - 1) / mu1), point_of(result, "NS"), "The value of F.")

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
        return compare_point(free_value(point), point_of(other, "NS"), "The threshold at β₁ and at 7β₁.")

    @claim("larger-R0", "section 5", "With β₂ = β₁, oscillations need a much larger R₀ than with β₂ = 0.", "refuted")
    def larger_fecundity(self) -> Finding:
        both, one = value_of(self.equal_pressure(), "NS"), free_value(self.newborns_only()[1])
        return holds(
            both > one,
            "larger",
            f"F = {both:.4f}, against {one:.4f}",
            "At the paper's own μ₁ = μ₂ = 0.5. Its Figures 1a and 2a, both at F = 20, show the same.",
        )
