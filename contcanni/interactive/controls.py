"""The widgets of the live page. They show a view, and turn what the user does into a change of it."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

from bokeh.layouts import column, row
from bokeh.models import Button, Checkbox, Select, Slider, TextInput

from ..errors import InputError
from ..model.inputs import Span, as_count, as_number, as_range
from ..systems.kinds import Feature, supports
from .diagram import Diagram
from .moment import Moment
from .pictures import description
from .view import View, including, tidy, usual_range

Change: TypeAlias = Callable[[View], View]

_STEPS = 200  # of a slider
_PAGE = 30  # parameters are shown so many at a time, since a browser is slow to draw hundreds of sliders
_BOX = 95  # pixels
_LONGEST_RUN = 100_000  # steps of a map


def _number(value: float) -> str:
    return f"{value:.12g}"


class Controls:
    def __init__(self, first: View, ranges: Mapping[str, Span], change: Callable[[Change], None]) -> None:
        self._view, self._change = first, change
        self._known: dict[Any, Any] = {}  # the last value of each widget, to tell the user's changes from ours
        self._first = first
        self._first_ranges = {name: usual_range(value) for name, value in first.model.values.items()} | dict(ranges)
        self.ranges = dict(self._first_ranges)
        names = list(first.model.parameters)
        self.free = self._select("free", "Free parameter", lambda view, name: view.with_span(name, self.ranges[name]))
        self.free.update(options=names, width=130)
        self.low, self.high = (self._box(word, word, partial(_with_end, k)) for k, word in enumerate(("from", "to")))
        self.value, self.value_box = self._pair(None)
        self.cycles = Checkbox(label="Search for all limit cycles", name="cycles")
        self._on(self.cycles, "active", lambda view, active: replace(view, cycles=active, births=()))
        self.y = self._select("y", "Vertical axis", lambda view, y: replace(view, y=y))
        self.axes = [
            self._select(f"axis {k}", word, partial(self._with_axis, k)) for k, word in enumerate(("Across", "Up"))
        ]
        self.duration = self._box("duration", "Duration", _with_duration)
        self.solution = self._select("solution", "Solution", self._with_solution)
        self.solution.sizing_mode = "stretch_width"
        self.reset = Button(label="Reset all", name="reset")
        self.reset.on_click(lambda click: self._reset())
        self._pairs: dict[str, tuple[Slider, TextInput]] = {}
        self._moment: Moment | None = None
        self.sliders = column(sizing_mode="stretch_width")
        pages = [(str(k), f"{names[k]} to {names[k : k + _PAGE][-1]}") for k in range(0, len(names), _PAGE)]
        self.page = Select(title="Parameters", options=pages, value="0", visible=len(pages) > 1, name="page")
        self.page.on_change("value", lambda attribute, old, new: self._turn_to(int(new)))
        self._turn_to(0)

    def _on(self, widget: Any, attribute: str, changed: Callable[[View, Any], View]) -> Any:
        def listen(attribute: str, old: Any, new: Any) -> None:
            if new != self._known.get(widget):
                self._known[widget] = new
                self._change(lambda view: changed(view, new))

        widget.on_change(attribute, listen)
        return widget

    def _select(self, name: str, title: str, changed: Callable[[View, str], View]) -> Any:
        return self._on(Select(name=name, title=title, min_width=_BOX), "value", changed)

    def _box(self, name: str, title: str, changed: Callable[[View, str], View]) -> Any:
        return self._on(TextInput(name=name, title=title, width=_BOX, align="end"), "value", changed)

    def _pair(self, name: str | None) -> tuple[Slider, TextInput]:
        """The slider and the box of a parameter; of whichever is free, for None."""

        def changed(view: View, value: float | str) -> View:
            return view.with_value(name or view.free, tidy(as_number(value, name or view.free)))

        slider = Slider(
            start=0, end=1, value=0, show_value=False, tooltips=False, sizing_mode="stretch_width", margin=(5, 12)
        )
        slider.name = f"slider {name or ''}".strip()
        return self._on(slider, "value", changed), self._box(f"box {name or ''}".strip(), "", changed)

    def _reset(self) -> None:
        self.ranges = dict(self._first_ranges)
        self._change(lambda view: self._first)

    def _turn_to(self, first: int) -> None:
        self._pairs = {name: self._pair(name) for name in list(self._view.model.parameters)[first : first + _PAGE]}
        self.show(self._view)
        self.sliders.children = [row(*pair, sizing_mode="stretch_width") for pair in self._pairs.values()]

    def _with_axis(self, k: int, view: View, name: str) -> View:
        """Choosing the other axis's state swaps the two."""
        assert self._moment is not None
        axes = self._moment.view.axes
        return replace(view, axes=axes[::-1] if name == axes[1 - k] else (name, axes[1]) if k == 0 else (axes[0], name))

    def _with_solution(self, view: View, number: str) -> View:
        solutions = self._moment.solutions if self._moment else ()
        return replace(view, picked=solutions[int(number)], start=None) if int(number) < len(solutions) else view

    def _put(self, widget: Any, value: Any, attribute: str = "value", **others: Any) -> None:
        self._known[widget] = value
        for key, entry in (others | {attribute: value}).items():
            if getattr(widget, key) != entry:  # Bokeh is slow to find that out
                setattr(widget, key, entry)

    def _set(self, name: str, slider: Slider, box: TextInput) -> None:
        model, value = self._view.model, self._view.model.values[name]
        low, high = self._view.span if name == self._view.free else including(self.ranges[name], value)
        formula = model.parameters[name]
        title = f"{name} = {formula}" if isinstance(formula, str) else name
        place = slider.value if _number(slider.value) == _number(value) else value  # it may be in the user's hand
        self._put(slider, place, start=low, end=high, step=(high - low) / _STEPS, title=title)
        self._put(box, f"{value:.6g}" if isinstance(formula, str) else _number(value))

    def show(self, view: View) -> None:
        self._view = view
        self._put(self.free, view.free)
        self._put(self.cycles, view.cycles, "active")
        for box, end in zip((self.low, self.high), view.span):
            self._put(box, _number(end))
        self._set(view.free, self.value, self.value_box)
        for name, pair in self._pairs.items():
            self._set(name, *pair)
        if duration := view.duration or (self._moment and self._moment.view.duration):
            self._put(self.duration, _number(duration))

    def show_moment(self, diagram: Diagram, moment: Moment) -> None:
        view, self._moment = moment.view, moment
        # Only a value that has worked widens its slider for good.
        self.ranges = {name: including(span, view.model.values[name]) for name, span in self.ranges.items()}
        self.ranges[view.free] = view.span
        self.cycles.visible = supports(diagram.result.model, Feature.LIMIT_CYCLES)
        quantities = [*diagram.result.model.states, *diagram.result.model.present_definitions, view.y]
        self._put(self.y, view.y, options=list(dict.fromkeys(quantities)))
        for select, name in zip(self.axes, view.axes * 2):
            self._put(select, name, options=diagram.states, visible=len(view.axes) == 2)
        self._put(self.duration, _number(view.duration or 0))
        options = [(str(k), description(solution)) for k, solution in enumerate(moment.solutions)]
        self._put(self.solution, str(moment.chosen or 0), options=options or [("0", "none at this value")])


def _with_end(k: int, view: View, text: str) -> View:
    ends = (text, view.span[1]) if k == 0 else (view.span[0], text)
    return view.with_span(view.free, as_range(ends, f"the range of {view.free}"))


def _with_duration(view: View, text: str) -> View:
    """An empty box brings back the usual one."""
    if not text.strip():
        return replace(view, duration=None)
    if view.model.kind == "map":
        return replace(view, duration=as_count(text, "the number of steps", 1, _LONGEST_RUN))
    if (duration := as_number(text, "the duration")) <= 0:
        raise InputError(f"the duration must be positive, not {duration:g}")
    return replace(view, duration=duration)
