"""The parameter sets of a sweep: a grid, a seeded sample, a file or a list. They are made one at a time."""

import itertools
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from typing import Any, NamedTuple

import numpy as np

from ..calls import spelt
from ..errors import InputError, shorten
from ..formats.sets import SetsFile
from ..model.inputs import as_count, as_number, as_range
from ..model.model import Model


class ParameterSets(NamedTuple):
    names: list[str]
    values: Iterator[tuple[float, ...]]
    size: int | None  # unknown for a generator
    warnings: Sequence[str] = ()


def _names(model: Model, table: Any, what: str) -> list[str]:
    if not isinstance(table, Mapping) or not table:
        raise InputError(f"{what} must map parameter names to values, not {shorten(table)}")
    return [model.resolve(name, model.parameters, "parameter") for name in table]


def grid_sets(model: Model, grid: Mapping[str, Iterable[float]]) -> ParameterSets:
    names, axes = _names(model, grid, "grid"), []
    for name, values in zip(names, grid.values()):
        is_list = isinstance(values, Iterable) and not isinstance(values, str | bytes | Mapping)
        axes.append([as_number(value, name) for value in values] if is_list else [])
        if not axes[-1]:
            raise InputError(f"the grid needs a list of values for {name}")
    return ParameterSets(names, itertools.product(*axes), math.prod(map(len, axes)))


def random_sets(model: Model, ranges: Mapping[str, tuple[float, float]], count: int | None, seed: int) -> ParameterSets:
    names = _names(model, ranges, "random")
    low, high = np.array([as_range(ends, f"the range of {name}") for name, ends in zip(names, ranges.values())]).T
    if count is None:
        raise InputError(f"say how many random sets to draw, with {spelt('count', '--count')}")
    count, generator = as_count(count, "count", 1, 10**9), np.random.default_rng(as_count(seed, "seed", 0, 2**53))
    rows = (tuple((low + (high - low) * generator.random(len(names))).tolist()) for _ in range(count))
    return ParameterSets(names, rows, count)


def given_sets(model: Model, sets: Any) -> ParameterSets:
    if isinstance(sets, str | os.PathLike):
        file = SetsFile(sets, model)
        return ParameterSets(file.names, (tuple(row.values()) for row in file), file.count, file.warnings)
    if not isinstance(sets, Iterable) or isinstance(sets, Mapping):
        raise InputError("sets must be a CSV file or a list of dictionaries; for a dictionary of lists use grid")
    rows = iter(sets)
    if (first := next(rows, None)) is None:
        raise InputError("there are no sets")
    names = _names(model, first, "each set")

    def values() -> Iterator[tuple[float, ...]]:
        for number, row in enumerate(itertools.chain([first], rows)):
            if not isinstance(row, Mapping) or row.keys() != first.keys():
                raise InputError(f"set {number} must give the same parameters as the first: {', '.join(names)}")
            yield tuple(as_number(row[key], f"{key} in set {number}") for key in first)

    return ParameterSets(names, values(), len(sets) if isinstance(sets, Sized) else None)
