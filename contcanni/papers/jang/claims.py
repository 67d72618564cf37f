"""The paper's study: its claims about cycles and persistence, the thresholds as curves, and the figures."""

from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import ClassVar

import numpy as np

from ...analysis.curve import curve
from ...analysis.diagram import explore
from ...analysis.orbit_diagram import orbit_diagram
from ...analysis.simulate import simulate
from ...results.attractors import OrbitDiagram
from ...results.result import Result
from ...results.trajectory import Trajectory
from ...survey.diagram import Search
from ...tolerances import ROUNDING
from ...validation.measures import final_states, free_value, interior_branch, point_of, sole_positive_at
from ...validation.study import Canvas, Conclusion, claim, figure
from ...validation.verdicts import Finding, compare_along, holds
from .models import BUILDERS, CITATION
from .steady_states import C, SteadyStates

BIRTHS = (0.5, 200.0)
_RATES = (0.1, 2, 6, 13)  # of cannibalism: two with a stable steady state, a 4-cycle and chaos
WINDOW = 13.3  # a value of c inside a periodic window of the prey's chaos


class Jang(SteadyStates):
    name = "jang"
    title = "Jang"
    citation = CITATION
    introduction = (
        "Adult prey eat their juveniles at the rate c, and a predator eats them too. The parameters are those of the"
        " paper's closing example."
    )
    builders = BUILDERS
    conclusions = (
        Conclusion(
            "Both species die out if a prey has less than one offspring in its life, whatever the cannibalism.",
            ("n", "extinction"),
        ),
        Conclusion(
            "Cannibalism lowers the prey, makes it cycle, and can shut the predator out.",
            ("decreasing", "onset", "doubling", "predator-lost"),
        ),
        Conclusion(
            "Both persist if the predator can invade the prey's steady state.",
            ("persistence", "boundary"),
            "There is a counter-example where the prey cycles.",
        ),
    )
    symbols: ClassVar = {
        "n": "αb, the offspring of a prey's lifetime",
        "E₀, E₁": "the origin, and the steady state without the predator",
        "βa·x₁": "the offspring of a rare predator among x₁ juveniles",
        "ε": "the small parameter of the paper's expansion about n = 1",
    }
    ranges: ClassVar = {"alpha": (0.3, 0.95), "m": (0.1, 2), "b": (30, 300), "c": (0.2, 3), "a": (0.1, 2)}
    requirements: ClassVar = {"min(b, a, c, m, beta) > 0 and 0 < alpha < 1": "positive parameters, and α < 1"}

    @cached_property
    def cascade(self) -> Result:
        return explore(self.model("jang-prey"), "c", C, Search(max_period=16, detached=False))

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
        note = f"Chaos first shows at c = {chaos:.2f}."
        return holds(
            found == ["fixed point", "4-cycle", "8-cycle", "16-cycle"], "steady, then doubling", ", ".join(found), note
        )

    @claim(
        "with-predator",
        "example",
        "With the example's predator added, in system (1), the interior steady state is unstable for all c in"
        " its range.",
        ours=True,
    )
    def with_predator(self) -> Finding:
        branch = interior_branch(self.diagram(self.model("jang"), "c", C))
        note = "The paper offers the example for system (5) alone, and its description of that is right."
        return holds(
            not branch.stable.any(), "unstable", f"stable at {branch.stable.sum()} of {len(branch)} points", note
        )

    @claim("boundary", "Thm 1.3, proof", "The only invariant sets on the boundary are E₀ and E₁.", "consequence")
    def boundary(self) -> Finding:
        periods = sorted({int(branch.period[0]) for branch in self.cascade.branches if branch.period is not None})
        note = (
            "Every cycle of system (5) lies in the plane p = 0. This is the gap in the proof of Theorem 1.3,"
            " not a second fault."
        )
        return holds(not periods, "two steady states", f"also cycles of period {', '.join(map(str, periods))}", note)

    @cached_property
    def fading(self) -> Trajectory:
        return simulate(self.model("jang", c=WINDOW), 6000, progress=False)

    @claim("persistence", "Thm 1.3", "If n > 1 and βa·x₁ > 1, system (1) is uniformly persistent.", "error")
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
            f"The example is ours, with c just beyond the range that the paper plots. At c = {WINDOW}, βa·x₁ ="
            f" {number:.3f} at the steady state, but the prey settles on a cycle on which"
            f" ln(βa·x₁) has mean {mean:.6f}. That mean, not the steady state, decides invasion."
        )
        return holds(
            number <= 1 or mean > 0,
            "p stays above a bound",
            f"ln p = {predator[-1]:.0f} after {len(predator) - 1} steps, and falling",
            note,
        )

    @claim("bounded", "Lemma 1.1", "Solutions of system (1) are bounded.")
    def bounded(self) -> Finding:
        shares = []
        for c in _RATES:
            model = self.model("jang", c=c)
            bounds = [model.evaluate(text) for text in ("b/(c*exp(1))", "alpha/m", "beta*b/(c*exp(1))")]
            for size in (1e-3, 1, 1e6):
                orbit = simulate(model, 500, start=dict.fromkeys(model.states, size), progress=False)
                shares += [orbit[name][2:].max() / bound for name, bound in zip(model.states, bounds)]
        note = "From the second step on, against our bounds b/(ce), α/m and βb/(ce); from three starts at each c."
        return replace(
            holds(max(shares) <= 1 + ROUNDING, "bounded", f"at most {max(shares):.3f} of them", note), sets=len(_RATES)
        )

    @claim("prey-persistence", "after Thm 1.3", "System (5) is uniformly persistent if n > 1.")
    def prey_persistence(self) -> Finding:
        least = []
        for c, size in product(_RATES, (1e-100, 1, 20)):
            orbit = simulate(self.model("jang-prey", c=c), 3000, start={"x1": size, "x2": size}, progress=False)
            least.append(min(orbit[name][2000:].min() for name in ("x1", "x2")))
        note = f"Late on orbits from three starts, one of them 1e-100, at c = {', '.join(map(str, _RATES))}."
        return replace(holds(min(least) > 1e-20, "above a bound", f"above {min(least):.0e}", note), sets=len(_RATES))

    @claim("global", "example", "For small c the steady state of (5) seems to attract everything.")
    def attracts(self) -> Finding:
        agree, small = [], _RATES[:2]
        for c in small:
            rest = sole_positive_at(self.diagram(self.model("jang-prey"), "c", C, small), c).values
            ends = final_states(self.model("jang-prey", c=c), 2000, (1e-9, 0.1, 1, 100))
            agree += [np.allclose(end, [rest["x1"], rest["x2"]]) for end in ends]
        note = "Simulated from four starts, at c = {} and {}.".format(*small)
        return replace(holds(all(agree), "it attracts", f"so on {sum(agree)} of {len(agree)} orbits", note), sets=2)

    @cached_property
    def planes(self) -> dict[str, Result]:
        return {kind: curve(point_of(self.wide, kind), "b", BIRTHS, progress=False) for kind in ("NS", "BP")}

    @claim(
        "onset-curve",
        "example",
        "The loss of stability, as a curve in (c, b), against our formula.",
        kind="NS",
        ours=True,
    )
    @claim("invasion-curve", "section 1", "βa·x₁ = 1, as a curve in (c, b).", kind="BP", ours=True)
    def curves(self, kind: str) -> Finding:
        values = self.planes[kind].branches[0].values
        return compare_along((self.onset if kind == "NS" else self.invasion)(values["b"]), values["c"])

    @figure("diagram", "The steady state of system (5) in c, with our formula for its loss of stability.", general=True)
    def draw_diagram(self, canvas: Canvas) -> None:
        from ...validation.overlays import draw_thresholds

        draw_thresholds(
            canvas, self.in_cannibalism, {"multipliers ±i": self.onset()} if self.onset() > 0 else {}, y="x2"
        )

    @figure(
        "figure-1",
        "The bifurcation diagram that the paper describes: juveniles against c, with the continued cycles up to period"
        " 16 drawn over the attractors. Each value occurs twice in a cycle, so one of period 4 shows as two lines.",
    )
    def draw_orbits(self, canvas: Canvas) -> None:
        from ...validation.overlays import draw_attractors

        # Of the cascade's many points, only the first that each stable cycle meets; the rest would bury them.
        stable = [p for p in self.cascade.points if p.branch.stable[max(p.row - 1, 0) : p.row + 2].any()]
        firsts = {(k := p.data.get("period", 1)): replace(p, label=f"{k}→{max(2 * k, 4)}") for p in reversed(stable)}
        draw_attractors(
            canvas,
            replace(self.attractors, branches=replace(self.cascade, points=list(firsts.values()))),
            y="x1",
            logy=True,
        )

    @figure(
        "persistence",
        f"Against Theorem 1.3: at c = {WINDOW} the predator declines without bound, although n > 1 and βa·x₁ > 1.",
    )
    def draw_fading(self, canvas: Canvas) -> None:
        from ...validation.overlays import panels

        ax = panels(canvas, height=2.8)[0]
        ax.plot(self.fading.time, self.fading.logarithms["p"], color="#0072B2", linewidth=1)
        ax.set(xlabel="step", ylabel="logarithm of the predator, ln $p$")

    @figure(
        "plane",
        "Where the predator-free steady state loses stability, and where the predator can invade it, in (c, b). The"
        " marks are analytic, and PyCont's results lie over ours.",
    )
    def draw_plane(self, canvas: Canvas) -> None:
        from ...validation.overlays import draw_formulas

        both = replace(self.planes["NS"], branches=[result.branches[0] for result in self.planes.values()], points=[])
        high, low = np.geomspace(11, BIRTHS[1], 400), np.geomspace(1.5, BIRTHS[1], 400)
        ax = draw_formulas(
            canvas,
            both,
            {"multipliers ±i": (self.onset(high), high), "βa·x₁ = 1": (self.invasion(low), low)},
            logy=True,
        )
        ax.axhspan(BIRTHS[0], edge := 1 / both.model.values["alpha"], color="#DEDEDE", zorder=0)
        ax.axhline(edge, color="0.4", linewidth=0.8)
        for x, y, text in (
            (35, 0.85, "n < 1: the prey dies out"),
            (1.5, 7, "prey steady,\npredator invades"),
            (14, 70, "prey cycles; its steady\nstate could be invaded"),
            (62, 2.5, "prey steady,\npredator cannot invade"),
            (72, 25, "prey cycles; its steady\nstate could not be"),
        ):
            ax.text(x, y, text, fontsize="small", va="center")


STUDY = Jang
