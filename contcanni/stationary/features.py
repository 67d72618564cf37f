"""Searching for equilibria where a part of the equations is small.

A branch that leaves no trace far from itself comes from a factor, a denominator or an exponent that is small only
there. So guesses are drawn to each such place, and held there while Newton's method settles the other directions.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import symengine as se

from ..arrays import Array
from ..systems.system import System
from ..tolerances import SURE, TINY
from .search import converge, distinct, scattered, seeds_at, slices

_MOST_FEATURES, _GUESSES = 16, 12  # and for each feature
_CHOICE = 8  # guesses are made for each that is kept
_MOST_SQUARES = 3
_ITERATIONS, _LAST_PULLS = 24, 2
_HELD = 1e-3  # so near its feature, scaled, a guess is settled too
_LONGEST_MOVE = 0.6  # against a state's size, so that a positive state stays so
_LEAST_UNIT = 0.1  # of its typical size, so that a state can pass through zero


def _sums(system: System) -> Iterator[Any]:
    """Those within the equations, outermost first, with numbers for the fixed parameters."""
    kernel = system.kernel
    values = {kernel.symbols[name]: system.model.values[name] for name in kernel.fixed}
    seen, pending = set(), [side.xreplace(values) for side in kernel.right_sides]
    for node in pending:
        for arg in node.args[:: 1 + isinstance(node, se.Piecewise)]:
            if arg not in seen and not arg.free_symbols.isdisjoint(kernel.variables):
                seen.add(arg)
                pending.append(arg)
                yield from ([arg] if arg.is_Add else [])


def _terms(node: Any, factor: float = 1.0) -> list[tuple[float, Any]]:
    """With their real coefficients; the constant's term is None."""
    if node.is_Add:
        return [term for arg in node.args for term in _terms(arg, factor)]
    if node.is_Mul and len(node.args) == 2 and node.args[0].is_real:
        return _terms(node.args[1], factor * float(node.args[0]))
    return [(factor * float(node), None)] if node.is_Number and node.is_real else [(factor, node)]


def _axes(total: Any) -> list[Any]:
    """For c + a² + b² + ..., the functions a, b, ... over the root of |c|. For any other sum, none."""
    terms = _terms(total)
    size = abs(sum(factor for factor, term in terms if term is None)) or 1.0
    squares = [(factor, term) for factor, term in terms if term is not None]
    if len(squares) > _MOST_SQUARES or not all(term.is_Pow and term.args[1] == 2 for _, term in squares):
        return []
    return [math.sqrt(abs(factor) / size) * term.args[0] for factor, term in squares]


def _least_steps(slopes: Array, values: Array) -> Array:
    """The shortest that cancel the values, or come nearest to it."""
    sizes = np.abs(slopes).max(axis=2, keepdims=True) + TINY
    slopes = np.nan_to_num(slopes / sizes)
    normal = slopes @ slopes.swapaxes(1, 2) + SURE * np.eye(slopes.shape[1])
    return slopes.swapaxes(1, 2) @ np.linalg.solve(normal, values / sizes)


def search_features(system: System) -> list[Array]:
    """A guess is held on the ellipse of a sum of squares, or on the zeros of any other sum."""
    features = [(axes, 1) if (axes := _axes(total)) else ([total], 0) for total in _sums(system)]
    if not (features := sorted(features, key=lambda feature: -feature[1])[:_MOST_FEATURES]):
        return []
    random, width = np.random.default_rng(0), system.width
    functions = system.kernel.with_gradients([part for parts, _ in features for part in _padded(parts)])
    feature_of = np.repeat(np.arange(len(features)), _GUESSES)
    counts, radii = np.array([(len(parts), radius) for parts, radius in features])[feature_of].T
    targets = random.normal(size=(len(feature_of), _MOST_SQUARES)) * (np.arange(_MOST_SQUARES) < counts[:, None])
    targets *= (radii / np.linalg.norm(targets, axis=1))[:, None]
    z = random.permutation(_modest_guesses(system, len(feature_of)))
    for turn in range(_ITERATIONS):
        units = np.abs(z) + _LEAST_UNIT * system.typical * np.append(system.coordinates.bounds[:, 0] < 0, True)
        units[:, -1] = system.typical[-1]
        both = functions.many(system.inputs_of_many(z)).reshape(len(z), -1, _MOST_SQUARES, width + 1)
        both = both[np.arange(len(z)), feature_of]
        slopes = both[..., :-1] * units[:, None]
        pull = _least_steps(slopes, both[..., -1:] - targets[..., None])
        free = np.eye(width) - _least_steps(slopes, slopes)  # projects onto the directions that keep a guess held
        residual, jacobian = system.evaluate(z)
        jacobian = jacobian * units[:, None]
        settle = free @ _least_steps(jacobian @ free @ free, residual[..., None] - jacobian @ pull)
        is_held = np.abs(pull).max(axis=1) < _HELD
        z = z - units * (_limited(pull) + _limited(settle) * is_held * (turn < _ITERATIONS - _LAST_PULLS))
    return distinct(system, converge(system, seeds_at(system, z)._replace(roaming=np.ones(len(z), dtype=bool))))


def _modest_guesses(system: System, count: int) -> Array:
    """Of the usual guesses, those nearest the typical sizes."""
    points = scattered(system, slices(*system.ranges[0]), _CHOICE * count, False).points
    decades = np.abs(np.log(np.abs(points / system.typical)[:, :-1])).max(axis=1)
    return np.asarray(points[np.resize(np.argsort(decades, kind="stable")[:count], count)])


def _padded(parts: list[Any]) -> list[Any]:
    return parts + [0 * parts[0]] * (_MOST_SQUARES - len(parts))


def _limited(steps: Array) -> Array:
    steps = np.nan_to_num(steps[..., 0], posinf=0, neginf=0)
    return np.asarray(steps * np.minimum(1, _LONGEST_MOVE / (np.abs(steps).max(axis=1, keepdims=True) + TINY)))
