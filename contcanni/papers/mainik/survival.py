"""The claims of the paper's section 4: the survival window of Neomysis and Praunus."""

import math
from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np
from scipy.optimize import brentq

from ...analysis.curve import curve
from ...analysis.simulate import simulate
from ...analysis.trace import trace
from ...arrays import Array
from ...errors import ComputationError
from ...model.model import Model
from ...results.branch import SpecialPoint
from ...results.result import Result
from ...results.trajectory import Trajectory
from ...validation.measures import compare_point, free_value, point_of, sole_positive_at, value_of
from ...validation.second_engine import with_pycont
from ...validation.study import Canvas, Study, claim, figure
from ...validation.verdicts import Finding, compare_along, under_readings

READINGS = {"printed values": "neomysis-printed", "m6 = 0.0693, C5 = 0.703": "neomysis"}
F26 = 0.266
SUPPLY = (0.02, 10.0)
_RICH = (0.6, 1000)  # food supplies beyond the end of the branch of coexistence
_OPEN = (
    "The paper does not define its food terms, and two printed values look misplaced; the value shown is for the second"
    " reading, which is the best fit to these very values among 40 variants that were tried. So agreement"
    " proves little."
)


def _neomysis_number(model: Model, values: dict[str, float]) -> float:
    """The lifetime offspring of a rare Neomysis."""
    text = "r13*Phi3*w1*Phi1*w2*Phi2/((s1 + f15*x5 + f16*x6)*(s2 + f26*x6)*s3)"
    return float(model.evaluate(text, {"x1": 0, "x2": 0, "x3": 0, **values}))


class Survival(Study):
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

    @claim("e-min-formula", "section 4", "That edge is where Neomysis alone just replaces itself.", ours=True)
    def lower_formula(self) -> Finding:
        model = self.model("neomysis")
        edge = brentq(lambda e: _neomysis_number(model, {"e": e, "x4": 0, "x5": 0, "x6": 0}) - 1, 1e-3, 1, xtol=1e-15)
        note = "The formula, a reproduction number of 1, is ours."
        return compare_point(edge, point_of(self.window("neomysis"), "BP"), note)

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
        finding = under_readings(printed, readings, _OPEN, rounding=0.001)
        point = self.loss_of_neomysis("neomysis", **attacks)
        return with_pycont(finding, point, free_value) if point else finding

    @claim("unbounded-window", "Fig. 12", "With f₅₆ = f₂₆ the predator never eliminates its prey.", attack="f56")
    @claim("caption-12", "Fig. 12, caption", "The caption says the same of f₄₆ = f₂₆.", "misprint", attack="f46")
    def unbounded(self, attack: str) -> Finding:
        readings: dict[str, float | str] = {}
        for label, name in READINGS.items():
            is_lost = math.isfinite(self.upper_edge(name, **{attack: F26}))
            readings[label] = "lost" if is_lost or self.least_invasion(name, attack) <= 1 else "never lost"
        if attack == "f46":
            note = "The text has f₅₆, and Fig. 10 gives this case a finite window."
            return under_readings("never lost", readings, note)
        note = (
            f"Under both readings the branch keeps Neomysis until it runs off to infinity. Beyond that, for e from"
            f" {_RICH[0]} to {_RICH[1]}, a rare Neomysis among Praunus has at least"
            f" {min(self.least_invasion(name, attack) for name in READINGS.values()):.2f} offspring in its life."
        )
        return under_readings("never lost", readings, note)

    def least_invasion(self, name: str, attack: str) -> float:
        """The least reproduction number of a rare Neomysis, where Praunus is at rest and food is plentiful."""
        model = self.model(name, **{attack: F26}, e=_RICH[0]).with_start(x1=0, x2=0, x3=0)
        rows = self.trace(model, "e", _RICH).branches[0].values
        if not (rows["x6"] > 0).all() or not np.isin(_RICH, rows["e"]).all():
            raise ComputationError("the equilibrium of Praunus alone could not be followed")
        return min(_neomysis_number(model, dict(zip(rows, row))) for row in zip(*rows.values()))

    @claim("settles", "Fig. 12", "With f₅₆ = f₂₆ both species settle at any food supply.", "undetermined")
    def settles(self) -> Finding:
        readings: dict[str, float | str] = {}
        for label, name in READINGS.items():
            branch = self.window(name, f56=F26).branches[0]
            readings[label] = (
                f"unbounded from e = {branch.values['e'][-1]:.4f}" if branch.ends[1] == "infinity" else "settle"
            )
        finding = under_readings(
            "settle",
            readings,
            "Under both readings the equilibrium goes to infinity at a finite food supply, where even a sated predator"
            " cannot hold its prey. But that rests on our reconstruction of the fitness terms, which cannot"
            " refute the paper.",
        )
        return replace(finding, verdict="undetermined") if finding.verdict == "refuted" else finding

    @claim("widens", "section 4", "Cannibalism in the predator widens the survival window.")
    def widens(self) -> Finding:
        readings: dict[str, float | str] = {}
        for label, name in READINGS.items():
            edges = [
                [self.upper_edge(name, **{attack: share * F26}) for share in (0, 0.5, 1)] for attack in ("f46", "f56")
            ]
            readings[label] = "wider" if (np.diff(edges) > 0).all() else "not always wider"
        return under_readings("wider", readings, "For both kinds of cannibalism, under both readings.")

    @claim(
        "half-saturation", "section 4", "Other values of the half-saturation constant h change no qualitative result."
    )
    def half_saturation(self) -> Finding:
        readings: dict[str, float | str] = {}
        for (label, name), h in product(READINGS.items(), (0.05, 0.2)):
            edges = [self.upper_edge(name, h=h, e=1.2 * h, f46=share * F26) for share in (0, 1)]
            is_same = (
                self.window(name, h=h, e=1.2 * h, f46=0).branches[0].stable.all() and edges[0] < edges[1] < math.inf
            )
            readings[f"{label}, h = {h}"] = "the same" if is_same else "different"
        note = "A stable window, which cannibalism widens; at half and twice the paper's h, under both readings."
        return replace(under_readings("the same", readings, note), sets=len(readings))

    @claim("window-stable", "section 4", "Within the window the equilibrium is stable.")
    def window_stable(self) -> Finding:
        readings: dict[str, float | str] = {
            label: "stable" if self.window(name).branches[0].stable.all() else "not always"
            for label, name in READINGS.items()
        }
        return under_readings("stable", readings, "Without cannibalism, under both readings.")

    @cached_property
    def returns(self) -> dict[str, list[Trajectory]]:
        """For each kind and strength of cannibalism, the orbit after the same relative push."""
        found: dict[str, list[Trajectory]] = {"f46": [], "f56": []}
        for attack, share in product(found, (0, 0.5, 1)):
            result = self.window("neomysis", **{attack: share * F26})
            rest = sole_positive_at(result, 0.12).values
            start = {name: rest[name] * (1.2 if name == "x1" else 1) for name in result.model.states}
            found[attack].append(simulate(result.model, start=start, at=np.linspace(0, 1500, 751), progress=False))
        return found

    @claim("figure-13", "Fig. 13", "At e = 0.12 the system returns to rest faster under stronger cannibalism.")
    def faster(self) -> Finding:
        readings: dict[str, float | str] = {}
        table = [["reading", "attack", "at 0, ½ and 1 times f₂₆"]]
        for (label, name), attack in product(READINGS.items(), ("f46", "f56")):
            results = (self.window(name, **{attack: share * F26}) for share in (0, 0.5, 1))
            rates = [sole_positive_at(result, 0.12).eigenvalues[0].real for result in results]
            readings[f"{label}, {attack}"] = "faster" if (np.diff(rates) < 0).all() else "not faster"
            table.append([label, attack, ", ".join(f"{rate:.5f}" for rate in rates)])
        note = "By the real part of the leading eigenvalue, for both kinds of cannibalism and under both readings."
        return replace(under_readings("faster", readings, note), table=table)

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

    @claim("window-f46", "Fig. 10", "The upper edge of the window, as a curve in (e, f₄₆).", attack="f46", ours=True)
    @claim("window-f56", "Fig. 11", "The upper edge of the window, as a curve in (e, f₅₆).", attack="f56", ours=True)
    def window_curve(self, attack: str) -> Finding:
        values = self.window_curves[attack][1].branches[0].values
        note = "Under the second reading, against our formula: a rare Neomysis just replaces itself among Praunus."
        return compare_along(self.analytic_window(attack, values[attack][::4]), values["e"][::4], note)

    @figure(
        "window", "The survival window of Neomysis (shaded) against cannibalism in Praunus, under the second reading."
    )
    def draw_window(self, canvas: Canvas) -> None:
        from ...plotting.legends import add_legend
        from ...validation.overlays import draw_pycont, panels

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
            for result in results:
                values = result.branches[0].values
                edge = ax.plot(values["e"], values[attack], color="#009E73", linewidth=1.8, label="branch point")
                rings = draw_pycont(ax, result)
            rates = np.linspace(upper[attack].min(), upper[attack].max(), 12)
            analytic = ax.plot(self.analytic_window(attack, rates), rates, "+", color="#1A1A1A", label="our formula")
            stated = ax.plot(
                *printed[attack], "X", color="#D55E00", clip_on=False, zorder=5, label="the paper's values"
            )
            add_legend(ax, ([*edge, *analytic, *stated, *rings] if attack == "f56" else []), outside=True)
            ax.set(
                xlabel="food supply $e$",
                ylabel=f"cannibalism on stage {attack[1]}, $f_{{{attack[1:]}}}$",
                xlim=(0, 0.5),
                ylim=(0, F26),
            )

    @figure(
        "figure-13",
        "Our recomputation of Figure 13: young Neomysis, relative to rest, after a push of 20%, under the"
        " second reading.",
    )
    def draw_returns(self, canvas: Canvas) -> None:
        from ...validation.overlays import panels

        for ax, (attack, runs) in zip(panels(canvas, 1, 2, 3.2, sharey=True), self.returns.items()):
            for orbit, share, colour, style in zip(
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
            ax.set(xlabel="time", ylabel=("young Neomysis, over rest" if attack == "f46" else ""), ylim=(0.985, 1.02))
            ax.legend(fontsize="small", frameon=False)
