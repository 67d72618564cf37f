"""How a threshold or an output moves with each parameter."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..calls import provided
from ..model.model import Model
from .saving import FORMAT, Axes, Savable, plain


def ranked(model: Model, value: float, slopes: Mapping[str, float]) -> tuple[dict[str, float], dict[str, float]]:
    """The derivatives and the elasticities (p/value) d value/dp, in the order of the latter's sizes."""
    ratios = {name: slope * model.values[name] / value + 0.0 if value else math.nan for name, slope in slopes.items()}
    sizes = {name: 0 if math.isnan(size) else abs(size) for name, size in (ratios if value else slopes).items()}
    order = sorted(slopes, key=lambda name: -float(f"{sizes[name]:.9g}"))
    return {name: slopes[name] for name in order}, {name: ratios[name] for name in order}


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Savable):
    """Both tables are ranked, the largest elasticity first."""

    model: Model
    label: str  # of the point, for a threshold
    free: str  # what moves: the threshold's parameter, or the output
    value: float
    derivatives: Mapping[str, float]
    elasticities: Mapping[str, float]
    warnings: Sequence[str] = ()

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the elasticities as bars, or the derivatives if the value is zero.

        Parameters
        ----------
        ax : Axes
            Where to draw; by default a new figure.
        **options
            `path`, a .png, .svg or .pdf file to write.

        Returns
        -------
        Axes

        Examples
        --------
        >>> import contcanni as cc
        >>> len(cc.sensitivity(cc.trace(cc.load("rault"))["H1"]).plot(path="bars.png").patches)
        14
        """
        return provided("plot_sensitivity")(self, ax, **options)

    def rows(self) -> Iterator[Sequence[Any]]:
        yield "parameter", "value", "derivative", "elasticity"
        for name, slope in self.derivatives.items():
            yield name, self.model.values[name], slope, self.elasticities[name]

    def summary(self) -> list[str | list[list[str]]]:
        header, *rows = self.rows()
        derived = self.model.structure.derived
        marks = dict.fromkeys(derived, " (derived)")
        table = [[name + marks.get(name, ""), *(f"{x + 0.0:.6g}" for x in rest)] for name, *rest in rows]
        return [
            (f"{self.label} at " if self.label else "") + f"{self.free} = {self.value:.10g}",
            [list(header), *table] if rows else "there is no other parameter",
            f"an elasticity is the per cent by which {self.free} moves for one per cent more of the parameter",
        ]

    def to_dict(self) -> dict[str, Any]:
        return plain({"format": FORMAT, "content": "sensitivity", **vars(self), "model": self.model.to_dict()})
