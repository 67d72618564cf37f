"""One step of an orbit with its error control, by an explicit or a stiff method.

The formulas are written once, on arrays whose last axis runs over the orbits. Given numbers they take the step. Given
symbols they return it as expressions, which `stepper.py` compiles.
"""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np
from scipy.integrate import DOP853

from ..arrays import Array
from ..tolerances import HUGE, TINY

_SAFETY, _LEAST_CHANGE, _MOST_CHANGE = 0.85, 0.2, 3.0  # the factors of the usual step control
_DOP853_RESULTS = np.array([DOP853.B, DOP853.E5[:-1], DOP853.E3[:-1]])

Operand: TypeAlias = Array | float
SquaredSize: TypeAlias = Callable[[Array], Array]  # of a change of the states, against what the tolerance allows


class Row(NamedTuple):
    """All that a step reads and writes. The first six are a number for each orbit, and the others a vector."""

    time: Array
    passed: Array  # in the last step; 0 if that was rejected
    length: Array  # of the next step
    longest: Array
    end: Array  # the time that no step may pass
    tolerance: Array
    states: Array  # with the positive ones as logarithms
    parameters: Array  # the free ones
    rates: Array  # at the start of the last step
    units: Array  # a state's error is measured against no less
    moves: Array  # 0 for a species that is absent, and else 1
    constants: Array  # what else the compiled equations read


class Arithmetic(Protocol):
    """The equations, and the operations that numbers and symbols spell differently."""

    is_relative: Array  # for each state, whether its error may grow with its value

    def rates(self, states: Array) -> Array: ...

    def resolvent(self, states: Array, length: Array) -> Callable[[Array], Array]:
        """The function b -> (2I - length J)^-1 b, with the Jacobian J at these states."""

    def greater(self, first: Operand, second: Operand) -> Array: ...

    def lesser(self, first: Operand, second: Operand) -> Array: ...

    def if_at_most(self, value: Array, limit: Operand, then: Operand, otherwise: Operand) -> Array:
        """NaN is never at most the limit."""


def _dormand_prince(flow: Arithmetic, u: Array, h: Array, size: SquaredSize) -> tuple[Array, Array, Array]:
    """The explicit method of order 8. Its error is e5² / sqrt(e5² + e3²/100) (Hairer, Nørsett and Wanner 1993)."""
    stages = np.empty((len(DOP853.B), u.size), dtype=u.dtype)
    stages[0] = (rates := flow.rates(u)).ravel()
    for k in range(1, len(stages)):
        stages[k] = flow.rates(u + h * DOP853.A[k, :k].dot(stages[:k]).reshape(u.shape)).ravel()
    change, fifth, third = h * _DOP853_RESULTS.dot(stages).reshape(-1, *u.shape)
    fine, rough = size(fifth), size(third)
    return rates, change, fine**2 / (fine + rough / 100 + TINY)


def _rosenbrock(flow: Arithmetic, u: Array, h: Array, size: SquaredSize) -> tuple[Array, Array, Array]:
    """Shampine's (1982) linearly implicit method of order 4, with an error estimate of order 3."""
    rates, solve = flow.rates(u), flow.resolvent(u, h)
    g1 = solve(h * rates)
    g2 = solve(h * flow.rates(u + 2 * g1) - 8 * g1)
    later = h * flow.rates(u + 48 / 25 * g1 + 6 / 25 * g2)
    g3 = solve(later + 372 / 25 * g1 + 12 / 5 * g2)
    g4 = solve(later - 112 / 125 * g1 - 54 / 125 * g2 - 2 / 5 * g3)
    change = 19 / 9 * g1 + 0.5 * g2 + 25 / 108 * g3 + 125 / 108 * g4
    return rates, change, size(17 / 54 * g1 + 7 / 36 * g2 + 125 / 108 * g4)


class Method(NamedTuple):
    attempt: Callable[[Arithmetic, Array, Array, SquaredSize], tuple[Array, Array, Array]]  # rates, change, error²
    order: int


EXPLICIT, STIFF = Method(_dormand_prince, 8), Method(_rosenbrock, 4)


def stepped(row: Row, method: Method, flow: Arithmetic) -> Row:
    """The row after one attempt. If the error exceeds the tolerance, or a state blows up, only the length changes.

    The next length is h clip(0.85 error^(-1/order), 0.2, 3). A step that was cut short at the end keeps its length.
    """
    left = row.end - row.time
    h = flow.lesser(row.length, left)
    squared_units = flow.greater(row.units**2, flow.is_relative[:, None] * row.states**2)

    def size(errors: Array) -> Array:
        return np.asarray(reduce(flow.greater, errors**2 / squared_units) / row.tolerance**2)

    rates, change, error = method.attempt(flow, row.states, h, size)
    arrival = row.states + change
    error = flow.if_at_most((arrival**2).sum(axis=0), HUGE**2, error, HUGE)
    factor = flow.lesser(flow.greater(_SAFETY * error ** (-1 / (2 * method.order)), _LEAST_CHANGE), _MOST_CHANGE)
    onward = flow.if_at_most(left, row.length, flow.greater(h * factor, row.length), h * factor)
    return row._replace(
        time=flow.if_at_most(error, 1, flow.if_at_most(left, h, row.end, row.time + h), row.time),
        passed=flow.if_at_most(error, 1, h, 0),
        length=flow.lesser(flow.if_at_most(error, 1, onward, h * factor) + HUGE**-2, row.longest),
        states=flow.if_at_most(error, 1, arrival, row.states),
        rates=rates,
    )
