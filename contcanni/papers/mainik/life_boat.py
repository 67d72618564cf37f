"""The claims of the paper's section 3: the life boat."""

from functools import cached_property

from ...analysis.curve import curve
from ...analysis.simulate import simulate
from ...results.result import Result
from ...validation.measures import compare_curves, equilibria_at, interior_branch, point_of, positive_rows
from ...validation.study import Canvas, Study, claim, figure
from ...validation.verdicts import Finding, NotApplicable, compare, compare_along, holds

FOOD, VALUE = (0.0, 2.0), (0.1, 1.2)
A, B = "(s21*(h2 + e2) + (s11*w2 - s21*r2)*g12)", "(s11*(w2*e2 + m2*h2) - s21*r2*e2)"
GAIN = "(s21*r2 - s11*w2)"
LIFE_BOAT = {  # B = 0 and D = 0, each solved for e2
    "BP": f"s11*m2*h2/{GAIN}",
    "LP": f"(2*sqrt(s21*g12*h2*(s11*m2 + {GAIN})) - g12*{GAIN})/s21 - h2",
}
_NAMES = {"BP": "B = 0", "LP": "D = 0"}


class LifeBoat(Study):
    def life_boat(self, kind: str) -> tuple[float, Result]:
        model = self.model("lifeboat")
        threshold = float(model.evaluate(LIFE_BOAT[kind]))
        if kind == "LP" and not model.evaluate(A, {"e2": threshold}) < 0:
            raise NotApplicable("there is no life boat at these values, since A ≥ 0 where D = 0")
        return threshold, self.around(model, "e2", FOOD, threshold)

    @claim("B", "(22)", "In the life boat system (21) the origin changes stability at B = 0.", general=True, kind="BP")
    @claim("D", "section 3", "Two positive equilibria merge at D = 0.", general=True, kind="LP")
    def life_boat_threshold(self, kind: str) -> Finding:
        threshold, result = self.life_boat(kind)
        return self.threshold(LIFE_BOAT[kind], point_of(result, kind, threshold), "The food supply e₂.")

    @claim(
        "life-boat",
        "3, case 3",
        "For B > 0, A < 0 and D > 0 the origin and the larger equilibrium are stable, and the smaller is not.",
        food=0.3,
        printed="stable, unstable, stable",
    )
    @claim(
        "well-fed",
        "3, case 2",
        "For B < 0 the origin is unstable and the one positive equilibrium is stable.",
        food=1.0,
        printed="unstable, stable",
    )
    def life_boat_cases(self, food: float, printed: str) -> Finding:
        points = equilibria_at(self.diagram(self.model("lifeboat"), "e2", FOOD, [0.3, 1.0]), food)
        found = ", ".join("stable" if point.stable else "unstable" for point in points)
        return holds(found == printed, printed, found, f"At e₂ = {food}, from the origin outwards.")

    @claim(
        "critical",
        "3, case 1",
        "For B = 0 and A < 0 the origin is unstable, and x₁ = −A/(σ₂₁f₁₂γ₁₂) attracts.",
        general=True,
    )
    def critical_origin(self) -> Finding:
        model = self.model("lifeboat", e2=LIFE_BOAT["BP"])
        if not model.evaluate(f"{A} < -0.05 and e2 > 0"):
            raise NotApplicable("A is not clearly negative where B = 0")
        printed = model.evaluate(f"-{A}/(s21*f12*g12)")
        orbit = simulate(model, 1e5, start=dict.fromkeys(model.states, printed / 100), progress=False)
        note = "Where an orbit from near the origin settles, good to 1e-6."
        return compare(printed, orbit["x1"][-1], note, precision=1e-6)

    @claim("double", "3, case 4", "For A < 0, B > 0 and D = 0 the one inner equilibrium is unstable.", general=True)
    def double_root(self) -> Finding:
        threshold, result = self.life_boat("LP")
        fold = point_of(result, "LP", threshold)
        start = {name: 0.95 * value for name, value in fold.state.items()}
        left = simulate(result.model.with_parameters(fold.parameters), 1e5, start=start, progress=False)["x1"][-1]
        note = "It is a saddle-node: an orbit from just below it dies out."
        return holds(left < 1e-6 * start["x1"], "unstable", f"x₁ falls to {abs(left):.0e}", note)

    @claim("z1", "3, case 3", "The stable state has x₁ = (−A + √D)/(σ₂₁f₁₂γ₁₂).", "misprint", factor=1)
    @claim(
        "z1-earlier",
        "section 3",
        "The paper's earlier formula, with a factor 2 in the denominator, is right, and shows that x₁ falls as 1/f₁₂.",
        factor=2,
    )
    def larger_root(self, factor: int) -> Finding:
        result = self.diagram(self.model("lifeboat", e2=0.3), "f12", (0.5, 50))
        branch = next(
            (b for b in result.branches if b.stable.all() and positive_rows(b).all()), interior_branch(result)
        )
        formula = f"(-{A} + sqrt({A}^2 - 4*s21*g12*{B}))/({factor}*s21*f12*g12)"
        note = "For f₁₂ from 0.5 to 50, at e₂ = 0.3."
        return compare_along(result.model.evaluate(formula, branch.values), branch.values["x1"], note)

    @cached_property
    def life_boat_plane(self) -> Result:
        return curve(self.diagram(self.model("lifeboat"), "e2", (0, 1)), "g12", VALUE, progress=False)

    @claim("life-boat-curves", "section 3", "B = 0 and D = 0, as curves in (e₂, γ₁₂).", ours=True)
    def life_boat_curves(self) -> Finding:
        return compare_curves(self.life_boat_plane, LIFE_BOAT, "two curves")

    @figure(
        "life-boat", "The life boat: between D = 0 and B = 0 the population survives only by cannibalism.", general=True
    )
    def draw_life_boat(self, canvas: Canvas) -> None:
        from ...validation.overlays import draw_thresholds, threshold_lines

        result = self.life_boat("BP")[1]
        draw_thresholds(canvas, result, threshold_lines(result, LIFE_BOAT, _NAMES))

    @figure(
        "life-boat-plane",
        "The life boat region widens with the food value γ₁₂ of a juvenile. The marks are analytic, and PyCont's"
        " results lie over ours.",
    )
    def draw_life_boat_plane(self, canvas: Canvas) -> None:
        from ...validation.overlays import curve_marks, draw_formulas

        result = self.life_boat_plane
        draw_formulas(canvas, result, curve_marks(result, LIFE_BOAT, _NAMES, 100)).set_ylabel(
            "food value of an eaten juvenile, $γ_{12}$"
        )
