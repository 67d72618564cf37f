"""The Jacobian of a large model in which each state reads few others."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.sparse import csc_array

from ..arrays import Array
from .compiled import Compiled

if TYPE_CHECKING:
    from .system import System


class Pattern:
    """The places of a system's Jacobian that can be other than zero, with its whole diagonal, column by column."""

    def __init__(self, system: "System") -> None:
        self._system, self._first, n = system, system.kernel.first, system.n
        rows, columns = np.divmod(self._first.index, system.width + 1)
        self._is_value = columns == system.width
        self._value_rows, own = rows[self._is_value], (columns * n + rows)[~self._is_value]
        places = np.union1d(own, np.arange(n) * (n + 1))
        self.columns, self.rows = np.divmod(places, n)
        self._own, self.diagonal = places.searchsorted(own), np.flatnonzero(self.rows == self.columns)
        self._starts = self.columns.searchsorted(np.arange(system.width + 1))

    def entries(self, points: Array) -> tuple[Array, Array]:
        """As `System.evaluate`, for rows of points, with each Jacobian as its entries."""
        system, both = self._system, self._first.entries(self._system.inputs_of_many(points))
        values, entries = np.zeros((len(points), system.n)), np.zeros((len(points), len(self.rows)))
        values[:, self._value_rows], entries[:, self._own] = both[:, self._is_value], both[:, ~self._is_value]
        if system.is_map:
            values = system.angles.shortest(values - points[:, : system.n])
            entries[:, self.diagonal] -= 1
        return values, entries

    def matrix(self, entries: Array) -> Any:
        return csc_array((entries, self.rows, self._starts), shape=(self._system.n, self._system.width))

    def evaluate(self, z: Array, pinned: Array | None = None) -> tuple[Array, Any]:
        """`pinned` states get the equation x = 0."""
        (residual,), (entries,) = self.entries(z[None])
        if pinned is not None and pinned.size:
            entries[np.isin(self.rows, pinned) | np.isin(self.columns, pinned)] = 0
            entries[self.diagonal[pinned]] = 1
        return residual, self.matrix(entries)


def sparse_value(function: Compiled, inputs: Array) -> Any:
    return csc_array((function.entries(inputs[None])[0], np.divmod(function.index, function.shape[1])), function.shape)
