"""The equations of equilibrium, f(z) = 0, as programs on boxes of z = (all the model's states, the free parameter)."""

import copy
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from ..arrays import Array
from . import guesses
from .balls import Ball, Contraction
from .discs import Discs
from .entries import require
from .graph import ONE, ZERO, Graph
from .identities import extends, vanishes
from .intervals import Interval
from .operations import OPERATIONS
from .program import Program
from .reading import Reader


class CannotBound(Exception):
    """The model is of a kind, or holds something, for which there are no intervals."""


class Linear(NamedTuple):
    """Over each box. Unknown unless the equations are defined and Lipschitz on all of it."""

    jacobian: Ball  # in the states and the parameter
    stability: Ball  # the matrix whose eigenvalues or multipliers decide it


class Face(NamedTuple):
    """These equations are identically zero while these coordinates have these values."""

    held: Array
    values: Array
    equations: Array


class Equations:
    """Of a flow, or g(x) - x for a map whose iterate of this period is g. `model` has the tables of a model file.

    `parsed` are the equations as written, and `guard` tests that they are defined and Lipschitz. `residuals` equal
    them wherever they are defined. `typical` has a size for each coordinate, and serves only guesses.
    """

    def __init__(self, model: Mapping[str, Any], free: str, span: Sequence[float], typical: Array, period: int) -> None:
        if model["kind"] not in ("ode", "map") or model.get("angles") or model.get("events"):
            raise CannotBound("proofs cover flows and maps that have no angles and no events")
        self.is_map, self.typical, self.graph = model["kind"] == "map", typical, (graph := Graph())
        self.names, self.n, self.period = [*model["equations"], free], len(model["equations"]), period
        self.variables = [graph.variable() for _ in self.names]
        usual = (0 if model.get("nonnegative") else -np.inf, np.inf)
        bounds = [model.get("bounds", {}).get(name, usual) for name in model["equations"]]
        self.domain = Interval(*np.array([*bounds, span], dtype=float).T)
        named, images = {**model["parameters"], **model.get("definitions", {})}, self.variables[:-1]
        for _ in range(period):
            reader = Reader(graph, dict(zip(self.names, (*images, self.variables[-1]))), named)
            images = list(map(reader.read, model["equations"].values()))
        self.parsed = [graph.apply("subtract", g, x) if self.is_map else g for g, x in zip(images, self.variables)]
        self.guard = self._guard_of(self.parsed)
        self.residuals, self.faces, self.removed = list(self.parsed), list[Face](), list[int]()
        self._read_start = lambda i: Reader(graph, {free: self.variables[-1]}, named).read(
            model["start"][self.names[i]]
        )

    def _guard_of(self, roots: Sequence[int]) -> int:
        for op in {self.graph.nodes[node][0] for node in self.graph.below(roots)}:
            if op not in (*OPERATIONS, "variable", "number", "pi"):
                raise CannotBound(f"there are no proved bounds for {op}")
        return self.graph.guard(roots)

    def conserve(self, laws: Mapping[int, Mapping[int, int]]) -> None:
        """Each law removes a state k, and has weights w_i(p) for others such that f_k + sum(w_i f_i) = 0 identically.

        The equation of k becomes x_k + sum(w_i x_i) = the same sum at the model's start.
        """
        graph, self.removed = self.graph, list(laws)
        for k, others in laws.items():
            has_no_states = set(graph.below(others.values())).isdisjoint(self.variables[:-1])
            is_plain = has_no_states and not others.keys() & laws.keys()
            weights = {k: ONE, **others}.items()
            change = graph.total(graph.product((weight, self.parsed[i])) for i, weight in weights)
            require(is_plain and vanishes(graph, change), "a conservation law could not be shown to hold exactly")
            moves = [(w, graph.apply("subtract", self.variables[i], self._read_start(i))) for i, w in weights]
            self.parsed[k] = self.residuals[k] = graph.total(map(graph.product, moves))
            self.guard = graph.total((self.guard, self._guard_of([self.parsed[k]])))

    def rewrite(self, forms: Sequence[int]) -> None:
        for form, parsed in zip(forms, self.parsed, strict=True):
            require(form == parsed or extends(self.graph, form, parsed), "a rewritten equation is not the model's")
        self.residuals = list(forms)

    def vanishing(self, held: Array, values: Array, candidates: Sequence[int]) -> list[int]:
        """Those of the equations that are shown to be identically zero while coordinates are held at the values."""
        numbers = {self.variables[i]: self.graph.number(Fraction(value)) for i, value in zip(held, values.tolist())}
        restricted = self.graph.rebuilt([self.residuals[i] for i in candidates], lambda node, *_: numbers.get(node))
        return [i for i, node in zip(candidates, restricted) if vanishes(self.graph, node)]

    def add_face(self, face: Face) -> None:
        is_plain = all(0 < len(part) == len(set(part)) for part in (face.held, face.equations))
        holds = is_plain and self.vanishing(face.held, face.values, list(face.equations)) == list(face.equations)
        require(holds, "the equations of a face do not vanish on it")
        self.faces.append(face)

    def with_formulas(self, formulas: Sequence[int], guard: int) -> Self:
        """Other equations in the same unknowns."""
        other = copy.copy(self)
        for name in ("values", "_matrices", "first", "_second"):
            vars(other).pop(name, None)
        other.parsed, other.residuals, other.guard, other.faces = list(formulas), list(formulas), guard, []
        return other

    def program(self, outputs: Sequence[int], inputs: Sequence[int] = ()) -> Program:
        return Program(self.graph, [*self.variables, *inputs], outputs)

    def gradients(self, roots: Sequence[int]) -> list[list[int]]:
        return [list(row) for row in zip(*(self.graph.derivatives(roots, {x: ONE}) for x in self.variables))]

    @cached_property
    def kept(self) -> list[int]:
        return [i for i in range(self.n) if i not in self.removed]

    @cached_property
    def _matrices(self) -> list[int]:
        """The entries of the Jacobian J, then those of the matrix of stability, J_kk - J_kr J_rk (+ I for a map)."""
        graph, jacobian = self.graph, self.gradients(self.residuals)

        def reduced(i: int, j: int) -> int:
            indirect = graph.total(graph.apply("multiply", jacobian[i][r], jacobian[r][j]) for r in self.removed)
            entry = graph.apply("subtract", jacobian[i][j], indirect)
            return graph.apply("add", entry, ONE if self.is_map and i == j else ZERO)

        return [*(entry for row in jacobian for entry in row), *(reduced(i, j) for i in self.kept for j in self.kept)]

    @cached_property
    def values(self) -> Program:
        return self.program(self.residuals)

    @cached_property
    def first(self) -> Program:
        return self.program([*self._matrices, self.graph.total((self.guard, self.graph.guard(self.residuals)))])

    @cached_property
    def _second(self) -> Program:
        direction = [self.graph.variable() for _ in self.variables]
        changes = self.graph.derivatives(self._matrices, dict(zip(self.variables, direction)))
        guard = self.graph.total((self.guard, self.graph.guard([*self.residuals, *self._matrices])))
        return self.program([*changes, guard], direction)

    def _parts(self, values: Interval) -> Linear:
        n, m, count = self.n, len(self.kept), len(values.low)
        entries = Ball.of(values.at((slice(None), slice(-1))))
        entries.radius[values.high[:, -1] > 0] = np.inf
        return Linear(
            Ball(*(part[:, : n * (n + 1)].reshape(count, n, n + 1) for part in entries)),
            Ball(*(part[:, n * (n + 1) :].reshape(count, m, m) for part in entries)),
        )

    def linearise(self, boxes: Interval) -> Linear:
        return self._parts(self.first(boxes))

    def changes(self, boxes: Interval, directions: Interval) -> Linear:
        """The derivatives of the same two matrices along the directions."""
        return self._parts(self._second(Interval(*map(np.hstack, zip(boxes, directions)))))

    def residual(self, points: Array) -> Ball:
        """f, where it is defined. On a face it is exactly zero: beside a branch point, rounding would be magnified."""
        centre, radius = Ball.of(self.values(Interval(points, points)))
        for face in self.faces:
            entries = np.ix_((points[:, face.held] == face.values).all(axis=1), face.equations)
            centre[entries] = radius[entries] = 0
        return Ball(centre, radius)

    def confined(self, boxes: Interval, jacobian: Ball | None = None) -> Interval:
        """The boxes, flattened onto each face that must hold all their zeros. `jacobian` is over the boxes.

        Between a zero and its projection on a face, 0 = M (z - values), where M is a mean of the Jacobian's rows for
        the face's equations and columns for the coordinates that move. If these columns are independent, none moves.
        """
        low, high = boxes.low.copy(), boxes.high.copy()
        for held, values, equations in self.faces:
            moves = low[:, held] < high[:, held]
            meets = ((low[:, held] <= values) & (values <= high[:, held])).all(axis=1)
            if not (rows := np.flatnonzero(meets & moves.any(axis=1))).size:
                continue
            jacobian = self.linearise(boxes).jacobian if jacobian is None else jacobian
            moves, identity = moves[rows, None, :], np.eye(len(held))
            centre, radius = (part[np.ix_(rows, equations, held)] * moves for part in jacobian)
            block = Ball(centre, radius)
            if not moves.all():
                block = Ball(np.hstack((centre, identity * ~moves)), np.hstack((radius, 0 * identity * moves)))
            left = guesses.left_inverse(block.centre, block.size, guesses.scale_at(self.typical, low[rows])[:, held])
            flat = np.ix_(rows[Contraction((Ball.exact(left) @ block).plus(-identity).size).contracts], held)
            low[flat] = high[flat] = values
        return Interval(low, high)

    def discs(self, matrices: Ball, z: Array) -> Discs:
        """Of the matrices of stability about a point z, or about each row of z."""
        scale = guesses.scale_at(self.typical, z)[..., self.kept]
        return Discs(matrices, np.broadcast_to(scale, matrices.centre.shape[:2]), self.is_map)
