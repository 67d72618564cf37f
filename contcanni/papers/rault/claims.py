"""The paper's claims and figures."""

import math
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.optimize import fsolve

from ...analysis.curve import curve
from ...analysis.cycles import cycles
from ...analysis.simulate import simulate
from ...analysis.trace import trace
from ...arrays import Array
from ...model.model import Model
from ...results.result import Branch, Result
from ...results.trajectory import Trajectory
from ...validation.measures import (
    equilibria_at,
    interior_branch,
    origin_branch,
    point_of,
    positive_at,
    sole_positive_at,
    value_of,
)
from ...validation.study import Study, claim, figure
from ...validation.verdicts import Finding, NotApplicable, compare, compare_along, holds, under_readings
from .models import BUILDERS, CITATION

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KAPPA, RH = (0.3, 1.0), (0.02, 0.5)
EXTINCTION = "mu2*(mu1 + beta*d1*Kcap/(Rh + Kcap))/(alpha*beta*d1*d2*(Kcap/(Rh + Kcap))^2)"  # g(Kcap, κ) = 0
LIMIT = "mu2*(mu1 + beta*d1)/(alpha*d2*beta*d1)"
G = "mu2*(mu1 + beta*f1) - beta*kappa*alpha*f1*f2"
MINUS_H = "(1 - kappa)/m2*fc*(beta*f1*(m2*alpha - 1) - mu1)"
S = "beta*e*R*(1 - R/Kcap) - (mu2 + (1 - kappa)/m2*fc + kappa*beta*f2)*N2"
DESTABILISED = {
    "e": 25,
    "d1": 53,
    "d2": 6,
    "Rh": 0.25,
    "Nh": 9,
    "mu1": 1.1,
    "mu2": 0.2,
    "m2": 2.4,
    "alpha": 0.75,
    "beta": 0.625,
}


class Rault(Study):
    name = "rault"
    title = "Rault, Benoît and Gouzé (2013)"
    citation = CITATION
    introduction = "A predator whose adults eat each other for a share 1 − κ of their time. The parameters are those of its section 5 unless a note says that they are ours."
    builders = BUILDERS

    @cached_property
    def main(self) -> Result:
        model = self.model("rault")
        return self.around(model, "kappa", KAPPA, model.evaluate(EXTINCTION))

    @claim("extinction", "(3.3)", "The predator-free state loses stability where g(Kcap, κ) = 0.", general=True)
    def extinction(self) -> Finding:
        threshold = self.model("rault").evaluate(EXTINCTION)
        return compare(threshold, value_of(self.main, "BP", threshold))

    @claim("extinction-printed", "Fig. 7", "The predators die out for κ below about 0.54.", "approximate")
    def extinction_printed(self) -> Finding:
        return compare(0.54, value_of(self.main, "BP"), rounding=0.01)

    @claim("origin", "Prop. 2", "The state with neither resource nor predator is always unstable.", general=True)
    def origin(self) -> Finding:
        unstable = origin_branch(self.main).unstable
        return holds(unstable.all(), "unstable", f"unstable at {np.count_nonzero(unstable)} of {len(unstable)} points")

    @claim("equilibria", "Prop. 3", "Positive equilibria satisfy g + h = 0.", general=True)
    def equilibria(self) -> Finding:
        branch = interior_branch(self.main)
        return compare_along(
            *(branch.model.evaluate(text, branch.values) for text in (MINUS_H, G)), "The values are −h and g."
        )

    @claim(
        "limit",
        "section 4.4",
        "In the slow system with Rh = 0 the predator appears at κ = μ₂(μ₁ + βd₁)/(αd₂βd₁).",
        general=True,
    )
    def limit(self) -> Finding:
        model = self.model("rault-slow", Rh=0).with_start(N1=0, N2=0)
        threshold = model.evaluate(LIMIT)
        return compare(threshold, value_of(trace(model, "kappa", (threshold / 2, 2 * threshold)), "BP", threshold))

    @claim("limit-printed", "section 5", "That limit is about 0.47.", "approximate")
    def limit_printed(self) -> Finding:
        model = self.model("rault", Rh=1e-9).with_start(R=1, N1=0, N2=0)
        note = "Computed in the full model with Rh = 1e-9. It is the limit of the extinction threshold 0.54 as Rh tends to 0."
        return compare(0.47, value_of(trace(model, "kappa", KAPPA), "BP"), note, rounding=0.01)

    @claim("hopf", "section 5", "A Hopf bifurcation occurs at κ ≈ 0.65.", "approximate")
    def hopf(self) -> Finding:
        point = point_of(self.main, "H")
        note = f"It is {point.data['criticality']}. The value rounds to 0.66, and at 0.65 itself the equilibrium is still stable."
        return compare(0.65, point.parameters["kappa"], note, rounding=0.01)

    @cached_property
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
        return compare(
            self.model("rault").evaluate("(Kcap - Rh)/2"),
            point_of(self.fast, "LP").state["R"],
            "The fold of the fast equation, continued in N₁.",
        )

    @claim("slow-crossing", "(4.2)", "Its lower sheet meets R = 0 where d₁N₁ + κd₂N₂ = e·Rh.", general=True)
    def slow_crossing(self) -> Finding:
        return compare(self.model("rault").evaluate("e*Rh/d1"), value_of(self.fast, "BP"), "The value of N₁ at N₂ = 0.")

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
        return holds(
            len(found) == stable == 1,
            "one, stable",
            f"{len(found)} at κ = 0.6, {stable} stable",
            "Local stability only; the basin is not computed.",
        )

    @cached_property
    def linear(self) -> Result:
        model = replace(self.model("rault", epsilon=0.5), definitions={"f1": "10*R", "f2": "30*R", "fc": "100*N2"})
        return self.diagram(model, "kappa", (0.05, 0.4), [0.17])

    @claim("bistability", "Remark 3", "Strong cannibalism can give bistability, even with linear responses.")
    def bistability(self) -> Finding:
        stable = sum(point.stable for point in equilibria_at(self.linear, 0.17))
        note = f"Our parameters: ε = 0.5, f₁ = 10R, f₂ = 30R, fc = 100N₂. It is bistable from the fold at {value_of(self.linear, 'LP'):.6f} to the branch point at {value_of(self.linear, 'BP'):.6f}."
        return holds(stable == 2, "two stable states", f"{stable} stable at κ = 0.17", note)

    @claim(
        "always-stable",
        "section 6",
        "For some parameters the positive equilibrium is stable at every κ at which it exists.",
    )
    def always_stable(self) -> Finding:
        branch = interior_branch(self.diagram(self.model("rault", Rh=0.3), "kappa", KAPPA))
        return holds(
            branch.stable.all(),
            "stable throughout",
            f"stable at {branch.stable.sum()} of {len(branch)} points",
            "Our parameters: Rh = 0.3.",
        )

    @cached_property
    def destabilised(self) -> Result:
        return self.diagram(self.model("rault", **DESTABILISED), "kappa", (0.5, 1), [0.9])

    @claim(
        "never-destabilises",
        "section 6",
        "Simulations seem to show that adding cannibalism never destabilises an equilibrium.",
        "refuted",
    )
    def never_destabilises(self) -> Finding:
        without, with_some = (sole_positive_at(self.destabilised, kappa) for kappa in (1, 0.9))
        note = (
            "The paper offers this as an observation, and it holds for its own values. Our counter-example has "
            + ", ".join(f"{name} = {value}" for name, value in DESTABILISED.items())
            + f". The leading eigenvalue has real part {without.eigenvalues[0].real:.4f} at κ = 1 and {with_some.eigenvalues[0].real:.4f} at κ = 0.9."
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
        return under_readings(
            "oscillates, settles",
            readings,
            "The figure's parameters are not given. Those of section 5 do not produce it, but others do.",
        )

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
        note = f"The small cycle explodes into the relaxation cycle near κ = {np.interp(18, branch.period[:longest], branch.values['kappa'][:longest]):.4f}."
        whole = branch.stable.all() and branch.values["kappa"][-1] == 1
        return holds(whole, "stable cycles", f"stable at {branch.stable.sum()} of {len(branch)} points", note)

    @claim(
        "prey-range", "section 6", "On the relaxation cycle the resource varies by a factor of about 10⁹.", "refuted"
    )
    def prey_range(self) -> Finding:
        branch = self.oscillations.branches[0]
        factor = float((branch.maximum["R"] / branch.minimum["R"]).max())
        finding = compare(9, math.log10(factor), rounding=0.5)
        note = "The largest factor for κ ≤ 1, at κ = 1. It is over ten times smaller; the paper's point, that R comes implausibly near zero, stands."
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

    @claim("extinction-curve", "(3.3)", "The extinction threshold, as a curve in (κ, Rh).")
    def extinction_curve(self) -> Finding:
        branch = self.curve_of("BP")
        return compare_along(branch.model.evaluate(EXTINCTION, branch.values), branch.values["kappa"])

    @claim(
        "hopf-curve",
        "section 4, Fig. 7",
        "In the slow-fast limit, stability is lost where the equilibrium reaches the fold; a curve in (κ, Rh).",
        "approximate",
    )
    def hopf_curve(self) -> Finding:
        branch = self.curve_of("H")
        note = "The limit is exact only for infinitely fast resource dynamics; 0.01 is allowed, as for the printed values of κ."
        return compare_along(self.on_the_fold(branch.values["Rh"]), branch.values["kappa"], note, rounding=0.01)

    @figure(
        "diagram", "Equilibria in κ, with the analytic extinction threshold and its limit for Rh = 0.", general=True
    )
    def draw_diagram(self, canvas: "Figure") -> None:
        from ...validation.overlays import draw_thresholds

        model = self.model("rault")
        draw_thresholds(
            canvas,
            self.main,
            {"g(Kcap, κ) = 0": model.evaluate(EXTINCTION), "its limit for Rh = 0": model.evaluate(LIMIT)},
        )

    @figure(
        "figure-7", "The paper's Figure 7: the period of the cycle against κ, and below it the range of the resource."
    )
    def draw_periods(self, canvas: "Figure") -> None:
        from ...validation.overlays import draw_thresholds, panels

        top, bottom = panels(canvas, 2, height=5.8, sharex=True)
        draw_thresholds(
            top, self.oscillations, {"printed: κ ≈ 0.54": 0.54, "printed: κ ≈ 0.65": 0.65}, y="period"
        ).set_xlabel("")
        draw_thresholds(
            bottom, replace(self.main, branches=[*self.main.branches, *self.oscillations.branches]), {}, logy=True
        )

    @figure(
        "figures-5-6",
        "The paper's Figures 5 and 6: orbits over the slow manifold (green, with its fold dotted), and the resource in time.",
    )
    def draw_orbits(self, canvas: "Figure") -> None:
        canvas.set_size_inches(8.6, 6.4)
        grid = canvas.add_gridspec(2, 2, height_ratios=(2.4, 1))
        for column, (kappa, orbit) in enumerate(self.orbits.items()):
            space: Any = canvas.add_subplot(grid[0, column], projection="3d", computed_zorder=False)
            resource, share = np.meshgrid(np.append(np.linspace(0, 1, 30), 0.45), np.linspace(0, 1, 2))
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
            space.set(xlabel="$N_1$", ylabel="$N_2$", zlabel="$R$", title=f"κ = {kappa:g}")
            space.locator_params(nbins=4)
            space.view_init(20, -48)
            space.set_box_aspect(None, zoom=0.88)
            space.set_anchor("W")
            orbit.plot(canvas.add_subplot(grid[1, column]), y="R").set_ylim(-0.03, 1.03)

    @figure(
        "bistability",
        "Left, Remark 3's bistability with linear responses. Right, a set in which cannibalism destabilises. The parameters are ours.",
    )
    def draw_other_sets(self, canvas: "Figure") -> None:
        from ...validation.overlays import draw_thresholds, panels

        left, right = panels(canvas, 1, 2, 3.2)
        draw_thresholds(left, self.linear, {}, y="N2", legend=False)
        draw_thresholds(right, self.destabilised, {}, y="N2", legend=False)

    @figure("plane", "The computed curves in (κ, Rh), with the analytic ones as marks.")
    def draw_plane(self, canvas: "Figure") -> None:
        from ...validation.overlays import draw_formulas

        halves, near = np.linspace(*RH, 100), np.linspace(RH[0], 0.235, 60)
        analytic = {
            "g(Kcap, κ) = 0": (self.model("rault").evaluate(EXTINCTION, {"Rh": halves}), halves),
            "equilibrium on the fold": (self.on_the_fold(near), near),
        }
        draw_formulas(canvas, self.plane, analytic)


STUDY = Rault
