"""A derived threshold."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..expressions.expression import names_in
from ..expressions.parser import parse
from ..expressions.to_sympy import as_sympy
from ..expressions.typesetting import latex, told_apart
from .saving import FORMAT, Savable, plain


@dataclass(frozen=True, eq=False, repr=False)
class Formula(Savable):
    """`value` and `condition` are text in the syntax of model files."""

    label: str
    free: str
    value: str | None  # the free parameter in the others
    condition: str  # zero at the point
    states: Sequence[str]  # those that are left in the condition
    zeros: Sequence[str]  # parameters that it takes to be zero
    sets: int  # of parameters at which it was checked
    worst: float  # the largest relative difference there
    ranges: Mapping[str, tuple[float, float]]  # from which they were drawn
    warnings: Sequence[str] = ()
    backward: str | None = None  # of an invasion: positive where it is backward, and zero where its direction turns
    symbols: Mapping[str, str] = field(default_factory=dict)

    @property
    def equation(self) -> str:
        return f"{self.condition} = 0" if self.value is None else f"{self.free} = {self.value}"

    @property
    def latex(self) -> str:
        sides = (self.condition, "0") if self.value is None else (self.free, self.value)
        names = [name for side in sides for name in names_in(parse(side))]
        return " = ".join(latex(told_apart(parse(side), names, self.symbols)) for side in sides)

    def _sympy_(self) -> Any:
        return as_sympy(parse(self.condition if self.value is None else self.value))

    def _repr_latex_(self) -> str:
        return f"$${self.latex}$$"

    def _repr_html_(self) -> Any:
        """A notebook prefers HTML to LaTeX, so there is only some where warnings must be seen."""
        return super()._repr_html_() if self.warnings else None

    def _direction(self) -> list[str]:
        if self.backward in ("1", "-1"):
            direction = "backward" if self.backward == "1" else "forward"
            return [f"the invasion is {direction} for as long as no parameter changes sign"]
        return [f"the invasion is backward where {self.backward} > 0"] if self.backward else []

    def summary(self) -> list[str | list[list[str]]]:
        where = f", for {' = '.join(self.zeros)} = 0" if self.zeros else ""
        sets = f"{self.sets} parameter sets" if self.sets > 1 else "the given parameters"
        return [
            f"{self.label}: {self.equation}{where}",
            f"LaTeX: {self.latex}",
            *self._direction(),
            f"agrees with continuation at {sets}, to {max(self.worst, 1e-16):.0e} at worst",
        ]

    def to_dict(self) -> dict[str, Any]:
        return plain({"format": FORMAT, "content": "formula", **vars(self), "latex": self.latex})

    def rows(self) -> Iterator[Sequence[object]]:
        keys = ("label", "free", "value", "condition", "latex", "sets", "worst")
        yield keys
        yield [getattr(self, key) for key in keys]
