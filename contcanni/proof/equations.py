"""The checker's equations as the search uses them, and the exact identities that the certificate states about them."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array
from ..checker.balls import Ball
from ..checker.discs import Discs
from ..checker.equations import Equations, Face
from ..checker.graph import Graph
from ..checker.guesses import scale_at
from ..checker.identities import extends
from ..checker.intervals import Interval, around, inside
from ..checker.verdict import adopt
from ..expressions.expression import Call, Node
from ..systems.conservation import Rounded
from ..systems.system import System
from ..tolerances import SURE
from .algebra import Algebra
from .work import CountedProgram, Work


def _weight(equations: Equations, tree: Node) -> int:
    graph = equations.graph
    if isinstance(tree, str):
        return equations.variables[-1]
    if not isinstance(tree, Call):
        return graph.number(tree.exact if isinstance(tree, Rounded) else Fraction(tree))
    args = [_weight(equations, arg) for arg in tree.args]
    if tree.op in ("+", "*"):
        return graph.total(args) if tree.op == "+" else graph.product(args)
    return graph.negative(*args) if tree.op == "neg" else graph.apply("invert", *args)


def _formula(equations: Equations, node: int, places: Mapping[int, int]) -> list[Any]:
    op, args = equations.graph.nodes[node]
    if op == "number":
        return [op, *map(hex, equations.graph.fractions[node].as_integer_ratio())]
    return [op, equations.variables.index(node)] if op == "variable" else [op, *(places[arg] for arg in args)]


def _rewritten(graph: Graph, parsed: Sequence[int]) -> list[int]:
    forms = Algebra(graph).rewritten(parsed)
    return [
        form if form == written or extends(graph, form, written) else written for form, written in zip(forms, parsed)
    ]


def identities_of(system: System, work: Work) -> dict[str, Any]:
    """The certificate's conservation laws and rewritten equations."""
    draft = Equations(system.model.to_dict(), system.free[0], system.ranges[0], system.typical, 1)
    laws = {law.removed: {i: _weight(draft, tree) for i, tree in law.others} for law in system.coordinates.laws}
    draft.conserve(laws)
    forms = _rewritten(draft.graph, draft.parsed)
    nodes = draft.graph.below([*forms, *(weight for law in laws.values() for weight in law.values())])
    places = {node: k for k, node in enumerate(nodes)}
    work.build(len(draft.graph.nodes))
    return {
        "formulas": [_formula(draft, node, places) for node in nodes],
        "equations": [places[form] for form in forms],
        "laws": [
            {"removed": removed, "others": list(law), "weights": [places[weight] for weight in law.values()]}
            for removed, law in laws.items()
        ],
        "faces": [],
    }


def typical_of(system: System) -> Array:
    typical = np.append(system.coordinates.for_all_states(system.typical), system.typical[-1])
    return np.where(typical == 0, 1, typical)


class CountedEquations(Equations):
    """They are read from the certificate's own entries, so that the search computes what the checker will."""

    def __init__(self, system: System, work: Work, identities: Mapping[str, Any], typical: Array, period: int) -> None:
        super().__init__(system.model.to_dict(), system.free[0], system.ranges[0], typical, period)
        self._usual = typical_of(system)
        self.system, self.work = system, work
        self._vanishing: dict[tuple[tuple[int, float], ...], list[int]] = {}
        adopt(self, identities)
        work.build(len(self.graph.nodes))

    def program(self, outputs: Sequence[int], inputs: Sequence[int] = ()) -> CountedProgram:
        return CountedProgram(self.graph, [*self.variables, *inputs], outputs, self.work)

    @cached_property
    def guarding(self) -> CountedProgram:
        return self.program([self.guard])

    def discs(self, matrices: Ball, z: Array) -> Discs:
        self.work.solve(len(self.kept), len(matrices.centre), 10)
        return super().discs(matrices, z)

    def scale(self, z: Array) -> Array:
        return scale_at(self.typical, z)

    def is_sure(self, boxes: Interval, z: Array) -> Array:
        """Whether each box is within SURE of its z, by the sizes that the diagram was drawn with."""
        return inside(boxes, around(z, SURE * scale_at(self._usual, z)))

    def whole(self, points: Array) -> Array:
        """Points of the system, with the states that it has removed."""
        return np.column_stack((self.system.coordinates.expand(points), points[:, -1]))

    def levels(self, rows: Array, slack: float = SURE) -> Array:
        """The bound or the zero that each coordinate is at, to within a scaled slack; NaN where there is none."""
        levels, room = np.full(rows.shape, np.nan), slack * self.scale(rows)
        for level in (np.append(np.zeros(self.n), np.nan), *self.domain):
            levels = np.where(np.abs(rows - level) <= room, level, levels)
        return levels

    def invariant_face(self, levels: Array) -> int | None:
        """Of the largest group of the states with these levels whose own equations then vanish.

        Any face that is met on the way is noted too, if it has equations for all of its coordinates or all but one.
        """
        held = tuple((i, level) for i, level in enumerate(levels.tolist()) if not np.isnan(level))
        while held:
            places, values = map(np.array, zip(*held))
            if held not in self._vanishing:
                self._vanishing[held] = found = self.vanishing(places, values, range(self.n))
                if len(found) >= max(len(held) - 1, 1):
                    self.faces.append(Face(places, values, np.array(found)))
            if (staying := tuple(pair for pair in held if pair[0] in self._vanishing[held])) == held:
                return [tuple(zip(face.held, face.values)) for face in self.faces].index(held)
            held = staying
        return None

    def note_faces(self, rows: Array) -> None:
        """Those that a branch lies on, and the corners at which it ends."""
        levels = np.vstack([self.levels(rows, slack) for slack in (0, SURE)])
        corners = levels[[-len(rows), -1]]
        levels[:, -1] = np.nan
        for pattern in np.unique(np.nan_to_num(levels, nan=np.inf), axis=0):
            self.invariant_face(np.where(np.isinf(pattern), np.nan, pattern))
        for corner in corners:
            face = self.invariant_face(np.append(corner[:-1], np.nan))
            is_bound = (corner == self.domain.low) | (corner == self.domain.high)
            is_bound[[] if face is None else self.faces[face].held] = False
            if is_bound.sum() > 1:
                self.invariant_face(corner)
