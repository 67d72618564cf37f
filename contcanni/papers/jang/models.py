"""The models, with the values of the paper's closing example."""

from collections.abc import Callable
from typing import Any

from ...model.model import Model
from ..common import Described, population_model

CITATION = "S. R. Jang. Cannibalism in a discrete predator-prey model with an age structure in the prey."
_SETTINGS: dict[str, Any] = {"citation": CITATION, "free": "c", "range": (0.01, 13)}
_PREY: Described = {
    "c": (1, "cannibalism rate"),
    "b": (100, "birth rate of adult prey"),
    "alpha": (0.7, "greatest survival of juveniles"),
    "m": (0.5, "crowding among juveniles"),
}


def with_predator() -> Model:
    return population_model(
        "map",
        {"x1": "b*x2*exp(-c*x2)", "x2": "alpha*x1*exp(-a*p)/(1 + m*x1)", "p": "beta*x1*(1 - exp(-a*p))"},
        {
            **_PREY,
            "a": (0.6, "searching efficiency of the predator"),
            "beta": (20, "predator offspring for each juvenile eaten"),
        },
        {"x1": (1, "juvenile prey"), "x2": (1, "adult prey"), "p": (1, "predator")},
        name="jang",
        description="cannibalistic prey in two classes and a predator, system (1)",
        **_SETTINGS,
    )


def prey_alone() -> Model:
    return population_model(
        "map",
        {"x1": "b*x2*exp(-c*x2)", "x2": "alpha*x1/(1 + m*x1)"},
        _PREY,
        {"x1": (1, "juvenile prey"), "x2": (1, "adult prey")},
        name="jang-prey",
        description="the prey alone, system (5)",
        **_SETTINGS,
    )


BUILDERS: dict[str, Callable[..., Model]] = {"jang": with_predator, "jang-prey": prey_alone}
