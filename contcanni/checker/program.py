"""Part of a graph, ready to run on many boxes at once. Like operations of one level are a single step."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .graph import Graph
from .intervals import Interval, joined, meet
from .operations import OPERATIONS

_CELLS = 2**19  # nodes times boxes in one pass, which keeps it near the processor's cache


class Step(NamedTuple):
    op: str
    rows: slice | Array
    args: Array  # a row for each argument


class Program:
    """Boxes have a row each, with a column for each input; so have the results, for each output."""

    def __init__(self, graph: Graph, inputs: Sequence[int], outputs: Sequence[int]) -> None:
        levels, groups, constants = dict.fromkeys(inputs, 0), defaultdict(list), []
        for node in graph.below(outputs):
            op, args = graph.nodes[node]
            if node in graph.constants:
                levels[node] = 0
                constants.append(node)
            elif args:
                levels[node] = max([levels[arg] for arg in args]) + 1
                groups[levels[node], op].append(node)
        order = [*inputs, *constants, *(node for key in sorted(groups) for node in groups[key])]
        row = {node: k for k, node in enumerate(order)}
        self.size, self._inputs = len(order), slice(len(inputs))
        self._constant_rows = range(len(inputs), len(inputs) + len(constants))
        self._constants = Interval(*np.reshape([graph.constants[node] for node in constants], (-1, 2)).T[:, :, None])
        self._outputs = np.array([row[node] for node in outputs], dtype=int)
        self.steps = []
        for (_, op), nodes in sorted(groups.items()):
            arguments = np.array([[row[arg] for arg in graph.nodes[node][1]] for node in nodes]).T
            self.steps.append(Step(op, slice(row[nodes[0]], row[nodes[-1]] + 1), arguments))

    def _run(self, boxes: Interval) -> Interval:
        values = Interval(*np.empty((2, self.size, len(boxes.low))))
        values.put(self._inputs, Interval(boxes.low.T, boxes.high.T))
        values.put(slice(self._constant_rows.start, self._constant_rows.stop), self._constants)
        for op, rows, args in self.steps:
            values.put(rows, OPERATIONS[op].value(*[values.at(arg) for arg in args]))
        return values

    def _in_batches(self, function: Callable[[Interval], Interval], boxes: Interval) -> Interval:
        count = max(64, _CELLS // self.size)
        parts = (function(boxes.at(slice(first, first + count))) for first in range(0, max(len(boxes.low), 1), count))
        return joined(*(Interval(low.T, high.T) for low, high in parts))

    def __call__(self, boxes: Interval) -> Interval:
        return self._in_batches(lambda batch: self._run(batch).at(self._outputs), boxes)

    @cached_property
    def backward(self) -> list[tuple[Step, int]]:
        """Steps with the argument that each narrows. No step writes a row twice, or reads one that need not exist."""
        needed, steps = set(self._outputs.tolist()), []
        for op, rows, args in reversed(self.steps):
            nodes = np.arange(self.size)[rows]
            for which in range(len(OPERATIONS[op].narrow)):
                seen: Counter[int] = Counter()
                turns = defaultdict(list)
                for k, (node, target) in enumerate(zip(nodes.tolist(), args[which].tolist())):
                    if node in needed and target not in self._constant_rows:
                        turns[seen[target]].append(k)
                        seen[target] += 1
                needed.update(seen)
                steps += [(Step(op, nodes[turn], args[:, turn]), which) for turn in turns.values()]
        return steps

    @cached_property
    def _narrowed_rows(self) -> Array:
        return np.unique(np.concatenate([self._outputs, *(step.args[which] for step, which in self.backward)]))

    def narrow(self, boxes: Interval) -> Interval:
        """Each box, shrunk by passing back that all outputs are zero. Where they cannot be, it is empty."""
        return self._in_batches(self._narrow, boxes)

    def _narrow(self, boxes: Interval) -> Interval:
        values = self._run(boxes)
        possible = np.flatnonzero(values.at(self._outputs).holds_zero.all(axis=0))
        values = Interval(*(end.take(possible, axis=1) for end in values))
        values.low[self._outputs] = values.high[self._outputs] = 0
        for (op, rows, args), which in self.backward:
            known = [values.at(arg) for arg in args]
            values.put(args[which], meet(known[which], OPERATIONS[op].narrow[which](values.at(rows), *known)))
        low, high = values.at(self._narrowed_rows)
        kept = ~(low > high).any(axis=0)
        narrowed = Interval(np.full(boxes.low.T.shape, np.inf), np.full(boxes.low.T.shape, -np.inf))
        narrowed.put((slice(None), possible[kept]), values.at((self._inputs, kept)))
        return narrowed
