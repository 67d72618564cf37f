"""How nearly a formula or a condition holds at the points that continuation has found."""

from collections.abc import Mapping

import numpy as np

from ..arrays import Array
from ..model.model import Model
from ..tolerances import NEAR, TOUCHING


def evaluated(model: Model, text: str, values: Mapping[str, Array]) -> Array:
    return np.broadcast_to(model.evaluate(text, values), len(next(iter(values.values()))))


def floor_of(span: tuple[float, float]) -> float:
    """The size against which a threshold near zero is measured."""
    return NEAR * (span[1] - span[0])


def size_of_terms(model: Model, condition: str, values: Mapping[str, Array], floors: Mapping[str, float]) -> Array:
    """How much a condition moves when each name in it does, whatever its units."""
    value, total = evaluated(model, condition, values), 0.0
    for name in sorted(model.structure.needed_by([model.parse(condition)]) & values.keys()):
        step = TOUCHING * np.maximum(np.abs(values[name]), floors.get(name, 0))
        total += np.nan_to_num(np.abs(evaluated(model, condition, {**values, name: values[name] + step}) - value))
    return np.broadcast_to(total / TOUCHING, len(value))


def relative(differences: Array, sizes: Array) -> Array:
    """Infinite where a formula has no value."""
    with np.errstate(all="ignore"):
        return np.where(differences == 0, 0, np.nan_to_num(np.abs(differences) / sizes, nan=np.inf, posinf=np.inf))
