"""The paper's study: its claims about attractors, the thresholds as curves, and the figures."""

from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from ...analysis.curve import curve
from ...analysis.orbit_diagram import orbit_diagram
from ...analysis.simulate import simulate
from ...analysis.trace import trace
from ...model.model import Model
from ...results.result import Result
from ...validation.measures import attractor_at, sole_positive_at
from ...validation.study import Canvas, Conclusion, Unchecked, claim, figure
from ...validation.verdicts import Finding, compare_along, holds
from .harvest import Harvest
from .models import BUILDERS, CITATION
from .shape import shape_of
from .stability import REPLACEMENT, F, oscillation_threshold

PANELS = {  # the paper's figures: beta2, F and h2
    **{"1a": (0, 20, 0), "1b": (0, 30, 0), "1c": (0, 1e7, 0)},
    **{"2a, 3a": (2, 20, 0), "2b": (2, 1e7, 0), "3b": (2, 20, 0.25)},
}
_POWER = (
    "The text at hand has “F = 107”, which we read as 10⁷, as we read Rault's “109”. At 107 itself, 1c would be a cycle"
    " of period 7 and 2b a rounded curve."
)
SECONDS = {"mu1": (0.25, 0.95), "h1": (0.0, 0.9), "h2": (0.0, 0.9)}


class Ricker(Harvest):
    name = "ricker"
    title = "The Ricker harvest map (2015)"
    citation = CITATION
    introduction = (
        "A fish stock in two stages, whose mature part eats newborns (β₁) and older young (β₂). The paper's Table 1"
        " was not in the text that was available, so the harvest conclusions are checked on a grid of 19 by 19 values"
        " of μ₁ and μ₂, at harvests of 0.25, each by the measure that the paper uses for it."
    )
    builders = BUILDERS
    conclusions = (
        Conclusion(
            "The stock persists, and loses stability to gentle oscillations as fecundity grows.",
            ("permanence", "no-flip", "18", "24", "supercritical"),
        ),
        Conclusion(
            "The more the young are eaten, the more stable the stock.",
            ("larger-R0",),
            "Eating the older young too makes it oscillate sooner.",
        ),
        Conclusion(
            "Whether harvest stabilises depends on who is harvested and who is eaten.",
            ("newborn-h1", "newborn-h2", "equal-h1"),
        ),
        Conclusion(
            "The effect is set by whether maturation or adult death is the faster.",
            (
                "newborn-h2-fast",
                "newborn-both-slow",
                "newborn-both-equal",
                "newborn-both-fast",
                "equal-h2",
                "equal-both",
                "equal-h2-fast",
                "equal-both-fast",
            ),
            "The sizes of both rates matter too.",
        ),
    )
    unchecked = (
        Unchecked(
            "Table 1", "thresholds under harvest", "It is missing from the text at hand; our own table stands in."
        ),
    )
    symbols: ClassVar = {
        "R₀": "(1 − h₁)(1 − h₂)μ₁F/((1 − (1 − μ₁)(1 − h₁))(1 − (1 − μ₂)(1 − h₂))), the offspring of a lifetime, (5)",
        "J": "the Jacobian at the positive fixed point",
        "(16a) to (16c)": "the conditions of stability: 1 − tr J + det J, 1 + tr J + det J and 1 − det J are positive",
        "K": "μ₁(R₀ − 1) + 1",
        "l1, a": "the normal-form coefficient, ours and the paper's; negative where the bifurcation is supercritical",
        "n": "the number of age classes in model (26)",
    }
    ranges: ClassVar = {
        "mu1": (0.25, 0.85),
        "mu2": (0.25, 0.85),
        "beta1": (0.3, 4),
        "beta2": (0, 3),
        "h1": (0, 0.5),
        "h2": (0, 0.5),
    }
    requirements: ClassVar = {
        "0 < mu1 < 1 and 0 < mu2 < 1": "that μ₁ and μ₂ lie between 0 and 1",
        "0 <= h1 < 1 and 0 <= h2 < 1": "that R₀ ≥ 1, which needs harvests from 0 to below 1",
        "min(beta1, beta2) >= 0": "that β₁ and β₂ are not negative",
    }

    def panel(self, name: str) -> Model:
        return self.model("ricker", **dict(zip(("beta2", "F", "h2"), PANELS[name])))

    @claim("figure-1a", "Fig. 1a", "β₂ = 0, F = 20: a stable fixed point.", panel="1a", printed="fixed point")
    @claim("figure-1b", "Fig. 1b", "F = 30: an invariant curve.", panel="1b", printed="invariant curve")
    @claim("figure-1c", "Fig. 1c", "F = 10⁷: the curve has broken up into chaos.", panel="1c", printed="chaos")
    @claim("figure-2a", "Figs 2a, 3a", "β₂ = 2, F = 20: an invariant curve.", panel="2a, 3a", printed="invariant curve")
    @claim(
        "figure-3b", "Fig. 3b", "F = 20 and h₂ = 0.25: a weakly stable fixed point.", panel="3b", printed="fixed point"
    )
    def attractor(self, panel: str, printed: str) -> Finding:
        model = self.panel(panel)
        found, exponent = attractor_at(model, "F", model.values["F"])
        note = f"From the start (1, 1); the largest Lyapunov exponent is {round(exponent, 4) + 0.0:.4f}."
        return holds(found == printed, printed, found, f"{note} {_POWER}" if panel == "1c" else note)

    @claim("figure-2b", "Fig. 2b", "β₂ = 2, F = 10⁷: the curve has become kinked, and is no longer like a circle.")
    def kinked(self) -> Finding:
        (dimension, corner), (_, before) = (shape_of(self.panel(name)) for name in ("2b", "2a, 3a"))
        note = (
            "Judged by shape, as the paper does: at a figure's resolution it is a line, with box dimension near 1, and"
            f" its sharpest corner was {before:.0f}° at F = 20. The motion on it is already chaotic, with exponent"
            f" {attractor_at(self.panel('2b'), 'F', 1e7)[1]:+.2f}. {_POWER}"
        )
        computed = f"a corner of {corner:.0f}°, dimension {dimension:.2f}"
        return holds(corner < 90 < before and dimension < 1.25, "a kinked curve", computed, note)

    @claim("equal-chaos", "sections 3, 5", "With β₂ = β₁ the curve eventually breaks up too, into chaos.")
    def equal_chaos(self) -> Finding:
        exponents = [attractor_at(self.panel("2b"), "F", births)[1] for births in (1e9, 1e12)]
        computed = "exponents {:+.2f} and {:+.2f}".format(*exponents)
        return replace(holds(min(exponents) > 0.03, "chaos", computed, "At F = 10⁹ and 10¹², which are ours."), sets=2)

    @claim(
        "example",
        "section 4",
        "With β₂ = β₁, μ₁ = 0.3, μ₂ = 0.7 and F = 23 there is an invariant curve, which harvest removes.",
    )
    def example(self) -> Finding:
        model = self.model("ricker", beta2=2, mu1=0.3, mu2=0.7, F=23)
        found = attractor_at(model, "F", 23)[0]
        calmed = all(sole_positive_at(self.diagram(model, h, (0, 0.25)), 0.25).stable for h in ("h1", "h2"))
        computed = f"{found}, then {'stable' if calmed else 'unstable'}"
        return holds(found == "invariant curve" and calmed, "curve, then stable", computed)

    @cached_property
    def planes(self) -> dict[str, Result]:
        result = trace(self.model("ricker"), "F", F)
        planes = {second: curve(result, second, span, progress=False) for second, span in SECONDS.items()}
        # The empty stock also flips, but only where it is unstable already.
        return {
            second: replace(plane, branches=[b for b in plane.branches if b.type != "PD" or b.values["x1"].any()])
            for second, plane in planes.items()
        }

    @claim("curves-mu1", "(5), (16c)", "Both thresholds, as curves in (F, μ₁).", second="mu1", ours=True)
    @claim("curves-h1", "(5), (16c)", "Both thresholds, as curves in (F, h₁).", second="h1", ours=True)
    @claim("curves-h2", "(5), (16c)", "Both thresholds, as curves in (F, h₂).", second="h2", ours=True)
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

    @figure(
        "diagram",
        "Fixed points in F, with the analytic thresholds. A flip of the empty stock, which is unstable there already,"
        " is left unmarked: the positive fixed point has none.",
        general=True,
    )
    def draw_diagram(self, canvas: Canvas) -> None:
        from ...validation.overlays import draw_thresholds

        result = self.in_fecundity()
        lines = {"R₀ = 1": result.model.evaluate(REPLACEMENT), "(16c), corrected": oscillation_threshold(result.model)}
        result = replace(result, points=[p for p in result.points if p.type != "PD" or any(p.state.values())])
        draw_thresholds(canvas, result, lines, y="x2", logx=True)

    @figure(
        "figures-1-3",
        "Our recomputation of Figures 1 to 3: the attractor in blue, and for small F the first 300 steps from (1, 1) in"
        " grey.",
    )
    def draw_attractors(self, canvas: Canvas) -> None:
        from ...validation.overlays import panels

        for ax, (name, (beta2, fecundity, h2)) in zip(panels(canvas, 2, 3, 5.6), PANELS.items()):
            orbit = simulate(self.panel(name), 15_000, progress=False)
            late = orbit["x1"][5000:], orbit["x2"][5000:]
            if fecundity < 1e7:  # else the first steps would dwarf the attractor
                ax.plot(orbit["x1"][:300], orbit["x2"][:300], ".", color="0.7", markersize=2.5)
            ax.plot(*late, ".", color="#0072B2", markersize=8 if len(np.unique(late[0].round(3))) < 20 else 1.5)
            ax.set(xlabel="immature, $x_1$", ylabel="mature, $x_2$")
            ax.ticklabel_format(scilimits=(-3, 3), useMathText=True)
            title = f"{name}: β₂ = {beta2}, F = {'10⁷' if fecundity == 1e7 else fecundity}" + (
                f", h₂ = {h2}" if h2 else ""
            )
            ax.set_title(title, fontsize="small", pad=14)

    @figure(
        "orbits",
        "Attractors for β₂ = 0, up to the F = 10⁷ of Figure 1c. Invariant curves and locked cycles alternate, and"
        " chaos, with a positive exponent, comes only at large F.",
    )
    def draw_orbits(self, canvas: Canvas) -> None:
        from ...validation.overlays import draw_attractors

        model = self.model("ricker")
        model = replace(model, parameters={**model.parameters, "F": "10^power", "power": 1}, free=None)
        orbits = orbit_diagram(model, "power", (1, 7), branches=False, progress=False)
        draw_attractors(canvas, orbits, y="x2", logy=True)[1].set_xlabel("fecundity, $\\log_{10} F$")

    @figure(
        "planes",
        "The computed curves in F and each of μ₁, h₁ and h₂, with the analytic ones as marks and PyCont's over"
        " them. Here harvest"
        " raises the F at which stability is lost. For β₂ = 0 the paper measures by the total population at"
        " that F instead, which harvest of the immature lowers; so it calls that harvest destabilising.",
    )
    def draw_planes(self, canvas: Canvas) -> None:
        from ...validation.overlays import draw_formulas, panels

        for ax, (second, result) in zip(panels(canvas, 1, 3, 3.2), self.planes.items()):
            y = np.linspace(*SECONDS[second], 60)
            loss = np.array([oscillation_threshold(result.model, {second: value}) for value in y])
            marks = {"R₀ = 1": (result.model.evaluate(REPLACEMENT, {second: y}), y), "(16c), corrected": (loss, y)}
            draw_formulas(ax, result, marks, logx=True, legend=second == "h2")


STUDY = Ricker
