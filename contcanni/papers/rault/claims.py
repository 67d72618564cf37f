"""The paper's study: its claims about cycles, the thresholds as curves, and the figures."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy.optimize import fsolve

from ...analysis.curve import curve
from ...analysis.cycles import cycles
from ...analysis.simulate import simulate
from ...arrays import Array
from ...results.branch import Branch
from ...results.result import Result
from ...results.trajectory import Trajectory
from ...validation.measures import point_of, sole_positive_at
from ...validation.study import Canvas, Conclusion, Unchecked, claim, figure
from ...validation.verdicts import Finding, compare, compare_along, holds
from .equilibria import EXTINCTION, KAPPA, LIMIT, MINUS_H, RH, G
from .models import BUILDERS, CITATION
from .theorems import Theorems

S = "beta*e*R*(1 - R/Kcap) - (mu2 + (1 - kappa)/m2*fc + kappa*beta*f2)*N2"


class Rault(Theorems):
    name = "rault"
    title = "Rault, Benoît and Gouzé (2013)"
    citation = CITATION
    introduction = (
        "A predator whose adults eat each other for a share 1 − κ of their time. The parameters are those of its"
        " section 5 unless a note says that they are ours."
    )
    builders = BUILDERS
    conclusions = (
        Conclusion(
            "Cannibalism can stabilise: it turns a relaxation cycle into a stable equilibrium.",
            ("hopf", "figure-5-cycle", "figure-5-rest", "relaxation", "slow-equilibrium"),
        ),
        Conclusion("Too much of it drives the predator extinct.", ("extinction", "extinction-printed")),
        Conclusion("It seems never to destabilise.", ("never-destabilises",), "At other parameters it does."),
    )
    unchecked = (
        Unchecked(
            "Thm 2, Lemma 1",
            "the basin of the positive equilibrium, and the invariant rectangle",
            "The paper shows that a suitable corner exists, and gives none that could be tried.",
        ),
        Unchecked(
            "Cor. 1",
            "the entry and exit formula on R = 0",
            "It defines a map in the limit of an infinitely fast resource, and predicts no number for the model.",
        ),
        Unchecked("Figs 2, 4", "the drawings", "The text at hand has neither the figures nor their parameters."),
    )
    symbols: ClassVar = {
        "g(R, κ)": "μ₂(μ₁ + βf₁) − αβκf₁f₂, (3.1); negative where a rare predator grows at the resource level R",
        "h": "−(1 − κ)·fc·(βf₁(m₂α − 1) − μ₁)/m₂, the share of cannibalism in that balance",
        "Φ": "eR(1 − R/Kcap), the growth of the resource",
        "slow manifold": "the states with R′ = 0; its upper and lower sheets meet in a fold",
    }
    ranges: ClassVar = {
        "Rh": (0.03, 0.6),
        "d1": (5, 20),
        "d2": (20, 40),
        "mu1": (0.5, 1.5),
        "mu2": (0.5, 1.5),
        "m2": (5, 15),
        "Kcap": (0.8, 3),
    }
    requirements: ClassVar = {
        "0 < m1 < m2": "that adults outweigh larvae, 0 < m₁ < m₂",
        "0 < ka <= 1 and 0 < epsilon <= 1 and 0 <= kappa <= 1": "that ka, ε and κ are shares, at most 1",
        "min(e, Kcap, Rh, Nh, d1, d2, mu1, mu2) > 0": "that its rates and constants are positive",
    }

    @cached_property
    def oscillations(self) -> Result:
        return cycles(point_of(self.main, "H"), progress=False)

    @cached_property
    def orbits(self) -> dict[float, Trajectory]:
        start = {"R": 0.9, "N1": 0.02, "N2": 0.01}
        return {
            kappa: simulate(self.model("rault", kappa=kappa), 120, start=start, progress=False) for kappa in (1.0, 0.6)
        }

    @claim("figure-5-cycle", "Figs 5, 6", "At κ = 1 orbits converge to a relaxation cycle.")
    def relaxation(self) -> Finding:
        branch, orbit = self.oscillations.branches[0], self.orbits[1.0]
        simulated, continued = orbit["R"][orbit.time > 90].min(), branch.minimum["R"][-1]
        note = f"The least R is {simulated:.4g} on the simulated orbit and {continued:.4g} on the continued cycle."
        assert branch.period is not None
        return holds(
            branch.stable[-1] and abs(simulated / continued - 1) < 0.01,
            "a stable cycle",
            f"period {branch.period[-1]:.8f}",
            note,
        )

    @claim("figure-5-rest", "Figs 5, 6", "At κ = 0.6 they converge to an equilibrium on the upper sheet.")
    def rest(self) -> Finding:
        rest = sole_positive_at(self.diagram(self.model("rault"), "kappa", KAPPA, [0.6]), 0.6)
        reached, fold = self.orbits[0.6]["R"][-1], point_of(self.fast, "LP").state["R"]
        return holds(
            rest.stable and abs(reached - rest.values["R"]) < 1e-3 and reached > fold,
            "R above the fold",
            f"R = {rest.values['R']:.6f}",
            f"The fold is at R = {fold:.2f}.",
        )

    @claim("figure-7", "Fig. 7", "From the Hopf point to κ = 1 there is a stable limit cycle.")
    def figure_7(self) -> Finding:
        branch = self.oscillations.branches[0]
        assert branch.period is not None
        longest = branch.period.argmax()
        note = (
            "The small cycle explodes into the relaxation cycle near κ ="
            f" {np.interp(18, branch.period[:longest], branch.values['kappa'][:longest]):.4f}."
        )
        whole = branch.stable.all() and branch.values["kappa"][-1] == 1
        return holds(whole, "stable cycles", f"stable at {branch.stable.sum()} of {len(branch)} points", note)

    @claim("prey-range", "section 6", "On the relaxation cycle the resource varies by a factor of about 10⁹.", "error")
    def prey_range(self) -> Finding:
        branch = self.oscillations.branches[0]
        factor = float((branch.maximum["R"] / branch.minimum["R"]).max())
        finding = compare(9, math.log10(factor), rounding=0.5)
        note = (
            "The largest factor for κ ≤ 1, at κ = 1. It is about 16 times smaller, a minor matter: the paper's"
            " point, that R comes implausibly near zero, stands."
        )
        return Finding(finding.verdict, 1e9, factor, factor - 1e9, note)

    @cached_property
    def plane(self) -> Result:
        return curve(self.diagram(self.model("rault"), "kappa", KAPPA), "Rh", RH, progress=False)

    def curve_of(self, kind: str) -> Branch:
        return curve(point_of(self.main, kind), "Rh", RH, progress=False).branches[0]

    def on_the_fold(self, halves: Array) -> Array:
        """The κ at which the equations of Proposition 3 hold with R on the fold of the slow manifold."""
        model, guess, found = self.model("rault"), np.array([0.6, 0.1]), []

        def equations(unknowns: Array, half: float) -> list[Any]:
            values = {"kappa": unknowns[0], "N2": unknowns[1], "Rh": half, "R": (model.values["Kcap"] - half) / 2}
            return [model.evaluate(f"{G} - {MINUS_H}", values), model.evaluate(S, values)]

        for half in halves:
            found.append((guess := fsolve(equations, guess, (half,), xtol=1e-10))[0])
        return np.array(found)

    @claim("extinction-curve", "(3.3)", "The extinction threshold, as a curve in (κ, Rh).", ours=True)
    def extinction_curve(self) -> Finding:
        branch = self.curve_of("BP")
        return compare_along(branch.model.evaluate(EXTINCTION, branch.values), branch.values["kappa"])

    @claim(
        "hopf-curve",
        "section 4, Fig. 7",
        "Stability is lost near where the equilibrium reaches the fold of the slow manifold, all along a"
        " curve in (κ, Rh).",
        "approximate",
        ours=True,
    )
    def hopf_curve(self) -> Finding:
        branch = self.curve_of("H")
        note = (
            "The paper does not state this; it is our reading of its slow-fast picture. It is exact only for"
            " an infinitely fast resource; 0.01 is allowed, as for the printed values"
            " of κ."
        )
        return compare_along(self.on_the_fold(branch.values["Rh"]), branch.values["kappa"], note, rounding=0.01)

    @figure(
        "diagram", "Equilibria in κ, with the analytic extinction threshold and its limit for Rh = 0.", general=True
    )
    def draw_diagram(self, canvas: Canvas) -> None:
        from ...validation.overlays import draw_thresholds

        model = self.model("rault")
        draw_thresholds(
            canvas,
            self.main,
            {"g(Kcap, κ) = 0": model.evaluate(EXTINCTION), "its limit for Rh = 0": model.evaluate(LIMIT)},
        )

    @figure(
        "figure-7",
        "Our recomputation of Figure 7: the period of the cycle against κ, and below it the range of the resource.",
    )
    def draw_periods(self, canvas: Canvas) -> None:
        from ...plotting.canvas import BLUE, line_key
        from ...plotting.legends import add_legend
        from ...validation.overlays import draw_thresholds, panels, threshold_keys

        top, bottom = panels(canvas, 2, height=5.8, sharex=True)
        hopf, lines = point_of(self.main, "H"), {"printed: κ ≈ 0.54": 0.54, "printed: κ ≈ 0.65": 0.65}
        top.plot([KAPPA[0], hopf.parameters["kappa"]], [0, 0], color="#1A1A1A", linewidth=1.6)
        draw_thresholds(top, self.oscillations, lines, y="period", legend=False).set(xlabel="")
        add_legend(top, [line_key("no cycle: period 0"), line_key("stable cycles", BLUE), *threshold_keys(lines)], True)
        draw_thresholds(
            bottom, replace(self.main, branches=[*self.main.branches, *self.oscillations.branches]), {}, logy=True
        )

    @figure(
        "figures-5-6",
        "Our recomputation of Figures 5 and 6: orbits over the slow manifold (green, with its fold dotted), and the"
        " resource in time.",
    )
    def draw_orbits(self, canvas: Canvas) -> None:
        canvas.set_size_inches(8.6, 6.4)
        canvas.set_layout_engine("constrained", rect=(0, 0, 0.96, 1))  # the layout overlooks the labels of 3-D axes
        grid, fold = canvas.add_gridspec(2, 2, height_ratios=(2.4, 1)), point_of(self.fast, "LP").state["R"]
        for column, (kappa, orbit) in enumerate(self.orbits.items()):
            space: Any = canvas.add_subplot(grid[0, column], projection="3d", computed_zorder=False)
            resource, share = np.meshgrid(np.append(np.linspace(0, 1, 30), fold), np.linspace(0, 1, 2))
            grazing = orbit.model.evaluate("e*(1 - R/Kcap)*(Rh + R)", {"R": resource})
            larvae, adults = (
                grazing * share / orbit.model.values["d1"],
                grazing * (1 - share) / (kappa * orbit.model.values["d2"]),
            )
            space.plot_surface(
                larvae[:, :-1], adults[:, :-1], resource[:, :-1], color="#009E73", alpha=0.22, linewidth=0, shade=False
            )
            space.plot(larvae[:, -1], adults[:, -1], resource[:, -1], ":", color="#00513a")
            space.plot(orbit["N1"], orbit["N2"], orbit["R"], color="#0072B2", linewidth=1.1)
            space.set(xlabel="larvae, $N_1$", ylabel="adults, $N_2$", zlabel="resource, $R$", title=f"κ = {kappa:g}")
            space.locator_params(nbins=4)
            space.view_init(20, -48)
            space.set_box_aspect(None, zoom=0.88)
            space.set_anchor("W")
            orbit.plot(canvas.add_subplot(grid[1, column]), y="R").set(ylim=(-0.03, 1.03), ylabel="resource, $R$")

    @figure(
        "bistability",
        "Left, Remark 3's bistability with linear responses. Right, a set in which cannibalism destabilises. The"
        " parameters are ours.",
    )
    def draw_other_sets(self, canvas: Canvas) -> None:
        from ...validation.overlays import draw_pair

        draw_pair(canvas, (self.linear, self.destabilised), y="N2")

    @figure("plane", "The computed curves in (κ, Rh), with the analytic ones as marks and PyCont's over them.")
    def draw_plane(self, canvas: Canvas) -> None:
        from ...validation.overlays import draw_formulas

        halves, near = np.linspace(*RH, 100), np.linspace(RH[0], 0.235, 60)
        analytic = {
            "g(Kcap, κ) = 0": (self.model("rault").evaluate(EXTINCTION, {"Rh": halves}), halves),
            "equilibrium on the fold": (self.on_the_fold(near), near),
        }
        draw_formulas(canvas, self.plane, analytic)


STUDY = Rault
