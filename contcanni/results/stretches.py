"""Cutting a branch into stretches, for its summary and its figure alike."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from ..arrays import Array
from .branch import Branch


def runs(flags: Array) -> Iterator[tuple[bool, slice]]:
    """Stretches of rows over which a flag of the steps between them stays the same. Neighbours share a row."""
    row = 0
    for flag, run in groupby(flags.tolist()):
        first, row = row, row + len(list(run))
        yield flag, slice(first, row + 1)


def stability_runs(branch: Branch) -> Iterator[tuple[bool, slice]]:
    """A step is stable if either of its rows is, since a row on a bifurcation counts as unstable."""
    return runs(np.minimum(branch.unstable[:-1], branch.unstable[1:]) == 0)


def strobed(branch: Branch, row: int) -> Array:
    """A row of states for each period of the forcing within a response. Its mesh has a point at the start of each."""
    times, count = branch.orbits[row][0], branch.multiple or 1
    return branch.orbits[row][1:, np.abs(times[:, None] - np.arange(count) / count * times[-1]).argmin(axis=0)].T
