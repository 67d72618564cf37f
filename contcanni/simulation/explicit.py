"""A step of Dormand and Prince's method of order 8: stage by stage, or as one compiled function."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
import symengine as se
from scipy.integrate import DOP853

from ..arrays import Array
from ..systems.compiled import Compiled
from ..systems.kernel import Kernel
from ..systems.logarithmic import DEEPEST

_MOST_TEXT = 1500  # characters in the equations; twelve nested copies of longer ones can take hours to compile


def by_stages(rates: Callable[[Array | float], Array], length: Array) -> Array:
    """The rows of `compiled_step`, given the rates after a change of the states."""
    stages = np.repeat(rates(0)[None], len(DOP853.B), axis=0)
    for k in range(1, len(stages)):
        stages[k] = rates(length * np.tensordot(DOP853.A[k, :k], stages[:k], 1))
    weights = np.array([DOP853.B, DOP853.E5[:-1], DOP853.E3[:-1]])
    return np.concatenate((stages[:1], length * np.tensordot(weights, stages, 1)))


@lru_cache(maxsize=16)
def can_compile(kernel: Kernel) -> bool:
    return sum(len(str(row)) for row in kernel.right_sides) < _MOST_TEXT


@lru_cache(maxsize=16)
def compiled_step(kernel: Kernel, logs: tuple[bool, ...]) -> Compiled:
    """Its inputs are the kernel's, with the states in `logs` as logarithms; then the length of the step, and for each
    state whether it moves. Its rows are the first rates, the change, and Hairer's two estimates of the error.
    """
    states, length = kernel.variables[: len(logs)], se.Symbol("length")
    moves = [se.Symbol(f"m{k}") for k in range(len(logs))]
    sides = kernel.translation.actual_sides()
    rows = [se.sympify(row).xreplace(sides) for row in kernel.right_sides]
    stages: list[list[Any]] = []

    def combined(weights: Array) -> list[Any]:
        terms = [(float(weight), stage) for weight, stage in zip(weights, stages) if weight]
        return [length * sum(weight * stage[i] for weight, stage in terms) for i in range(len(logs))]

    for weights in DOP853.A:
        moved = [state + change for state, change in zip(states, combined(weights))]
        values = [se.exp(se.Max(u, DEEPEST)) if is_log else u for u, is_log in zip(moved, logs)]
        rates = [row.xreplace(dict(zip(states, values))) for row in rows]
        stages.append([move * f / x if is_log else f for f, x, move, is_log in zip(rates, values, moves, logs)])
    table = [stages[0], *map(combined, (DOP853.B, DOP853.E5, DOP853.E3))]
    return Compiled([*kernel.inputs, length, *moves], (4, len(logs)), dict(enumerate(x for row in table for x in row)))
