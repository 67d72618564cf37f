"""The models, with the values of the paper's section 5."""

from collections.abc import Callable
from typing import Any

from ...model.inputs import as_count
from ...model.model import Model
from ..common import Described, population_model

CITATION = (
    "J. Rault, E. Benoît and J.-L. Gouzé (2013). Stabilizing effect of cannibalism in a two stages population model. "
    "Acta Biotheoretica 61(1), 119-139."
)
_SETTINGS: dict[str, Any] = {"citation": CITATION, "free": "kappa", "range": (0.3, 1)}
_SHARED: Described = {
    "kappa": (0.6, "share of time that adults feed on the resource; 1 means no cannibalism"),
    "e": (10, "growth rate of the resource"),
    "Kcap": (1, "carrying capacity of the resource"),
    "Rh": (0.1, "half-saturation constant for the resource"),
    "Nh": (1, "half-saturation constant for cannibalism"),
    "ka": (0.8, "share of eaten biomass that is assimilated"),
    "epsilon": (0.2, "share of eggs that hatch"),
}
_TWO_CLASSES: Described = {
    **_SHARED,
    "d1": (10, "greatest ingestion rate of a larva"),
    "d2": (30, "greatest ingestion rate of an adult"),
    "mu1": (1, "mortality of larvae"),
    "mu2": (1, "mortality of adults"),
    "m1": (1, "weight of a larva"),
    "m2": (11, "weight of an adult"),
    "alpha": ("epsilon*ka/m1", "larvae hatched for each unit of biomass eaten, (2.3)"),
    "beta": ("ka/(m2 - m1)", "larvae maturing for each unit of biomass eaten, (2.3)"),
}
_PREDATOR = {
    "N1": "alpha*(kappa*f2 + (1 - kappa)*fc)*N2 - beta*f1*N1 - mu1*N1",
    "N2": "beta*f1*N1 - mu2*N2 - (1 - kappa)*fc*N2/m2",
}
_RESPONSES = {"f1": "d1*R/(Rh + R)", "f2": "d2*R/(Rh + R)", "fc": "d2*N2/(Nh + N2)"}
_PREDATOR_START: Described = {"N1": (0.12, "larvae"), "N2": (0.08, "adults")}


def two_classes() -> Model:
    return population_model(
        "ode",
        {"R": "e*R*(1 - R/Kcap) - f1*N1 - kappa*f2*N2", **_PREDATOR},
        _TWO_CLASSES,
        {"R": (0.65, "resource"), **_PREDATOR_START},
        definitions=_RESPONSES,
        name="rault",
        description="resource, larvae and cannibalistic adults, system (2.2)",
        **_SETTINGS,
    )


def slow_system() -> Model:
    upper_sheet = "(Kcap - Rh + sqrt((Kcap + Rh)^2 - 4*Kcap*(d1*N1 + kappa*d2*N2)/e))/2"
    return population_model(
        "ode",
        _PREDATOR,
        _TWO_CLASSES,
        {"N1": (0.1, "larvae"), "N2": (0.06, "adults")},
        definitions={"R": upper_sheet, **_RESPONSES},
        name="rault-slow",
        description="the slow system on the attracting sheet of the slow manifold, section 4; undefined past its fold",
        **_SETTINGS | {"range": (0.3, 0.65)},
    )


def weight_classes(M: int = 3) -> Model:
    """Section 2.1 with the responses of section 4. Weights and rates are spaced evenly; M = 2 gives system (2.2)."""
    last = as_count(M, "the number of classes M", 2, 30)
    classes = range(1, last + 1)
    parameters, definitions = dict(_SHARED), {}
    for i in classes:
        share, victims = (i - 1) / (last - 1), range(1, i + 1)
        parameters[f"m{i}"] = 1 + 10 * share, f"weight in class {i}"
        parameters[f"d{i}"] = 10 + 20 * share, f"greatest ingestion rate in class {i}"
        parameters[f"mu{i}"] = 1, f"mortality in class {i}"
        for j in victims:
            parameters[f"a{i}_{j}"] = (
                float(i == j == last),
                f"share of its cannibalism time that class {i} gives to class {j}",
            )
            definitions[f"f{i}_{j}"] = f"(1 - kappa)*a{i}_{j}*d{i}*N{j}/(Nh + N{j})"
        definitions[f"f{i}_R"] = f"(1 - (1 - kappa)*({' + '.join(f'a{i}_{j}' for j in victims)}))*d{i}*R/(Rh + R)"
        definitions[f"f{i}"] = " + ".join(f"f{i}_{j}" for j in ("R", *victims))
        definitions[f"out{i}"] = f"ka*f{i}*N{i}/(m{i + 1} - m{i})" if i < last else f"epsilon*ka*f{i}*N{i}/m1"
    equations = {"R": "e*R*(1 - R/Kcap) - " + " - ".join(f"f{i}_R*N{i}" for i in classes)}
    for j in classes:
        eaten = " + ".join(f"f{i}_{j}*N{i}" for i in classes if i >= j)
        equations[f"N{j}"] = (
            f"out{j - 1 or last}" + (f" - out{j}" if j < last else "") + f" - mu{j}*N{j} - ({eaten})/m{j}"
        )
    start = {"R": (0.5, "resource"), **{f"N{i}": (0.2 / last, f"individuals in class {i}") for i in classes}}
    description = "M weight classes, section 2.1; the responses and values for M > 2 are ours"
    return population_model(
        "ode",
        equations,
        parameters,
        start,
        definitions=definitions,
        name="rault-classes",
        description=description,
        **_SETTINGS,
    )


BUILDERS: dict[str, Callable[..., Model]] = {
    "rault": two_classes,
    "rault-classes": weight_classes,
    "rault-slow": slow_system,
}
