"""The paper's claims that steady states decide."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import lambertw

from ...analysis.simulate import simulate
from ...analysis.trace import trace
from ...arrays import Array
from ...model.model import Model
from ...results.result import Result
from ...validation.measures import (
    compare_point,
    eigenvalues_along,
    equilibria_at,
    free_value,
    interior_branch,
    origin_branch,
    point_of,
)
from ...validation.study import Study, claim
from ...validation.verdicts import Finding, NotApplicable, compare, compare_along, holds

C = (0.01, 13.0)


class SteadyStates(Study):
    def onset(self, births: Any = None, model: Model | None = None) -> Any:
        """The c at which the multipliers of system (5) reach ±i. This formula is ours."""
        values = (model or self.model("jang-prey")).values
        u = 1 + lambertw(values["alpha"] * (values["b"] if births is None else births) / np.e).real
        return values["m"] * u * (u - 1) / (values["alpha"] * (u - 2))

    def invasion(self, births: Array) -> Array:
        """The c at which βa·x₁ = 1, from equation (2)."""
        alpha, m, a, beta = (self.model("jang").values[name] for name in ("alpha", "m", "a", "beta"))
        juveniles = 1 / (beta * a)
        adults = alpha * juveniles / (1 + m * juveniles)
        return np.log(births * adults / juveniles) / adults

    def needs_prey(self) -> None:
        if self.model("jang-prey").evaluate("alpha*b") <= 1:
            raise NotApplicable("the prey has no positive steady state for n ≤ 1")

    @property
    def in_births(self) -> Result:
        model = self.model("jang-prey")
        return self.diagram(model, "b", (0.3 / model.values["alpha"], 2 / model.values["alpha"]))

    @property
    def in_cannibalism(self) -> Result:
        self.needs_prey()
        return self.around(self.model("jang-prey"), "c", C, self.onset() if self.onset() > 0 else 1)

    @claim("n", "Lemmas 1.1, 1.2", "The prey appears at n = 1.", general=True)
    def appearance(self) -> Finding:
        note = "The value of b. A second multiplier passes −1 at the same place."
        return self.threshold("1/alpha", point_of(self.in_births, "BP"), note)

    @claim("extinction", "Lemma 1.1", "For n < 1 both populations die out, from any start.", general=True)
    def extinction(self) -> Finding:
        branch, model = origin_branch(self.in_births), self.model("jang", b="0.9/alpha")
        stable = branch.stable[branch.model.evaluate("alpha*b", branch.values) < 1 - 1e-9]
        orbits = [simulate(model, 1000, start=dict.fromkeys(model.states, x), progress=False) for x in (0.01, 1, 100)]
        left = max(orbit[name][-1] for orbit in orbits for name in model.states)
        note = "The origin is stable all along n < 1, and system (1) was simulated from three starts at n = 0.9."
        return holds(stable.all() and left < 1e-9, "extinction", f"at most {left:.0e} is left", note)

    @claim(
        "near-onset-full",
        "Lemma 1.2",
        "Just above n = 1 the predator-free steady state is stable in system (1) too.",
        general=True,
    )
    def near_onset_with_predator(self) -> Finding:
        model = self.model("jang")
        low, high = np.array([0.999, 1.0001]) / model.values["alpha"]
        found = [
            point for point in equilibria_at(self.diagram(model, "b", (low, high), [high]), high) if any(point.present)
        ]
        computed = ", ".join("stable" if point.stable and not point.present[2] else "other" for point in found)
        return holds(computed == "stable", "stable", computed, "At n = 1.0001.")

    @claim("steady-state", "(2)", "The predator-free steady state satisfies equation (2).", general=True)
    def steady_state(self) -> Finding:
        branch = interior_branch(self.in_cannibalism)
        return compare_along(
            np.ones(len(branch)), branch.model.evaluate("alpha*b*exp(-c*x2)/(1 + m*b*x2*exp(-c*x2))", branch.values)
        )

    def slope_at_onset(self, of: str, against: str) -> float:
        """The limit of a ratio as n falls to 1, extrapolated from three points of the branch."""
        model = self.model("jang-prey")
        births = (1 + np.array([1e-4, 2e-4, 3e-4])) / model.values["alpha"]
        branch = interior_branch(self.diagram(model, "b", self.in_births.ranges["b"], births))
        rows = np.isin(branch.values["b"], births)
        multipliers = np.sort(eigenvalues_along(branch)[rows].real)
        columns = {
            "n": births * model.values["alpha"] - 1,
            "x1": branch.values["x1"][rows],
            "first": multipliers[:, 1] - 1,
            "second": multipliers[:, 0] + 1,
        }
        return float(columns[of] / columns[against] @ (3, -3, 1))

    @claim(
        "amplitude",
        "(6)",
        "Near n = 1, n = 1 + (m + cα)ε, where ε is the juvenile density.",
        general=True,
        of="n",
        against="x1",
        factor=1,
    )
    @claim(
        "lambda-1",
        "section 1",
        "With that ε, the first multiplier is λ₁ = 1 − (m + αc)ε/2.",
        general=True,
        of="first",
        against="x1",
        factor=-0.5,
    )
    @claim(
        "lambda-2",
        "section 1",
        "The second is λ₂ = −1 + (m + αc)ε/2.",
        general=True,
        of="second",
        against="x1",
        factor=0.5,
    )
    @claim(
        "epsilon",
        "section 1",
        "The same expansions hold with ε = n − 1, as ε is first defined.",
        "misprint",
        of="first",
        against="n",
        factor=-0.5,
    )
    def expansion(self, of: str, against: str, factor: float) -> Finding:
        note = (
            "The two meanings of ε conflict; in terms of n, λ₁ = 1 − (n − 1)/2."
            if against == "n"
            else "The coefficient of ε, extrapolated along the branch to 1e-6."
        )
        return compare(
            factor * self.model("jang-prey").evaluate("m + alpha*c"),
            self.slope_at_onset(of, against),
            note,
            precision=1e-6,
        )

    @claim("near-onset", "Lemma 1.2", "Just above n = 1 the steady state is stable.", general=True)
    def near_onset(self) -> Finding:
        branch = interior_branch(self.in_births)
        note = "Computed for n from 1 to 2."
        return holds(branch.stable.all(), "stable", f"stable at {branch.stable.sum()} of {len(branch)} points", note)

    @property
    def predator_free(self) -> Result:
        self.needs_prey()
        prey = point_of(self.in_births, "BP").branch.model
        rest = self.trace(prey, "c", (prey.values["c"], 2 * prey.values["c"])).branches[0].values
        model = self.model("jang").with_start(x1=rest["x1"][0], x2=rest["x2"][0], p=0)
        size = 1 / (model.values["a"] * rest["x1"][0])
        return self.trace(model, "beta", (size / 10, 10 * size))

    @claim(
        "invasion",
        "section 1",
        "The predator can invade the steady state where βa·x₁ = 1.",
        general=True,
        printed="beta*a*x1",
    )
    @claim(
        "invasion-slip",
        "closing remarks",
        "The closing remarks write this condition with βb·x₁.",
        "misprint",
        printed="beta*b*x1",
    )
    def invasion_number(self, printed: str) -> Finding:
        point = point_of(self.predator_free, "BP")
        note = f"Its value at the computed branch point, β = {free_value(point):.10g}."
        return self.threshold("1", point, note, measure=printed)

    @claim("decreasing", "closing remarks", "The steady number of adults falls as c grows.", general=True)
    def decreasing(self) -> Finding:
        adults = interior_branch(self.in_cannibalism).values["x2"]
        return holds((np.diff(adults) < 0).all(), "falls", f"from {adults[0]:.4g} to {adults[-1]:.4g}")

    @cached_property
    def wide(self) -> Result:
        return trace(self.model("jang").with_start(x1=35, x2=1.3, p=0), "c", (0.01, 100))

    @claim("predator-lost", "closing remarks", "For large c the predator can no longer invade the steady state.")
    def predator_lost(self) -> Finding:
        point, tried = point_of(self.wide, "BP"), np.arange(13.5, 80, 6)
        declines = sum(self.invasion_exponent(c) < 0 for c in tried)
        note = (
            "The paper gives no value: the stated one is ours, the c at which βa·x₁ = 1 by (2). It lies far beyond the"
            f" example's range, and the steady state is {'' if point.branch.stable[point.row - 1] else 'un'}stable"
            f" there. On the prey's attractor a rare predator already declines at {declines} of {len(tried)} values"
            f" of c from {tried[0]} to {tried[-1]}."
        )
        return compare_point(float(self.invasion(np.array(self.wide.model.values["b"]))), point, note)

    def invasion_exponent(self, c: float) -> float:
        """The mean of ln(βa·x₁) on the prey's attractor."""
        orbit = simulate(self.model("jang-prey", c=c), 6000, progress=False)
        juveniles = orbit.logarithms["x1"] if "x1" in orbit.logarithms else np.log(orbit["x1"])
        return float(np.log(self.model("jang").evaluate("beta*a")) + juveniles[1000:].mean())

    @claim(
        "onset",
        "example",
        "The steady state of (5) is stable for small c and loses stability as c grows.",
        general=True,
    )
    def loss(self) -> Finding:
        if not self.onset() > 0:
            raise NotApplicable("the steady state is stable for every c when n ≤ e²")
        point = point_of(self.in_cannibalism, "NS")
        note = (
            "The paper gives no value: the stated one is ours, c = m·u(u − 1)/(α(u − 2)) with u = 1 + W(n/e), W the"
            f" Lambert function. The multipliers are ±i there: a {point.data.get('resonance')} resonance."
        )
        return self.threshold(lambda model: self.onset(model=model), point, note)
