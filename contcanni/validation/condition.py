"""Whether a stated threshold holds at a place, by a test that does not depend on how it is written.

Every threshold is a condition g = 0; a value v for the parameter p is g = v - p. No size of g means anything, since
1e-12 g and g^2 say the same. So g counts as zero at z if it is at least twice as large somewhere within PRECISION of z.
For a zero of order k, that puts the zero within about k times PRECISION.
"""

import math
import sys
from collections.abc import Mapping

import numpy as np
from scipy.optimize import brentq

from ..arrays import Array
from ..expressions.expression import Call, Node, apply, call
from ..model.model import Model
from ..model.threshold import Threshold
from ..tolerances import ROUNDING, TOUCHING
from .verdicts import PRECISION

_GRID, _MOST_ROOTS = 4001, 50  # in the search for a condition's zeros


class Condition:
    """`sizes`, in its methods, holds the size of each computed quantity: the free parameter and the states."""

    def __init__(self, model: Model, threshold: Threshold) -> None:
        self.model, self.free, stated = model, threshold.free, model.parse(threshold.formula)
        self.node = call("+", stated, call("neg", self.free)) if threshold.condition is None else stated
        self.names = model.structure.needed_by([self.node])
        self.has_states = not self.names.isdisjoint(model.states)

    def __call__(self, values: Mapping[str, float | Array]) -> Array:
        shape = np.broadcast_shapes(*map(np.shape, values.values()))
        return np.broadcast_to(self.model.structure.value(self.node, {**self.model.fixed_values(()), **values}), shape)

    def _beside(self, values: Mapping[str, float], sizes: Mapping[str, float], share: float) -> Array:
        """|g| at z, and with each quantity in turn moved either way by this share of its size."""
        moves = np.vstack([np.zeros(len(sizes)), share * np.eye(len(sizes)), -share * np.eye(len(sizes))])
        moved = {name: values[name] + size * column for (name, size), column in zip(sizes.items(), moves.T)}
        found = np.abs(self({**values, **moved}))
        return found[np.isfinite(found)]

    def _with_rounding(self, node: Node, values: Mapping[str, float]) -> tuple[float, float]:
        """A value with its running error bound: each operation's own rounding, and what those of its arguments do."""
        if not isinstance(node, Call):
            value = float(self.model.structure.value(node, values))
            return value, sys.float_info.epsilon * abs(value)
        args, errors = zip(*(self._with_rounding(arg, values) for arg in node.args))
        value = float(apply(node.op, *args))
        total = sys.float_info.epsilon * abs(value)
        for k, error in enumerate(errors):
            moved = (float(apply(node.op, *args[:k], args[k] + move, *args[k + 1 :])) for move in (error, -error))
            total += max((abs(other - value) for other in moved if math.isfinite(other - value)), default=0)
        return value, total

    def _least_and_noise(self, values: Mapping[str, float], sizes: Mapping[str, float]) -> tuple[float, float]:
        """Rounding may put z just outside the domain of a root, so the least |g| within rounding stands for |g(z)|."""
        noise = self._with_rounding(self.node, {**self.model.fixed_values(()), **values})[1]
        return self._beside(values, sizes, ROUNDING).min(initial=math.inf), noise if math.isfinite(noise) else 0

    def vanishes(self, values: Mapping[str, float], sizes: Mapping[str, float]) -> bool:
        least, noise = self._least_and_noise(values, sizes)
        return bool(least <= self._beside(values, sizes, PRECISION).max(initial=0) / 2 + noise)

    def verdict(self, values: Mapping[str, float], sizes: Mapping[str, float], error: float) -> str:
        """Undetermined where the formula's own rounding, or the `error` of the free parameter, hides the answer."""
        least, noise = self._least_and_noise(values, sizes)
        if self.vanishes(values, sizes):
            return "confirmed" if noise < self._beside(values, sizes, TOUCHING).max(initial=0) / 2 else "undetermined"
        return "undetermined" if least <= self._beside(values, {self.free: error}, 1).max(initial=0) / 2 else "refuted"

    def on_grid(self, values: Mapping[str, float], span: tuple[float, float]) -> tuple[Array, Array]:
        grid = np.linspace(*span, _GRID)
        return grid, self({**values, self.free: grid})

    def nearest_root(self, values: Mapping[str, float], span: tuple[float, float]) -> float:
        """The change of sign in the free parameter that is nearest to its value, and is no pole; or NaN."""

        def along(value: float) -> float:
            return float(self({**values, self.free: value}))

        grid, found = self.on_grid(values, span)
        signs, roots = np.sign(found), []
        for k in np.flatnonzero((signs[:-1] * signs[1:] <= 0) & (signs[:-1] != signs[1:]))[:_MOST_ROOTS]:
            root = brentq(along, grid[k], grid[k + 1], xtol=1e-300, rtol=1e-15, disp=False)
            roots += [root] if abs(along(root)) <= TOUCHING * np.abs(found[k : k + 2]).max() else []
        return min(roots, key=lambda root: abs(root - values[self.free]), default=math.nan)


def reaches_zero(samples: Array) -> bool:
    """Whether a function with these successive values changes sign, or dips to zero as a square does."""
    signs, size = np.sign(samples), np.abs(samples)
    before, here, after = size[:-2], size[1:-1], size[2:]
    dips = (here <= np.minimum(before, after)) & (here <= np.maximum(before, after) / 2)
    return bool((signs[:-1] * signs[1:] <= 0).any() or dips.any())
