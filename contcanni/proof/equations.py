"""The equations of equilibrium, as programs on boxes of z = (all the model's states, the free parameter).

A state that a conserved total removes keeps its place, and its equation is the conservation law.
"""

import copy
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Array
from ..model.system import System
from .algebra import Algebra, Form, atom, difference, rational, summed
from .balls import Ball
from .graph import ONE, ZERO, Graph
from .intervals import Interval
from .program import Program
from .reading import Reader, decimal
from .work import Work

_LEAST_SIZE = 0.1  # of a state's typical size: the scale of a state that is near zero
_SIMPLE_DENOMINATOR = 10**6  # the weights of conservation laws are fractions, which have been rounded


class Linear(NamedTuple):
    """Over each box. Unknown unless the equations are defined and Lipschitz on all of it."""

    residual: Ball
    jacobian: Ball  # of the residual, in the states and the parameter
    stability: Ball  # the matrix whose eigenvalues or multipliers decide it


def _simplest(value: float) -> Fraction:
    simple = decimal(value).limit_denominator(_SIMPLE_DENOMINATOR)
    return simple if float(simple) == value else decimal(value)


class Equations:
    """Of equilibria, or of the points of a map's cycles of a given period. Raises CannotBound."""

    def __init__(self, system: System, work: Work, period: int = 1) -> None:
        self.system, self.work, self.is_map, self.period = system, work, system.is_map, period
        self.n = n = len(system.model.states)
        self.graph = Graph()
        self._algebra, self._faces = Algebra(self.graph), list[Mapping[int, float]]()
        self.variables = [self.graph.variable() for _ in range(n + 1)]
        self.residuals = [self._algebra.node(form) for form in self._forms({})]
        self.domain = Interval(*np.vstack((system.bounds, system.ranges)).T)
        self.typical = np.append(np.abs(system.embedding) @ system.typical[:-1], system.typical[-1])
        self.typical[self.typical == 0] = 1
        work.build(len(self.graph.nodes))

    def _reader(self, states: Sequence[Form], of_laws: bool = False) -> Reader:
        model = self.system.model
        values = {name: rational(decimal(model.values[name])) for name in model.structure.constants}
        values |= dict(zip((*model.states, *self.system.free), (*states, atom(self.variables[-1]))))
        return Reader(self._algebra, model.structure, values, _simplest if of_laws else decimal)

    def _forms(self, held: Mapping[int, float]) -> list[Form]:
        states = [rational(Fraction(held[i])) if i in held else atom(self.variables[i]) for i in range(self.n)]
        images = states
        for _ in range(self.period):
            images = list(map(self._reader(images), self.system.model.structure.equations.values()))
        forms = list(map(difference, images, states)) if self.is_map else images
        read = self._reader(states, of_laws=True)
        for law in self.system.laws:
            others = (self._algebra.product((read(weight), states[i])) for i, weight in law.others)
            forms[law.removed] = difference(summed((states[law.removed], *others)), read(law.total or 0.0))
        return forms

    def invariant(self, held: Mapping[int, float]) -> list[int]:
        """The largest group of these states whose equations vanish identically while all of them have these values."""
        while held:
            forms = self._forms(held)
            if len(staying := {i: value for i, value in held.items() if not forms[i]}) == len(held):
                break
            held = staying
        self._faces += [held] * bool(held and held not in self._faces)
        return list(held)

    def scale(self, z: Array) -> Array:
        """A positive size for each coordinate, at a point or at each row."""
        scale = np.maximum(np.abs(z), _LEAST_SIZE * self.typical)
        scale[..., -1] = self.typical[-1]
        return scale

    def whole(self, points: Array) -> Array:
        """Points of the system, with the states that it has removed."""
        return np.column_stack((self.system.expand(points), points[:, -1]))

    def program(self, outputs: Sequence[int], inputs: Sequence[int] = ()) -> Program:
        program = Program(self.graph, [*self.variables, *inputs], outputs)
        self.work.build(program.size)
        return program

    @cached_property
    def values(self) -> Program:
        return self.program(self.residuals)

    def gradients(self, roots: Sequence[int]) -> list[list[int]]:
        return [list(row) for row in zip(*(self.graph.derivatives(roots, {x: ONE}) for x in self.variables))]

    @cached_property
    def _matrices(self) -> list[int]:
        """The entries of the Jacobian, then those of the matrix of stability."""
        graph, jacobian, kept = self.graph, self.gradients(self.residuals), self.system.kernel.kept

        def reduced(i: int, j: int) -> int:
            removed = (law.removed for law in self.system.laws)
            indirect = graph.total(graph.apply("multiply", jacobian[i][r], jacobian[r][j]) for r in removed)
            entry = graph.apply("subtract", jacobian[i][j], indirect)
            return graph.apply("add", entry, ONE if self.is_map and i == j else ZERO)

        return [*(entry for row in jacobian for entry in row), *(reduced(i, j) for i in kept for j in kept)]

    @cached_property
    def first(self) -> Program:
        return self.program([*self.residuals, *self._matrices, self.graph.roughness(self.residuals)])

    @cached_property
    def _second(self) -> Program:
        direction, smooth = [self.graph.variable() for _ in self.variables], [*self.residuals, *self._matrices]
        changes = self.graph.derivatives(smooth, dict(zip(self.variables, direction)))
        return self.program([*changes, self.graph.roughness(smooth)], direction)

    def _parts(self, values: Interval) -> Linear:
        n, m, count = self.n, self.system.n, len(values.low)
        centre, radius = Ball.of(values.at((slice(None), slice(-1))))
        radius[values.high[:, -1] > 0] = np.inf
        parts = zip(*(np.split(part, (n, n * (n + 2)), axis=1) for part in (centre, radius)))
        shapes = ((count, n), (count, n, n + 1), (count, m, m))
        return Linear(*(Ball(c.reshape(shape), r.reshape(shape)) for (c, r), shape in zip(parts, shapes)))

    def linearise(self, boxes: Interval) -> Linear:
        return self._parts(self.first(boxes, self.work))

    def changes(self, boxes: Interval, directions: Interval) -> Linear:
        """The derivatives of the same three along the directions."""
        return self._parts(self._second(Interval(*map(np.hstack, zip(boxes, directions))), self.work))

    def residual(self, points: Array) -> Ball:
        """Exactly zero where a known face makes it so. Beside a branch point, rounding would be magnified."""
        centre, radius = Ball.of(self.values(Interval(points, points), self.work))
        for face in self._faces:
            entries = np.ix_((points[:, list(face)] == list(face.values())).all(axis=1), list(face))
            centre[entries] = radius[entries] = 0
        return Ball(centre, radius)

    def on_side(self, level: int, above: bool) -> Self:
        """The smooth equations that hold on one side of a kink, continued beyond it."""
        other = copy.copy(self)
        for name in ("values", "_matrices", "first", "_second"):
            vars(other).pop(name, None)
        other._faces = []
        other.residuals = self.graph.on_side(self.residuals, level, above)
        return other
