"""Result, Branch and SpecialPoint."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Array
from ..errors import InputError, unknown
from ..model.inputs import as_count
from ..model.model import Model
from ..version import __version__
from .saving import FORMAT, Savable, plain
from .trajectory import Trajectory

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Branch:
    """One ordered run of rows from end to end."""

    kind: str  # "equilibrium", "cycle" or "curve"
    values: Mapping[str, Array]  # a column for each free parameter and state
    unstable: Array  # unstable eigenvalues or multipliers; a row on a bifurcation has the count of its less stable side
    ends: tuple[str, str]  # why the first row and the last row are the ends
    model: Model
    type: str | None = None  # of the points that a curve consists of
    data: Mapping[str, Array] = field(default_factory=dict)  # a curve's frequency or angle, and its coefficient
    period: Array | None = None
    minimum: Mapping[str, Array] = field(default_factory=dict)
    maximum: Mapping[str, Array] = field(default_factory=dict)
    multipliers: Array | None = None  # of a cycle of a flow, without the trivial one
    orbits: Sequence[Array] = ()  # for each row of a cycle: a row of times, then one for each state

    def __len__(self) -> int:
        return len(self.unstable)

    def __repr__(self) -> str:
        return f"<Branch: {self.type or self.kind}, {len(self)} rows, ends {self.ends[0]} and {self.ends[1]}>"

    @property
    def stable(self) -> Array:
        return self.unstable == 0

    def orbit(self, row: int) -> Trajectory:
        """One period of the cycle at a row."""
        if not self.orbits:
            raise InputError(f"only a branch of cycles has orbits, and this one is of kind {self.kind}")
        row = as_count(row, "the row", -len(self), len(self) - 1)
        times, *states = self.orbits[row]
        free = {name: float(column[row]) for name, column in self.values.items() if name in self.model.parameters}
        return Trajectory(self.model.with_parameters(free), times, dict(zip(self.model.states, states)))

    def to_dict(self) -> dict[str, Any]:
        entries = {"kind": self.kind, "values": self.values, "unstable": self.unstable, "ends": self.ends}
        optional = ("type", "data", "period", "minimum", "maximum", "orbits")
        entries |= {key: value for key in optional if (value := getattr(self, key)) is not None and len(value)}
        if self.multipliers is not None:
            entries["multipliers"] = np.stack((self.multipliers.real, self.multipliers.imag), axis=-1)
        return plain(entries)


@dataclass(frozen=True, eq=False)
class SpecialPoint:
    """A bifurcation. It remembers its model and ranges, so `cycles` and `curve` can start from it."""

    type: str
    label: str
    parameters: Mapping[str, float]
    state: Mapping[str, float]
    eigenvalues: Array = field(repr=False)  # multipliers, for maps and cycles; the least stable first
    data: Mapping[str, Any]
    branch: Branch = field(repr=False)
    row: int = field(repr=False)
    ranges: Mapping[str, tuple[float, float]] = field(repr=False)


@dataclass(frozen=True, eq=False)
class Regions:
    """A raster over two ranges, with an index into `names` in each cell. A row is one value of the second parameter."""

    names: Sequence[str]
    edges: Array  # of the cells: a row for each parameter
    cells: Array


@dataclass(frozen=True, eq=False, repr=False)
class Result(Savable):
    """Branches with their special points. `result["H1"]` is the point with that label."""

    model: Model
    ranges: Mapping[str, tuple[float, float]]  # of each free parameter
    branches: Sequence[Branch]
    points: Sequence[SpecialPoint]
    warnings: Sequence[str] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    regions: Regions | None = None
    versions: Mapping[str, str] = field(default_factory=lambda: _versions())

    def __getitem__(self, label: str) -> SpecialPoint:
        for point in self.points:
            if point.label == str(label).upper():
                return point
        raise InputError(unknown("point", label, [point.label for point in self.points]))

    def __contains__(self, label: object) -> bool:
        return any(point.label == label for point in self.points)

    def __iter__(self) -> Iterator[SpecialPoint]:
        return iter(self.points)

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw on `ax`, or on a new figure. The options are `y`, `logx`, `logy`, `labels`, `legend` and `path`."""
        from ..plotting.result import plot_result

        return plot_result(self, ax, **options)

    def summary(self) -> list[str | list[list[str]]]:
        from .summary import summarise

        return summarise(self)

    def to_dict(self) -> dict[str, Any]:
        points = [
            {
                **{key: getattr(point, key) for key in ("type", "label", "parameters", "state", "data", "row")},
                "eigenvalues": np.column_stack((point.eigenvalues.real, point.eigenvalues.imag)),
                "branch": self.branches.index(point.branch),
            }
            for point in self.points
        ]
        entries = {"format": FORMAT, "versions": self.versions, "model": self.model.to_dict(), "ranges": self.ranges}
        entries |= {"settings": self.settings, "points": points, "warnings": self.warnings}
        if self.regions:
            entries["regions"] = {
                "names": self.regions.names,
                "edges": self.regions.edges,
                "cells": ["".join(map(str, row)) for row in self.regions.cells],
            }
        return plain(entries) | {"branches": [branch.to_dict() for branch in self.branches]}

    def rows(self) -> Iterator[Sequence[object]]:
        tables = []
        for number, branch in enumerate(self.branches):
            labels = [""] * len(branch)
            for point in self.points:
                if point.branch is branch:
                    labels[point.row] = f"{labels[point.row]} {point.label}".strip()
            own: dict[str, Any] = {"branch": [number] * len(branch), "kind": [branch.type or branch.kind] * len(branch)}
            own |= {"unstable": branch.unstable, "point": labels, **branch.data}
            own |= {} if branch.period is None else {"period": branch.period}
            own |= {
                f"{end} {name}": c
                for end, t in (("min", branch.minimum), ("max", branch.maximum))
                for name, c in t.items()
            }
            # The model's names keep their spelling; ours give way.
            tables.append({**branch.values, **{f"({k})" if k in branch.values else k: v for k, v in own.items()}})
        header = list(dict.fromkeys(name for table in tables for name in table))
        yield header
        for branch, table in zip(self.branches, tables):
            yield from zip(*(table.get(name, [None] * len(branch)) for name in header))


def _versions() -> dict[str, str]:
    import scipy
    import symengine

    return {
        "contcanni": __version__,
        "numpy": np.__version__,
        "scipy": scipy.__version__,
        "symengine": symengine.__version__,
    }
