"""Which entries of a Jacobian are stored. A large model in which each state reads few others needs few."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Array
from ..spectra.boundary import Boundary
from .kernel import Kernel


class Pattern:
    """All the entries of an (n, width) matrix, row by row."""

    is_sparse = False

    def __init__(self, n: int, width: int) -> None:
        self.shape = n, width

    @cached_property
    def places(self) -> tuple[Array, Array]:
        """The row and the column of each entry."""
        return np.divmod(np.arange(math.prod(self.shape)), self.shape[1])

    @cached_property
    def row_starts(self) -> Array:
        return self.places[0].searchsorted(np.arange(self.shape[0]))

    def matrix(self, entries: Array) -> Any:
        return entries.reshape(self.shape)


class SparsePattern(Pattern):
    """Those that can be other than zero, and the whole diagonal. `leading` finds the roots of such matrices."""

    is_sparse = True

    def __init__(self, kernel: Kernel, sizes: Array, boundary: Boundary) -> None:
        from ..spectra.sparse import Leading

        super().__init__(n := len(kernel.kept), width := len(kernel.variables))
        self._first, self.leading = kernel.first, Leading(kernel.blocks, sizes, boundary)
        rows, columns = np.divmod(self._first.index, width + 1)
        self._is_value = columns == width
        self._value_rows, computed = rows[self._is_value], (rows * width + columns)[~self._is_value]
        stored = np.union1d(computed, np.arange(n) * (width + 1))
        self.places = np.divmod(stored, width)
        self._computed, self.diagonal = stored.searchsorted(computed), np.flatnonzero(np.equal(*self.places))

    def entries(self, inputs: Array) -> tuple[Array, Array]:
        """f and the entries of its Jacobian, for rows of the kernel's inputs."""
        both = self._first.entries(inputs)
        values, entries = np.zeros((len(inputs), self.shape[0])), np.zeros((len(inputs), len(self.places[0])))
        values[:, self._value_rows], entries[:, self._computed] = both[:, self._is_value], both[:, ~self._is_value]
        return values, entries

    def matrix(self, entries: Array) -> Any:
        return csr_array((entries, self.places[1], np.append(self.row_starts, len(entries))), self.shape)

    def pin(self, entries: Array, pinned: Array) -> Array:
        """The entries with the rows and columns of the identity for these states."""
        entries[np.isin(self.places, pinned).any(axis=0)] = 0
        entries[self.diagonal[pinned]] = 1
        return entries
