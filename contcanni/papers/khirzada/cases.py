"""The case list of the paper's section 5, where equilibria can lie beyond the kink."""

from ...results.result import Result
from ...validation.measures import (
    compare_point,
    point_of,
    positive_at,
)
from ...validation.study import claim
from ...validation.verdicts import Finding, holds
from .thresholds import A1, A2, SATURATION, A, Thresholds, kinds_of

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


class Cases(Thresholds):
    def in_saturation(self, case: str) -> Result:
        return self.diagram(self.model("khirzada", **_CASE_SETS[case]), "M", SATURATION, _LEVELS)

    @claim("root-1", "(5.6)", "For A > 0 the equilibria change at M = α₁ …", sign=-1)
    @claim("root-2", "(5.6)", "… and at M = α₂.", sign=1)
    def roots(self, sign: int) -> Finding:
        result = self.in_saturation("a₂ > 0, A > 0, a₁ < 0")
        root = result.model.evaluate(f"(-{A1} + {sign}*sqrt({A1}^2 - 4*{A}*{A2}))/(2*{A})")
        note = (
            "Border collisions in M at μ = 0.3, with Δ = a₁² − 4Aa₂; (5.5) prints a² for a₁². For A < 0 the order of α₁"
            " and α₂ reverses."
        )
        return compare_point(root, point_of(result, "BC", root), note if sign < 0 else "")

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
        found = [kinds_of(positive_at(result, level)) for level in levels or _LEVELS]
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
