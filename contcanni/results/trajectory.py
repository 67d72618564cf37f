"""A solution in time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array
from ..calls import provided
from ..errors import InputError
from ..expressions.expression import TIME, Node
from ..model.inputs import name_of
from ..model.model import Model
from .saving import FORMAT, Axes, Savable, plain

_MOST_ROWS = 30


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory(Savable):
    """A simulated orbit, or one period of a cycle. `trajectory["x"]` is the column of a state or an expression."""

    model: Model
    time: Array
    values: Mapping[str, Array]
    logarithms: Mapping[str, Array] = field(default_factory=dict)  # of the states that were computed as logarithms
    warnings: Sequence[str] = ()

    def __getitem__(self, name: str) -> Array:
        if not isinstance(name := name_of(name), str) or (node := self.model.parse(name, [TIME])) in self.values:
            return self.values[self.model.resolve(name, self.values, "state")]
        if changed := self._changed_by_events(node):
            raise InputError(f"events change {changed[0]}, which a trajectory does not hold; make it a state")
        self.model.structure.check_present(node)
        known = {TIME: self.time, **self.model.fixed_values(()), **self.values}
        return np.broadcast_to(self.model.structure.value(node, known), self.time.shape).copy()

    def _changed_by_events(self, node: Node) -> list[str]:
        needed = self.model.structure.needed_by([node]) & self.model.parameters.keys()
        return [name for event in self.model.events for name in event.set if name in needed]

    @property
    def usual_outputs(self) -> Sequence[str]:
        return [name for name in self.model.present_definitions if not self._changed_by_events(name)]

    def columns(self, outputs: Sequence[str]) -> list[Array]:
        return [self[text] for text in outputs]

    @cached_property
    def lyapunov(self) -> float:
        """The largest Lyapunov exponent of what this orbit settles on. For that it is run for longer."""
        return provided("exponent_of")(self)

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the states against time, or a phase portrait.

        Parameters
        ----------
        ax : Axes
            Where to draw; by default a new figure.
        **options
            `y`, states or expressions; `phase`, True or the names of two or three states;
            `color` and `label`; `logx`, `logy`; `path`, a .png, .svg or .pdf file to write, and its `dpi`.

        Returns
        -------
        Axes

        Examples
        --------
        >>> import contcanni as cc
        >>> cc.simulate(cc.load("rault"), 20).plot(path="orbit.png").get_xlabel()
        'time'
        """
        from ..stationary.search import equilibria_of

        start = {name: float(column[0]) for name, column in self.values.items()}
        equilibria = equilibria_of(self.model.with_start(start)) if options.get("phase") else []
        return provided("plot_trajectory")(self, equilibria, ax, **options)

    def summary(self) -> list[str | list[list[str]]]:
        late = self.time >= self.time[-1] / 2
        rows = [
            [name, *(f"{value:.6g}" for value in (column[0], column[-1], column[late].min(), column[late].max()))]
            for name, column in list(self.values.items())[:_MOST_ROWS]
        ]
        more = [f"and {len(self.values) - len(rows)} more states"] if len(self.values) > len(rows) else []
        header = ["state", "start", "end", "least in 2nd half", "greatest in 2nd half"]
        return [f"{self.model.name or self.model.kind}: time 0 to {self.time[-1]:g}", [header, *rows], *more]

    def to_dict(self) -> dict[str, Any]:
        entries = {key: getattr(self, key) for key in ("time", "values", "logarithms", "warnings")}
        return plain({"format": FORMAT, "content": "trajectory", "model": self.model.to_dict(), **entries})

    def rows(self) -> Iterator[Sequence[object]]:
        yield ["(time)" if "time" in self.values else "time", *self.values]
        yield from zip(self.time.tolist(), *(column.tolist() for column in self.values.values()))
