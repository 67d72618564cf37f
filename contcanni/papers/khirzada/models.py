"""The models. The paper has no numerical example, so the values are ours."""

from collections.abc import Callable
from functools import partial

from ...model.model import Model
from ..common import Described, population_model

CITATION = (
    "A. M. Khirzada (2022). Dynamical analysis of a juvenile-adult model. International Journal of Statistics and "
    "Applied Mathematics 7(2), 149-158. doi:10.22271/maths.2022.v7.i2b.808."
)
_MEANINGS = {
    "b": "birth rate",
    "c": "attack rate of adults on juveniles",
    "mu": "mortality of adults",
    "m": "mortality of juveniles",
    "g": "maturation rate",
    "k": "competition among adults",
    "e": "efficiency with which eaten juveniles sustain adults",
    "M": "greatest cannibalism rate of one adult",
}
_model = partial(population_model, "ode", citation=CITATION)


def _described(**values: float) -> Described:
    return {name: (value, _MEANINGS[name]) for name, value in values.items()}


def scaled() -> Model:
    return _model(
        {"x": "y - (m + g)*x - min(x, M)*y", "y": "g*x - mu*y - k*y^2 + e*min(x, M)*y"},
        _described(mu=0.15, m=0.4, g=0.1, k=0.1, e=0.9, M=0.8),
        {"x": (2.4, "juveniles"), "y": (6.0, "adults")},
        name="khirzada",
        description="juveniles and adults with saturating cannibalism, scaled system (3.1); the values are ours",
        free="mu",
        range=(0.05, 1),
    )


def dimensional() -> Model:
    return _model(
        {"x": "b*y - g*x - m*x - min(c*x, M)*y", "y": "g*x - mu*y - k*y^2 + e*min(c*x, M)*y"},
        _described(c=1, b=2, mu=0.8, m=0.8, g=0.2, k=0.1, e=0.9, M=4),
        {"x": (1.8, "juveniles"), "y": (8.5, "adults")},
        name="khirzada-dimensional",
        description="the same before scaling, system (2.1); the values are ours",
        free="c",
        range=(0.05, 3),
    )


BUILDERS: dict[str, Callable[..., Model]] = {"khirzada": scaled, "khirzada-dimensional": dimensional}
