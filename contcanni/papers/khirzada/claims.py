"""The paper's study: the thresholds as curves, and the figures."""

from functools import cached_property
from typing import ClassVar

from ...analysis.curve import curve
from ...results.result import Result
from ...validation.measures import compare_curves
from ...validation.study import Canvas, Conclusion, Unchecked, claim, figure
from ...validation.verdicts import Finding
from .cases import Cases
from .models import BUILDERS, CITATION
from .thresholds import MU, SATURATION, THRESHOLDS

_NAMES = {"BP": "μ = g/(m + g)", "LP": "Δ = 0", "BC": "h(M) = 0"}


class Khirzada(Cases):
    name = "khirzada"
    title = "Khirzada (2022)"
    citation = CITATION
    introduction = (
        "Adults eat juveniles at a rate that saturates at M, so the equations have a kink. The paper gives no numbers,"
        " and all parameters here are ours."
    )
    builders = BUILDERS
    conclusions = (
        Conclusion("The population persists if births are high enough.", ("extinction", "births", "theorem-2")),
        Conclusion(
            "Below that, cannibalism can still sustain it: survival and extinction are then both stable.",
            ("fold", "collision", "theorem-3", "case-i-above"),
        ),
        Conclusion(
            "With saturation there can be three positive equilibria.", ("case-iia-three",), "No parameters give that."
        ),
        Conclusion(
            "A lone positive equilibrium can be a saddle.", ("case-ii-saddle", "case-iii-saddle"), "It is stable."
        ),
    )
    unchecked = (Unchecked("Figs 1 to 3", "sketches of the parabola h", "The text at hand has only their captions."),)
    symbols: ClassVar = {
        "h(y)": "ky² + d₁y + d₂, whose positive roots are the equilibria for M ≥ 1",
        "d₁, d₂": "k(m + g) + μ − e, and μ(m + g) − g",
        "h⁻(x)": "Ax² + a₁x + a₂, whose roots below M are the equilibria short of the kink; h(M) is its value there",
        "A, a₁, a₂": "e(m + g) − g; (k(m + g) − μ − e)(m + g) + 2g; and μ(m + g) − g. The letter A is ours",
        "Δ": "a₁² − 4Aa₂, which is zero where the roots of h are double",
        "α₁, α₂": "the smaller and the larger root of h⁻",
        "J": "the Jacobian",
    }
    ranges: ClassVar = {"m": (0.2, 0.8), "g": (0.05, 0.3), "k": (0.05, 0.3), "e": (0.3, 1), "M": (0.2, 0.95)}
    requirements: ClassVar = {"min(mu, m, g, k, e, M) > 0": "that all its parameters are positive"}

    @cached_property
    def planes(self) -> dict[str, Result]:
        result = self.diagram(self.model("khirzada"), "mu", MU)
        return {
            second: curve(result, second, span, progress=False)
            for second, span in (("e", (0.1, 1.0)), ("M", SATURATION))
        }

    @claim("curves-e", "sections 3 to 5", "The three thresholds, as curves in (μ, e).", second="e", ours=True)
    @claim("curves-M", "sections 3 to 5", "The three thresholds, as curves in (μ, M).", second="M", ours=True)
    def curves(self, second: str) -> Finding:
        return compare_curves(self.planes[second], THRESHOLDS, "three curves")

    @figure(
        "diagram",
        "Equilibria in μ, with the analytic thresholds. The border collision BC1 is where the branch crosses x = M.",
        general=True,
    )
    def draw_diagram(self, canvas: Canvas) -> None:
        from ...validation.overlays import draw_thresholds, threshold_lines

        result = self.in_mu("BP")[1]
        draw_thresholds(canvas, result, threshold_lines(result, THRESHOLDS, _NAMES))

    @figure(
        "saturation", "Equilibria in M at μ = 0.3 (left), and in the attack rate c of the dimensional system (right)."
    )
    def draw_others(self, canvas: Canvas) -> None:
        from ...validation.overlays import draw_pair

        draw_pair(canvas, (self.two_equilibria, self.diagram(self.model("khirzada-dimensional"), "c", (0.05, 3))))

    @figure(
        "planes",
        "The computed curves in (μ, e) and (μ, M), with the analytic ones as marks and PyCont's over them. The fold"
        " curve ends on the border collision.",
    )
    def draw_planes(self, canvas: Canvas) -> None:
        from ...validation.overlays import curve_marks, draw_formulas, panels

        for ax, result in zip(panels(canvas, 2, height=6.8), self.planes.values()):
            draw_formulas(ax, result, curve_marks(result, THRESHOLDS, _NAMES, 300))


STUDY = Khirzada
