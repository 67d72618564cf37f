"""Outputs: expressions that have one value on each solution, be it an equilibrium or a cycle."""

from typing import NamedTuple

from ..expressions.expression import TIME, Call, Node, names_in
from ..expressions.parser import OVER_A_CYCLE
from .fields import ModelFields

PERIOD = "period"


class Reduction(NamedTuple):
    name: str  # by which later expressions read its value
    op: str  # one of OVER_A_CYCLE
    node: Node


class Output:
    """Its text may hold `period`, and mean(), min() and max() over a cycle.

    Those three are its `reductions`, the innermost first, and `node` is what is left.
    """

    def __init__(self, model: ModelFields, text: str) -> None:
        self.model, self.text, self.reductions = model, text, list[Reduction]()
        whole, names = model.parse(text, [PERIOD], over_a_cycle=True), model.structure.names
        self.has_period = PERIOD in names_in(whole) and PERIOD not in names
        self._prefix = "r" * (1 + max(len(name) - len(name.lstrip("r")) for name in names))
        self.node = self._reduced(whole)

    def _reduced(self, node: Node) -> Node:
        if not isinstance(node, Call):
            return node
        args = tuple(map(self._reduced, node.args))
        if node.op not in OVER_A_CYCLE or len(args) > 1:
            return Call(node.op, args)
        self.reductions.append(Reduction(f"{self._prefix}{len(self.reductions)}", node.op, args[0]))
        return self.reductions[-1].name

    @property
    def varies(self) -> bool:
        """Whether `node` changes along a cycle."""
        structure = self.model.structure
        needed = structure.needed_by([self.node])
        return not needed.isdisjoint(structure.states) or (TIME in needed and TIME not in structure.names)

    @property
    def averaged(self) -> list[Reduction]:
        """The reductions, and last the mean of what is left, which is the output's value."""
        return [*self.reductions, Reduction(self._prefix, "mean", self.node)]
