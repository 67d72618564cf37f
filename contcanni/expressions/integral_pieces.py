"""An integral cut at the kinks of its kernel, as of a tent or a step, so that Gauss's rule is exact on each piece."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..tolerances import NOISE, SAME_PLACE
from .expression import COMPARISONS, CONSTANTS, Call, Node, call, calls_in, evaluate, names_in, replaced, walk
from .rewriting import smooth_piece

_KINKS = ("min", "max", "abs", "heav", "sign", *COMPARISONS)


def difference(first: Node, second: Node) -> Node:
    return call("+", first, call("neg", second))


def _levels(kink: Call) -> list[Node]:
    """What changes sign where an operation changes form."""
    return [difference(a, b) for k, a in enumerate(kink.args) for b in kink.args[:k]] or [kink.args[0]]


class _Cutter:
    def __init__(self, node: Call, samples: Mapping[str, Any]) -> None:
        self.integrand, self.variable, self.ends = node.args[0], str(node.args[1]), node.args[2:]
        self.samples, self._zeros = samples, np.zeros(np.broadcast_shapes(*map(np.shape, samples.values())))
        self.low, self.high = map(self.sampled, self.ends)

    def sampled(self, node: Node, at: Any = 0.0) -> Array:
        return np.asarray(evaluate(node, {**self.samples, self.variable: at}) + self._zeros)

    def is_linear(self, level: Node) -> bool:
        """Whether it is a + b s for the variable s, with a and b free of states."""
        names = {part for part in walk(level) if isinstance(part, str)}
        if self.variable not in names or not names <= {self.variable, *self.samples, *CONSTANTS}:
            return False
        first, inner, last = (self.sampled(level, self.low + share * (self.high - self.low)) for share in (0, 1 / 3, 1))
        return bool((np.abs(3 * inner - 2 * first - last) <= SAME_PLACE * (np.abs(first) + np.abs(last))).all())

    def cuts(self) -> list[Node]:
        """The formulas for the kinks that lie between the limits, in their order."""
        shares: dict[Node, Array] = {}
        for level in filter(
            self.is_linear, (one for kink in calls_in(self.integrand, *_KINKS) for one in _levels(kink))
        ):
            at_zero, at_one = (replaced(level, {self.variable: at}) for at in (0.0, 1.0))
            cut = call("*", at_zero, call("inv", difference(at_zero, at_one)))
            share = (self.sampled(cut) - self.low) / (self.high - self.low)
            is_new = not any(np.allclose(share, other, 0, NOISE, equal_nan=True) for other in shares.values())
            if is_new and ((share > NOISE) & (share < 1 - NOISE)).any():
                shares[cut] = share
        order = sorted(shares, key=lambda cut: float(np.nanmedian(shares[cut])))
        if (np.diff([self._zeros, *(shares[cut] for cut in order), self._zeros + 1], axis=0) < -NOISE).any():
            raise InputError(
                "within the range, a kink of the integrand passes another kink or a limit of the integral; write one"
                " integral for each smooth piece"
            )
        return order

    def piece(self, low: Node, high: Node) -> Call:
        widest = int(np.abs(self.sampled(difference(high, low))).argmax())
        middle = self.sampled(call("+", low, high)) / 2

        def smooth(node: Node) -> Node:
            if not isinstance(node, Call):
                return node
            inner = Call(node.op, tuple(map(smooth, node.args)))
            is_decided = node.op == "if" and not names_in(inner.args[0]) and self.variable not in walk(inner.args[0])
            if is_decided or (node.op in _KINKS and all(map(self.is_linear, _levels(node)))):
                return smooth_piece(inner, lambda part: float(self.sampled(part, middle)[widest]))
            return inner

        return call("integral", smooth(self.integrand), self.variable, low, high)


def smooth_pieces(node: Call, samples: Mapping[str, Any]) -> list[Call]:
    """Integrals that sum to this one. `samples` has a number or a row of values for each name that is no state."""
    if not any(calls_in(node.args[0], *_KINKS)):
        return [node]
    cutter = _Cutter(node, samples)
    pieces = [cutter.piece(*ends) for ends in pairwise((node.args[2], *cutter.cuts(), node.args[3]))]
    # A kink of a kink, as in max(0, 1 - abs(s)), has a linear level only once the inner one is gone.
    return [one for piece in pieces for one in (smooth_pieces(piece, samples) if piece != node else [piece])]
