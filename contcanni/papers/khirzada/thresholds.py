"""The claims of the paper's sections 3 and 4: thresholds and stability."""

import numpy as np

from ...analysis.simulate import simulate
from ...model.model import Model
from ...results.result import Result
from ...systems.kinds import system_of
from ...validation.measures import (
    Equilibrium,
    compare_point,
    eigenvalues_along,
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
    def in_mortality(self, kind: str, **hypotheses: float) -> Finding:
        threshold, result = self.in_mu(kind, **hypotheses)
        return self.threshold(THRESHOLDS[kind], point_of(result, kind, threshold), "The value of μ.", hold=hypotheses)

    @claim(
        "origin", "section 3", "For μ > g/(m + g) the origin is a stable node, and below that a saddle.", general=True
    )
    def origin(self) -> Finding:
        threshold, result = self.in_mu("BP")
        branch = origin_branch(result)
        agree = branch.unstable == (branch.values["mu"] < threshold * (1 + 1e-9))
        return holds(agree.all(), "stable above only", f"so at {agree.sum()} of {len(agree)} points")

    @claim("births", "section 3", "In system (2.1) the population persists for b > μ(g + m)/g.", general=True)
    def births(self) -> Finding:
        model = self.model("khirzada-dimensional")
        threshold = model.evaluate("mu*(g + m)/g")
        point = point_of(self.around(model, "b", (1, 6), threshold), "BP", threshold)
        return self.threshold("mu*(g + m)/g", point, "The value of b.")

    @claim(
        "scaling", "(3.1)", "The scaling is exact, so Δ = 0 with k/c in place of k gives the fold of system (2.1) in c."
    )
    def scaling(self) -> Finding:
        model = self.model("khirzada-dimensional")
        s, g, mu = "((m + g)/b)", "(g/b)", "(mu/b)"
        formula = f"k*({s}/(sqrt(e*{s} - {g}) - sqrt({mu}*{s} - {g})))^2"
        return self.threshold(
            formula, point_of(self.diagram(model, "c", (0.05, 3)), "LP"), "The value of c.", hold=["M"]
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
        "At a positive equilibrium the trace is y/x − gx/y − ky.",
        "misprint",
        general=True,
        printed="y/x - g*x/y - k*y",
    )
    @claim(
        "trace-corrected",
        "Thm 4.3, proof",
        "With −y/x as its first term the trace is right, and negative as the proof needs.",
        general=True,
        printed="-y/x - g*x/y - k*y",
        ours=True,
    )
    def invariants(self, printed: str) -> Finding:
        branch = interior_branch(self.in_mu("BP", M=2)[1])
        values, rows = eigenvalues_along(branch), positive_rows(branch)
        computed = values.prod(axis=1) if printed.startswith("y*") else values.sum(axis=1)
        return compare_along(branch.model.evaluate(printed, branch.values)[rows], computed.real[rows])

    @claim("axis", "section 4.1", "The parabola h has its axis, and so its double root, at y = −d₂/(2k).", "misprint")
    def axis(self) -> Finding:
        fold = point_of(self.in_mu("LP", M=2)[1], "LP")
        printed, right = (fold.branch.model.evaluate(f"-{d}/(2*k)", fold.parameters) for d in (A2, D1))
        note = f"It should read −d₁/(2k), which gives {right:.10g}."
        return compare_point(printed, fold, note, measure=lambda point: point.state["y"])

    @claim("eigenvalues", "section 3", "At the origin λ = (−m − g − μ ± √((m + g + μ)² − 4a₂))/2.", general=True)
    def eigenvalues(self) -> Finding:
        branch = origin_branch(self.in_mu("BP")[1])
        formulas = (f"(-m - g - mu + {sign}*sqrt((m + g + mu)^2 - 4*{A2}))/2" for sign in (1, -1))
        printed = np.column_stack([branch.model.evaluate(text, branch.values) for text in formulas])
        return compare_along(printed.ravel(), eigenvalues_along(branch).real.ravel())

    def trapped(self) -> tuple[Model, float]:
        """A model with M ≥ 1 and μ > e, and the height of its rectangle."""
        model = self.model("khirzada", M=2, mu="1.1*e")
        return model, model.evaluate("g/(mu - e)")

    @claim(
        "trapping",
        "Thm 4.1",
        "For M ≥ 1 and μ > e, orbits enter the rectangle x ≤ 1, y ≤ g/(μ − e) and stay.",
        general=True,
    )
    def trapping(self) -> Finding:
        model, top = self.trapped()
        orbits = [
            simulate(model, 200, start={"x": x, "y": y * top}, progress=False) for x, y in ((5, 0), (0, 5), (5, 5))
        ]
        inside = [(orbit["x"] <= 1) & (orbit["y"] <= top) for orbit in orbits]
        stays = sum(bool(point[-1] and point[point.argmax() :].all()) for point in inside)
        return holds(stays == len(orbits), "enter and stay", f"so from {stays} of 3 starts", "Simulated, at μ = 1.1e.")

    @claim(
        "no-hopf", "Thm 4.2", "In that rectangle the divergence is negative, so there is no closed orbit.", general=True
    )
    def no_closed_orbit(self) -> Finding:
        model, top = self.trapped()
        grid = np.stack(np.meshgrid(np.linspace(0, 1, 21), np.linspace(0, top, 21)), axis=-1).reshape(-1, 2)
        largest, without = (
            np.einsum("kii->k", system_of(variant, {}).evaluate(grid)[1]).max()
            for variant in (model, model.with_parameters(mu=0.01, e="2*(m + g)"))
        )
        note = (
            "The largest on a grid over the rectangle. With μ = 0.01 and e = 2(m + g), outside the theorem, it is"
            f" {without:+.3g}."
        )
        return holds(largest < 0, "negative", f"at most {largest:.3g}", note)
