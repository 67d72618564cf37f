"""The models. The values are those of the paper's Figure 1; for the Leslie model they are ours."""

from collections.abc import Callable

from ...model.inputs import as_count
from ...model.model import Model
from ..common import population_model

CITATION = (
    "Journal of Marine Biology (2015), article 580520, on cannibalism and harvest in a stage-structured population."
)


def harvest_map() -> Model:
    return population_model(
        "map",
        {
            "x1": "(F*exp(-beta1*x2)*x2 + (1 - mu1)*exp(-beta2*x2)*x1)*(1 - h1)",
            "x2": "(mu1*x1 + (1 - mu2)*x2)*(1 - h2)",
        },
        {
            "F": (5, "newborns for each adult"),
            "beta1": (2, "cannibalism on newborns"),
            "beta2": (0, "cannibalism on older immature individuals"),
            "mu1": (0.5, "share of the immature that mature in a step"),
            "mu2": (0.5, "share of the mature that die in a step"),
            "h1": (0, "share of the immature that is harvested"),
            "h2": (0, "share of the mature that is harvested"),
        },
        {"x1": (1, "immature"), "x2": (1, "mature")},
        name="ricker",
        description="a harvested stock in two stages with Ricker cannibalism, map (1)",
        citation=CITATION,
        free="F",
        range=(0.1, 120),
    )


def leslie(n: int = 3) -> Model:
    ages = range(1, as_count(n, "the number of age classes n", 2, 300) + 1)
    return population_model(
        "map",
        {"x1": "F*exp(-X)*X*(1 - h1)", **{f"x{i}": f"P{i - 1}*x{i - 1}*(1 - h{i})" for i in ages[1:]}},
        {
            "F": (3, "newborns for each individual"),
            "P": (0.9, "survival of every class, unless set on its own"),
            "h": (0, "harvest of every class, unless set on its own"),
            **{f"P{i}": ("P", f"survival of class {i}") for i in ages[:-1]},
            **{f"h{i}": ("h", f"harvest of class {i}") for i in ages},
        },
        {f"x{i}": (2 / len(ages), f"age class {i}") for i in ages},
        definitions={"X": " + ".join(f"x{i}" for i in ages)},
        name="leslie",
        description="n age classes, model (26); the values are ours",
        citation=CITATION,
        free="F",
        range=(0.05, 300),
    )


BUILDERS: dict[str, Callable[..., Model]] = {"ricker": harvest_map, "leslie": leslie}
