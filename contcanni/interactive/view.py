"""What the user has asked to see. It is one immutable value, from which every panel and the script follow."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ..model.inputs import Span
from ..model.model import Model
from ..results.solutions import Solution


class Birth(NamedTuple):
    """A point whose cycles are wanted: its label within one of the diagram's results."""

    layer: int
    label: str


@dataclass(frozen=True)
class View:
    model: Model  # with the value of every slider
    free: str
    span: Span
    cycles: bool = False  # whether the diagram searches for all limit cycles
    births: tuple[Birth, ...] = ()
    y: str = ""  # the vertical axis of the diagram; empty for the usual one
    axes: tuple[str, ...] = ()  # of the phase plane; empty for the first two states
    picked: Solution | float | None = None  # the solution last shown by choice, or the height of a click
    start: Mapping[str, float] | None = None  # from a click in the phase plane
    duration: float | None = None

    @property
    def value(self) -> float:
        return self.model.values[self.free]

    def fixed(self, *varying: str) -> dict[str, float | str]:
        return {name: entry for name, entry in self.model.parameters.items() if name not in (self.free, *varying)}

    @property
    def question(self) -> tuple[Any, ...]:
        """All that its diagram depends on, apart from `births`."""
        return self.free, self.span, self.cycles, self.fixed()

    def with_value(self, name: str, value: float) -> "View":
        """The range grows to hold a value of the free parameter."""
        span = including(self.span, value) if name == self.free else self.span
        return replace(self, model=self.model.with_parameters({name: value}), span=span)

    def with_span(self, free: str, span: Span) -> "View":
        """The value moves into the range."""
        value = min(max(tidy(self.model.values[free]), span[0]), span[1])
        births = self.births if free == self.free else ()
        return replace(self, free=free, span=span, births=births).with_value(free, value)


def tidy(value: float) -> float:
    """Without the rounding errors of a slider or a formula, which would clutter the script."""
    return float(f"{value:.12g}")


def including(span: Span, value: float) -> Span:
    return min(span[0], value), max(span[1], value)


def usual_range(value: float) -> Span:
    """For the slider of a parameter that has no range of its own."""
    return including((0.0, 0.0), tidy(2 * value)) if value else (0.0, 1.0)
