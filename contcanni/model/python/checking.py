"""Comparing a traced model with the function itself, on numbers."""

import numpy as np

from ...arrays import Array
from ...errors import InputError, assignments
from ...expressions.expression import TIME
from ...expressions.magnitudes import typical_sizes
from ...expressions.reference import compare, scattered
from ..fields import ModelFields
from .calling import Calling
from .parameters import Parameters
from .places import place_of
from .stand_ins import Copier

_POINTS = 24
_LATEST = 1000.0  # of the times, which are spread over the decades below it


def _points(model: ModelFields) -> dict[str, Array]:
    """The first is the start, with the parameters as given."""
    random, fixed = np.random.default_rng(0), model.fixed_values(())
    sizes, factors = typical_sizes(model.structure, tuple(fixed.items())), scattered(len(model.states), _POINTS)
    points = {TIME: _LATEST ** random.uniform(-0.3, 1, _POINTS)}
    for name, size, factor in zip(model.states, sizes, factors):
        (low, high), states = model.box[name], (model.start_values.get(name) or size) * np.append(1, factor[1:])
        states = np.where(states < low, 2 * low - states, states)
        points[name] = np.where(states > high, high - min(high - low, size) * random.random(_POINTS), states)
    for name, value in fixed.items():
        points[name] = np.append(value, (value or 0.1) * random.uniform(0.9, 1.1, _POINTS - 1))
    return points


def _values(model: ModelFields, calling: Calling, parameters: Parameters, points: dict[str, Array]) -> Array:
    """A column for each point: NaN where the function has no value, and infinite where it raises."""
    values, failure = np.full((len(model.states), _POINTS), np.inf), ""
    for k in range(_POINTS):
        bound, variables = parameters.bound({name: points[name][k] for name in model.parameters} if k else {})
        copied = Copier(calling.code, variables) if variables else lambda value: value
        states = np.array([points[name][k] for name in model.states])
        # A function of one state may be written for a number.
        for form in [states, *states[: len(states) == 1]]:
            try:
                with np.errstate(all="ignore"):
                    values[:, k] = np.array(bound(points[TIME][k], form.copy(), copied), dtype=float)
                break
            except Exception as error:
                failure = failure or f" ({place_of(error)}{error!r})"
    if not np.isfinite(values).any():
        raise InputError(
            f"the function has no value at any of the points at which it was checked{failure}; give a start"
        )
    return values


def differences(model: ModelFields, calling: Calling, parameters: Parameters) -> list[str]:
    """A note if only one of the two has a value somewhere. If both have, and these differ, it is refused."""
    points = _points(model)
    theirs = _values(model, calling, parameters, points)
    ours, differs = compare(model.structure, list(model.structure.equations.values()), points, theirs)

    def place(point: int) -> str:
        return assignments({name: points[name][point] for name in (*model.states, TIME)})

    if (wrong := np.argwhere(differs & np.isfinite(ours + theirs))).size:
        row, point = wrong[0]
        raise InputError(
            f"on symbols the function gives another equation for {model.states[row]} than on numbers"
            f" ({ours[row, point]:.9g} against {theirs[row, point]:.9g} at {place(point)});"
            " it may draw random numbers, keep values between calls, or test its arguments' types"
        )
    is_lopsided = differs.any(axis=0) & (np.isnan(ours).any(axis=0) != np.isnan(theirs).any(axis=0))
    return [
        f"at {place(point)} only {'the function' if np.isnan(ours[:, point]).any() else 'the model'} has a value, so"
        " the two differ where a term is undefined; set bounds that keep the states from there"
        for point in np.flatnonzero(is_lopsided)[:1]
    ]
