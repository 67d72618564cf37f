"""The work that a proof may do. It is counted, not timed, so that every run stops at the same place.

The unit is one sum of two intervals. The other costs are rough ratios to it, as NumPy has them.
"""

_STEP = 1000  # a step of a program on no boxes at all
_NODE = 1000  # making a node of the graph
_OVERDRAFT = 1.5
_CALL = 12_000  # one round of matrix algebra on no boxes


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
