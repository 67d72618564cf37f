"""The typical size of each state, read off the equations."""

import math
from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from ..arrays import Array
from .expression import COMPARISONS, CONSTANTS, TIME, Call, Node, apply
from .structure import Structure

# The logarithm of a size, as weights on the logarithms of the states; key -1 holds the constant part.
Size: TypeAlias = dict[int, float]

_DENSE_UP_TO, _RIDGE = 100, 1e-9  # states; and what picks the shortest solution of the normal equations


def _combined(sizes: list[Size], weights: list[float]) -> Size:
    total: Size = defaultdict(float)
    for size, weight in zip(sizes, weights):
        for key, value in size.items():
            total[key] += weight * value
    return total


class _Balance:
    """Collects the wishes that terms of a sum be alike in size, and arguments of functions near 1."""

    def __init__(self, known: Mapping[str, float | Size]) -> None:
        self.known = dict(known)
        self.wishes: list[Size] = []

    def alike(self, parts: list[float | Size]) -> float | Size:
        sizes = [self.as_size(part) for part in parts if part != 0]
        if not sizes:
            return 0.0
        if len(sizes) > 12:  # the mean of a long sum would make every wish as long
            self.wishes += [_combined([a, b], [1, -1]) for a, b in zip(sizes, sizes[1:] + sizes[:1])]
            return sizes[0]
        mean = _combined(sizes, [1 / len(sizes)] * len(sizes))
        self.wishes += [_combined([size, mean], [1, -1]) for size in sizes]
        return mean

    @staticmethod
    def as_size(part: float | Size) -> Size:
        if isinstance(part, dict):
            return part
        return {-1: math.log(abs(part))} if 0 < abs(part) < math.inf else {}

    def measure(self, node: Node) -> float | Size:
        """The value of a constant node, or the size of one that varies."""
        if not isinstance(node, Call):
            return self.known[node] if isinstance(node, str) else node
        op, parts = node.op, [self.measure(arg) for arg in node.args]
        if not any(isinstance(part, dict) for part in parts):
            return float(apply(op, *parts))
        if op in ("+", "min", "max", "mod", "neg", "abs", "if"):
            return self.alike(parts[op == "if" :])
        if op == "*":
            return 0.0 if 0 in parts else _combined([self.as_size(part) for part in parts], [1.0] * len(parts))
        power = parts[1] if op == "^" else {"inv": -1.0, "sqrt": 0.5}.get(op)
        if isinstance(power, float):
            return _combined([self.as_size(parts[0])], [power])
        if op in (*COMPARISONS, "atan2"):
            self.alike(parts)
        elif op not in ("heav", "sign", "and", "or", "not"):
            self.alike([parts[-1], 1.0])
        return {}


@lru_cache(maxsize=64)
def typical_sizes(structure: Structure, values: tuple[tuple[str, float], ...]) -> Array:
    """Sizes at which the terms of the equations balance, by least squares on their logarithms.

    A change of units changes the result by just that factor, so it gives a scale to states that
    start at zero and a place to search where there is no start.
    """
    n = len(structure.states)
    states: dict[str, float | Size] = {name: {i: 1.0} for i, name in enumerate(structure.states)}
    balance = _Balance({TIME: 0.0, **CONSTANTS, **dict(values), **states})
    for name, node in structure.named.items():
        if name in structure.used:
            balance.known[name] = balance.measure(node)
    for name, node in structure.equations.items():
        size = balance.measure(node)
        if structure.is_map:
            balance.alike([size, states[name]])
    return np.exp(np.clip(_least_squares(balance.wishes, n), -300, 300))


def _least_squares(wishes: list[Size], n: int) -> Array:
    """The shortest solution."""
    rows = np.repeat(np.arange(len(wishes)), [len(wish) for wish in wishes])
    columns = np.array([key % (n + 1) for wish in wishes for key in wish], dtype=int)
    weights = np.nan_to_num([weight for wish in wishes for weight in wish.values()], posinf=0, neginf=0)
    if n <= _DENSE_UP_TO:
        matrix = np.zeros((len(wishes) + 1, n + 1))
        matrix[rows, columns] = weights
        return np.linalg.lstsq(matrix[:, :n], -matrix[:, n], rcond=1e-9)[0]
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    whole = sparse.csc_array((weights, (rows, columns)), (len(wishes) + 1, n + 1))
    normal = (whole.T @ whole).tocsc()
    return np.asarray(spsolve((normal[:n, :n] + _RIDGE * sparse.eye_array(n)).tocsc(), -normal[:n, [n]].toarray()))
