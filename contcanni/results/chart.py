"""The attractors of a map over two parameters."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..calls import provided
from ..model.model import Model
from .saving import FORMAT, Axes, Savable, plain

_MOST_LINES = 14


def _period(name: str) -> int:
    return int(name.removesuffix("-cycle")) if name.endswith("-cycle") else int(name in ("fixed point", "extinction"))


@dataclass(frozen=True, eq=False, repr=False)
class Chart(Savable):
    """What the orbit from one start settles on. A row of each table is one value of the second parameter."""

    model: Model
    values: Mapping[str, Array]  # of each parameter
    lyapunov: Array
    classes: Sequence[Sequence[str]]  # as in an orbit diagram, or "extinction"
    warnings: Sequence[str] = ()

    @property
    def periods(self) -> Array:
        """0 where the orbit has none."""
        return np.array([list(map(_period, row)) for row in self.classes])

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the periods and the exponents side by side; on given axes, one of the two.

        Parameters
        ----------
        ax : Axes
            Where to draw; by default a new figure.
        **options
            `show`, "period" or "lyapunov"; `path`, a .png, .svg or .pdf file, its `dpi`, and its `size` in inches.

        Returns
        -------
        Axes

        Examples
        --------
        >>> import contcanni as cc
        >>> ricker = cc.Model.map({"x": "x*exp(r - x) + s*x"}, {"r": 1, "s": 0}, start={"x": 1})
        >>> cc.chart(ricker, "r", (1, 4), "s", (0, 0.5), count=4).plot(path="chart.png").get_xlabel()
        '$r$'
        """
        return provided("plot_chart")(self, ax, **options)

    def summary(self) -> list[str | list[list[str]]]:
        counts, size = Counter(name for row in self.classes for name in row), self.lyapunov.size
        table = [[name, f"{100 * count / size:.3g}%"] for name, count in counts.most_common(_MOST_LINES)]
        grid = " by ".join(f"{len(values)} values of {name}" for name, values in self.values.items())
        rarer = [f"and {len(counts) - _MOST_LINES} rarer ones"] if len(counts) > _MOST_LINES else []
        return [f"{self.model.name or self.model.kind}: attractors at {grid}", [["attractor", "share"], *table], *rarer]

    def to_dict(self) -> dict[str, Any]:
        entries = {key: getattr(self, key) for key in ("values", "lyapunov", "classes", "warnings")}
        return plain({"format": FORMAT, "content": "chart", "model": self.model.to_dict(), **entries})

    def rows(self) -> Iterator[Sequence[object]]:
        first, second = self.values.values()
        yield [*self.values, *(f"({k})" if k in self.values else k for k in ("period", "lyapunov", "attractor"))]
        for y, exponents, names in zip(second.tolist(), self.lyapunov.tolist(), self.classes):
            yield from ([x, y, _period(name), one, name] for x, one, name in zip(first.tolist(), exponents, names))
