"""The paper's claims and figures."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ...analysis.curve import curve
from ...results.result import Result
from ...validation.measures import (
    Equilibrium,
    eigenvalues_along,
    equilibria_at,
    interior_branch,
    origin_branch,
    point_of,
    positive_at,
    positive_rows,
    value_of,
)
from ...validation.study import Study, claim, figure
from ...validation.verdicts import Finding, NotApplicable, compare, compare_along, holds
from .models import BUILDERS, CITATION

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MU, SATURATION = (0.05, 1.0), (0.02, 0.99)
A = "(e*(m + g) - g)"
A1, A2 = "((k*(m + g) - mu - e)*(m + g) + 2*g)", "(mu*(m + g) - g)"
D1 = "(k*(m + g) + mu - e)"
THRESHOLDS = {  # each solved for mu
    "BP": "g/(m + g)",
    "LP": f"e + k*(m + g) - 2*sqrt(k*{A})",  # Δ = 0
    "BC": "g*(1 - M)/(m + g) + e*M - k*(m + g)*M/(1 - M)",  # h(M) = 0
}
_EMPTY = "No parameters meet this case: h⁻(1) = k(m + g)² is positive, and M < 1."
_CASE_SETS = {
    "a₂ > 0, A < 0": {"mu": 0.3, "e": 0.1},
    "a₂ > 0, A > 0, a₁ > 0": {"mu": 0.3, "e": 0.3, "k": 2},
    "a₂ > 0, A > 0, a₁ < 0": {"mu": 0.3},
    "a₂ > 0, Δ < 0": {"mu": 0.7},
    "a₂ < 0, A < 0": {"mu": 0.15, "e": 0.1},
    "a₂ < 0, A > 0": {"mu": 0.15},
    "a₂ = 0, A < 0": {"mu": 0.2, "e": 0.1},
    "a₂ = 0, A > 0, a₁ < 0": {"mu": 0.2},
    "a₂ = 0, A > 0, a₁ > 0": {"mu": 0.2, "e": 0.3, "k": 2},
}
_LEVELS = (0.1, 0.5, 0.95, 0.99)


def _kinds(points: list[Equilibrium]) -> str:
    def kind(point: Equilibrium) -> str:
        if point.stable:
            return "stable focus" if point.eigenvalues.imag.any() else "stable node"
        return "saddle" if point.eigenvalues[1].real < 0 else "source"

    return ", ".join(map(kind, points)) or "none"


class Khirzada(Study):
    name = "khirzada"
    title = "Khirzada (2022)"
    citation = CITATION
    introduction = (
        "Adults eat juveniles at a rate that saturates at M, so the equations have a kink. The paper gives no numbers, and all "
        "parameters here are ours. A stands for e(m + g) − g, the leading coefficient of its h⁻."
    )
    builders = BUILDERS

    def in_mu(self, kind: str, **hypotheses: float) -> tuple[float, Result]:
        model = self.model("khirzada", **hypotheses)
        threshold = float(model.evaluate(THRESHOLDS[kind]))
        if kind == "LP" and not model.evaluate(D1, {"mu": threshold}) < 0:
            raise NotApplicable("the double root of h is not positive at these values")
        if kind == "BC" and model.values["M"] >= 1:
            raise NotApplicable("no equilibrium reaches x = M when M ≥ 1")
        return threshold, self.around(model, "mu", MU, threshold)

    @claim("extinction", "section 3", "The origin changes stability at μ = g/(m + g).", general=True, kind="BP")
    @claim("fold", "Thm 4.3", "For M ≥ 1 two positive equilibria merge where Δ = 0.", general=True, kind="LP", M=2)
    @claim("collision", "section 5", "An equilibrium crosses x = M where h(M) = 0.", general=True, kind="BC")
    def threshold(self, kind: str, **hypotheses: float) -> Finding:
        threshold, result = self.in_mu(kind, **hypotheses)
        return compare(threshold, value_of(result, kind, threshold), "The value of μ.")

    @claim("origin", "section 3", "Above that μ the origin is stable, and below it a saddle.", general=True)
    def origin(self) -> Finding:
        threshold, result = self.in_mu("BP")
        branch = origin_branch(result)
        agree = branch.unstable == (branch.values["mu"] < threshold * (1 + 1e-9))
        return holds(agree.all(), "stable above only", f"so at {agree.sum()} of {len(agree)} points")

    @claim(
        "births",
        "section 3",
        "In system (2.1) the population persists for b > μ(g + m)/g, whatever c is.",
        general=True,
    )
    def births(self) -> Finding:
        model = self.model("khirzada-dimensional")
        threshold = model.evaluate("mu*(g + m)/g")
        return compare(
            threshold, value_of(self.around(model, "b", (1, 6), threshold), "BP", threshold), "The value of b."
        )

    @claim(
        "scaling", "(3.1)", "The scaling is exact, so Δ = 0 with k/c in place of k gives the fold of system (2.1) in c."
    )
    def scaling(self) -> Finding:
        model = self.model("khirzada-dimensional")
        b, s, g, e, mu = (model.evaluate(text) for text in ("b", "(m + g)/b", "g/b", "e", "mu/b"))
        root = (np.sqrt(e * s - g) - np.sqrt(mu * s - g)) / s  # of the scaled k
        return compare(
            model.values["k"] / root**2,
            value_of(self.diagram(model, "c", (0.05, 3)), "LP"),
            f"The value of c, with b = {b:g}.",
        )

    @claim(
        "determinant",
        "Thm 4.3, proof",
        "At a positive equilibrium det J = y·h′(y).",
        general=True,
        printed=f"y*(2*k*y + {D1})",
    )
    @claim(
        "trace",
        "Thm 4.3, proof",
        "There the trace is y/x − gx/y − ky.",
        "refuted",
        general=True,
        printed="y/x - g*x/y - k*y",
    )
    @claim(
        "trace-corrected",
        "Thm 4.3, proof",
        "With −y/x as its first term it is right, and negative as the proof needs.",
        general=True,
        printed="-y/x - g*x/y - k*y",
    )
    def invariants(self, printed: str) -> Finding:
        branch = interior_branch(self.in_mu("BP", M=2)[1])
        values, rows = eigenvalues_along(branch), positive_rows(branch)
        computed = values.prod(axis=1) if printed.startswith("y*") else values.sum(axis=1)
        return compare_along(branch.model.evaluate(printed, branch.values)[rows], computed.real[rows])

    @claim("axis", "section 4.1", "The parabola h has its axis, and so its double root, at y = −d₂/(2k).", "refuted")
    def axis(self) -> Finding:
        fold = point_of(self.in_mu("LP", M=2)[1], "LP")
        printed, right = (fold.branch.model.evaluate(f"-{d}/(2*k)", fold.parameters) for d in (A2, D1))
        return compare(printed, fold.state["y"], f"It should read −d₁/(2k), which gives {right:.10g}.")

    @claim("no-hopf", "Thm 4.2", "For μ > e there is no closed orbit, so no Hopf point either.")
    def no_hopf(self) -> Finding:
        result = self.diagram(self.model("khirzada", M=2, e=0.1), "mu", (0.1, 1))
        count = sum(point.type == "H" for point in result.points)
        return holds(
            count == 0, "no Hopf point", f"{count} for e = 0.1", "Equilibria test only this consequence of the theorem."
        )

    @claim(
        "theorem-1",
        "Thm 4.3, item 1",
        "With μ > g/(m + g) and Δ < 0 there is only the stable origin.",
        mu=0.8,
        printed="stable node",
    )
    @claim(
        "theorem-2",
        "Thm 4.3, item 2",
        "With μ < g/(m + g) the origin is unstable and one positive equilibrium is stable.",
        mu=0.1,
        printed="saddle, stable node",
    )
    @claim(
        "theorem-3",
        "Thm 4.3, item 3",
        "With μ > g/(m + g), k(m + g) + μ < e and Δ > 0 there are the stable origin, a saddle and a stable node.",
        mu=0.4,
        printed="stable node, saddle, stable node",
    )
    def theorem(self, mu: float, printed: str) -> Finding:
        found = _kinds(equilibria_at(self.diagram(self.model("khirzada", M=2), "mu", MU, [0.1, 0.4, 0.8]), mu))
        caution = " The section's heading, μ > e, would exclude this item; it holds without it." * (mu == 0.4)
        return holds(found == printed, printed, found, f"At M = 2 and μ = {mu}, from the origin outwards.{caution}")

    def in_saturation(self, case: str) -> Result:
        return self.diagram(self.model("khirzada", **_CASE_SETS[case]), "M", SATURATION, _LEVELS)

    @claim("root-1", "(5.6)", "For A > 0 the equilibria change at M = α₁ …", sign=-1)
    @claim("root-2", "(5.6)", "… and at M = α₂.", sign=1)
    def roots(self, sign: int) -> Finding:
        result = self.in_saturation("a₂ > 0, A > 0, a₁ < 0")
        root = result.model.evaluate(f"(-{A1} + {sign}*sqrt({A1}^2 - 4*{A}*{A2}))/(2*{A})")
        note = "Border collisions in M at μ = 0.3, with Δ = a₁² − 4Aa₂; (5.5) prints a² for a₁². For A < 0 the order of α₁ and α₂ reverses."
        return compare(root, value_of(result, "BC", root), note if sign < 0 else "")

    @claim(
        "case-ia",
        "5, case (ia)",
        "a₂ > 0, A < 0, M < α₂: no positive equilibrium.",
        case="a₂ > 0, A < 0",
        levels=_LEVELS,
        printed="none",
    )
    @claim(
        "case-ib",
        "5, cases (ib), (ic)",
        "a₂ > 0, A < 0, M ≥ α₂: a saddle and a node, which merge at M = α₂.",
        "refuted",
        case="a₂ > 0, A < 0",
        printed="saddle, stable node",
        note=_EMPTY,
    )
    @claim(
        "case-i-none",
        "5, case (i)",
        "a₂ > 0, A > 0, a₁ > 0: no positive equilibrium.",
        case="a₂ > 0, A > 0, a₁ > 0",
        levels=_LEVELS,
        printed="none",
    )
    @claim(
        "case-i-two",
        "5, case (i)",
        "The second sub-case, printed again with a₁ > 0, has a saddle and a node for M > α₁.",
        "refuted",
        case="a₂ > 0, A > 0, a₁ > 0",
        printed="saddle, stable node",
        note="It should read a₁ < 0; see the next rows.",
    )
    @claim(
        "case-i-below",
        "5, case (i)",
        "Read with a₁ < 0, and M < α₁: no positive equilibrium.",
        case="a₂ > 0, A > 0, a₁ < 0",
        levels=(0.1,),
        printed="none",
    )
    @claim(
        "case-i-above",
        "5, case (i)",
        "Read with a₁ < 0, and M > α₁: a saddle and a stable node.",
        case="a₂ > 0, A > 0, a₁ < 0",
        levels=(0.5, 0.95),
        printed="saddle, stable node",
    )
    @claim(
        "case-i-complex",
        "5, case (i)",
        "a₂ > 0, Δ < 0: no positive equilibrium.",
        case="a₂ > 0, Δ < 0",
        levels=_LEVELS,
        printed="none",
    )
    @claim(
        "case-iia",
        "5, case (iia)",
        "a₂ < 0, A < 0, M < α₂: one positive equilibrium, a stable node.",
        case="a₂ < 0, A < 0",
        levels=_LEVELS,
        printed="stable node",
    )
    @claim(
        "case-iia-three",
        "5, case (iia)",
        "a₂ < 0, A < 0, M > α₂: three positive equilibria.",
        "refuted",
        case="a₂ < 0, A < 0",
        printed="stable node, saddle, stable node",
        note=_EMPTY,
    )
    @claim(
        "case-iib",
        "5, cases (iib), (iic)",
        "a₂ < 0, A < 0, Δ ≤ 0: a single saddle, or a saddle-node.",
        "refuted",
        case="a₂ < 0, A < 0",
        printed="saddle",
        note=_EMPTY + " So with a₂ < 0, Δ is positive.",
    )
    @claim(
        "case-ii-node",
        "5, case (ii)",
        "a₂ < 0, A > 0, h⁻(M) < 0: one stable node.",
        case="a₂ < 0, A > 0",
        levels=(0.1, 0.5),
        printed="stable node",
    )
    @claim(
        "case-ii-saddle",
        "5, case (ii)",
        "a₂ < 0, A > 0, h⁻(M) > 0: one saddle.",
        "refuted",
        case="a₂ < 0, A > 0",
        levels=(0.95,),
        printed="saddle",
    )
    @claim(
        "case-iii-none",
        "5, case (iii)",
        "a₂ = 0, A < 0, M < α₂: no positive equilibrium.",
        case="a₂ = 0, A < 0",
        levels=_LEVELS,
        printed="none",
    )
    @claim(
        "case-iii-two",
        "5, case (iii)",
        "a₂ = 0, A < 0, M > α₂: two positive equilibria.",
        "refuted",
        case="a₂ = 0, A < 0",
        printed="stable node, saddle",
        note=_EMPTY,
    )
    @claim(
        "case-iii-node",
        "5, case (iii)",
        "a₂ = 0, A > 0, a₁ < 0, M < α₂: one stable node.",
        case="a₂ = 0, A > 0, a₁ < 0",
        levels=(0.1, 0.5),
        printed="stable node",
    )
    @claim(
        "case-iii-saddle",
        "5, case (iii)",
        "a₂ = 0, A > 0, a₁ < 0, M > α₂: one saddle.",
        "refuted",
        case="a₂ = 0, A > 0, a₁ < 0",
        levels=(0.95,),
        printed="saddle",
    )
    @claim(
        "case-iii-empty",
        "5, case (iii)",
        "a₂ = 0, A > 0, a₁ > 0: no positive equilibrium.",
        case="a₂ = 0, A > 0, a₁ > 0",
        levels=_LEVELS,
        printed="none",
    )
    def case(self, case: str, printed: str, levels: tuple[float, ...] = (), note: str = "") -> Finding:
        """With `levels`, the statement must hold at each of these M; without, at some M."""
        result = self.in_saturation(case)
        found = [_kinds(positive_at(result, level)) for level in levels or _LEVELS]
        values = ", ".join(f"{name} = {value}" for name, value in _CASE_SETS[case].items())
        true = (all if levels else any)(kinds == printed for kinds in found)
        return holds(
            true,
            printed,
            "; ".join(dict.fromkeys(found)),
            f"{note} Computed with {values} at M = {', '.join(map(str, levels or _LEVELS))}.".strip(),
        )

    @claim("case-i-double", "5, case (i)", "a₂ > 0, Δ = 0, M > α₁: the single equilibrium is a saddle.", "refuted")
    def double_root(self) -> Finding:
        high, low = point_of(self.in_mu("LP")[1], "LP").eigenvalues.real
        return holds(
            high > 1e-8 and low < 0,
            "saddle",
            f"eigenvalues {round(high, 10) + 0.0:g} and {low:.4f}",
            "One eigenvalue is zero, so it is a saddle-node.",
        )

    @cached_property
    def planes(self) -> dict[str, Result]:
        result = self.diagram(self.model("khirzada"), "mu", MU)
        return {
            second: curve(result, second, span, progress=False)
            for second, span in (("e", (0.1, 1.0)), ("M", SATURATION))
        }

    @claim("curves-e", "sections 3 to 5", "The three thresholds, as curves in (μ, e).", second="e")
    @claim("curves-M", "sections 3 to 5", "The three thresholds, as curves in (μ, M).", second="M")
    def curves(self, second: str) -> Finding:
        result = self.planes[second]
        if sorted(str(branch.type) for branch in result.branches) != sorted(THRESHOLDS):
            return holds(False, "three curves", f"{len(result.branches)} curves")
        analytic = [
            np.broadcast_to(result.model.evaluate(THRESHOLDS[str(b.type)], b.values), len(b)) for b in result.branches
        ]
        return compare_along(
            np.concatenate(analytic), np.concatenate([branch.values["mu"] for branch in result.branches])
        )

    @figure(
        "diagram",
        "Equilibria in μ, with the analytic thresholds. The branch has a corner where it crosses x = M.",
        general=True,
    )
    def draw_diagram(self, canvas: "Figure") -> None:
        from ...validation.overlays import draw_thresholds

        result = self.in_mu("BP")[1]
        names = {"BP": "μ = g/(m + g)", "LP": "Δ = 0", "BC": "h(M) = 0"}
        draw_thresholds(
            canvas,
            result,
            {names[p.type]: result.model.evaluate(THRESHOLDS[p.type]) for p in result.points if p.type in names},
        )

    @figure(
        "saturation", "Equilibria in M at μ = 0.3 (left), and in the attack rate c of the dimensional system (right)."
    )
    def draw_others(self, canvas: "Figure") -> None:
        from ...validation.overlays import draw_thresholds, panels

        left, right = panels(canvas, 1, 2, 3.2)
        draw_thresholds(left, self.in_saturation("a₂ > 0, A > 0, a₁ < 0"), {}, legend=False)
        draw_thresholds(right, self.diagram(self.model("khirzada-dimensional"), "c", (0.05, 3)), {}, legend=False)

    @figure(
        "planes",
        "The computed curves in (μ, e) and (μ, M), with the analytic ones as marks. The fold curve ends on the border collision.",
    )
    def draw_planes(self, canvas: "Figure") -> None:
        from ...validation.overlays import draw_formulas, panels

        names = {"BP": "μ = g/(m + g)", "LP": "Δ = 0", "BC": "h(M) = 0"}
        for ax, (second, result) in zip(panels(canvas, 2, height=6.8), self.planes.items()):
            levels = {
                str(b.type): np.linspace(b.values[second].min(), b.values[second].max(), 300) for b in result.branches
            }
            marks = {
                names[kind]: (result.model.evaluate(THRESHOLDS[kind], {second: y}) + 0 * y, y)
                for kind, y in levels.items()
            }
            draw_formulas(ax, result, marks)


STUDY = Khirzada
