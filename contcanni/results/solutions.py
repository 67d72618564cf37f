"""The equilibria and cycles that exist at one value of the parameters."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, overload

import numpy as np

from ..arrays import Array
from ..calls import provided
from ..errors import assignments
from ..model.model import Model
from ..model.time.pulses import just_after_pulses
from ..tolerances import ON_CURVE
from .saving import FORMAT, Axes, Savable, plain
from .trajectory import Trajectory


@dataclass(frozen=True, eq=False)
class Solution:
    """`source` has its parameters, but the start that the user gave, since that fixes any conserved totals."""

    state: Mapping[str, float]
    eigenvalues: Array  # multipliers, for maps and cycles; the least stable first
    source: Model = field(repr=False)
    orbit: Trajectory | None = field(default=None, repr=False)  # one period of a cycle
    minimum: Mapping[str, float] = field(default_factory=dict, repr=False)
    maximum: Mapping[str, float] = field(default_factory=dict, repr=False)
    rate: float = field(default=1.0, repr=False)  # what the eigenvalues of a flow's equilibrium are small against
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict, repr=False)  # of the result that it is from

    @cached_property
    def model(self) -> Model:
        """The model with its parameters, starting on it."""
        return just_after_pulses(self.source).with_start(self.state)

    @property
    def parameters(self) -> dict[str, float]:
        """Those that were free."""
        return {name: self.source.values[name] for name in self.ranges}

    def mean(self, output: str) -> float:
        """The mean of an expression over a cycle's period, or its value at an equilibrium.

        Parameters
        ----------
        output : str
            In the model's names. It may hold `period`, and mean(), min() and max() over the cycle.

        Returns
        -------
        float

        Examples
        --------
        >>> import contcanni as cc
        >>> logistic = cc.Model.map({"x": "r*x*(1 - x)"}, {"r": 3})
        >>> round(cc.diagram(logistic, "r", (2.9, 3.3)).at(r=3.2)[-1].mean("x"), 9)
        0.65625
        """
        return provided("mean_on")(self, output)

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw its profile: each array against its index. A cycle gives a band, from least to greatest.

        Parameters
        ----------
        ax : Axes
            Where to draw; by default a new figure.
        **options
            `y`, the names of arrays; `logx`, `logy`; `path`, a .png, .svg or .pdf file to write, and its `dpi`.

        Returns
        -------
        Axes

        Examples
        --------
        >>> import contcanni as cc
        >>> patches = cc.Model.ode({"u[i=1..n]": "i - u[i]"}, sizes={"n": 5})
        >>> cc.equilibria(patches)[0].plot(path="profile.png").get_xlabel()
        'index'
        """
        return provided("plot_profile")([self], ax, **options)

    @property
    def period(self) -> float | None:
        return None if self.orbit is None else float(self.orbit.time[-1])

    @property
    def sides(self) -> Array:
        """For each eigenvalue, 1 if it is unstable, -1 if it is stable, and 0 if rounding could decide."""
        is_rate = self.source.kind == "ode" and self.orbit is None
        growth = self.eigenvalues.real / self.rate if is_rate else np.abs(self.eigenvalues) - 1
        slack = ON_CURVE * (np.abs(self.eigenvalues) / self.rate + ON_CURVE * 1e2 if is_rate else 1)
        return np.where(np.abs(growth) > slack, np.sign(growth), 0)

    @property
    def stable(self) -> bool:
        return bool((self.sides < 0).all())

    @property
    def type(self) -> str:
        """Such as "stable focus" or "saddle". Eigenvalues do not decide a "centre" or a "degenerate" one."""
        sides = self.sides
        if self.orbit is not None:
            return ("stable" if self.stable else "unstable" if (sides > 0).any() else "neutral") + " cycle"
        if not len(sides):  # a renewal equation with no feedback forgets a disturbance altogether
            return "stable node"
        if not sides.all():
            return "centre" if self.eigenvalues[sides == 0].imag.all() and not (sides > 0).any() else "degenerate"
        if np.ptp(sides):
            return "saddle"
        slowest = self.eigenvalues[0 if self.stable else -1]
        return ("stable " if self.stable else "unstable ") + ("focus" if slowest.imag else "node")

    def to_dict(self) -> dict[str, Any]:
        entries = {key: getattr(self, key) for key in ("type", "stable", "state", "period", "minimum", "maximum")}
        eigenvalues = np.column_stack((self.eigenvalues.real, self.eigenvalues.imag))
        given = {key: value for key, value in entries.items() if value or key == "stable"}
        return plain(given | {"eigenvalues": eigenvalues})


def _spectrum_text(values: Array, most: int = 3) -> str:
    shown = values[values.imag >= 0]
    texts = [f"{value.real + 0.0:.4g}" + (f"±{value.imag:.4g}i" if value.imag else "") for value in shown[:most]]
    return ", ".join(texts + (["..."] if len(shown) > most else []))


@dataclass(frozen=True, eq=False, repr=False)
class Solutions(Savable, Sequence[Solution]):
    model: Model
    found: Sequence[Solution]
    remark: str = ""  # on whether they are all
    warnings: Sequence[str] = ()
    question: str = ""  # that they answer, if they lie at different parameter values
    answers: Mapping[str, Sequence[float | str]] = field(default_factory=dict)  # further columns

    def __len__(self) -> int:
        return len(self.found)

    @overload
    def __getitem__(self, index: int) -> Solution: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Solution]: ...
    def __getitem__(self, index: int | slice) -> Solution | Sequence[Solution]:
        return self.found[index]

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the profiles of all the solutions, with the options of one solution's `plot`.

        Parameters
        ----------
        ax : Axes
        **options

        Returns
        -------
        Axes

        Examples
        --------
        >>> import contcanni as cc
        >>> patches = cc.Model.ode({"u[i=1..n]": "u[i]*(i - u[i])"}, sizes={"n": 2})
        >>> len(cc.equilibria(patches).plot(path="profiles.png").lines)
        4
        """
        return provided("plot_profile")(self.found, ax, **options)

    def _leading_columns(self) -> dict[str, Sequence[float | str]]:
        free = self.found[0].ranges if self.question and self.found else ()
        return {**{name: [one.parameters[name] for one in self.found] for name in free}, **self.answers}

    def summary(self) -> list[str | list[list[str]]]:
        kinds = [one.type + (f", period = {one.period:.6g}" if one.period else "") for one in self.found]
        columns = {
            name: [entry if isinstance(entry, str) else f"{entry + 0.0:.12g}" for entry in column]
            for name, column in self._leading_columns().items()
        }
        header, states = [*columns, "type", "state"], [assignments(one.state) for one in self.found]
        rows = [list(row) for row in zip(*columns.values(), kinds, states)]
        name, values = self.model.name or self.model.kind, assignments(self.model.fixed_values(()))
        if not self.question:
            header.append("eigenvalues")
            rows = [[*row, _spectrum_text(one.eigenvalues)] for row, one in zip(rows, self.found)]
        title = f"{name}: {self.question}" if self.question else " at ".join(filter(None, (name, values)))
        return [title, [header, *rows] if rows else "none", *filter(None, [self.remark])]

    def to_dict(self) -> dict[str, Any]:
        entries = {"format": FORMAT, "content": "equilibria", "model": self.model.to_dict()}
        entries |= (
            {"question": self.question, "answers": plain(leading)} if (leading := self._leading_columns()) else {}
        )
        return entries | {"solutions": [one.to_dict() for one in self.found], "warnings": list(self.warnings)}

    def rows(self) -> Iterator[Sequence[object]]:
        leading = self._leading_columns()
        names = [f"({name})" if name in self.model.states else name for name in leading] + list(self.model.states)
        yield [*names, *(f"({name})" if name in names else name for name in ("type", "stable", "period"))]
        for k, one in enumerate(self.found):
            yield [*(column[k] for column in leading.values()), *one.state.values(), one.type, one.stable, one.period]

    @property
    def usual_outputs(self) -> Sequence[str]:
        has_cycles = any(one.orbit is not None for one in self.found)
        return self.model.present_definitions if has_cycles else list(self.model.definitions)

    def with_outputs(self, outputs: Sequence[str]) -> "Solutions":
        return replace(self, answers={**self.answers, **dict(zip(outputs, self.columns(outputs)))})

    def columns(self, outputs: Sequence[str]) -> list[Sequence[float]]:
        return [[provided("mean_on")(one, text, math.nan) for one in self.found] for text in outputs]
