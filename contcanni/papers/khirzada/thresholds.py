"""The claims of the paper's sections 3 and 4: thresholds and stability."""

import numpy as np

from ...results.result import Result
from ...validation.measures import (
    Equilibrium,
    compare_point,
    eigenvalues_along,
    equilibria_at,
    interior_branch,
    origin_branch,
    point_of,
    positive_rows,
)
from ...validation.study import Study, claim
from ...validation.verdicts import Finding, NotApplicable, compare_along, holds

MU, SATURATION = (0.05, 1.0), (0.02, 0.99)
A = "(e*(m + g) - g)"
A1, A2 = "((k*(m + g) - mu - e)*(m + g) + 2*g)", "(mu*(m + g) - g)"
D1 = "(k*(m + g) + mu - e)"
THRESHOLDS = {  # each solved for mu
    "BP": "g/(m + g)",
    "LP": f"e + k*(m + g) - 2*sqrt(k*{A})",  # Δ = 0
    "BC": "g*(1 - M)/(m + g) + e*M - k*(m + g)*M/(1 - M)",  # h(M) = 0
}


def kinds_of(points: list[Equilibrium]) -> str:
    def kind(point: Equilibrium) -> str:
        if point.stable:
            return "stable focus" if point.eigenvalues.imag.any() else "stable node"
        return "saddle" if point.eigenvalues[1].real < 0 else "source"

    return ", ".join(map(kind, points)) or "none"


class Thresholds(Study):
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
        return compare_point(threshold, point_of(result, kind, threshold), "The value of μ.")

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
        return compare_point(
            threshold, point_of(self.around(model, "b", (1, 6), threshold), "BP", threshold), "The value of b."
        )

    @claim(
        "scaling", "(3.1)", "The scaling is exact, so Δ = 0 with k/c in place of k gives the fold of system (2.1) in c."
    )
    def scaling(self) -> Finding:
        model = self.model("khirzada-dimensional")
        b, s, g, e, mu = (model.evaluate(text) for text in ("b", "(m + g)/b", "g/b", "e", "mu/b"))
        root = (np.sqrt(e * s - g) - np.sqrt(mu * s - g)) / s  # of the scaled k
        return compare_point(
            model.values["k"] / root**2,
            point_of(self.diagram(model, "c", (0.05, 3)), "LP"),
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
        return compare_point(
            printed, fold, f"It should read −d₁/(2k), which gives {right:.10g}.", measure=lambda point: point.state["y"]
        )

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
        found = kinds_of(equilibria_at(self.diagram(self.model("khirzada", M=2), "mu", MU, [0.1, 0.4, 0.8]), mu))
        caution = " The section's heading, μ > e, would exclude this item; it holds without it." * (mu == 0.4)
        return holds(found == printed, printed, found, f"At M = 2 and μ = {mu}, from the origin outwards.{caution}")
