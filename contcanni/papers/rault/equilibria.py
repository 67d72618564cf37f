"""The paper's claims that equilibria decide."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...analysis.trace import trace
from ...model.model import Model
from ...results.result import Result
from ...validation.measures import (
    compare_point,
    equilibria_at,
    interior_branch,
    origin_branch,
    point_of,
    positive_at,
    positive_rows,
    sole_positive_at,
    value_of,
)
from ...validation.study import Study, claim
from ...validation.verdicts import Finding, NotApplicable, compare_along, holds, under_readings

KAPPA, RH = (0.3, 1.0), (0.02, 0.5)
EXTINCTION = "mu2*(mu1 + beta*d1*Kcap/(Rh + Kcap))/(alpha*beta*d1*d2*(Kcap/(Rh + Kcap))^2)"  # g(Kcap, κ) = 0
LIMIT = "mu2*(mu1 + beta*d1)/(alpha*d2*beta*d1)"
G = "mu2*(mu1 + beta*f1) - beta*kappa*alpha*f1*f2"
MINUS_H = "(1 - kappa)/m2*fc*(beta*f1*(m2*alpha - 1) - mu1)"
# With m1 = 1 these give alpha = 0.75 and beta = 0.625.
DESTABILISED: dict[str, float | str] = {"e": 25, "d1": 53, "d2": 6, "Rh": 0.25, "Nh": 9, "mu1": 1.1, "mu2": 0.2}
DESTABILISED |= {"m2": 2.4, "ka": 0.875, "epsilon": "6/7"}
ALWAYS_STABLE = {"e": 2, "d1": 7, "Rh": 1, "Nh": 0.4, "mu1": 0.2, "mu2": 0.3, "epsilon": 0.5}


def _listed(values: Mapping[str, float | str]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in values.items())


class Equilibria(Study):
    @property
    def main(self) -> Result:
        model = self.model("rault")
        return self.around(model, "kappa", KAPPA, model.evaluate(EXTINCTION))

    @claim("extinction", "(3.3)", "The predator-free state loses stability where g(Kcap, κ) = 0.", general=True)
    def extinction(self) -> Finding:
        return self.threshold(EXTINCTION, point_of(self.main, "BP", self.main.model.evaluate(EXTINCTION)))

    @claim("extinction-printed", "Fig. 7", "The predators die out for κ below about 0.54.", "approximate")
    def extinction_printed(self) -> Finding:
        return compare_point(0.54, point_of(self.main, "BP"), rounding=0.01)

    @claim("origin", "Prop. 2", "The state with neither resource nor predator is always unstable.", general=True)
    def origin(self) -> Finding:
        unstable = origin_branch(self.main).unstable
        return holds(unstable.all(), "unstable", f"unstable at {np.count_nonzero(unstable)} of {len(unstable)} points")

    @claim("equilibria", "Prop. 3", "Positive equilibria satisfy g + h = 0.", general=True)
    def equilibria(self) -> Finding:
        branch = interior_branch(self.main)
        minus_h, g = (branch.model.evaluate(text, branch.values) for text in (MINUS_H, G))
        return compare_along(minus_h, g, "The values are −h and g.")

    @claim(
        "limit",
        "section 4.4",
        "In the slow system with Rh = 0 the predator appears at κ = μ₂(μ₁ + βd₁)/(αd₂βd₁).",
        general=True,
    )
    def limit(self) -> Finding:
        model = self.model("rault-slow", Rh=0).with_start(N1=0, N2=0)
        threshold = model.evaluate(LIMIT)
        point = point_of(self.trace(model, "kappa", (threshold / 2, 2 * threshold)), "BP", threshold)
        return self.threshold(LIMIT, point, hold=["Rh"])

    @claim("limit-printed", "section 5", "That limit is about 0.47.", "approximate")
    def limit_printed(self) -> Finding:
        model = self.model("rault", Rh=1e-9).with_start(R=1, N1=0, N2=0)
        note = (
            "Computed in the full model with Rh = 1e-9. It is the limit of the extinction threshold 0.54 as Rh tends"
            " to 0."
        )
        return compare_point(0.47, point_of(trace(model, "kappa", KAPPA), "BP"), note, rounding=0.01)

    @claim("hopf", "section 5", "A Hopf bifurcation occurs at κ ≈ 0.65.", "approximate")
    def hopf(self) -> Finding:
        point = point_of(self.main, "H")
        note = (
            f"It is {point.data['criticality']}. The value rounds to 0.66, and at 0.65 itself the equilibrium is still"
            " stable."
        )
        return compare_point(0.65, point, note, rounding=0.01)

    @property
    def fast(self) -> Result:
        """The resource alone, with the predators' grazing d1 N1 + κ d2 N2 as the parameter."""
        model = self.model("rault")
        values = model.values
        if values["Rh"] >= values["Kcap"]:
            raise NotApplicable("the slow manifold has a fold only for Rh < Kcap, (H9)")
        resource = Model.ode(
            {"R": model.equations["R"]}, {**values, "N1": 0, "N2": 0}, definitions=model.definitions, nonnegative=True
        )
        return self.diagram(resource, "N1", (0, 2 * values["e"] * values["Kcap"] / values["d1"]))

    @claim("slow-fold", "section 4.2", "The slow manifold folds at R = (Kcap − Rh)/2.", general=True)
    def slow_fold(self) -> Finding:
        note = "The fold of the fast equation, continued in N₁."
        return self.threshold("(Kcap - Rh)/2", point_of(self.fast, "LP"), note, measure="R")

    @claim("slow-crossing", "(4.2)", "Its lower sheet meets R = 0 where d₁N₁ + κd₂N₂ = e·Rh.", general=True)
    def slow_crossing(self) -> Finding:
        return self.threshold("e*Rh/d1", point_of(self.fast, "BP"), "The value of N₁ at N₂ = 0.")

    @claim("slow-sheets", "Prop. 4", "The upper sheet attracts and the lower one repels.", general=True)
    def slow_sheets(self) -> Finding:
        branch = interior_branch(self.fast)
        agree = branch.stable == (branch.values["R"] > point_of(self.fast, "LP").state["R"])
        return holds(agree.all(), "stable above the fold only", f"so at {agree.sum()} of {len(agree)} points")

    @claim(
        "slow-equilibrium",
        "Prop. 8, Thm 2",
        "For a range of κ the slow system has one positive equilibrium, which is stable.",
    )
    def slow_equilibrium(self) -> Finding:
        found = positive_at(self.diagram(self.model("rault-slow"), "kappa", (0.3, 0.65), [0.6]), 0.6)
        stable = sum(point.stable for point in found)
        note = "Local stability only; the basin is not computed."
        return holds(len(found) == stable == 1, "one, stable", f"{len(found)} at κ = 0.6, {stable} stable", note)

    @cached_property
    def linear(self) -> Result:
        model = replace(self.model("rault", epsilon=0.5), definitions={"f1": "10*R", "f2": "30*R", "fc": "100*N2"})
        return self.diagram(model, "kappa", (0.05, 0.4), [0.17])

    @claim("bistability", "Remark 3", "Strong cannibalism can give bistability, even with linear responses.")
    def bistability(self) -> Finding:
        stable = sum(point.stable for point in equilibria_at(self.linear, 0.17))
        note = (
            "Our parameters: ε = 0.5, f₁ = 10R, f₂ = 30R, fc = 100N₂. It is bistable from the fold at"
            f" {value_of(self.linear, 'LP'):.6f} to the branch point at {value_of(self.linear, 'BP'):.6f}."
        )
        return holds(stable == 2, "two stable states", f"{stable} stable at κ = 0.17", note)

    @claim(
        "always-stable", "section 6", "For some parameters there is a stable positive equilibrium at all values of κ."
    )
    def always_stable(self) -> Finding:
        result = self.diagram(self.model("rault", **ALWAYS_STABLE), "kappa", (0, 1))
        spans = [np.ptp(b.values["kappa"]) for b in result.branches if b.stable.all() and positive_rows(b).all()]
        note = f"The paper gives no values. Ours: {_listed(ALWAYS_STABLE)}."
        return holds(1 in spans, "for all κ", f"over {max(spans, default=0):.0%} of κ from 0 to 1", note)

    @cached_property
    def destabilised(self) -> Result:
        return self.diagram(self.model("rault", **DESTABILISED), "kappa", (0.5, 1), [0.9])

    @claim(
        "never-destabilises",
        "section 6",
        "Simulations seem to show that adding cannibalism never destabilises an equilibrium.",
        "error",
    )
    def never_destabilises(self) -> Finding:
        without, with_some = (sole_positive_at(self.destabilised, kappa) for kappa in (1, 0.9))
        note = (
            "The paper offers this as an observation, and it holds for its own values. Our counter-example has "
            + _listed(DESTABILISED)
            + ", which meet the paper's hypotheses with m1 = 1"
            + (
                f". The leading eigenvalue has real part {without.eigenvalues[0].real:.4f} at κ = 1 and"
                f" {with_some.eigenvalues[0].real:.4f} at κ = 0.9."
            )
        )
        return holds(
            with_some.stable or not without.stable,
            "never",
            f"stable only above κ = {value_of(self.destabilised, 'H'):.6f}",
            note,
        )

    @claim("figure-2", "Fig. 2", "The system oscillates at κ = 1 and settles at κ = 0.7.", "undetermined")
    def figure_2(self) -> Finding:
        readings: dict[str, float | str] = {}
        for label, half in (("our Rh = 0.15", 0.15), ("section 5 values", 0.1)):
            result = self.diagram(self.model("rault", Rh=half), "kappa", KAPPA, [0.7])
            readings[label] = ", ".join(
                "settles" if sole_positive_at(result, kappa).stable else "oscillates" for kappa in (1, 0.7)
            )
        note = "The figure's parameters are not given. Those of section 5 do not produce it, but others do."
        return under_readings("oscillates, settles", readings, note)
