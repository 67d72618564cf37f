"""A method's step on a table with a row for each orbit: as native code, or by NumPy for a large model."""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import symengine as se

from ..arrays import Array
from ..systems.kernel import Kernel
from ..systems.logarithmic import LogFlow, LogFormulas
from ..tolerances import HUGE
from .methods import EXPLICIT, Method, Operand, Row, stepped
from .pipeline import Calculation, Pipeline

TIME, PASSED, LENGTH, LONGEST, END, TOLERANCE, STATES = range(7)  # the first columns of a table
_MOST_WORK = 10_000  # operations in a step: so many compile in a quarter of a second, which Ctrl-C must wait for
_OPTIMISED_UP_TO = 3500  # operations: optimising takes two or three times as long, and halves the time of a step


def fields(table: Array, n: int, width: int) -> Row:
    """Views of a table's columns, for a system of n states with `width` entries in z."""
    columns = table.T
    return Row(*columns[:STATES], *np.split(columns[STATES:], np.cumsum([n, width - n, n, n, n])))


class _Numbers:
    greater: Any = np.fmax
    lesser: Any = np.fmin

    def __init__(self, flow: LogFlow, row: Row, is_relative: Array) -> None:
        self._flow, self._moves, self.is_relative = flow, row.moves != 0, is_relative
        self._points = np.vstack((row.states, row.parameters)).T.copy()

    def _at(self, states: Array) -> Array:
        self._points[:, : len(states)] = states.T
        return self._points

    def rates(self, states: Array) -> Array:
        return np.where(self._moves, self._flow.rates(self._at(states)).T, 0)

    def resolvent(self, states: Array, length: Array) -> Callable[[Array], Array]:
        jacobians = self._flow.linearise(self._at(states))[1][..., : len(states)]
        jacobians = np.where(self._moves.T[..., None] & (np.abs(jacobians) <= HUGE), jacobians, 0)
        inverses = np.linalg.inv(2 * np.eye(len(states)) - length[:, None, None] * jacobians)
        return lambda right: (inverses @ right.T[..., None])[..., 0].T

    def if_at_most(self, value: Array, limit: Operand, then: Operand, otherwise: Operand) -> Array:
        return np.where(value <= limit, then, otherwise)


class _Symbols:
    greater: Any = np.frompyfunc(se.Max, 2, 1)
    lesser: Any = np.frompyfunc(se.Min, 2, 1)

    def __init__(self, formulas: LogFormulas, row: Row, is_relative: Array) -> None:
        self._formulas, self._moves, self.is_relative = formulas, row.moves, is_relative
        self.calculation = Calculation()

    def rates(self, states: Array) -> Array:
        named = self.calculation.named
        return named(self._moves * np.array(self._formulas.rates(named(states)[:, 0]))[:, None])

    def resolvent(self, states: Array, length: Array) -> Callable[[Array], Array]:
        """By Gaussian elimination with no pivoting. A step that meets a pivot near zero fails its error test."""
        n, named = len(states), self.calculation.named
        jacobian = named(np.reshape(self._formulas.jacobian(states[:, 0]), (n, n)))
        jacobian = self._moves * self.if_at_most(jacobian**2, HUGE**2, jacobian, 0)
        factors = named(2 * np.eye(n, dtype=int) - length * jacobian)
        for k in range(n - 1):
            factors[k + 1 :, k] = named(factors[k + 1 :, k] / factors[k, k])
            rest = factors[k + 1 :, k + 1 :]
            rest[:] = named(rest - np.outer(factors[k + 1 :, k], factors[k, k + 1 :]))

        def solve(right: Array) -> Array:
            x = right.copy()
            for k in range(n):
                x[k] = named(x[k] - factors[k, :k].dot(x[:k]))
            for k in reversed(range(n)):
                x[k] = named((x[k] - factors[k, k + 1 :].dot(x[k + 1 :])) / factors[k, k])
            return x

        return solve

    def if_at_most(self, value: Array, limit: Operand, then: Operand, otherwise: Operand) -> Array:
        choose = np.frompyfunc(lambda a, b, yes, no: se.Piecewise((yes, se.Le(a, b)), (no, True)), 4, 1)
        return np.asarray(choose(value, limit, then, otherwise))


@lru_cache(maxsize=128)
def _work(kernel: Kernel, method: Method) -> int:
    """About how many operations the compiled step has, if those are no more than the most."""
    pending = [*map(se.sympify, kernel.right_sides), *(switch.level for switch in kernel.switches)]
    n, operations, seen = len(kernel.kept), 0, set()
    while pending and operations < _MOST_WORK:
        if (node := pending.pop()) not in seen:
            seen.add(node)
            operations += len(node.args)
            pending += node.args
    return 12 * operations + 200 * n if method is EXPLICIT else (3 + min(n, 4)) * operations + n**3 + 30 * n**2


@lru_cache(maxsize=32)
def _compiled(
    kernel: Kernel, logs: tuple[bool, ...], is_relative: tuple[bool, ...], method: Method, optimise: bool
) -> Pipeline:
    formulas, n, width = LogFormulas(kernel, logs), len(logs), len(kernel.variables)
    names = [se.Symbol(f"column{k}") for k in range(STATES + 4 * n)]
    inputs = [*names[: STATES + n], *kernel.variables[n:], *names[STATES + n :], *formulas.constants]
    row = fields(np.array([inputs]), n, width)
    row = row._replace(moves=np.where(np.array(logs)[:, None], row.moves, 1))
    symbols = _Symbols(formulas, row, np.array(is_relative, dtype=int))
    outputs = symbols.calculation.named(np.vstack(stepped(row, method, symbols))[:, 0])
    return Pipeline(inputs, symbols.calculation, list(outputs), optimise)


class Stepper:
    def __init__(self, flow: LogFlow, method: Method, is_brief: bool = False) -> None:
        """Optimising does not pay for an orbit that `is_brief`."""
        self.flow, self.method, self.work = flow, method, _work(flow.system.kernel, method)
        self.is_compiled = bool(se.have_llvm) and self.work < _MOST_WORK
        self._optimise = not is_brief and self.work <= _OPTIMISED_UP_TO
        self._is_relative = ~(flow.mask | flow.system.angles.mask)

    @cached_property
    def native(self) -> Pipeline:
        logs, is_relative = (tuple(mask.tolist()) for mask in (self.flow.mask, self._is_relative))
        return _compiled(self.flow.system.kernel, logs, is_relative, self.method, self._optimise)

    def __call__(self, table: Array, out: Array) -> None:
        """Write the rows after one attempt into another table. Both are contiguous."""
        if self.is_compiled:
            self.native.on_rows(table, out)
        else:
            row = fields(table, self.flow.n, self.flow.system.width)
            out[:] = np.vstack(stepped(row, self.method, _Numbers(self.flow, row, self._is_relative))).T

    def forced(self, table: Array, lengths: Array, out: Array) -> Array:
        """`out`, after steps of exactly these lengths, whatever their errors. That changes the table's controls."""
        table[..., LENGTH], table[..., END], table[..., TOLERANCE] = lengths, math.inf, HUGE
        self(table.reshape(-1, table.shape[-1]), out.reshape(-1, table.shape[-1]))
        return out


def roots_at(flow: LogFlow, points: Array) -> Array:
    """The eigenvalues of the flow's Jacobian at each row."""
    return np.linalg.eigvals(np.nan_to_num(flow.linearise(points)[1][..., : flow.n], posinf=0, neginf=0))


def rates_of_decay(flow: LogFlow, points: Array) -> Array:
    return np.asarray(-roots_at(flow, points).real.min(axis=1))


def new_table(flow: LogFlow, points: Array, units: Array, tolerance: float) -> Array:
    """Rows at time 0 for these points, in the flow's variables. They have no end yet, and no length."""
    n, width, constants = flow.n, flow.system.width, flow.constants
    table = np.zeros((len(points), STATES + width + 3 * n + len(constants)))
    table[:, STATES : STATES + width], row = points, fields(table, n, width)
    row.longest[:], row.end[:], row.tolerance[:] = math.inf, math.inf, tolerance
    row.units[:], row.moves[:], row.constants[:] = units[:, None], 1, constants[:, None]
    return table
