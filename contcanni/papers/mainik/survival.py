"""The claims of the paper's sections 3 and 4: the life boat, and the survival window of Neomysis and Praunus."""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.optimize import brentq

from ...analysis.curve import curve
from ...analysis.simulate import simulate
from ...analysis.trace import trace
from ...arrays import Array
from ...model.model import Model
from ...results.branch import SpecialPoint
from ...results.result import Result
from ...results.trajectory import Trajectory
from ...validation.measures import (
    compare_curves,
    compare_point,
    eigenvalues_along,
    equilibria_at,
    free_value,
    interior_branch,
    point_of,
    positive_at,
    positive_rows,
    value_of,
)
from ...validation.second_engine import with_pycont
from ...validation.study import Study, claim, figure
from ...validation.verdicts import Finding, NotApplicable, compare_along, holds, under_readings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FOOD, VALUE = (0.0, 2.0), (0.1, 1.2)
A, B = "(s21*(h2 + e2) + (s11*w2 - s21*r2)*g12)", "(s11*(w2*e2 + m2*h2) - s21*r2*e2)"
GAIN = "(s21*r2 - s11*w2)"
LIFE_BOAT = {  # B = 0 and D = 0, each solved for e2
    "BP": f"s11*m2*h2/{GAIN}",
    "LP": f"(2*sqrt(s21*g12*h2*(s11*m2 + {GAIN})) - g12*{GAIN})/s21 - h2",
}
_NAMES = {"BP": "B = 0", "LP": "D = 0"}
READINGS = {"printed values": "neomysis-printed", "m6 = 0.0693, C5 = 0.703": "neomysis"}
F26 = 0.266
SUPPLY = (0.02, 10.0)
_OPEN = (
    "The paper does not define its food terms, and two printed values look misplaced; the value shown is for the second"
    " reading. Nothing was fitted here."
)


def _neomysis_number(model: Model, values: dict[str, float]) -> float:
    """The lifetime offspring of a rare Neomysis."""
    text = "r13*Phi3*w1*Phi1*w2*Phi2/((s1 + f15*x5 + f16*x6)*(s2 + f26*x6)*s3)"
    return float(model.evaluate(text, {"x1": 0, "x2": 0, "x3": 0, **values}))


class Survival(Study):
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
        return compare_point(threshold, point_of(result, kind, threshold), "The food supply e₂.")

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

    @claim("z1", "3, case 3", "The stable state has x₁ = (−A + √D)/(σ₂₁f₁₂γ₁₂).", "refuted", factor=1)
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
        return compare_along(
            result.model.evaluate(formula, branch.values), branch.values["x1"], "For f₁₂ from 0.5 to 50, at e₂ = 0.3."
        )

    @cached_property
    def life_boat_plane(self) -> Result:
        return curve(self.diagram(self.model("lifeboat"), "e2", (0, 1)), "g12", VALUE, progress=False)

    @claim("life-boat-curves", "section 3", "B = 0 and D = 0, as curves in (e₂, γ₁₂).")
    def life_boat_curves(self) -> Finding:
        return compare_curves(self.life_boat_plane, LIFE_BOAT, "two curves")

    @cached_property
    def _windows(self) -> dict[Model, Result]:
        return {}

    def window(self, name: str, **attacks: float) -> Result:
        model = self.model(name, **attacks)
        if model not in self._windows:
            self._windows[model] = trace(model, "e", SUPPLY, at=[0.12], progress=False)
        return self._windows[model]

    def loss_of_neomysis(self, name: str, **attacks: float) -> SpecialPoint | None:
        return next((p for p in self.window(name, **attacks).points if p.type == "BP" and p.state["x1"] == 0), None)

    def upper_edge(self, name: str, **attacks: float) -> float:
        """The food supply at which Neomysis is lost; infinite if it never is."""
        return free_value(point) if (point := self.loss_of_neomysis(name, **attacks)) else math.inf

    @claim("e-min", "section 4", "Both species need a food supply of at least about 0.054.", "approximate")
    def lower_edge(self) -> Finding:
        readings: dict[str, float | str] = {
            label: value_of(self.window(name), "BP") for label, name in READINGS.items()
        }
        finding = under_readings(0.054, readings, "The same under both readings of the parameters.", rounding=0.001)
        return with_pycont(finding, point_of(self.window("neomysis"), "BP"), free_value)

    @claim("e-min-formula", "section 4", "That edge is where Neomysis alone just replaces itself.")
    def lower_formula(self) -> Finding:
        model = self.model("neomysis")
        edge = brentq(lambda e: _neomysis_number(model, {"e": e, "x4": 0, "x5": 0, "x6": 0}) - 1, 1e-3, 1, xtol=1e-15)
        return compare_point(
            edge, point_of(self.window("neomysis"), "BP"), "The formula, a reproduction number of 1, is ours."
        )

    @claim("e-max", "Fig. 9", "Without cannibalism Neomysis dies out above e ≈ 0.183.", "undetermined", printed=0.183)
    @claim(
        "e-max-f46-half", "Fig. 10", "With f₄₆ = f₂₆/2, above e ≈ 0.207.", "undetermined", printed=0.207, f46=F26 / 2
    )
    @claim("e-max-f46", "Fig. 10", "With f₄₆ = f₂₆, above e ≈ 0.214.", "undetermined", printed=0.214, f46=F26)
    @claim("e-max-f56-tenth", "Fig. 11", "With f₅₆ = f₂₆/10, above e ≈ 0.2.", "undetermined", printed=0.2, f56=F26 / 10)
    @claim(
        "e-max-f56-half", "Fig. 11", "With f₅₆ = f₂₆/2, above e ≈ 0.435.", "undetermined", printed=0.435, f56=F26 / 2
    )
    def upper(self, printed: float, **attacks: float) -> Finding:
        readings: dict[str, float | str] = {label: self.upper_edge(name, **attacks) for label, name in READINGS.items()}
        finding = under_readings(printed, readings, "" if attacks else _OPEN, rounding=0.001)
        point = self.loss_of_neomysis("neomysis", **attacks)
        return with_pycont(finding, point, free_value) if point else finding

    @claim("unbounded-window", "Fig. 12", "With f₅₆ = f₂₆ the predator never eliminates its prey.", attack="f56")
    @claim("caption-12", "Fig. 12, caption", "The caption says the same of f₄₆ = f₂₆.", "refuted", attack="f46")
    def unbounded(self, attack: str) -> Finding:
        readings: dict[str, float | str] = {
            label: "never lost" if math.isinf(self.upper_edge(name, **{attack: F26})) else "lost"
            for label, name in READINGS.items()
        }
        return under_readings(
            "never lost",
            readings,
            (
                "For e up to 10, under both readings."
                if attack == "f56"
                else "The text has f₅₆, and Fig. 10 gives this case a finite window."
            ),
        )

    @claim("settles", "Fig. 12", "Both species then settle at any food supply.", "refuted")
    def settles(self) -> Finding:
        readings: dict[str, float | str] = {}
        for label, name in READINGS.items():
            branch = self.window(name, f56=F26).branches[0]
            readings[label] = (
                f"unbounded from e = {branch.values['e'][-1]:.4f}" if branch.ends[1] == "infinity" else "settle"
            )
        return under_readings(
            "settle",
            readings,
            "Under both readings the equilibrium goes to infinity at a finite food supply, where even a sated predator"
            " cannot hold its prey. This rests on our reconstruction of the fitness terms.",
        )

    @claim("widens", "section 4", "Cannibalism in the predator widens the survival window.")
    def widens(self) -> Finding:
        readings: dict[str, float | str] = {}
        for label, name in READINGS.items():
            edges = [
                [self.upper_edge(name, **{attack: share * F26}) for share in (0, 0.5, 1)] for attack in ("f46", "f56")
            ]
            readings[label] = "wider" if (np.diff(edges) > 0).all() else "not always wider"
        return under_readings("wider", readings, "For both kinds of cannibalism, under both readings.")

    @claim("window-stable", "section 4", "Within the window the equilibrium is stable.")
    def window_stable(self) -> Finding:
        readings: dict[str, float | str] = {
            label: "stable" if self.window(name).branches[0].stable.all() else "not always"
            for label, name in READINGS.items()
        }
        return under_readings("stable", readings, "Without cannibalism, under both readings.")

    @cached_property
    def returns(self) -> dict[str, list[tuple[float, Trajectory]]]:
        """For each kind and strength of cannibalism, the decay rate and the orbit after the same relative push."""
        found: dict[str, list[tuple[float, Trajectory]]] = {"f46": [], "f56": []}
        for attack, runs in found.items():
            for share in (0, 0.5, 1):
                result = self.window("neomysis", **{attack: share * F26})
                branch = result.branches[0]
                for rest in positive_at(result, 0.12):
                    start = {name: rest.values[name] * (1.2 if name == "x1" else 1) for name in result.model.states}
                    rate = eigenvalues_along(branch)[branch.values["e"] == 0.12][0, 0].real
                    runs.append(
                        (rate, simulate(result.model, start=start, at=np.linspace(0, 1500, 751), progress=False))
                    )
        return found

    @claim("figure-13", "Fig. 13", "At e = 0.12 the system returns to rest faster under stronger cannibalism.")
    def faster(self) -> Finding:
        rates = {attack: [rate for rate, _ in runs] for attack, runs in self.returns.items()}
        late = [[np.ptp(orbit["x1"][500:]) / orbit["x1"][0] for _, orbit in runs] for runs in self.returns.values()]
        found = "; ".join(f"{attack}: {', '.join(f'{rate:.5f}' for rate in row)}" for attack, row in rates.items())
        note = (
            "The leading real part at 0, ½ and 1 times f₂₆, under the second reading. The simulated swings after time"
            " 1000 shrink likewise."
        )
        return holds((np.diff(list(rates.values())) < 0).all() and (np.diff(late) < 0).all(), "faster", found, note)

    @cached_property
    def window_curves(self) -> dict[str, list[Result]]:
        found = {}
        for attack in ("f46", "f56"):
            result = trace(self.model("neomysis", **{attack: F26 / 4}), "e", (0.02, 0.5))
            found[attack] = [
                curve(point_of(result, "BP", near), attack, (0.005, F26), progress=False) for near in (0, 1)
            ]
        return found

    def analytic_upper_edge(self, attack: str, rate: float) -> float:
        """Where a rare Neomysis just replaces itself among Praunus at its own equilibrium."""
        model = self.model("neomysis", **{attack: rate})
        v = model.values

        def praunus(e: float, adults: float) -> dict[str, float]:
            """The younger stages in balance with `adults`, and the adults' own growth."""
            fit = e / (v["h"] + e)
            leaving = [v[f"w{j}"] * fit + v[f"m{j}"] * (1 - fit) + v[f"f{j}6"] * adults for j in (4, 5)]
            young = v["r46"] * adults / leaving[0]  # at full fitness of the adults
            middle = v["w4"] * fit * young / leaving[1]
            gain = (v["f46"] * v["C4"] * young + v["f56"] * v["C5"] * middle) / v["C6"]
            # The adults' fitness solves Φ = (e + gain·Φ)/(h + e + gain·Φ).
            b = v["h"] + e - gain
            fitness = 2 * e / (b + math.sqrt(b * b + 4 * gain * e))
            balance = v["w5"] * fit * middle * fitness / adults - v["w6"] * fitness - v["m6"] * (1 - fitness)
            return {"e": e, "x4": young * fitness, "x5": middle * fitness, "x6": adults, "balance": balance}

        def at_replacement(e: float) -> dict[str, float]:
            return praunus(
                e, brentq(lambda adults: _neomysis_number(model, praunus(e, adults)) - 1, 1e-9, 10, xtol=1e-15)
            )

        return brentq(lambda e: at_replacement(e)["balance"], 0.1, 0.6, xtol=1e-15)

    def analytic_window(self, attack: str, rates: Array) -> Array:
        return np.array([self.analytic_upper_edge(attack, rate) for rate in rates])

    @claim("window-f46", "Fig. 10", "The upper edge of the window, as a curve in (e, f₄₆).", attack="f46")
    @claim("window-f56", "Fig. 11", "The upper edge of the window, as a curve in (e, f₅₆).", attack="f56")
    def window_curve(self, attack: str) -> Finding:
        values = self.window_curves[attack][1].branches[0].values
        note = "Under the second reading, against our formula: a rare Neomysis just replaces itself among Praunus."
        return compare_along(self.analytic_window(attack, values[attack][::4]), values["e"][::4], note)

    @figure(
        "life-boat", "The life boat: between D = 0 and B = 0 the population survives only by cannibalism.", general=True
    )
    def draw_life_boat(self, canvas: "Figure") -> None:
        from ...validation.overlays import draw_thresholds, threshold_lines

        result = self.life_boat("BP")[1]
        draw_thresholds(canvas, result, threshold_lines(result, LIFE_BOAT, _NAMES))

    @figure(
        "life-boat-plane",
        "The life boat region (bistable) widens with the food value γ₁₂ of a juvenile. The marks are analytic.",
    )
    def draw_life_boat_plane(self, canvas: "Figure") -> None:
        from ...validation.overlays import curve_marks, draw_formulas

        result = self.life_boat_plane
        draw_formulas(canvas, result, curve_marks(result, LIFE_BOAT, _NAMES, 100)).set_ylabel("$γ_{12}$")

    @figure(
        "window",
        "The survival window of Neomysis (shaded) against cannibalism in Praunus, under the second reading. Circles are"
        " analytic; crosses are the paper's values.",
    )
    def draw_window(self, canvas: "Figure") -> None:
        from ...validation.overlays import panels

        printed = {
            "f46": ([0.183, 0.207, 0.214], [0, F26 / 2, F26]),
            "f56": ([0.183, 0.2, 0.435], [0, F26 / 10, F26 / 2]),
        }
        for ax, (attack, results) in zip(panels(canvas, 1, 2, 3.4), self.window_curves.items()):
            lower, upper = (result.branches[0].values for result in results)
            order = np.argsort(upper[attack])
            ax.fill_betweenx(
                [*upper[attack][order], F26],
                lower["e"][0],
                [*upper["e"][order], upper["e"].max()],
                color="#CFE8F7",
                linewidth=0,
            )
            for values in (lower, upper):
                ax.plot(values["e"], values[attack], color="#009E73", linewidth=1.8)
            rates = np.linspace(upper[attack].min(), upper[attack].max(), 12)
            ax.plot(
                self.analytic_window(attack, rates), rates, "o", color="#1A1A1A", markerfacecolor="none", markersize=4.5
            )
            ax.plot(*printed[attack], "X", color="#D55E00", clip_on=False, zorder=5)
            ax.set(xlabel="food supply $e$", ylabel=f"$f_{{{attack[1:]}}}$", xlim=(0, 0.5), ylim=(0, F26))

    @figure(
        "figure-13",
        "The paper's Figure 13: young Neomysis, relative to rest, after a push of 20%, under the second reading.",
    )
    def draw_returns(self, canvas: "Figure") -> None:
        from ...validation.overlays import panels

        for ax, (attack, runs) in zip(panels(canvas, 1, 2, 3.2, sharey=True), self.returns.items()):
            for (_, orbit), share, colour, style in zip(
                runs, ("0", "f_{26}/2", "f_{26}"), ("#0072B2", "#E69F00", "#1A1A1A"), (":", "--", "-")
            ):
                ax.plot(
                    orbit.time,
                    1.2 * orbit["x1"] / orbit["x1"][0],
                    style,
                    color=colour,
                    linewidth=1.2,
                    label=f"$f_{{{attack[1:]}}} = {share}$",
                )
            ax.set(xlabel="time", ylabel="$x_1$ over its resting value" * (attack == "f46"), ylim=(0.985, 1.02))
            ax.legend(fontsize="small", frameon=False)
