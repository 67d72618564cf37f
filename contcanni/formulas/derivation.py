"""From a point's equations to candidates for its formula, the most useful first."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..expressions.expression import CONSTANTS, Node, names_in, walk
from ..systems.system import System
from .criteria import criterion
from .elimination import Elimination
from .matrices import solve_exactly
from .reading import Reader
from .ring import Polynomial, Ratio, Ring, TooHard, symbols_of
from .solving import solved
from .writing import Unexpanded, written


class Place(NamedTuple):
    """A point. `values` has its states and every parameter."""

    type: str
    values: Mapping[str, float]
    sizes: Mapping[str, float]  # of the states and the free parameter
    absent: list[str]
    eigenvalue: complex  # the critical one; of the residual's Jacobian


class Candidate(NamedTuple):
    condition: Node
    value: Node | None = None


def _reduced_jacobian(work: Elimination, read: Reader) -> list[list[Ratio]] | None:
    """That of the equations which are left. A fold is a double root of those, and their Jacobian is far shorter."""
    polynomials = [equation.polynomial for equation in work.equations]
    states = sorted(work.states_in(set().union(*map(symbols_of, polynomials))))
    if not polynomials or len(states) != len(polynomials):
        return None
    return [[read.derivative(work.ring.ratio(polynomial), state) for state in states] for polynomial in polynomials]


def _null_vector(matrix: list[list[Ratio]], unit: int) -> list[Ratio]:
    """With 1 at one place. That row is left out, since at the point it follows from the others."""
    others = [k for k in range(len(matrix)) if k != unit]
    rest = solve_exactly([[matrix[i][j] for j in others] for i in others], [[-matrix[i][unit]] for i in others])
    vector = [entry for (entry,) in rest]
    return [*vector[:unit], matrix[0][0].ring.number(1), *vector[unit:]]


class Derivation:
    """The parameters `zeros` are taken as zero. Derived ones keep their names, unless they hide the free one."""

    def __init__(self, system: System, place: Place, zeros: frozenset[str]) -> None:
        structure, (free,) = system.model.structure, system.free
        formulas = [node for law in system.coordinates.laws for node in (law.total or 0.0, *dict(law.others).values())]
        used = structure.used | structure.needed_by(formulas)
        opaque = [name for name in system.model.parameters if name in used and free not in structure.needed_by([name])]
        opaque = [name for name in opaque if not isinstance(structure.named.get(name), str)]  # a mere second name
        self._states = [structure.states[i] for i in system.kernel.kept]
        values = {name: place.values[name] for name in (*opaque, free, *self._states)}
        self.ring = ring = Ring({"pi": CONSTANTS["pi"]} | values, place.sizes)
        self.system, self.place, self.free = system, place, ring.names.index(free)
        self.symbols = [ring.names.index(name) for name in self._states]
        self._known = {
            name: ring.number(0) if name in zeros else ring.symbol(ring.names.index(name)) for name in values
        }

    def _residuals(self) -> tuple[list[Ratio], Reader]:
        system, structure = self.system, self.system.model.structure
        start = images = [self._known[name] for name in self._states]
        levels: list[Ratio] = []
        for _ in range(system.period):
            known = self._known | dict(zip(self._states, images))
            read = Reader(self.ring, structure, known, set(self.symbols))
            for law in system.coordinates.laws:
                others = (read(weight) * known[structure.states[i]] for i, weight in law.others)
                known[structure.states[law.removed]] = read(law.total or 0.0) - sum(others, self.ring.number(0))
            read = Reader(self.ring, structure, known, set(self.symbols))
            images = [read(structure.equations[name]) for name in self._states]
            read.levels = levels = levels + read.levels
        return [a - b for a, b in zip(images, start)] if system.boundary.neutral else images, read

    def _critical_block(self, entries: list[Ratio]) -> list[list[Ratio]]:
        """The diagonal block of the Jacobian that has the critical eigenvalue."""
        n = len(self.symbols)
        numbers = np.reshape([self.ring.value(entry) for entry in entries], (n, n))
        count, labels = connected_components(np.reshape(list(map(bool, entries)), (n, n)), connection="strong")
        blocks = [np.flatnonzero(labels == label) for label in range(count)]
        block = min(
            blocks, key=lambda b: np.abs(np.linalg.eigvals(numbers[np.ix_(b, b)]) - self.place.eigenvalue).min()
        )
        return [[entries[i * n + j] for j in block] for i in block]

    def candidates(self) -> list[Candidate]:
        ring, code, (residuals, read) = self.ring, self.place.type, self._residuals()
        if code == "BC":
            passengers = [min((level for level in read.levels if level.symbols), key=lambda a: ring.distance(a.above))]
        else:
            passengers = [read.derivative(residual, state) for residual in residuals for state in self.symbols]
        work = Elimination(ring, self.symbols, self.free, [*passengers, *residuals])
        for name in self.place.absent:
            work.substitute(ring.names.index(name), ring.number(0))
        work.passengers, residuals = work.passengers[: len(passengers)], work.passengers[len(passengers) :]
        fallback: list[Candidate] = []
        with suppress(TooHard):
            fallback.append(Candidate(self._unexpanded(work.passengers)))
        found: list[Candidate] = []
        with suppress(TooHard):
            for residual in residuals:
                work.add(residual.above)
            while work.solve_for_state():
                pass
            if code == "BC":
                test = work.passengers[0]
            else:
                matrix = _reduced_jacobian(work, read) if code == "LP" else None
                test = criterion(code, matrix or self._critical_block(work.passengers), ring.number)
            work.passengers = []
            work.add(test.above, is_test=True)
            work.make_algebraic()
            work.run()
        for condition in work.conditions:
            found += self._written(condition, not work.states_in(symbols_of(condition)))
        return sorted([*found, *fallback], key=self._rank)

    def backward(self, invaders: Sequence[str]) -> Ratio:
        """v B(w, w) at an invasion, with the states eliminated. v and w are 1 for the first of the `invaders`."""
        ring, (residuals, read), n = self.ring, self._residuals(), len(self.symbols)
        rows, absent = [self._states.index(name) for name in invaders], set(self.place.absent)
        first = [read.derivative(residual, state) for residual in residuals for state in self.symbols]
        second = [read.derivative(first[i * n + j], state) for i in rows for j in range(n) for state in self.symbols]
        work = Elimination(ring, self.symbols, self.free, [*first, *second, *residuals])
        for name in sorted(absent):
            work.substitute(ring.names.index(name), ring.number(0))
        work.passengers, residuals = work.passengers[:-n], work.passengers[-n:]
        for residual in residuals:
            work.add(residual.above)
        work.free_passengers()
        jacobian = [work.passengers[i * n : (i + 1) * n] for i in range(n)]
        w = _null_vector(jacobian, rows[0])
        v = _null_vector([[jacobian[i][j] for i in rows] for j in rows], 0)
        terms = zip(work.passengers[n * n :], product(v, w, w))
        return sum((entry * a * b * c for entry, (a, b, c) in terms if entry and a and b and c), ring.number(0))

    def threshold(self, value: Node) -> Ratio:
        return Reader(self.ring, self.system.model.structure, self._known, set(self.symbols))(value)

    def _unexpanded(self, entries: list[Ratio]) -> Node:
        if self.place.type == "BC":
            return written(entries[0])
        nodes = [[written(entry) for entry in row] for row in self._critical_block(entries)]
        block = [[Unexpanded(node, sum(1 for _ in walk(node))) for node in row] for row in nodes]
        return criterion(self.place.type, block, lambda number: Unexpanded(float(number))).node

    def _written(self, condition: Polynomial, is_stateless: bool) -> Iterator[Candidate]:
        with suppress(TooHard):
            yield Candidate(node := written(self.ring.ratio(condition), as_condition=True))
            if is_stateless:
                yield Candidate(node, written(solved(self.ring, condition, self.free)))

    def _rank(self, candidate: Candidate) -> tuple[bool, bool, int]:
        has_states = not set(self._states).isdisjoint(names_in(candidate.condition))
        return has_states, candidate.value is None, sum(1 for _ in walk(candidate.condition))
