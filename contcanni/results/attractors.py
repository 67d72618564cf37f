"""Attractors against a parameter."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from ..arrays import Array
from ..calls import provided
from ..model.model import Model
from .result import Result
from .saving import FORMAT, Axes, Savable, plain

_MOST_LINES = 25


@dataclass(frozen=True, eq=False, repr=False)
class OrbitDiagram(Savable):
    """What the orbit from one start settles on, for each value of a parameter."""

    model: Model
    free: str
    values: Array  # of the parameter
    samples: Mapping[str, Array]  # for each state a row a value: iterates of a map, or extremes of a flow
    lyapunov: Array  # the largest exponent, per step or per unit of time
    classes: Sequence[str]
    branches: Result | None = None  # the continued branches that are drawn over the attractors
    warnings: Sequence[str] = ()

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the attractors; on a new figure, with the exponent below.

        Parameters
        ----------
        ax : Axes
            Where to draw; by default a new figure. Give a pair to have the exponent too.
        **options
            `y`, a state; `color` and `label`; `logx`, `logy`; `path`, a .png, .svg or .pdf file, and its `dpi`.

        Returns
        -------
        Axes

        Examples
        --------
        >>> import contcanni as cc
        >>> orbits = cc.orbit_diagram(cc.load("ricker"), count=5, branches=False)
        >>> len(orbits.plot(path="orbits.png").figure.axes)
        2
        """
        return provided("plot_attractors")(self, ax, **options)

    def summary(self) -> list[str | list[list[str]]]:
        runs = [(name, list(rows)) for name, rows in groupby(range(len(self.values)), self.classes.__getitem__)]
        shown = sorted(sorted(runs, key=lambda run: -len(run[1]))[:_MOST_LINES], key=lambda run: run[1])
        table = [
            [f"{self.values[rows[0]]:.6g}", f"{self.values[rows[-1]]:.6g}", name, f"{self.lyapunov[rows].max():.4f}"]
            for name, rows in shown
        ]
        title = f"{self.model.name or self.model.kind}: attractors at {len(self.values)} values of {self.free}"
        omitted = [f"and {len(runs) - len(shown)} shorter stretches"] if len(runs) > len(shown) else []
        return [title, [["from", "to", "attractor", "largest Lyapunov exponent"], *table], *omitted]

    def to_dict(self) -> dict[str, Any]:
        entries = {key: getattr(self, key) for key in ("free", "values", "samples", "lyapunov", "classes", "warnings")}
        branches = self.branches and self.branches.to_dict()
        entries = plain({"format": FORMAT, "content": "orbits", "model": self.model.to_dict(), **entries})
        return entries | {"result": branches}

    def rows(self) -> Iterator[Sequence[object]]:
        names = [self.free, *self.samples]
        yield [*names, *(f"({name})" if name in names else name for name in ("lyapunov", "attractor"))]
        for k, value in enumerate(self.values):
            for states in dict.fromkeys(zip(*(plain(column[k]) for column in self.samples.values()))):
                yield [value, *states, self.lyapunov[k], self.classes[k]]
