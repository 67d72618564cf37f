"""The claims of the paper's sections 2 and 3: the fixed points and their stability."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from ...analysis.simulate import simulate
from ...analysis.trace import trace
from ...model.model import Model
from ...results.branch import SpecialPoint
from ...results.result import Result
from ...validation.measures import (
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
from .grid import thresholds_on_grid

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
    def in_fecundity(self, **hypotheses: float | str) -> Result:
        model = self.model("ricker", **hypotheses)
        lowest = min(F[0], model.evaluate(REPLACEMENT) / 2)
        return self.around(model, "F", (lowest, F[1]), oscillation_threshold(model))

    def newborns_only(self) -> tuple[Model, SpecialPoint]:
        result = self.in_fecundity(beta2=0, **UNHARVESTED)
        return result.model, point_of(result, "NS")

    def equal_pressure(self) -> Result:
        return self.in_fecundity(beta2="beta1", **UNHARVESTED)

    @claim("R0", "(5)", "The origin loses stability, and the positive fixed point appears, at R₀ = 1.", general=True)
    def replacement(self) -> Finding:
        model = self.model("ricker")
        threshold = model.evaluate(REPLACEMENT)
        result = self.trace(model.with_start(x1=0, x2=0), "F", (threshold / 5, 5 * threshold))
        return self.threshold(REPLACEMENT, point_of(result, "BP"), "The value of F.")

    @claim("repellor", "Thm 1, proof", "For R₀ > 1 the origin repels positive orbits.", general=True)
    def repellor(self) -> Finding:
        result = self.in_fecundity()
        branch = origin_branch(result)
        leading = eigenvalues_along(branch).real.max(axis=1)[
            branch.model.evaluate(f"F/({REPLACEMENT})", branch.values) > 1.001
        ]
        note = (
            "That is what a repellor means in a proof of permanence. The dominant multiplier, whose direction is"
            " positive, exceeds 1; the other may lie inside the unit circle."
        )
        return holds((leading > 1).all(), "above 1", f"so at {(leading > 1).sum()} of {len(leading)} points", note)

    @claim("permanence", "Thm 1", "For R₀ > 1 and β₁ > 0 the population neither dies out nor explodes.", general=True)
    def permanence(self) -> Finding:
        model = self.model("ricker")
        model = model.with_parameters(F=(births := 3 * oscillation_threshold(model)))
        bound = model.evaluate("2*F/(exp(1)*beta1*mu1)*(1 + 2*mu1/mu2)")  # K1 + K2 of the proof
        orbits = [simulate(model, 3000, start={"x1": x, "x2": x}, progress=False) for x in (1e-9, 1, 1e3)]
        totals = np.array([(orbit["x1"] + orbit["x2"])[1500:] for orbit in orbits])
        note = f"Simulated from three starts at F = {births:.4g}. The paper itself excepts β₁ = 0, in its section 3."
        computed = f"between {totals.min():.3g} and {totals.max():.3g}"
        return holds(
            1e-3 / model.values["beta1"] < totals.min() <= totals.max() < bound,
            f"below {bound:.3g}, above 0",
            computed,
            note,
        )

    @claim(
        "16b-reduced",
        "section 3",
        "For β₂ = 0, (16b) reads 2(2 − μ₁ − μ₂) + (2 − μ₁)μ₂ ln R₀ > 0.",
        "misprint",
        general=True,
        factor="(2 - mu1)*mu2",
    )
    @claim(
        "16b-reduced-corrected",
        "section 3",
        "That reduced (16b) is right with μ₁μ₂ ln R₀, and as plainly positive.",
        general=True,
        ours=True,
        factor="mu1*mu2",
    )
    def reduced_flip(self, factor: str) -> Finding:
        branch = self.newborns_only()[1].branch
        printed = branch.model.evaluate(f"2*(2 - mu1 - mu2) + {factor}*log(F/mu2)", branch.values)
        note = "The computed value is 1 + tr J + det J."
        return compare_along(printed, (1 + eigenvalues_along(branch)).prod(axis=1).real, note)

    @claim("16a", "(16a)", "The left side of (16a) is 1 − tr J + det J.", general=True, key="16a")
    @claim("16b", "(16b)", "The left side of (16b) is 1 + tr J + det J.", general=True, key="16b")
    @claim(
        "16c", "(16c)", "The left side of (16c), with x₂ outside the last brace, is 1 − det J.", "misprint", key="16c"
    )
    @claim(
        "16c-corrected",
        "(16c)",
        "(16c) is right with x₂ inside the brace, which the paper's own (18) and (24) agree with.",
        general=True,
        key="16c corrected",
        ours=True,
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
        ours=True,
    )
    def loss_of_stability(self) -> Finding:
        return self.threshold(oscillation_threshold, point_of(self.in_fecundity(), "NS"), "The value of F.")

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

    @claim("18", "(18)", "For β₂ = 0 it is stable for R₀ < exp((μ₁ + μ₂)/(μ₁μ₂)).", general=True)
    def newborn_threshold(self) -> Finding:
        formula, point = "mu2*exp((mu1 + mu2)/(mu1*mu2))", self.newborns_only()[1]
        return self.threshold(formula, point, "The value of F.", hold=["beta2", *UNHARVESTED])

    @claim("19", "(19)", "At that threshold the multipliers have real part (2 − μ₁ − μ₂)/2.", general=True)
    def multipliers(self) -> Finding:
        model, point = self.newborns_only()
        return compare(model.evaluate("(2 - mu1 - mu2)/2"), math.cos(point.data["angle"]), size=1)

    @claim(
        "20",
        "(20)",
        "Their modulus grows with F at the rate exp(−(μ₁ + μ₂)/(μ₁μ₂))/(2μ₁).",
        "misprint",
        general=True,
        factor="1/(2*mu1)",
    )
    @claim(
        "20-corrected",
        "(20)",
        "The rate is right with the factor μ₁/2; its sign, which is all that the paper uses, is unchanged.",
        general=True,
        factor="mu1/2",
        ours=True,
    )
    def crossing_speed(self, factor: str) -> Finding:
        model, point = self.newborns_only()
        low, high = (free_value(point) * (1 + change) for change in (-1e-4, 1e-4))
        branch = trace(model.with_parameters(point.parameters).with_start(point.state), "F", (low, high)).branches[0]
        first, last = np.abs(eigenvalues_along(branch)[[0, -1], 0])
        note = "By central differences along the branch, good to 1e-6."
        note += " The text at hand has 1/2μ₁, which may be a garbled ½μ₁." if "1/" in factor else ""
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
            f"The computed l1 = {point.data['l1']:.9g} is for an eigenvector q of length 1; the paper names no basis,"
            " and (22) is what l1 becomes, l1/(4|q₂|²), in the one that we chose for that match. Its sign holds in"
            " any."
        )
        return compare(printed, point.data["l1"] * (1 + ratio**2) / 4, note)

    @claim("24", "(23), (24)", "For β₁ = β₂ stability ends where μ₂ ln K + (1 − μ₁)/K = 1 + μ₂.", general=True)
    def equal_threshold(self) -> Finding:
        def births(model: Model) -> float:
            mu1, mu2 = model.values["mu1"], model.values["mu2"]
            log = brentq(lambda log: mu2 * log + (1 - mu1) * math.exp(-log) - 1 - mu2, 0, 2 + 1 / mu2, xtol=1e-15)
            return mu2 * (1 + math.expm1(log) / mu1)

        return self.threshold(births, point_of(self.equal_pressure(), "NS"), "The value of F.", hold=UNHARVESTED)

    @claim("24-supercritical", "section 3", "For β₁ = β₂ the bifurcation is supercritical too.", general=True)
    def equal_criticality(self) -> Finding:
        data = point_of(self.equal_pressure(), "NS").data
        return holds(data["criticality"] == "supercritical", "supercritical", f"l1 = {data['l1']:.6g}")

    @property
    def older_only(self) -> Result:
        model = self.model("ricker", beta1=0, beta2=self.model("ricker").values["beta2"] or 2, **UNHARVESTED)
        return self.diagram(model, "F", (model.values["mu2"] / 2, model.evaluate("1.5*mu2/mu1")))

    @claim("25", "(25)", "For β₁ = 0 the fixed point goes to infinity at R₀ = 1/μ₁.", general=True)
    def pole(self) -> Finding:
        branch = interior_branch(self.older_only)
        if branch.ends[1] != "infinity":
            return holds(False, "infinity", branch.ends[1])
        note = "The F at which the branch leaves for infinity, good to 1e-7."
        return compare(branch.model.evaluate("mu2/mu1"), branch.values["F"][-1], note, precision=1e-7)

    @claim("25-stable", "(25)", "For β₁ = 0 it is stable throughout 1 < R₀ < 1/μ₁.", general=True)
    def older_stable(self) -> Finding:
        branch = interior_branch(self.older_only)
        stable = branch.stable[positive_rows(branch)]
        return holds(stable.all(), "stable", f"stable at {stable.sum()} of {len(stable)} points")

    @claim("beta", "section 5", "The size of β₁ alone does not move the threshold.", general=True)
    def size_of_beta(self) -> Finding:
        point, note = self.newborns_only()[1], "The threshold at the given β₁, against that at other values."
        found = self.threshold(lambda model: free_value(point), point, note, hold=["mu1", "mu2", "beta2", *UNHARVESTED])
        return replace(found, formula=None, pairs=())

    @claim("larger-R0", "section 5", "With β₂ = β₁, oscillations need a much larger R₀ than with β₂ = 0.", "error")
    def larger_fecundity(self) -> Finding:
        both, one = value_of(self.equal_pressure(), "NS"), free_value(self.newborns_only()[1])
        newborns, all_young = (thresholds_on_grid(self.model("ricker", beta2=beta2)).F for beta2 in (0, 2))
        note = (
            "At the paper's own μ₁ = μ₂ = 0.5; its Figures 1a and 2a, both at F = 20, show the same. For μ₁ and μ₂ from"
            f" 0.05 to 0.95 it is larger at {(all_young > newborns * (1 + 1e-6)).sum()} of {newborns.size} sets."
            " That is for the onset of oscillations. The paper argues from the break-up of the curve instead, which in"
            " its Figures 1c and 2b does come later with β₂ = β₁."
        )
        return replace(holds(both > one, "larger", f"F = {both:.4f}, against {one:.4f}", note), sets=newborns.size)
