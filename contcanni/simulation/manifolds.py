"""The curves that leave a saddle of the plane, and those that run into it."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from ..arrays import Array
from ..systems.conservation import reduced_system
from ..systems.system import System
from ..tolerances import BESIDE, SHORT_STEP, SURE
from .integration import integrate

_STEPS, _TIME_SCALES = 1500, 200
_REACH = 2  # windows beyond the window, from where a curve may come back
_ITERATES, _LENGTH, _MOST_POINTS = 400, 6, 20_000  # of a map's curve: its length is in windows


def reversed_in_time(system: System) -> System:
    equations = {name: f"-({text})" for name, text in system.model.equations.items()}
    return reduced_system(dataclasses.replace(system.model, equations=equations), system.spans)


def manifolds(system: System, saddle: Array, window: Array) -> Iterator[tuple[bool, Array]]:
    """Whether each is stable, and its points. A map need have no inverse, so it gets only the unstable ones."""
    widths = np.ptp(window, axis=1)
    values, vectors = np.linalg.eig(system.piece_at(saddle).linearise(saddle)[1][:, :2] * widths / widths[:, None])
    for value, vector in zip(values.real, vectors.real.T):
        is_stable = bool(abs(value) < 1 if system.is_map else value < 0)
        for side in (1, -1) if not (is_stable and system.is_map) else ():
            step = np.append(side * SHORT_STEP * widths * np.where(np.abs(vector) > SURE, vector, 0), 0)
            if system.within_bounds(saddle + step / BESIDE):
                follow = _iterated if system.is_map else _integrated
                yield is_stable, np.vstack((saddle, follow(system, saddle, step, float(value), window)))[:, :2]


def _integrated(system: System, saddle: Array, step: Array, rate: float, window: Array) -> Array:
    own, widths = (
        reversed_in_time(system) if rate < 0 else reduced_system(system.model, system.spans),
        np.ptp(window, axis=1),
    )
    for k in np.flatnonzero(~system.angles.mask):
        low, high = own.bounds[state := own.kernel.kept[k]]
        own.bounds[state] = (
            max(low, min(window[k, 0], saddle[k]) - _REACH * widths[k]),
            min(high, max(window[k, 1], saddle[k]) + _REACH * widths[k]),
        )
    return integrate(own, saddle + step, _TIME_SCALES / abs(rate), _STEPS, SURE).points


def _iterated(system: System, saddle: Array, step: Array, multiplier: float, window: Array) -> Array:
    """Each piece is the image of the last, with points added where it has been stretched."""
    widths, count = np.ptp(window, axis=1), 1 if multiplier > 0 else 2
    pieces, length = [saddle + np.linspace(1, multiplier**count, 10)[:, None] * step], 0.0
    for _ in range(_ITERATES):
        piece = pieces[-1].copy()
        for _ in range(count):
            piece[:, :2] = system.angles.nearest(system.rhs(piece), piece[:, :2])
        along = np.append(0, np.cumsum(np.linalg.norm(np.diff(piece[:, :2], axis=0) / widths, axis=1)))
        if not (length := length + along[-1]) < _LENGTH or not all(
            map(system.within_bounds, piece[:: len(piece) // 5])
        ):
            break
        even = np.union1d(np.linspace(0, along[-1], min(_MOST_POINTS, 10 + int(along[-1] / BESIDE * 20))), along[-1])
        pieces.append(np.column_stack([np.interp(even, along, column) for column in piece.T]) if along[-1] else piece)
    return np.vstack(pieces)
