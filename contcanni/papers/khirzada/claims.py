"""The paper's study: the thresholds as curves, and the figures."""

from functools import cached_property
from typing import TYPE_CHECKING

from ...analysis.curve import curve
from ...results.result import Result
from ...validation.measures import compare_curves
from ...validation.study import claim, figure
from ...validation.verdicts import Finding
from .cases import Cases
from .models import BUILDERS, CITATION
from .thresholds import MU, SATURATION, THRESHOLDS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NAMES = {"BP": "μ = g/(m + g)", "LP": "Δ = 0", "BC": "h(M) = 0"}


class Khirzada(Cases):
    name = "khirzada"
    title = "Khirzada (2022)"
    citation = CITATION
    introduction = (
        "Adults eat juveniles at a rate that saturates at M, so the equations have a kink. The paper gives no numbers,"
        " and all parameters here are ours. A stands for e(m + g) − g, the leading coefficient of its h⁻."
    )
    builders = BUILDERS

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
        return compare_curves(self.planes[second], THRESHOLDS, "three curves")

    @figure(
        "diagram",
        "Equilibria in μ, with the analytic thresholds. The branch has a corner where it crosses x = M.",
        general=True,
    )
    def draw_diagram(self, canvas: "Figure") -> None:
        from ...validation.overlays import draw_thresholds, threshold_lines

        result = self.in_mu("BP")[1]
        draw_thresholds(canvas, result, threshold_lines(result, THRESHOLDS, _NAMES))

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
        "The computed curves in (μ, e) and (μ, M), with the analytic ones as marks. The fold curve ends on the border"
        " collision.",
    )
    def draw_planes(self, canvas: "Figure") -> None:
        from ...validation.overlays import curve_marks, draw_formulas, panels

        for ax, result in zip(panels(canvas, 2, height=6.8), self.planes.values()):
            draw_formulas(ax, result, curve_marks(result, THRESHOLDS, _NAMES, 300))


STUDY = Khirzada
