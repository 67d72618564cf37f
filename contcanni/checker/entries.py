"""Reading the entries of a certificate, which may be anything."""

from typing import Any

import numpy as np

from ..arrays import Array
from .intervals import Interval


class Refused(ValueError):
    """The certificate is malformed, states an identity that does not hold, or belongs to another result."""


def require(condition: object, fault: str) -> None:
    if not condition:
        raise Refused(fault)


def numbers(entry: Any, *shape: int | None) -> Array:
    """Finite doubles in an array of this shape, where None is any length."""
    array = np.array(entry, dtype=float)
    fits = array.ndim == len(shape) and all(size in (None, actual) for size, actual in zip(shape, array.shape))
    require(fits and np.isfinite(array).all(), "a list of numbers has gaps or the wrong length")
    return array


def indices(entry: Any, stop: int, *shape: int | None, least: int = 0) -> Array:
    array = numbers(entry, *shape)
    require(((array >= least) & (array < stop) & (array % 1 == 0)).all(), "an index is out of range")
    return array.astype(int)


def index(entry: Any, stop: int) -> int:
    return int(indices(entry, stop))


def box_from(entry: Any, width: int) -> Interval:
    """From its lower and upper corners, in which None is infinite."""
    low, high = np.array(entry, dtype=float).reshape(2, width)
    return Interval(np.fmax(low, -np.inf), np.fmin(high, np.inf))
