"""The paper's claims and figures."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import lambertw

from ...analysis.curve import curve
from ...analysis.diagram import explore
from ...analysis.orbit_diagram import orbit_diagram
from ...analysis.simulate import simulate
from ...analysis.trace import trace
from ...arrays import Array
from ...results.attractors import OrbitDiagram
from ...results.result import Result
from ...results.trajectory import Trajectory
from ...validation.measures import (
    compare_point,
    eigenvalues_along,
    free_value,
    interior_branch,
    origin_branch,
    point_of,
    sole_positive_at,
)
from ...validation.study import Study, claim, figure
from ...validation.verdicts import Finding, NotApplicable, compare, compare_along, holds
from .models import BUILDERS, CITATION

if TYPE_CHECKING:
    from matplotlib.figure import Figure

C, BIRTHS = (0.01, 13.0), (0.5, 200.0)
WINDOW = 13.3  # a value of c inside a periodic window of the prey's chaos


class Jang(Study):
    name = "jang"
    title = "Jang"
    citation = CITATION
    introduction = (
        "Adult prey eat their juveniles at the rate c, and a predator eats them too. The parameters are those of the"
        " paper's closing example; n = αb."
    )
    builders = BUILDERS

    def onset(self, births: Any = None) -> Any:
        """The c at which the multipliers of system (5) reach ±i. This formula is ours."""
        values = self.model("jang-prey").values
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

    @cached_property
    def in_births(self) -> Result:
        model = self.model("jang-prey")
        return self.diagram(model, "b", (0.3 / model.values["alpha"], 2 / model.values["alpha"]))

    @cached_property
    def in_cannibalism(self) -> Result:
        self.needs_prey()
        return self.around(self.model("jang-prey"), "c", C, self.onset() if self.onset() > 0 else 1)

    @claim("n", "Lemmas 1.1, 1.2", "The prey appears at n = 1.", general=True)
    def threshold(self) -> Finding:
        return compare_point(
            1 / self.in_births.model.values["alpha"],
            point_of(self.in_births, "BP"),
            "The value of b. A second multiplier passes −1 at the same place.",
        )

    @claim("extinction", "Lemma 1.1", "For n < 1 the origin attracts.", general=True)
    def extinction(self) -> Finding:
        branch = origin_branch(self.in_births)
        stable = branch.stable[branch.model.evaluate("alpha*b", branch.values) < 1 - 1e-9]
        return holds(
            stable.all(), "stable", f"stable at {stable.sum()} of {len(stable)} points", "Local stability only."
        )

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
        "With that ε, λ₁ = 1 − (m + αc)ε/2 …",
        general=True,
        of="first",
        against="x1",
        factor=-0.5,
    )
    @claim("lambda-2", "section 1", "… and λ₂ = −1 + (m + αc)ε/2.", general=True, of="second", against="x1", factor=0.5)
    @claim(
        "epsilon",
        "section 1",
        "The same expansions hold with ε = n − 1, as ε is first defined.",
        "refuted",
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
        return holds(
            branch.stable.all(),
            "stable",
            f"stable at {branch.stable.sum()} of {len(branch)} points",
            "Computed for n from 1 to 2.",
        )

    @cached_property
    def predator_free(self) -> Result:
        self.needs_prey()
        prey = point_of(self.in_births, "BP").branch.model
        rest = trace(prey, "c", (prey.values["c"], 2 * prey.values["c"])).branches[0].values
        model = self.model("jang").with_start(x1=rest["x1"][0], x2=rest["x2"][0], p=0)
        size = 1 / (model.values["a"] * rest["x1"][0])
        return trace(model, "beta", (size / 10, 10 * size))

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
        "refuted",
        printed="beta*b*x1",
    )
    def invasion_number(self, printed: str) -> Finding:
        point = point_of(self.predator_free, "BP")
        return compare_point(
            1,
            point,
            f"Its value at the computed branch point, β = {free_value(point):.10g}.",
            measure=lambda found: point.branch.model.evaluate(printed, {**found.parameters, **found.state}),
        )

    @claim("decreasing", "closing remarks", "The steady number of adults falls as c grows.", general=True)
    def decreasing(self) -> Finding:
        adults = interior_branch(self.in_cannibalism).values["x2"]
        return holds((np.diff(adults) < 0).all(), "falls", f"from {adults[0]:.4g} to {adults[-1]:.4g}")

    @cached_property
    def wide(self) -> Result:
        return trace(self.model("jang").with_start(x1=35, x2=1.3, p=0), "c", (0.01, 100))

    @claim("predator-lost", "closing remarks", "For large c the predator can no longer invade the steady state.")
    def predator_lost(self) -> Finding:
        return compare_point(
            float(self.invasion(np.array(self.wide.model.values["b"]))),
            point_of(self.wide, "BP"),
            "The c at which βa·x₁ = 1, from (2). It lies far beyond the example's range.",
        )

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
            "The paper gives no value. Ours is c = m·u(u − 1)/(α(u − 2)) with u = 1 + W(n/e), W the Lambert function."
        )
        return compare_point(
            self.onset(),
            point,
            f"{note} The multipliers are ±i there: a {point.data.get('resonance')} resonance.",
        )

    @cached_property
    def cascade(self) -> Result:
        return explore(self.model("jang-prey"), "c", C, max_period=16, detached=False)

    @claim("doubling", "example", "Period-doubling bifurcations occur when c is large.")
    def doubling(self) -> Finding:
        flips = [p for p in self.cascade.points if p.type == "PD" and p.branch.stable[p.row - 1 : p.row + 2].any()]
        values = {p.data["period"]: free_value(p) for p in flips}
        note = (
            "The first step is not a doubling: the period goes from 1 straight to 4. At each later one two multipliers"
            " pass −1 together."
        )
        return holds(
            list(values) == [4, 8, 16],
            "a cascade",
            ", ".join(f"{k} → {2 * k} at {value:.6f}" for k, value in values.items()),
            note,
        )

    @cached_property
    def attractors(self) -> OrbitDiagram:
        return replace(
            orbit_diagram(self.model("jang-prey"), "c", C, branches=False, progress=False), branches=self.cascade
        )

    @claim(
        "figure-1",
        "Figure 1",
        "The bifurcation diagram, described but not shown, has a steady state for small c and then ever longer cycles.",
    )
    def described_figure(self) -> Finding:
        found = [name for name in dict.fromkeys(self.attractors.classes) if name != "undecided"][:4]
        chaos = self.attractors.values[self.attractors.classes.index("chaos")]
        return holds(
            found == ["fixed point", "4-cycle", "8-cycle", "16-cycle"],
            "steady, then doubling",
            ", ".join(found),
            f"Chaos first shows at c = {chaos:.2f}.",
        )

    @claim(
        "with-predator",
        "example",
        "The example also lists the predator's a and β. Read as system (1), the interior steady state is stable for"
        " small c.",
        "refuted",
    )
    def with_predator(self) -> Finding:
        branch = interior_branch(self.diagram(self.model("jang"), "c", C))
        return holds(
            branch.stable[0],
            "stable",
            f"stable at {branch.stable.sum()} of {len(branch)} points",
            "The paper names system (5), for which its description is right.",
        )

    @claim("boundary", "Thm 1.3, proof", "The only invariant sets on the boundary are E₀ and E₁.", "refuted")
    def boundary(self) -> Finding:
        periods = sorted({int(branch.period[0]) for branch in self.cascade.branches if branch.period is not None})
        return holds(
            not periods,
            "two steady states",
            f"also cycles of period {', '.join(map(str, periods))}",
            "Every cycle of system (5) lies in the plane p = 0.",
        )

    @cached_property
    def fading(self) -> Trajectory:
        return simulate(self.model("jang", c=WINDOW), 6000, progress=False)

    @claim("persistence", "Thm 1.3", "If n > 1 and βa·x₁ > 1, system (1) is uniformly persistent.", "refuted")
    def persistence(self) -> Finding:
        model = self.model("jang-prey")
        number = (
            self.model("jang").evaluate("beta*a")
            * sole_positive_at(self.diagram(model, "c", (13, 14), [WINDOW]), WINDOW).values["x1"]
        )
        juveniles, predator = (
            self.fading["x1"][-600:],
            self.fading.logarithms.get("p", np.log(self.fading["p"] + 1e-300)),
        )
        mean = float(np.log(self.model("jang").evaluate("beta*a") * juveniles).mean())
        note = (
            f"At c = {WINDOW}, βa·x₁ = {number:.3f} at the steady state, but the prey settles on a cycle on which"
            f" ln(βa·x₁) has mean {mean:.6f}. That mean, not the steady state, decides invasion."
        )
        return holds(
            number <= 1 or mean > 0,
            "p stays above a bound",
            f"ln p = {predator[-1]:.0f} after {len(predator) - 1} steps, and falling",
            note,
        )

    @cached_property
    def planes(self) -> dict[str, Result]:
        return {kind: curve(point_of(self.wide, kind), "b", BIRTHS, progress=False) for kind in ("NS", "BP")}

    @claim("onset-curve", "example", "The loss of stability, as a curve in (c, b), against our formula.", kind="NS")
    @claim("invasion-curve", "section 1", "βa·x₁ = 1, as a curve in (c, b).", kind="BP")
    def curves(self, kind: str) -> Finding:
        values = self.planes[kind].branches[0].values
        return compare_along((self.onset if kind == "NS" else self.invasion)(values["b"]), values["c"])

    @figure("diagram", "The steady state of system (5) in c, with our formula for its loss of stability.", general=True)
    def draw_diagram(self, canvas: "Figure") -> None:
        from ...validation.overlays import draw_thresholds

        draw_thresholds(
            canvas, self.in_cannibalism, {"multipliers ±i": self.onset()} if self.onset() > 0 else {}, y="x2"
        )

    @figure(
        "figure-1",
        "The bifurcation diagram that the paper describes: juveniles against c, with the continued cycles up to period"
        " 16 drawn over the attractors.",
    )
    def draw_orbits(self, canvas: "Figure") -> None:
        from ...validation.overlays import draw_attractors

        draw_attractors(canvas, self.attractors, y="x1", logy=True)

    @figure(
        "persistence",
        f"Against Theorem 1.3: at c = {WINDOW} the predator declines without bound, although n > 1 and βa·x₁ > 1.",
    )
    def draw_fading(self, canvas: "Figure") -> None:
        from ...validation.overlays import panels

        ax = panels(canvas, height=2.8)[0]
        ax.plot(self.fading.time, self.fading.logarithms["p"], color="#0072B2", linewidth=1)
        ax.set(xlabel="step", ylabel="ln $p$")

    @figure(
        "plane",
        "Where the predator-free steady state loses stability, and where the predator can invade it, in (c, b). The"
        " marks are analytic.",
    )
    def draw_plane(self, canvas: "Figure") -> None:
        from ...validation.overlays import draw_formulas

        both = replace(self.planes["NS"], branches=[result.branches[0] for result in self.planes.values()], points=[])
        high, low = np.geomspace(11, BIRTHS[1], 400), np.geomspace(1.5, BIRTHS[1], 400)
        draw_formulas(
            canvas,
            both,
            {"multipliers ±i": (self.onset(high), high), "βa·x₁ = 1": (self.invasion(low), low)},
            logy=True,
        )


STUDY = Jang
