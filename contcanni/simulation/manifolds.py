"""The curves that leave a saddle of the plane, and those that run into it."""

import dataclasses
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from ..arrays import Array
from ..systems.conservation import reduced_system
from ..systems.system import System
from ..tolerances import BESIDE, SHORT_STEP, SURE
from .integration import integrate

Manifold: TypeAlias = Callable[[System, Array, Array, float, Array], Array]
_STEPS, _TIME_SCALES = 1500, 200
_REACH = 2  # windows beyond the window, from where a curve may come back
_ITERATES, _LENGTH, _MOST_POINTS = 400, 6, 20_000  # of a map's curve: its length is in windows


def reversed_in_time(system: System) -> System:
    equations = {name: f"-({text})" for name, text in system.model.equations.items()}
    return reduced_system(dataclasses.replace(system.model, equations=equations), system.spans)


def manifolds(system: System, saddle: Array, window: Array, follow: Manifold) -> Iterator[tuple[bool, Array]]:
    """Whether each is stable, and its points. They begin along the eigenvectors."""
    widths = np.ptp(window, axis=1)
    values, vectors = np.linalg.eig(system.piece_at(saddle).linearise(saddle)[1][:, :2] * widths / widths[:, None])
    for value, vector, side in ((*pair, side) for pair in zip(values.real, vectors.real.T) for side in (1, -1)):
        step = np.append(side * SHORT_STEP * widths * np.where(np.abs(vector) > SURE, vector, 0), 0)
        if system.within_bounds(saddle + step / BESIDE) and len(points := follow(system, saddle, step, value, window)):
            yield bool(system.boundary.growth(value) < 0), np.vstack((saddle, points))[:, :2]


def integrated(system: System, saddle: Array, step: Array, rate: float, window: Array) -> Array:
    """The orbit from beside the saddle, backwards on a stable manifold, until it is far outside the window."""
    flow, bounds = reversed_in_time(system) if rate < 0 else system, system.coordinates.model_bounds.copy()
    for k in np.flatnonzero(~system.angles.mask):
        reach, state = _REACH * np.ptp(window[k]), flow.kernel.kept[k]
        ends = min(window[k, 0], saddle[k]) - reach, max(window[k, 1], saddle[k]) + reach
        bounds[state] = np.clip(ends, *bounds[state])
    bounded = flow.with_coordinates(model_bounds=bounds)
    return integrate(bounded, saddle + step, _TIME_SCALES / abs(rate), _STEPS, SURE).points


def iterated(system: System, saddle: Array, step: Array, multiplier: float, window: Array) -> Array:
    """Each piece is the image of the last, with points added where it has been stretched."""
    if abs(multiplier) < 1:  # a map need have no inverse
        return np.zeros(0)
    widths, count = np.ptp(window, axis=1), 1 if multiplier > 0 else 2
    pieces, length = [saddle + np.linspace(1, multiplier**count, 10)[:, None] * step], 0.0
    for _ in range(_ITERATES):
        piece = pieces[-1].copy()
        for _ in range(count):
            piece[:, :2] = system.angles.nearest(system.rhs(piece), piece[:, :2])
        along = np.append(0, np.cumsum(np.linalg.norm(np.diff(piece[:, :2], axis=0) / widths, axis=1)))
        length += along[-1]
        if not (length < _LENGTH and all(map(system.within_bounds, piece[:: len(piece) // 5]))):
            break
        even = np.union1d(np.linspace(0, along[-1], min(_MOST_POINTS, 10 + int(along[-1] / BESIDE * 20))), along[-1])
        pieces.append(np.column_stack([np.interp(even, along, column) for column in piece.T]) if along[-1] else piece)
    return np.vstack(pieces)
