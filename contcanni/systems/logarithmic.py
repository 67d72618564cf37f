"""Logarithmic coordinates, in which positive states stay positive and keep their accuracy however small."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import symengine as se

from ..arrays import Array
from ..expressions.expression import Call, Node
from ..expressions.structure import Structure
from .compiled import Compiled
from .kernel import Kernel
from .symbolic import Translation
from .system import System

DEEPEST = -460.0  # about 1e-200: ratios of two states still fit in a double


def lasting_positive(system: System, z: Array) -> Array:
    """A mask of the states that are positive at z and that the flow cannot take through zero."""
    return system.stays_positive(z, z[system.states] > 0)


class LogFlow:
    """A flow whose states in `mask` are replaced by their logarithms. Works on one point or on rows of them."""

    def __init__(self, system: System, mask: Array, absent: Array | None = None) -> None:
        self.system, self.mask, self.n = system.on(None), mask, system.n
        self.absent = np.zeros(system.n, dtype=bool) if absent is None else absent  # species that stay at zero
        self._logs = np.flatnonzero(mask)
        single = np.eye(system.n, dtype=bool)
        z = system.coordinates.usual_point
        without_inflow = np.array([mask[i] and system.absent(z, single[i]).any() for i in range(system.n)])
        self._tiny = (1e-11 * system.typical[system.states] * without_inflow)[self._logs]
        self._in_logs, self._least = np.append(mask, np.zeros(len(system.free), dtype=bool)), np.zeros(system.width)
        self._least[self._logs] = self._tiny

    @property
    def constants(self) -> Array:
        """The values of the `constants` of its `LogFormulas`."""
        return np.append(self.system.coordinates.constants[len(self.system.kernel.switches) :], self._least[: self.n])

    def to_logs(self, z: Array) -> Array:
        u = z.copy()
        u[..., self._logs] = np.log(np.maximum(z[..., self._logs], 1e-320))
        return u

    def from_logs(self, u: Array, floor: float = -math.inf) -> Array:
        z = u.copy()
        z[..., self._logs] = np.exp(np.maximum(u[..., self._logs], floor))
        return z

    def rates(self, u: Array) -> Array:
        """The first half of `linearise`, sooner."""
        if not self._logs.size:
            return self.system.rhs(u)
        factors = np.exp(np.maximum(u, DEEPEST) * self._in_logs)
        if (factors < self._least).any():
            return self.linearise(u)[0]
        return self.system.rhs(np.where(self._in_logs, factors, u)) / factors[..., : self.n]

    def linearise(self, u: Array) -> tuple[Array, Array]:
        """The rates u' = f(x)/x for u = log x, and their Jacobian in u and the parameters."""
        logs = self._logs
        if not logs.size:
            return self.system.linearise(u)
        z = self.from_logs(u, DEEPEST)
        rates, jacobian = self.system.linearise(z)
        states = z[..., logs]
        per_head, slopes = rates[..., logs] / states, jacobian[..., logs, logs]
        # A term such as 1 - exp(-x) cancels to nothing for tiny x, but its derivative does not.
        per_head = np.where(states < self._tiny, slopes, per_head)
        factors = np.ones_like(z)
        factors[..., logs] = states
        jacobian = jacobian * (factors[..., None, :] / factors[..., : self.n, None])
        rates = rates.copy()
        rates[..., logs] = per_head
        jacobian[..., logs, logs] = slopes - per_head
        return rates, jacobian


class LogFormulas:
    """The rates of a `LogFlow` and their Jacobian as expressions, at states that are expressions themselves."""

    def __init__(self, kernel: Kernel, logs: Sequence[bool]) -> None:
        self._states, self._logs = kernel.variables[: len(logs)], logs
        self._sides, least = kernel.translation.actual_sides(), [se.Symbol(f"least{k}") for k in range(len(logs))]
        self.constants = [*kernel.inputs[len(kernel.variables) + len(self._sides) :], *least]
        rows = zip(map(se.sympify, kernel.right_sides), self._states, least, logs)
        self._rates = [_per_head(rate, x, tiny) if is_log else rate for rate, x, tiny, is_log in rows]

    def _at(self, formulas: Sequence[Any], u: Iterable[Any]) -> list[Any]:
        # The floor also keeps SymEngine from merging products of states into further exponentials.
        values = {x: se.exp(v) + math.exp(DEEPEST) if log else v for x, v, log in zip(self._states, u, self._logs)}
        return list(se.DenseMatrix(list(formulas)).xreplace(self._sides).xreplace(values))

    def rates(self, u: Iterable[Any]) -> list[Any]:
        return self._at(self._rates, u)

    def jacobian(self, u: Iterable[Any]) -> list[Any]:
        """Its entries, row by row."""
        columns = [(x, x if is_log else 1) for x, is_log in zip(self._states, self._logs)]
        return self._at([rate.diff(x) * factor for rate in self._rates for x, factor in columns], u)


def _per_head(rate: Any, x: Any, tiny: Any) -> Any:
    """rate/x, with x cancelled from each term that has it as a factor. Below `tiny` the others give their slope."""
    terms = rate.args if rate.is_Add else (rate,)
    exact = [term for term in terms if term == x or (term.is_Mul and x in term.args)]
    rest = se.Add(*(term for term in terms if term not in exact))
    if x in rest.free_symbols:
        return se.Add(*(term / x for term in exact), se.Piecewise((rest.diff(x), x < tiny), (rest / x, True)))
    return se.Add(*(term / x for term in (*exact, rest)))


def _log_sum(terms: list[Any]) -> Any:
    largest = se.Max(*terms, -1e300)
    return largest + se.log(sum(se.exp(term - largest) for term in terms))


class _Logarithms:
    """The logarithm of each right-hand side, expanded so that no factor is formed that could underflow."""

    def __init__(self, kernel: Kernel, structure: Structure, logs: dict[str, Any]) -> None:
        self.structure, self.logs = structure, logs
        symbols = kernel.symbols | {name: se.exp(symbol) for name, symbol in logs.items()}
        self.plain = Translation(structure, symbols).define(structure.used)

    def varies(self, node: Node) -> bool:
        return not self.structure.needed_by([node]).isdisjoint(self.logs)

    def __call__(self, node: Node) -> Any:
        if isinstance(node, str) and node in self.logs:
            return self.logs[node]
        if isinstance(node, str) and self.varies(node):
            return self(self.structure.named[node])
        if isinstance(node, Call) and self.varies(node):
            op, args = node
            if op == "*":
                return sum(map(self, args))
            if op in ("inv", "sqrt", "^"):
                return self(args[0]) * (self.plain(args[1]) if op == "^" else -1 if op == "inv" else 0.5)
            if op == "exp":
                return self.plain(args[0])
            if op == "+" and not any(isinstance(arg, Call) and arg.op == "neg" for arg in args):
                return _log_sum([self(arg) for arg in args])
            if (small := _saturating(node)) is not None:
                size = self(small)
                half = se.tanh(se.exp(size) / 2)  # 1 - exp(-u) = 2 half / (1 + half), with no cancellation
                return se.Piecewise((size, size < -37), (se.log(2 * half / (1 + half)), True))
        value = self.plain(node)
        return se.log(value) if value != 0 else se.RealDouble(-1e300)


def _saturating(node: Call) -> Node | None:
    """u, if the node is 1 - exp(-u)."""
    match node:
        case Call("+", (1.0, Call("neg", (Call("exp", (Call("neg", (u,)),)),)))):
            return u
        case Call("+", (1.0, Call("neg", (Call("exp", (Call("*", (Call("neg", (first,)), *rest)),)),)))):
            return Call("*", (first, *rest))
    return None


@lru_cache(maxsize=16)
def log_map(kernel: Kernel, structure: Structure, logs: tuple[int, ...]) -> Compiled:
    """The map with the states at `logs` replaced by their logarithms, on the inputs of the kernel."""
    symbols = {structure.states[i]: kernel.variables[i] for i in logs}
    logarithm = _Logarithms(kernel, structure, symbols)
    rows = [(logarithm if name in symbols else logarithm.plain)(node) for name, node in structure.equations.items()]
    sides = logarithm.plain.actual_sides()
    return Compiled(kernel.inputs, (len(rows),), {i: se.sympify(row).xreplace(sides) for i, row in enumerate(rows)})
