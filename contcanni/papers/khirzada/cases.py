"""The paper's case lists. Each statement is tried at seeded parameter sets that meet its own hypotheses."""

from collections import Counter
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ...analysis.tracking import draws
from ...arrays import Array
from ...results.result import Result
from ...validation.measures import equilibria_found, final_states, point_of
from ...validation.study import claim
from ...validation.verdicts import Finding, holds
from .thresholds import A1, A2, D1, SATURATION, A, Thresholds, kinds_of

_DELTA = f"({A1}^2 - 4*{A}*{A2})"
_LOW, _HIGH = (f"((-{A1} + {sign}*sign({A})*sqrt({_DELTA}))/(2*{A}))" for sign in (-1, 1))  # α₁ and α₂
_AT_M = f"({A}*M^2 + {A1}*M + {A2})"  # h⁻(M)
_BOX = {"m": (0.05, 1), "g": (0.02, 1), "k": (0.01, 1), "e": (0.02, 2), "mu": (0.02, 1.5), "M": (0.02, 0.99)}
_DRAWN, _TRIED, _SIMULATED = 20_000, 8, 3
_ON_THE_EDGE = {"mu": "g/(m + g)"}  # a₂ = 0
_NONE, _ONE, _TWO = "none", "stable node", "saddle, stable node"


def _case(
    name: str, where: str, statement: str, test: str, printed: str, recorded: str = "confirmed", **rest: Any
) -> Any:
    return claim(name, where, statement, recorded, test=test, printed=printed, **rest)


class Cases(Thresholds):
    @cached_property
    def two_equilibria(self) -> Result:
        return self.diagram(self.model("khirzada", mu=0.3), "M", SATURATION)

    @claim("root-1", "(5.6)", "For A > 0 the equilibria change at M = α₁, the smaller root of h⁻.", root=_LOW)
    @claim("root-2", "(5.6)", "They change again at M = α₂, the larger root.", root=_HIGH)
    def roots(self, root: str) -> Finding:
        note = (
            "A border collision, at μ = 0.3. (5.5) prints a² for a₁² in Δ; for A < 0 the printed α₁ is the larger root."
        )
        return self.threshold(root, point_of(self.two_equilibria, "BC", self.two_equilibria.model.evaluate(root)), note)

    @_case(
        "theorem-1",
        "Thm 4.3, item 1",
        "For M ≥ 1, with μ > g/(m + g) and either d₁ > 0 or d₁² < 4k·d₂, there is only the stable origin.",
        f"{A2} > 0 and ({D1} > 0 or {D1}^2 < 4*k*{A2})",
        _ONE,
        given={"M": "2"},
    )
    @_case(
        "theorem-2",
        "Thm 4.3, item 2",
        "With μ < g/(m + g) the origin is unstable and one positive equilibrium is stable.",
        f"{A2} < 0",
        _TWO,
        given={"M": "2"},
    )
    @_case(
        "theorem-3",
        "Thm 4.3, item 3",
        "With μ > g/(m + g), d₁ < 0 and d₁² > 4k·d₂ there are the stable origin, a saddle and a stable node.",
        f"{A2} > 0 and {D1} < 0 and {D1}^2 > 4*k*{A2}",
        f"{_ONE}, {_TWO}",
        given={"M": "2"},
        note="The section's heading, μ > e, would exclude this item; it holds without it.",
    )
    @_case(
        "case-ia",
        "5, case (ia)",
        "a₂ > 0, A < 0, M < α₂: no positive equilibrium.",
        f"{A2} > 0 > {A} and M < {_HIGH}",
        _NONE,
    )
    @_case(
        "case-ib",
        "5, cases (ib), (ic)",
        "a₂ > 0, A < 0, M ≥ α₂: a saddle and a node, which merge at M = α₂.",
        f"{A2} > 0 > {A} and M >= {_HIGH}",
        _TWO,
        "empty case",
    )
    @_case(
        "case-i-none",
        "5, case (i)",
        "a₂ > 0, A > 0, a₁ > 0: no positive equilibrium.",
        f"min({A2}, {A}, {A1}) > 0",
        _NONE,
    )
    @_case(
        "case-i-two",
        "5, case (i)",
        "The second sub-case, printed again with a₁ > 0, has a saddle and a node for M > α₁.",
        f"min({A2}, {A}, {A1}) > 0 and M > {_LOW}",
        _TWO,
        "misprint",
        note="It should read a₁ < 0, and is then right.",
    )
    @_case(
        "case-i-below",
        "5, case (i)",
        "That sub-case, read with a₁ < 0, and M < α₁: no positive equilibrium.",
        f"min({A2}, {A}) > 0 > {A1} and M < {_LOW}",
        _NONE,
    )
    @_case(
        "case-i-above",
        "5, case (i)",
        "That sub-case, read with a₁ < 0, and M > α₁: a saddle and a stable node.",
        f"min({A2}, {A}) > 0 > {A1} and M > {_LOW}",
        _TWO,
    )
    @_case("case-i-complex", "5, case (i)", "a₂ > 0, Δ < 0: no positive equilibrium.", f"{A2} > 0 > {_DELTA}", _NONE)
    @_case(
        "case-iia",
        "5, case (iia)",
        "a₂ < 0, A < 0, M < α₂: one positive equilibrium, a stable node.",
        f"max({A2}, {A}) < 0 and M < {_HIGH}",
        _ONE,
    )
    @_case(
        "case-iia-edge",
        "5, case (iia)",
        "a₂ < 0, A < 0, M = α₁: one positive equilibrium, which attracts.",
        f"max({A2}, {A}) < 0 < M < 1",
        _ONE,
        given={"M": _LOW},
        note="It lies on the kink. Only its local stability, on one side, is computed.",
    )
    @_case(
        "case-iia-three",
        "5, case (iia)",
        "a₂ < 0, A < 0, M > α₂: three positive equilibria.",
        f"max({A2}, {A}) < 0 and M > {_HIGH}",
        f"{_ONE}, {_TWO}",
        "empty case",
    )
    @_case(
        "case-iib",
        "5, cases (iib), (iic)",
        "a₂ < 0, A < 0, Δ ≤ 0: a single saddle, or a saddle-node.",
        f"max({A2}, {A}) < 0 and {_DELTA} <= 0",
        "saddle",
        "empty case",
    )
    @_case(
        "case-ii-node",
        "5, case (ii)",
        "a₂ < 0, A > 0, h⁻(M) < 0: one stable node.",
        f"max({A2}, {_AT_M}) < 0 < {A}",
        _ONE,
    )
    @_case(
        "case-ii-saddle",
        "5, case (ii)",
        "a₂ < 0, A > 0, h⁻(M) > 0: the one positive equilibrium is a saddle.",
        f"{A2} < 0 < min({A}, {_AT_M})",
        "saddle",
        "error",
    )
    @_case(
        "case-iii-none",
        "5, case (iii)",
        "a₂ = 0, A < 0, M < α₂: no positive equilibrium.",
        f"{A} < 0 and M < -{A1}/{A}",
        _NONE,
        given=_ON_THE_EDGE,
    )
    @_case(
        "case-iii-two",
        "5, case (iii)",
        "a₂ = 0, A < 0, M > α₂: two positive equilibria.",
        f"{A} < 0 and M > -{A1}/{A}",
        "stable node, saddle",
        "empty case",
        given=_ON_THE_EDGE,
    )
    @_case(
        "case-iii-node",
        "5, case (iii)",
        "a₂ = 0, A > 0, a₁ < 0, M < α₂: one stable node.",
        f"{A1} < 0 < {A} and M < -{A1}/{A}",
        _ONE,
        given=_ON_THE_EDGE,
    )
    @_case(
        "case-iii-saddle",
        "5, case (iii)",
        "a₂ = 0, A > 0, a₁ < 0, M > α₂: one saddle.",
        f"{A1} < 0 < {A} and M > -{A1}/{A}",
        "saddle",
        "consequence",
        given=_ON_THE_EDGE,
        note="It repeats the error of case (ii).",
    )
    @_case(
        "case-iii-empty",
        "5, case (iii)",
        "a₂ = 0, A > 0, a₁ > 0: no positive equilibrium.",
        f"min({A}, {A1}) > 0",
        _NONE,
        given=_ON_THE_EDGE,
    )
    def case(self, test: str, printed: str, given: dict[str, str] | None = None, note: str = "") -> Finding:
        """The equilibria from the origin outwards; in section 5, the positive ones. `given` ties some parameters."""
        if not (sets := self._meeting(test, given)):
            note = (
                f"None of {_DRAWN} seeded sets meets these hypotheses, and none can: h⁻(1) = k(m + g)² is positive,"
                " so for A < 0 the larger root α₂ exists and exceeds 1, while M < 1. The statement is empty, not"
                " false."
            )
            return replace(holds(False, printed, "no such parameters", note), sets=_DRAWN)
        table, with_origin = [[*_BOX, "equilibria"]], sets[0]["M"] >= 1
        for values in sets:
            points = equilibria_found(self.model("khirzada", **values))
            found = kinds_of([point for point in points if with_origin or all(point.present)])
            table.append([*(f"{value:.4g}" for value in values.values()), found])
        seen = Counter(line[-1] for line in table[1:])
        computed = "; ".join(f"{kinds} at {count} of {len(sets)} sets" for kinds, count in seen.items())
        return replace(holds(list(seen) == [printed], printed, computed, note, table), sets=len(sets))

    @claim(
        "theorem-1-edge",
        "Thm 4.3, item 1",
        "For M ≥ 1, with μ = g/(m + g) and d₁ > 0, the population dies out.",
        test=f"{D1} > 0.05",
        given=_ON_THE_EDGE | {"M": "2"},
        survives=False,
    )
    @claim(
        "theorem-2-edge",
        "Thm 4.3, item 2",
        "With μ = g/(m + g) and d₁ < 0 it leaves the origin, for the one positive equilibrium.",
        test=f"{D1} < -0.05",
        given=_ON_THE_EDGE | {"M": "2"},
        survives=True,
    )
    @claim(
        "case-ia-global",
        "5, case (ia)",
        "a₂ > 0, A < 0, M < α₂: the origin attracts everything.",
        test=f"{A2} > 0 > {A} and M < {_HIGH}",
        survives=False,
    )
    @claim(
        "case-iia-global",
        "5, case (iia)",
        "a₂ < 0, A < 0, M = α₁: the positive equilibrium attracts everything.",
        test=f"max({A2}, {A}) < 0 < M < 1",
        given={"M": _LOW},
        survives=True,
    )
    def fate(self, test: str, survives: bool, given: dict[str, str] | None = None) -> Finding:
        agree = []
        for values in self._meeting(test, given)[:_SIMULATED]:
            model = self.model("khirzada", **values)
            ends = final_states(model, 1e6, (0.01, 10))
            positive = [list(point.values.values()) for point in equilibria_found(model) if all(point.present)]
            agree += [
                any(np.allclose(end, goal, 1e-3, 1e-4) for goal in (positive if survives else [0])) for end in ends
            ]
        printed, note = "one positive state" if survives else "extinction", "Simulated from a small and a large start."
        return replace(holds(all(agree), printed, f"so on {sum(agree)} of {len(agree)} orbits", note), sets=_SIMULATED)

    def _meeting(self, test: str, given: dict[str, str] | None) -> list[dict[str, float]]:
        model, values = self.model("khirzada"), dict(self._drawn)
        values |= {name: model.evaluate(text, values) * np.ones(_DRAWN) for name, text in (given or {}).items()}
        rows = np.flatnonzero(model.evaluate(test, values))[:_TRIED]
        return [{name: float(column[row]) for name, column in values.items()} for row in rows]

    @cached_property
    def _drawn(self) -> dict[str, Array]:
        sets = draws(_BOX, _DRAWN)
        return {name: np.array([row[name] for row in sets]) for name in _BOX}

    @claim("case-i-double", "5, case (i)", "a₂ > 0, Δ = 0, M > α₁: the single equilibrium is a saddle.", "misprint")
    def double_root(self) -> Finding:
        high, low = point_of(self.in_mu("LP")[1], "LP").eigenvalues.real
        note = "One eigenvalue is zero, so it is a saddle-node, as item 4 of Theorem 4.3 has it."
        return holds(high > 1e-8 and low < 0, "saddle", f"eigenvalues {round(high, 10) + 0.0:g} and {low:.4f}", note)
