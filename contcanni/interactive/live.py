"""The live page: it sends the view to the workers, and shows what they deliver."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from bokeh.events import Tap
from bokeh.layouts import column, row

from ..analysis.curve import curve
from ..errors import ContcanniError, assignments
from ..model.inputs import Span
from .controls import Change, Controls
from .diagram import Diagram, compute_diagram
from .downloads import Downloads, file_of
from .moment import Moment, compute_moment
from .offer import Offer
from .panels import GREY, Feed, Panels, card, text, warnings_text, wrapping
from .phase import phase_picture, start_at
from .pictures import Picture, chosen_picture, curve_picture, diagram_picture, place_of, series_picture
from .script import Curves, model_lines, script
from .view import View
from .worker import Job, Post, Worker

_ROWS = 700  # of an orbit; a screen shows no more
_REACH = 16  # pixels, within which a click is one on a point
_TASKS = {"diagram": "the diagram", "moment": "the solutions at this value", "curve": "the curve", "file": "the file"}
_OUTDATED = "nothing is known yet for the new values: the panels still show the earlier ones"
_HINT = "Click a branch to see that solution, a marked point to go on from it, or the phase plane to start an orbit."


class Live:
    """`wanted` changes at once. `diagram` and `moment` are what is on the page, and may lag behind it."""

    def __init__(self, view: View, ranges: Mapping[str, Span], post: Post) -> None:
        self.wanted, self._first, self._first_lines = view, view.model, model_lines(view.model)
        self._post = post
        self.diagram: Diagram | None = None
        self.moment: Moment | None = None
        self.curves: Curves | None = None
        self._drawn: tuple[Diagram, str] | None = None
        self._tasks = dict.fromkeys(_TASKS, "")
        self.workers = {name: Worker(task, post, partial(self._show_status, name)) for name, task in _TASKS.items()}
        self.panels, self.controls = Panels(), Controls(view, ranges, self.change)
        self.feed, self.downloads = Feed(self.panels), Downloads(self._save)
        self.offer = Offer(self._ask_cycles, self._ask_curve)
        self.layout = self._lay_out()
        self.panels.diagram.on_event(Tap, self._click_diagram)
        self.panels.phase.on_event(Tap, self._click_phase)
        self._ask_diagram()

    def _lay_out(self) -> Any:
        panels, controls, model = self.panels, self.controls, self._first
        self._status = text(color=GREY, min_height="1.5em")
        self._status.name = "status"
        panels.curve.visible = False
        controls.cycles.update(visible=False, margin=(30, 5, 5, 5))
        code = panels.named_text(
            "script", font_family="monospace", background="#F5F5F5", padding="8px", user_select="all"
        )
        main = card(
            wrapping(
                card(row(controls.value, controls.value_box, sizing_mode="stretch_width")),
                row(controls.free, controls.low, controls.high),
            ),
            *(panels.message, panels.proof, panels.warnings, self._status),
            wrapping(
                card(panels.diagram, self.offer.layout, wrapping(controls.y, controls.cycles)),
                card(panels.phase, row(*controls.axes)),
            ),
            wrapping(card(panels.series, row(controls.duration)), card(panels.spectrum, controls.solution)),
            panels.curve,
            width=700,
            grow=1000,
        )
        return column(
            text(model.name or "contcanni", font_size="20px", font_weight="bold"),
            wrapping(main, card(controls.page, controls.sliders, controls.reset, width=280)),
            wrapping(*self.downloads.buttons),
            wrapping(card(text("The Python that reproduces this view:", font_weight="bold"), code)),
            sizing_mode="stretch_width",
        )

    def close(self) -> None:
        for worker in self.workers.values():
            worker.submit(None)

    def change(self, change: Change) -> None:
        try:
            view = change(self.wanted)
        except ContcanniError as error:
            self._post(partial(self._refuse, str(error)))
            return
        before, self.wanted = self.wanted, view
        if self.feed.picture.get("message"):
            self.feed.show({"message": ""})
        if (view.question, view.births) != (before.question, before.births):
            self._ask_diagram()
        else:
            self._ask_moment()
        self.controls.show(view)
        if self.curves and not _still_holds(self.curves, view):
            self.curves, self.panels.curve.visible = None, False

    def _refuse(self, message: str) -> None:
        self.feed.show({"message": message})
        self.controls.show(self.wanted)

    def _show_status(self, worker: str, task: str) -> None:
        self._tasks[worker] = task
        tasks = "; ".join(filter(None, self._tasks.values()))
        self._status.text = f"working: {tasks}" if tasks else _HINT

    # The diagram.

    def _ask_diagram(self) -> None:
        view = self.wanted
        self._show_status("diagram", _TASKS["diagram"])
        if self._drawn:
            self.feed.show({"proof": self._proof_text(self._drawn[0])})
        self.workers["curve"].submit(None)
        job = Job(partial(compute_diagram, view, self.diagram), self._show_diagram, partial(self._diagram_failed, view))
        self.workers["diagram"].submit(job)

    def _proof_text(self, diagram: Diagram) -> str:
        """The word "proved" must not stand beside sliders that it is not about."""
        return diagram.proof_text if diagram.view.question == self.wanted.question else _OUTDATED

    def _show_diagram(self, diagram: Diagram) -> None:
        self.diagram = diagram
        self._ask_moment()

    def _diagram_failed(self, view: View, message: str) -> None:
        """Unless the user has moved on, go back to what is on the page."""
        if (view.question, view.births) != (self.wanted.question, self.wanted.births):
            return
        if self.diagram and (shown := self.diagram.view).question != view.question:
            values = {
                name: view.model.values[name]
                for name, entry in view.fixed().items()
                if entry != shown.model.parameters[name]
            }
            message = f"with {assignments(values)}: {message}" if values else message
        if self.diagram and self.moment:
            self.wanted = replace(self.moment.view, births=self.diagram.view.births, duration=view.duration)
            if not self.diagram.is_complete and self.diagram.view.question != view.question:
                self._ask_diagram()
            self._ask_moment()
        self._refuse(message)

    # One value.

    def _ask_moment(self) -> None:
        diagram, wanted = self.diagram, self.wanted
        if diagram is None or (diagram.view.free, diagram.view.span) != (wanted.free, wanted.span):
            return
        view = replace(wanted, model=diagram.view.model.with_parameters({wanted.free: wanted.value}))
        view, drawn = replace(view, cycles=diagram.view.cycles), self._drawn

        def compute(deliver: Callable[[tuple[Moment, Picture]], None]) -> None:
            moment = compute_moment(diagram, view)
            picture = chosen_picture(moment) | phase_picture(moment, _ROWS) | series_picture(moment, _ROWS)
            if drawn != (diagram, moment.view.y):
                picture |= diagram_picture(diagram.result, moment.view.y)
            deliver((moment, picture))

        self.workers["moment"].submit(Job(compute, partial(self._show_moment, diagram, wanted), self._refuse))

    def _show_moment(self, diagram: Diagram, asked: View, piece: tuple[Moment, Picture]) -> None:
        moment, picture = piece
        if "branches" not in picture and self._drawn != (diagram, moment.view.y):
            picture |= diagram_picture(diagram.result, moment.view.y)
        if "branches" in picture:
            self.offer.show(diagram, self.offer.point)
        self.moment, self._drawn = moment, (diagram, moment.view.y)
        if self.wanted.picked is asked.picked:
            self.wanted = replace(self.wanted, picked=moment.followed)
        warnings = [*diagram.result.warnings, *moment.warnings, *(self.curves.result.warnings if self.curves else ())]
        picture |= {"proof": self._proof_text(diagram), "warnings": warnings_text(warnings)}
        picture["script"] = script(self._first, self._first_lines, diagram, moment, self.curves)
        if self.curves:
            picture["place"] = {
                key: [moment.view.model.values[name]] for key, name in zip("xy", self.curves.result.ranges)
            }
        self.feed.show(picture)
        self.controls.show_moment(diagram, moment)

    # Clicks.

    def _click_phase(self, click: Any) -> None:
        if self.moment and _is_inside(self.panels.phase, click):
            start = start_at(self.moment, click.x, click.y)
            self.change(lambda view: replace(view, start=start))

    def _click_diagram(self, click: Any) -> None:
        if not (self._drawn and _is_inside(plot := self.panels.diagram, click)):
            return
        (diagram, y), (x, height) = self._drawn, (click.x, click.y)
        if diagram.view.free != self.wanted.free:
            return
        across = plot.inner_width / (plot.x_range.end - plot.x_range.start)
        up = plot.inner_height / (plot.y_range.end - plot.y_range.start)
        places = {point: place_of(diagram.result, point, y) for point in diagram.result.points}
        pixels = {point: math.hypot(across * (a - x), up * (b - height)) for point, (a, b) in places.items()}
        point = min((point for point in pixels if pixels[point] < _REACH), key=pixels.__getitem__, default=None)
        x, height = places[point] if point else (float(f"{x:.6g}"), height)
        x = min(max(x, diagram.view.span[0]), diagram.view.span[1])
        self.change(lambda view: replace(view.with_value(view.free, x), picked=float(height), start=None))
        self.offer.show(diagram, point)

    def _ask_cycles(self) -> None:
        if self._drawn and self.offer.point:
            births = (*self._drawn[0].view.births, self._drawn[0].origin_of(self.offer.point))
            self.change(lambda view: replace(view, births=births))

    def _ask_curve(self) -> None:
        if not (self._drawn and (point := self.offer.point)):
            return
        diagram, second = self._drawn[0], str(self.offer.second.value)
        span, origin = self.controls.ranges[second], diagram.origin_of(point)

        def compute(deliver: Callable[[Curves], None]) -> None:
            deliver(Curves(diagram.view, origin, curve(point, second, span, progress=False)))

        self.workers["curve"].submit(Job(compute, self._show_curves, self._refuse))

    def _show_curves(self, curves: Curves) -> None:
        if _still_holds(curves, self.wanted):
            self.curves, self.panels.curve.visible = curves, True
            self.feed.show(curve_picture(curves.result))
            self._ask_moment()

    def _save(self, extension: str) -> None:
        if not (self._drawn and self._drawn[0].is_complete):
            self._refuse("the diagram is not finished, so it cannot be saved yet")
            return
        diagram, y = self._drawn
        job = Job(lambda deliver: deliver(file_of(diagram.result, y, extension)), self.downloads.send, self._refuse)
        self.workers["file"].submit(job)


def _still_holds(curves: Curves, view: View) -> bool:
    """A curve outlasts changes of its own two parameters."""
    second = list(curves.result.ranges)[1]
    return curves.view.free == view.free and curves.view.fixed(second) == view.fixed(second)


def _is_inside(plot: Any, click: Any) -> bool:
    return bool(plot.x_range.start <= click.x <= plot.x_range.end and plot.y_range.start <= click.y <= plot.y_range.end)
