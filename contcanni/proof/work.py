"""The work that a search may do. It is counted, not timed, so that every run stops at the same place.

The unit is one sum of two intervals. The other costs are rough ratios to it, as NumPy has them.
"""

from collections.abc import Sequence
from functools import cached_property

from ..checker.graph import Graph
from ..checker.intervals import Interval
from ..checker.program import Program, Step
from ..stopping import checkpoint

_STEP = 1000  # a step of a program on no boxes at all
_NODE = 1000  # making a node of the graph
_OVERDRAFT = 1.5
_CALL = 12_000  # one round of matrix algebra on no boxes
_COSTS = dict.fromkeys(("multiply", "square", "sqrt", "switch", "either"), 2) | {"invert": 3, "cube": 6, "exp": 6}
_COSTS |= {"log": 7, "atan": 7, "sin": 12, "cos": 12, "tanh": 14, "power": 15}
_MOST_BOXES, _MOST_ENTRIES = 20_000, 400_000  # in one round, and in their Jacobians together
_NARROWING = 2  # the cost of narrowing one argument, against that of the value


class Work:
    def __init__(self, limit: float) -> None:
        self.limit, self.done = limit, 0.0

    @property
    def left(self) -> float:
        return self.limit - self.done

    @property
    def allows_points(self) -> bool:
        """They are cheap and useful, so one that is found late is still enclosed."""
        return self.done < _OVERDRAFT * self.limit

    def evaluate(self, steps: int, operations: int, boxes: int) -> None:
        checkpoint()
        self.done += _STEP * steps + operations * boxes

    def build(self, nodes: int) -> None:
        self.done += self.of_building(nodes)

    @staticmethod
    def of_building(nodes: float) -> float:
        return _NODE * nodes

    def solve(self, size: int, boxes: int, times: int = 1) -> None:
        self.done += times * (_CALL + boxes * self.of_solving(size))

    @staticmethod
    def of_solving(size: int) -> float:
        """An inverse and a few products of matrices."""
        return 100 + 12 * size**2 + size**3 / 10


def most_at_once(states: int) -> int:
    """Boxes or links in one round. The rest wait, which bounds the memory."""
    return max(1, min(_MOST_BOXES, _MOST_ENTRIES // states**2))


def _cost(steps: Sequence[Step]) -> tuple[int, int]:
    """In steps, and in operations for each box."""
    costs = [_COSTS.get(step.op, 1) for step in steps]
    return sum(costs), sum(cost * step.args.shape[1] for cost, step in zip(costs, steps))


class CountedProgram(Program):
    def __init__(self, graph: Graph, inputs: Sequence[int], outputs: Sequence[int], work: Work) -> None:
        super().__init__(graph, inputs, outputs)
        self.work = work
        self._forward = _cost(self.steps)
        work.build(self.size)

    @cached_property
    def _narrowing(self) -> tuple[int, int]:
        return _cost(self.steps + _NARROWING * [step for step, _ in self.backward])

    def __call__(self, boxes: Interval) -> Interval:
        self.work.evaluate(*self._forward, len(boxes.low))
        return super().__call__(boxes)

    def narrow(self, boxes: Interval) -> Interval:
        self.work.evaluate(*self._narrowing, len(boxes.low))
        return super().narrow(boxes)
