"""The typical size of each state, read off the equations."""

import math
from collections import defaultdict
from collections.abc import Container, Mapping
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from ..arrays import Array
from .expression import COMPARISONS, CONSTANTS, TIME, Call, Node, apply
from .structure import Structure

# The logarithm of a size, as weights on the logarithms of the states; key -1 holds the constant part.
Size: TypeAlias = dict[int, float]
Pairs: TypeAlias = tuple[tuple[str, float], ...]

_DENSE_UP_TO, _RIDGE = 100, 1e-9  # states; and what picks the shortest solution of the normal equations
_POOR_FIT = math.log(1e5)  # the factor by which some wish is missed
_RIVALRY = 0.01  # a share of the least misfit: a fit that is so little worse is as good
_MOST_TERMS, _MOST_IGNORED = 100, 3  # each is tried in turn, so the cost is their product


def _combined(sizes: list[Size], weights: list[float]) -> Size:
    total: Size = defaultdict(float)
    for size, weight in zip(sizes, weights):
        for key, value in size.items():
            total[key] += weight * value
    return total


class _Balance:
    """Collects the wishes that terms of a sum be alike in size, and arguments of functions near 1."""

    def __init__(self, structure: Structure, values: Mapping[str, float], ignored: Container[int] = ()) -> None:
        """The terms are numbered as they are met, and some may be `ignored`."""
        states: dict[str, float | Size] = {name: {i: 1.0} for i, name in enumerate(structure.states)}
        self.known, self.wishes = {TIME: 0.0, **CONSTANTS, **values, **states}, list[Size]()
        self.terms, self._ignored = 0, ignored
        for name, node in structure.named.items():
            if name in structure.used:
                self.known[name] = self.measure(node)
        for name, node in structure.equations.items():
            size = self.measure(node)
            if structure.is_map:
                self.alike([size, states[name]])
        self.logarithms = _least_squares(self.wishes, len(states))

    @property
    def misfits(self) -> Array:
        """The logarithm of the factor by which each wish is missed."""
        logarithms = [*self.logarithms.tolist(), 1.0]
        return np.array([sum(logarithms[k] * weight for k, weight in wish.items()) for wish in self.wishes])

    def alike(self, parts: list[float | Size]) -> float | Size:
        first, self.terms = self.terms, self.terms + len(parts)
        sizes = [self.as_size(part) for k, part in enumerate(parts, first) if part != 0 and k not in self._ignored]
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
def typical_sizes(structure: Structure, values: Pairs, start: Pairs = ()) -> Array:
    """Sizes at which the terms of the equations balance, by least squares on their logarithms.

    A change of units changes the result by just that factor, so it gives a scale to states that
    start at zero and a place to search where there is no start.

    A negligible term, such as 1e-50 x^3, would draw the sizes far above those at which the others balance. So where the
    fit is poor, a few terms are left out if that halves the misfit and lowers the sizes. Of two scales that fit
    equally, the one nearer to the start counts, or else the larger.
    """
    known = {structure.states.index(name): math.log(abs(value)) for name, value in start if value}

    def remoteness(logarithms: Array) -> float:
        return sum(abs(logarithms[i] - size) for i, size in known.items()) if known else -logarithms.sum()

    ignored, best = list[int](), (trial := _Balance(structure, dict(values)))
    while (
        trial.terms <= _MOST_TERMS and len(ignored) < _MOST_IGNORED and np.abs(trial.misfits).max(initial=0) > _POOR_FIT
    ):
        others = {k: _Balance(structure, dict(values), [*ignored, k]) for k in range(trial.terms) if k not in ignored}
        misfits = {k: np.linalg.norm(other.misfits) for k, other in others.items()}
        rivals = (k for k in others if misfits[k] <= 1 + min(misfits.values()) * (1 + _RIVALRY))
        trial = others[term := min(rivals, key=lambda k: remoteness(others[k].logarithms))]
        ignored, lowering = [*ignored, term], best.logarithms - trial.logarithms
        is_better = np.linalg.norm(trial.misfits) < np.linalg.norm(best.misfits) / 2
        best = trial if is_better and lowering.max() > max(_POOR_FIT / 2, -lowering.min()) else best
    return np.exp(np.clip(best.logarithms, -300, 300))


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
