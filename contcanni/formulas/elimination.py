"""Eliminating the states from polynomial equations, keeping at each step only the factor that vanishes at the point.

A state that occurs linearly is solved for, and any other goes by resultants. A function such as exp(-x) is an unknown
of its own, until it can be inverted or its argument is known.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from .ring import MOST_TERMS, Function, Polynomial, Ratio, Ring, TooHard, symbols_of
from .solving import inverted, root_of
from .writing import written

_LARGEST_RESULTANT = 1e6  # by a bound on its terms, which is far above their number
_MOST_STEPS = 200


class Equation(NamedTuple):
    polynomial: Polynomial
    is_test: bool  # whether the point's criterion has gone into it; else it holds all along the branch


class Elimination:
    """`passengers` take part in every substitution. `conditions` gathers the forms that the criterion goes through."""

    def __init__(self, ring: Ring, states: Iterable[int], free: int, passengers: list[Ratio]) -> None:
        self.ring, self.states, self.free, self.passengers = ring, set(states), free, passengers
        self.equations: list[Equation] = []
        self.conditions: list[Polynomial] = []
        self._cleared: set[int] = set()  # each function only once, since two can bring each other back

    def states_in(self, symbols: Iterable[int]) -> set[int]:
        return self.ring.reached(symbols) & self.states

    def add(self, polynomial: Polynomial, is_test: bool = False) -> None:
        if polynomial.is_zero():
            return
        unknown = {*self.states, self.free}
        factors = [f for f in self.ring.vanishing_factors(polynomial) if self.ring.reached(symbols_of(f)) & unknown]
        if not factors:
            raise TooHard
        self.equations.append(Equation(factors[0], is_test))
        self.conditions += factors[:1] * is_test

    def make_algebraic(self) -> None:
        """Each square root that varies becomes a state, with its square as an equation."""
        for symbol, (op, args) in list(self.ring.functions.items()):
            is_read = any(symbol in symbols_of(equation.polynomial) for equation in self.equations)
            if op == "sqrt" and self.states_in([symbol]) and is_read:
                self.add((self.ring.symbol(symbol) ** 2 - args[0]).above)
                self.ring.names[symbol] = written(self.ring.symbol(symbol))
                del self.ring.functions[symbol]
                self.states.add(symbol)

    def substitute(self, symbol: int, value: Ratio, is_test: bool = False) -> None:
        ring, settled = self.ring, {}
        self.passengers = [ring.substituted(entry, symbol, value) for entry in self.passengers]
        for index, (op, args) in ring.functions.items():
            if any(symbol in arg.symbols for arg in args):
                ring.functions[index] = Function(op, tuple(ring.substituted(arg, symbol, value) for arg in args))
                settled[index] = ring.trivial(ring.functions[index])
        reads = ((equation, symbols_of(equation.polynomial)) for equation in self.equations)
        changed = [equation for equation, held in reads if symbol in ring.reached(held) or settled.keys() & held]
        self.equations = [e for e in self.equations if all(e is not other for other in changed)]
        numbers = {index: number for index, number in settled.items() if number is not None}
        for polynomial, was_test in changed:
            ratio = ring.ratio(polynomial)
            for old, new in ((symbol, value), *numbers.items()):
                ratio = ring.substituted(ratio, old, new)
            self.add(ratio.above, was_test or is_test)
        for index, number in numbers.items():
            self.substitute(index, number)

    def _pivots(self, degree: int, symbols: set[int]) -> Iterator[tuple[Equation, int]]:
        """Equations of this degree in a symbol, whose leading coefficient is not zero; the simplest first."""
        for equation in sorted(
            self.equations, key=lambda e: (len(self.states_in(symbols_of(e.polynomial))), len(e.polynomial))
        ):
            held, degrees = symbols_of(equation.polynomial), equation.polynomial.degrees()
            for symbol in sorted(held & symbols, key=lambda s: (s in self._in_functions(), s)):
                if degrees[symbol] != degree or symbol in self.ring.reached(held - {symbol}):
                    continue
                if not self.ring.vanishing_factors(self.ring.coefficients(equation.polynomial, symbol)[-1]):
                    yield equation, symbol

    def _functions(self) -> set[int]:
        """Those in the equations that depend on a state."""
        present = set().union(*(symbols_of(equation.polynomial) for equation in self.equations))
        return {symbol for symbol in present & self.ring.functions.keys() if self.states_in([symbol])}

    def _in_functions(self) -> set[int]:
        return self.states_in(self._functions())

    def _take(self, equation: Equation) -> None:
        self.equations = [other for other in self.equations if other is not equation]

    def solve_for_state(self, degree: int = 1, among: set[int] | None = None) -> bool:
        """By default a square root is brought in only for a state that resultants cannot reach."""
        for equation, state in self._pivots(degree, among or (self.states if degree == 1 else self._in_functions())):
            if degree == 1 or self.states_in(symbols_of(equation.polynomial)) == {state}:
                self._take(equation)
                self.substitute(state, root_of(self.ring, equation.polynomial, state), equation.is_test)
                return True
        return False

    def _remove_function(self) -> bool:
        """Invert one, or else clear it from all equations but one."""
        ring = self.ring
        for equation, symbol in self._pivots(1, self._functions()):
            value = root_of(ring, equation.polynomial, symbol)
            if not self.states_in(value.symbols) and (relation := inverted(ring, symbol, value)) is not None:
                self._take(equation)
                self.substitute(symbol, value, equation.is_test)
                self.add(relation.above, equation.is_test)
                return True
            if symbol not in self._cleared and len(self._holding(symbol)) > 1:
                self._cleared.add(symbol)
                self._resultants(equation, symbol)
                self.equations.append(equation)
                return True
        return False

    def _holding(self, symbol: int) -> list[Equation]:
        return [equation for equation in self.equations if symbol in symbols_of(equation.polynomial)]

    def _resultants(self, pivot: Equation, symbol: int) -> None:
        self._take(pivot)
        for other in self._holding(symbol):
            if _bound(pivot.polynomial, other.polynomial, symbol) > _LARGEST_RESULTANT:
                raise TooHard
            if len(resultant := pivot.polynomial.resultant(other.polynomial, symbol)) > MOST_TERMS:
                raise TooHard
            self._take(other)
            self.add(resultant, pivot.is_test or other.is_test)

    def _remove_state(self) -> bool:
        choices = []
        for state in sorted(self.states - self._in_functions()):
            for k, pivot in enumerate(holding := self._holding(state)):
                others = (other for other in holding if other is not pivot)
                choices.append((sum(_bound(pivot.polynomial, other.polynomial, state) for other in others), state, k))
        if choices:
            _, state, k = min(choices)
            self._resultants(self._holding(state)[k], state)
        return bool(choices)

    def free_passengers(self) -> None:
        """Solve for the states until the passengers hold none. Else TooHard."""
        for _ in range(_MOST_STEPS):
            if not any(self.states_in(entry.symbols) for entry in self.passengers):
                return
            if not (self.solve_for_state() or self._remove_function() or self.solve_for_state(2, self.states)):
                break
        raise TooHard

    def run(self) -> None:
        """Until a condition holds no state, or nothing more can be done."""
        for _ in range(_MOST_STEPS):
            if any(not self.states_in(symbols_of(condition)) for condition in self.conditions):
                return
            if not (
                self.solve_for_state() or self._remove_function() or self._remove_state() or self.solve_for_state(2)
            ):
                return


def _bound(first: Polynomial, second: Polynomial, symbol: int) -> int:
    """On the number of terms of their resultant."""
    m, n = int(first.degrees()[symbol]), int(second.degrees()[symbol])
    return math.comb(len(first) + n - 1, n) * math.comb(len(second) + m - 1, m)
