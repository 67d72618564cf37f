"""Part of a graph, ready to run on many boxes at once. Like operations of one level are a single step."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .graph import Graph
from .intervals import Interval, joined
from .operations import OPERATIONS, Operation
from .work import Work

_CELLS = 2**19  # nodes times boxes in one pass, which keeps it near the processor's cache
_NARROWING = 2  # the cost of narrowing one argument, against that of the value


class Step(NamedTuple):
    operation: Operation
    rows: slice | Array
    args: Array  # a row for each argument


class Program:
    """Boxes have a row each, with a column for each input; so have the results, for each output."""

    def __init__(self, graph: Graph, inputs: Sequence[int], outputs: Sequence[int]) -> None:
        levels, groups = dict.fromkeys(inputs, 0), defaultdict(list)
        constants = []
        for node in graph.below(outputs):
            op, args = graph.nodes[node]
            levels[node] = max([levels[arg] + 1 for arg in args], default=0)
            if args:
                groups[levels[node], op].append(node)
            elif op == "constant":
                constants.append(node)
        order = [*inputs, *constants, *(node for key in sorted(groups) for node in groups[key])]
        row = {node: k for k, node in enumerate(order)}
        self.size, self._given = len(order), len(inputs)
        self._constants = np.array([graph.constants[node] for node in constants]).reshape(-1, 2).T[:, :, None]
        self._outputs = np.array([row[node] for node in outputs], dtype=int)
        self._steps = [
            Step(
                OPERATIONS[op],
                slice(row[nodes[0]], row[nodes[-1]] + 1),
                np.array([[row[arg] for arg in graph.nodes[node][1]] for node in nodes]).T,
            )
            for (_, op), nodes in sorted(groups.items())
        ]
        self._cost = _cost(self._steps)
        self.cost = int(self._cost[1])  # of each box

    def _run(self, boxes: Interval) -> Interval:
        low, high = np.empty((2, self.size, len(boxes.low)))
        given, known = self._given, self._given + self._constants.shape[1]
        low[:given], high[:given] = boxes.low.T, boxes.high.T
        low[given:known], high[given:known] = self._constants
        for operation, rows, args in self._steps:
            low[rows], high[rows] = operation.value(*[Interval(low[arg], high[arg]) for arg in args])
        return Interval(low, high)

    def _batches(self, boxes: Interval) -> list[Interval]:
        count = max(64, _CELLS // self.size)
        return [boxes.at(slice(first, first + count)) for first in range(0, max(len(boxes.low), 1), count)]

    def __call__(self, boxes: Interval, work: Work) -> Interval:
        work.evaluate(self._cost[0], self._cost[1], len(boxes.low))
        values = (self._run(batch).at(self._outputs) for batch in self._batches(boxes))
        return joined(*(Interval(low.T, high.T) for low, high in values))

    @cached_property
    def _backward(self) -> list[tuple[Step, int]]:
        """Steps with the argument that each narrows. No step writes a row twice, or reads one that need not exist."""
        needed, known = set(self._outputs.tolist()), self._given + self._constants.shape[1]
        steps = []
        for operation, rows, args in reversed(self._steps):
            nodes = np.arange(self.size)[rows]
            for which in range(len(operation.narrow)):
                seen: Counter[int] = Counter()
                turns = defaultdict(list)
                for k, (node, target) in enumerate(zip(nodes.tolist(), args[which].tolist())):
                    if node in needed and not self._given <= target < known:
                        turns[seen[target]].append(k)
                        seen[target] += 1
                needed.update(seen)
                steps += [(Step(operation, nodes[turn], args[:, turn]), which) for turn in turns.values()]
        return steps

    @cached_property
    def _narrowing_cost(self) -> Array:
        return self._cost + _NARROWING * _cost([step for step, _ in self._backward])

    def narrow(self, boxes: Interval, work: Work) -> Interval:
        """The boxes that may hold a zero of all outputs, each shrunk by passing that back through the graph."""
        work.evaluate(self._narrowing_cost[0], self._narrowing_cost[1], len(boxes.low))
        return joined(*map(self._narrow, self._batches(boxes)))

    def _narrow(self, boxes: Interval) -> Interval:
        values = self._run(boxes)
        low, high = values.at((slice(None), values.at(self._outputs).holds_zero.all(axis=0)))
        low, high = np.ascontiguousarray(low), np.ascontiguousarray(high)
        low[self._outputs] = high[self._outputs] = 0
        for (operation, rows, args), which in self._backward:
            known = [Interval(low[arg], high[arg]) for arg in args]
            new = operation.narrow[which](Interval(low[rows], high[rows]), *known)
            low[args[which]], high[args[which]] = (
                np.fmax(known[which].low, new.low),
                np.fmin(known[which].high, new.high),
            )
        kept = ~(low > high).any(axis=0)
        return Interval(low[: self._given, kept].T, high[: self._given, kept].T)


def _cost(steps: Sequence[Step]) -> Array:
    """Of the steps themselves, and of each box."""
    costs = [(step.operation.cost, step.operation.cost * step.args.shape[1]) for step in steps]
    return np.reshape(costs, (-1, 2)).sum(axis=0)
