"""The claims of the paper's section 2: when two or more populations coexist."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...analysis.curve import curve
from ...analysis.trace import trace
from ...results.result import Result
from ...validation.measures import (
    compare_point,
    eigenvalues_along,
    interior_branch,
    jacobians_along,
    point_of,
    positive_rows,
    sole_positive_at,
    value_of,
)
from ...validation.study import Canvas, Study, claim, figure
from ...validation.verdicts import Finding, NotApplicable, compare_along, holds
from .models import chains

ATTACK = (0.05, 4.0)
DELTAS = {
    "niche": ("(s11 - s12*s21/s22)", "(s33 - s34*s43/s44)"),
    "niche-middle": ("(s22 - s21*(s12 + s13*s32/s33)/s11)", "(s55 - s54*(s45 + s46*s65/s66)/s44)"),
}
_RATES = {"niche": (("f12", "f32"), ("f34", "f14")), "niche-middle": (("f23", "f53"), ("f56", "f26"))}
FIRST, SECOND = DELTAS["niche"]
T1, T2 = "(s22 + s12*s21/s22)", "(s44 + s34*s43/s44)"
LEADING = "(f12*f34 - f14*f32)"
_A1 = "s11 + s33 + s13*s21*s32/(s11*s33)"
_A2 = "s11*s33 + s32*f23*x2 + (s33^2*s12*s21 + s11*s13*s21*s32 + s33*s13*{}*s21)/(s11*s33)"
MUTUAL = {"f34": 0.2}  # too little cannibalism in the second population for stable coexistence


def edge_of(system: str, outward: str, second: bool) -> str:
    return "{}/{}*{}".format(*DELTAS[system][:: -1 if second else 1], outward)


class Coexistence(Study):
    def condition(self, name: str, free: str, outward: str, second: bool) -> tuple[float, Result]:
        model = self.model(name)
        if not all(model.evaluate(delta) < 0 for delta in DELTAS[name]):
            raise NotApplicable("one population cannot persist even alone: Δ₁ or Δ₂ is not negative")
        threshold = model.evaluate(edge_of(name, outward, second))
        return threshold, self.around(model, free, ATTACK, threshold)

    @claim(
        "8-first",
        "Thm 1, (8)",
        "Stable coexistence in system (1) begins at f₁₂ = f₃₂|Δ₁|/|Δ₂|.",
        general=True,
        system="niche",
        free="f12",
        outward="f32",
    )
    @claim(
        "8-second",
        "Thm 1, (8)",
        "In the second population it begins at f₃₄ = f₁₄|Δ₂|/|Δ₁|.",
        general=True,
        system="niche",
        free="f34",
        outward="f14",
        second=True,
    )
    @claim(
        "15-first",
        "(15)",
        "In system (11) the first threshold is f₂₃ = f₅₃|Δ₁/Δ₂|.",
        general=True,
        system="niche-middle",
        free="f23",
        outward="f53",
    )
    @claim(
        "15-second",
        "(15)",
        "The second is f₅₆ = f₂₆|Δ₂/Δ₁|.",
        general=True,
        system="niche-middle",
        free="f56",
        outward="f26",
        second=True,
    )
    def edge(self, system: str, free: str, outward: str, second: bool = False) -> Finding:
        threshold, result = self.condition(system, free, outward, second)
        inward, other = _RATES[system][not second]
        if not result.model.evaluate(f"{inward} > {edge_of(system, other, not second)}"):
            raise NotApplicable("the other part of the condition fails, so there is no stable coexistence to begin")
        return self.threshold(edge_of(system, outward, second), point_of(result, "BP", threshold))

    @property
    def niche(self) -> Result:
        return self.condition("niche", "f12", "f32", False)[1]

    @claim("theorem-1", "Thm 1", "An inner equilibrium is stable exactly when both parts of (8) hold.", general=True)
    def theorem(self) -> Finding:
        agree = []
        for result in (
            self.niche,
            self.condition("niche", "f34", "f14", True)[1],
            self.diagram(self.model("niche", **MUTUAL), "f12", ATTACK),
        ):
            for branch in result.branches:
                both = branch.model.evaluate(
                    f"(f12 > {FIRST}/{SECOND}*f32)*(f34 > {SECOND}/{FIRST}*f14)", branch.values
                )
                agree += list((branch.stable == (both == 1))[positive_rows(branch)])
        note = "On three branches, one of them with f₃₄ = 0.2."
        return holds(agree and all(agree), "if and only if", f"so at {sum(agree)} of {len(agree)} inner points", note)

    @claim(
        "7-constant",
        "(7)",
        "The characteristic polynomial has a₄ = Δf·σ₂₁σ₄₃x₁x₃.",
        general=True,
        printed=f"{LEADING}*s21*s43*x1*x3",
        index=4,
    )
    @claim(
        "7-product",
        "(7)",
        "The product subtracted in (7) has the factor f₁₂f₃₄.",
        "misprint",
        printed="(f12*f34 - f12*f34)*s21*s43*x1*x3",
        index=4,
        note="That would make a₄ zero. It should be f₁₄f₃₂, as in the paper's own line for a₄.",
    )
    @claim(
        "6",
        "(6)",
        "The coefficient a₂ = T₁T₂ + r₁ + r₂ has r₂ = f₁₂σ₂₁x₁.",
        "misprint",
        printed=f"{T1}*{T2} + 2*f12*s21*x1",
        index=2,
        note="This repeats r₁; it should be f₃₄σ₄₃x₃.",
    )
    @claim(
        "6-corrected",
        "(6)",
        "(6) is right with r₂ = f₃₄σ₄₃x₃, which the proof goes on to use.",
        general=True,
        printed=f"{T1}*{T2} + f12*s21*x1 + f34*s43*x3",
        index=2,
        ours=True,
    )
    def polynomial(self, printed: str, index: int, note: str = "") -> Finding:
        branch = interior_branch(self.niche)
        computed = np.array([np.poly(values)[index].real for values in eigenvalues_along(branch)])
        return compare_along(branch.model.evaluate(printed, branch.values), computed, note)

    @claim(
        "cramer", "section 2.1", "x₃ = Δx₃/Δ, where Δx₃ has c₁₂ in its first column.", "misprint", entry="f14*s43/s44"
    )
    @claim(
        "cramer-corrected",
        "section 2.1",
        "That formula for x₃ is right with c₁₁ there.",
        general=True,
        entry="f12*s21/s22",
        ours=True,
    )
    def cramer(self, entry: str) -> Finding:
        branch = interior_branch(self.niche)
        formula = f"(-{entry}*{SECOND} + {FIRST}*f32*s21/s22)/({LEADING}*s21*s43/(s22*s44))"
        return compare_along(branch.model.evaluate(formula, branch.values), branch.values["x3"])

    @claim("stages", "section 2.2", "With more stages, coexistence begins where c₁₁ = c₂₁|Δ₁|/|Δ₂|.")
    def more_stages(self) -> Finding:
        model = chains(stages=(4, 3)).with_parameters(r2=3, f1_4=2, f1_7=0.5, f5_4=0.4, f5_7=1)
        formula = "f5_4*(s - r1*(w/d)^3)/(s - r2*(w/d)^2)"
        point = point_of(trace(model, "f1_4", (0.1, 4)), "BP", model.evaluate(formula))
        return self.threshold(formula, point, "The attack rate f₁,₄, for populations of four and three stages.")

    @claim("populations", "section 2.3", "With several populations, one is lost where its Δy is zero.")
    def more_populations(self) -> Finding:
        model = self.model("niche-chains")
        f, u, v, r = (model.values[name] for name in ("f", "u", "v", "r2"))
        first_row = np.linalg.inv([[f, u, v], [v, f, u], [u, v, f]])[0]
        threshold = 1 - (r - 1) * first_row[1:].sum() / first_row[0]  # where y1 is zero; -Δi is ri - 1 here
        hopf = value_of(trace(model, "f", (0.1, 3)), "H")
        note = (
            "The value of r₁, for three populations. The conditions are not sufficient, nor claimed to be: a Hopf"
            f" point lies at f = {hopf:.6f}."
        )
        return compare_point(threshold, point_of(trace(model, "r1", (1.1, 15)), "BP", threshold), note)

    @claim("11-constant", "section 2.4", "In system (11), P(0) = σ₁₁σ₄₄σ₃₂σ₆₅x₂x₆Δf.", "misprint", state="x6")
    @claim(
        "11-constant-corrected",
        "section 2.4",
        "That P(0) is right with x₅ for x₆; only its sign is used.",
        general=True,
        state="x5",
        ours=True,
    )
    def middle_constant(self, state: str) -> Finding:
        branch = interior_branch(self.condition("niche-middle", "f23", "f53", False)[1])
        printed = branch.model.evaluate(f"s11*s44*s32*s65*x2*{state}*(f23*f56 - f26*f53)", branch.values)
        return compare_along(printed, eigenvalues_along(branch).prod(axis=1).real)

    @claim(
        "16-first",
        "section 2.4",
        "The factor P₁ in (16) has a₁ = σ₁₁ + σ₃₃ + σ₁₃σ₂₁σ₃₂/(σ₁₁σ₃₃).",
        "misprint",
        printed=_A1,
        index=1,
    )
    @claim(
        "16-first-corrected",
        "section 2.4",
        "That a₁ is right with σ₁₂σ₂₁/σ₁₁ added; only its sign is used.",
        general=True,
        printed=f"{_A1} + s12*s21/s11",
        index=1,
        ours=True,
    )
    @claim(
        "16-second",
        "section 2.4",
        "The last term of its a₂ has σ₃₃σ₁₃σ₁₂σ₂₁ over σ₁₁σ₃₃.",
        "misprint",
        printed=_A2.format("s12"),
        index=2,
    )
    @claim(
        "16-second-corrected",
        "section 2.4",
        "That a₂ is right with σ₃₂ for σ₁₂ there.",
        general=True,
        printed=_A2.format("s32"),
        index=2,
        ours=True,
    )
    def middle_factor(self, printed: str, index: int) -> Finding:
        branch = interior_branch(self.condition("niche-middle", "f23", "f53", False)[1])
        computed = np.array([np.poly(jacobian[:3, :3])[index] for jacobian in jacobians_along(branch)])
        note = "P₁ is the characteristic polynomial of the first population's block of the Jacobian."
        return compare_along(branch.model.evaluate(printed, branch.values), computed, note)

    @claim(
        "11-stable", "section 2.4", "With cannibalism much stronger than predation, the inner point of (11) is stable."
    )
    def middle_stable(self) -> Finding:
        point = sole_positive_at(self.diagram(self.model("niche-middle", f56=12), "f23", (10, 20)), 20)
        note = "At f₂₃ = 20 and f₅₆ = 12."
        return holds(point.stable, "stable", f"leading real part {point.eigenvalues[0].real:.4f}", note)

    @cached_property
    def niche_plane(self) -> Result:
        """The second threshold does not move with f12, so its point comes from a diagram in f34."""
        model, box = self.model("niche"), (0.05, 2.0)
        across, up = (self.diagram(model, free, box) for free in ("f12", "f34"))
        return curve(replace(across, points=[*across.points, *up.points]), "f34", box, progress=False)

    @claim("8-curves", "(8)", "Both parts of (8), as curves in (f₁₂, f₃₄).", ours=True)
    def curves(self) -> Finding:
        result = self.niche_plane
        formulas = {"f12": f"{FIRST}/{SECOND}*f32", "f34": f"{SECOND}/{FIRST}*f14"}
        if len(result.branches) != 2:
            return holds(False, "two curves", f"{len(result.branches)} curves")
        analytic = [
            np.full(len(branch), result.model.evaluate(text))
            for branch, text in zip(result.branches, formulas.values())
        ]
        return compare_along(
            np.concatenate(analytic),
            np.concatenate([branch.values[name] for branch, name in zip(result.branches, formulas)]),
        )

    @figure(
        "niche",
        "System (1) in the cannibalism rate f₁₂: the adults of the second population, which survives only if the first"
        " restrains itself.",
        general=True,
    )
    def draw_niche(self, canvas: Canvas) -> None:
        from ...validation.overlays import draw_thresholds

        draw_thresholds(
            canvas, self.niche, {"first part of (8)": self.condition("niche", "f12", "f32", False)[0]}, y="x4"
        )

    @figure(
        "niche-plane",
        "Stable coexistence in (f₁₂, f₃₄), with the two parts of (8) as marks and PyCont's points as rings. Elsewhere"
        " one population dies out.",
    )
    def draw_niche_plane(self, canvas: Canvas) -> None:
        from ...validation.overlays import draw_formulas

        model, line = self.model("niche"), np.linspace(0.05, 2, 100)
        first, second = (
            np.full(len(line), model.evaluate(text)) for text in (f"{FIRST}/{SECOND}*f32", f"{SECOND}/{FIRST}*f14")
        )
        draw_formulas(
            canvas, self.niche_plane, {"first part of (8)": (first, line), "second part of (8)": (line, second)}
        )
