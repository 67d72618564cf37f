"""The equilibria and cycles that exist at one value of the parameters."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np

from ..arrays import Array
from ..errors import assignments
from ..model.model import Model
from ..tolerances import ON_CURVE
from .saving import FORMAT, Savable, plain
from .trajectory import Trajectory


@dataclass(frozen=True, eq=False)
class Solution:
    """`model` has its parameters, and starts on it."""

    state: Mapping[str, float]
    eigenvalues: Array  # multipliers, for maps and cycles; the least stable first
    model: Model = field(repr=False)
    orbit: Trajectory | None = field(default=None, repr=False)  # one period of a cycle
    minimum: Mapping[str, float] = field(default_factory=dict, repr=False)
    maximum: Mapping[str, float] = field(default_factory=dict, repr=False)
    rate: float = field(default=1.0, repr=False)  # what the eigenvalues of a flow's equilibrium are small against

    @property
    def period(self) -> float | None:
        return None if self.orbit is None else float(self.orbit.time[-1])

    @property
    def _sides(self) -> Array:
        """For each eigenvalue, 1 if it is unstable, -1 if it is stable, and 0 if rounding could decide."""
        is_rate = self.model.kind == "ode" and self.orbit is None
        growth = self.eigenvalues.real / self.rate if is_rate else np.abs(self.eigenvalues) - 1
        slack = ON_CURVE * (np.abs(self.eigenvalues) / self.rate + ON_CURVE * 1e2 if is_rate else 1)
        return np.where(np.abs(growth) > slack, np.sign(growth), 0)

    @property
    def stable(self) -> bool:
        return bool((self._sides < 0).all())

    @property
    def type(self) -> str:
        """Such as "stable focus" or "saddle". Eigenvalues do not decide a "centre" or a "degenerate" one."""
        sides = self._sides
        if self.orbit is not None:
            return ("stable" if self.stable else "unstable" if (sides > 0).any() else "neutral") + " cycle"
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

    def __len__(self) -> int:
        return len(self.found)

    @overload
    def __getitem__(self, index: int) -> Solution: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Solution]: ...
    def __getitem__(self, index: int | slice) -> Solution | Sequence[Solution]:
        return self.found[index]

    def summary(self) -> list[str | list[list[str]]]:
        kinds = [one.type + (f", period = {one.period:.6g}" if one.period else "") for one in self.found]
        rows = [[kind, assignments(one.state), _spectrum_text(one.eigenvalues)] for kind, one in zip(kinds, self.found)]
        title = " at ".join(
            filter(None, (self.model.name or self.model.kind, assignments(self.model.fixed_values(()))))
        )
        return [title, [["type", "state", "eigenvalues"], *rows] if rows else "none", *filter(None, [self.remark])]

    def to_dict(self) -> dict[str, Any]:
        entries = {"format": FORMAT, "content": "equilibria", "model": self.model.to_dict()}
        return entries | {"solutions": [one.to_dict() for one in self.found], "warnings": list(self.warnings)}

    def rows(self) -> Iterator[Sequence[object]]:
        names = self.model.states
        yield [*names, *(f"({name})" if name in names else name for name in ("type", "stable", "period"))]
        yield from ([*one.state.values(), one.type, one.stable, one.period] for one in self.found)
