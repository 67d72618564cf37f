"""What a click on a special point offers: its cycles, and its curve in a second parameter."""

from collections.abc import Callable

from bokeh.layouts import column
from bokeh.models import Button, Select

from ..errors import assignments
from ..results.branch import SpecialPoint
from ..results.summary import point_table
from .diagram import Diagram, is_same
from .panels import text, wrapping


class Offer:
    def __init__(self, on_cycles: Callable[[], None], on_curve: Callable[[], None]) -> None:
        self.point: SpecialPoint | None = None
        self.about, self.second = text(), Select(title="Second parameter", name="second")
        self.cycles, self.curve = (Button(label=f"Follow its {what}", align="end") for what in ("cycles", "curve"))
        self.cycles.on_click(lambda click: on_cycles())
        self.curve.on_click(lambda click: on_curve())
        buttons = wrapping(self.cycles, self.second, self.curve)
        self.layout = column(self.about, buttons, visible=False, sizing_mode="stretch_width")

    def show(self, diagram: Diagram, point: SpecialPoint | None) -> None:
        """It stays while the diagram grows, and goes with the point."""
        self.point = point = next((other for other in diagram.result if point and is_same(other, point)), None)
        self.layout.visible = point is not None
        if point is None:
            return
        self.about.text = f"{point.label} at {assignments(point.parameters, 12)}: {point_table([point])[1][-2]}"
        others = list(diagram.view.fixed())
        self.cycles.visible, self.curve.visible = diagram.offers_cycles(point), bool(others)
        second = self.second.value if self.second.value in others else next(iter(others), "")
        self.second.update(options=others, value=second, visible=bool(others))
