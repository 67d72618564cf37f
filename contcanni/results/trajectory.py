"""A solution in time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ..arrays import Array
from ..model.model import Model
from .saving import FORMAT, Savable, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory(Savable):
    """A simulated orbit, or one period of a cycle. `trajectory["x"]` is the column of the state x."""

    model: Model
    time: Array
    values: Mapping[str, Array]
    logarithms: Mapping[str, Array] = field(default_factory=dict)  # of the states that were computed as logarithms
    warnings: Sequence[str] = ()

    def __getitem__(self, name: str) -> Array:
        return self.values[self.model.resolve(name, self.values, "state")]

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """The states against time, or with `phase` a portrait. Other options are `y`, `logy` and `path`."""
        from ..plotting.trajectory import plot_trajectory

        return plot_trajectory(self, ax, **options)

    def summary(self) -> list[str | list[list[str]]]:
        late = self.time >= self.time[-1] / 2
        rows = [
            [name, *(f"{value:.6g}" for value in (column[0], column[-1], column[late].min(), column[late].max()))]
            for name, column in list(self.values.items())[:30]
        ]
        header = ["state", "start", "end", "least in 2nd half", "greatest in 2nd half"]
        return [f"{self.model.name or self.model.kind}: time 0 to {self.time[-1]:g}", [header, *rows]]

    def to_dict(self) -> dict[str, Any]:
        entries = {key: getattr(self, key) for key in ("time", "values", "logarithms", "warnings")}
        return plain({"format": FORMAT, "content": "trajectory", "model": self.model.to_dict(), **entries})

    def rows(self) -> Iterator[Sequence[object]]:
        yield ["(time)" if "time" in self.values else "time", *self.values]
        yield from zip(self.time.tolist(), *(column.tolist() for column in self.values.values()))
