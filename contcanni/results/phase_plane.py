"""The phase plane of a model with two states."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..arrays import Array
from ..calls import provided
from ..errors import assignments
from ..model.model import Model
from ..simulation.basins import ESCAPES, UNDECIDED
from .saving import FORMAT, Axes, Savable, plain
from .solutions import Solution, Solutions


class Separatrix(NamedTuple):
    stable: bool  # whether it runs into its saddle
    points: Array  # a row of the two states for each


@dataclass(frozen=True, eq=False, repr=False)
class PhasePlane(Savable):
    model: Model
    limits: Mapping[str, tuple[float, float]]  # of the horizontal state, then the vertical one
    equilibria: Sequence[Solution]
    cycles: Sequence[Solution]
    separatrices: Sequence[Separatrix]
    attractors: Sequence[tuple[str, Array]]  # each with its name and its points
    basins: Array  # by row and column of an even grid: an index into `attractors`, -1 for escape or -2 if undecided
    changes: Array  # of each state, by row and column of a finer grid
    warnings: Sequence[str] = ()

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the flow, nullclines, equilibria, separatrices, cycles and basins.

        Parameters
        ----------
        ax : Axes
            Where to draw; by default a new figure.
        **options
            `legend`; `path`, a .png, .svg or .pdf file to write, and its `dpi`.

        Returns
        -------
        Axes

        Examples
        --------
        >>> import contcanni as cc
        >>> cc.phase_plane(cc.Model.ode({"x": "-x", "y": "x - y"})).plot(path="plane.png").get_ylabel()
        '$y$'
        """
        return provided("plot_phase_plane")(self, ax, **options)

    @property
    def _solutions(self) -> Solutions:
        return Solutions(self.model, [*self.equilibria, *self.cycles], warnings=self.warnings)

    def summary(self) -> list[str | list[list[str]]]:
        names = {k: name for k, (name, _) in enumerate(self.attractors)} | {ESCAPES: "escape", UNDECIDED: "undecided"}
        shares = [f"{name}: {share:.0%}" for k, name in names.items() if (share := (self.basins == k).mean())]
        window = ", ".join(f"{name} from {low:.4g} to {high:.4g}" for name, (low, high) in self.limits.items())
        return [*self._solutions.summary(), f"basins for {window}:", *(f"  {share}" for share in shares)]

    def to_dict(self) -> dict[str, Any]:
        entries = {"limits": self.limits, "basins": self.basins, "attractors": [name for name, _ in self.attractors]}
        entries["separatrices"] = [curve._asdict() for curve in self.separatrices]
        return self._solutions.to_dict() | {"format": FORMAT, "content": "phase plane"} | plain(entries)

    def rows(self) -> Iterator[Sequence[object]]:
        return self._solutions.rows()


def attractor_name(solution: Solution, names: Sequence[str]) -> str:
    if solution.period:
        return f"cycle of period {solution.period:.4g}"
    return assignments({name: solution.state[name] for name in names}, 3)
