"""Bifurcation diagrams from equations and a parameter range.

The names in `__all__` are the public surface. They load on first use, so importing the package is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .calls import PROVIDERS
from .errors import ComputationError, ContcanniError, ContcanniWarning, InputError
from .version import __version__

if TYPE_CHECKING:
    from .analysis.chart import chart
    from .analysis.curve import curve
    from .analysis.cycles import cycles
    from .analysis.diagram import diagram
    from .analysis.equilibria import equilibria
    from .analysis.formula import formula
    from .analysis.orbit_diagram import orbit_diagram
    from .analysis.phase_plane import phase_plane
    from .analysis.r0 import r0
    from .analysis.sensitivity import sensitivity
    from .analysis.simulate import simulate
    from .analysis.sweep import sweep
    from .analysis.trace import trace
    from .formats.files import export
    from .interactive.explorer import explore
    from .library import load, validate
    from .model.model import Model
    from .model.threshold import Threshold
    from .pydstool.export import to_pydstool
    from .pydstool.loader import import_pydstool
    from .results.branch import Branch, SpecialPoint
    from .results.reading import read
    from .results.result import Result

_ANALYSES = (
    "chart curve cycles diagram equilibria formula orbit_diagram phase_plane r0 sensitivity simulate sweep trace"
)
_HOMES = {name: f"analysis.{name}" for name in _ANALYSES.split()} | {
    "Branch": "results.branch",
    "Model": "model.model",
    "Result": "results.result",
    "SpecialPoint": "results.branch",
    "Threshold": "model.threshold",
    "explore": "interactive.explorer",
    "export": "formats.files",
    "import_pydstool": "pydstool.loader",
    "load": "library",
    "read": "results.reading",
    "to_pydstool": "pydstool.export",
    "validate": "library",
}
_PLOTS = "attractors", "chart", "phase_plane", "profile", "result", "sensitivity", "sweep", "trajectory"
PROVIDERS.update({f"plot_{name}": f".plotting.{name}" for name in _PLOTS}, solutions_at=".analysis.solutions")
PROVIDERS.update(dict.fromkeys(("mean_on", "columns_of", "values_along"), ".analysis.outputs"))
PROVIDERS.update(dict.fromkeys(("extrema_of", "solutions_where"), ".analysis.levels"))
PROVIDERS.update(point_table=".results.summary", exponent_of=".analysis.chart")

__all__ = [
    "Branch",
    "ComputationError",
    "ContcanniError",
    "ContcanniWarning",
    "InputError",
    "Model",
    "Result",
    "SpecialPoint",
    "Threshold",
    "__version__",
    "chart",
    "curve",
    "cycles",
    "diagram",
    "equilibria",
    "explore",
    "export",
    "formula",
    "import_pydstool",
    "load",
    "orbit_diagram",
    "phase_plane",
    "r0",
    "read",
    "sensitivity",
    "simulate",
    "sweep",
    "to_pydstool",
    "trace",
    "validate",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
