"""Branch and SpecialPoint, the parts of a Result, and the stretches into which a branch is cut."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import numpy as np

from ..arrays import Array
from ..calls import provided
from ..errors import InputError
from ..model.inputs import as_count
from ..model.model import Model
from ..model.time.pulses import just_after_pulses
from .saving import plain
from .tables import html_table, text_table, text_width
from .trajectory import Trajectory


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
    winding: Mapping[str, int] = field(default_factory=dict)  # of a cycle: the turns that each angle makes
    multiple: int | None = None  # of a forced response: its period over that of the forcing

    def __len__(self) -> int:
        return len(self.unstable)

    def __repr__(self) -> str:
        return f"<Branch: {self.type or self.kind}, {len(self)} rows, ends {self.ends[0]} and {self.ends[1]}>"

    @property
    def stable(self) -> Array:
        return self.unstable == 0

    def orbit(self, row: int) -> Trajectory:
        """One period of the cycle at a row.

        Parameters
        ----------
        row : int
            Of a branch of cycles; negative from the end.

        Returns
        -------
        trajectory

        Examples
        --------
        >>> import contcanni as cc
        >>> logistic = cc.Model.map({"x": "r*x*(1 - x)"}, {"r": 3})
        >>> print(sorted(cc.diagram(logistic, "r", (2.9, 3.2)).branches[-1].orbit(-1)["x"][:2].round(4).tolist()))
        [0.513, 0.7995]
        """
        if not self.orbits:
            raise InputError(f"only a branch of cycles has orbits, and this one is of kind {self.kind}")
        row = as_count(row, "the row", -len(self), len(self) - 1)
        times, *states = self.orbits[row]
        free = {name: float(column[row]) for name, column in self.values.items() if name in self.model.parameters}
        return Trajectory(self.model.with_parameters(free), times, dict(zip(self.model.states, states)))

    def to_dict(self) -> dict[str, Any]:
        entries = {key: getattr(self, key) for key in ("kind", "values", "unstable", "ends")}
        optional = ("type", "data", "period", "minimum", "maximum", "orbits", "winding")
        entries |= {"multiple": self.multiple} if self.multiple else {}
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

    @property
    def model(self) -> Model:
        """The model with the point's parameters, starting on it."""
        return just_after_pulses(self.branch.model.with_parameters(self.parameters)).with_start(self.state)

    @property
    def other_growth(self) -> Array:
        """Of each eigenvalue but the one nearest the boundary: positive if it is unstable."""
        is_rate = self.branch.model.kind == "ode" and self.branch.period is None
        growth = self.eigenvalues.real if is_rate else np.abs(self.eigenvalues) - 1
        return np.delete(growth, np.argsort(np.abs(growth))[:1])

    def __str__(self) -> str:
        return text_table(provided("point_table")([self]), text_width(), ("state",))

    def _repr_html_(self) -> str:
        return html_table(provided("point_table")([self]))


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
