"""The explorer as one page that needs neither Python nor a network. Its pictures are computed beforehand."""

import base64
import gzip
from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from bokeh.document import Document
from bokeh.embed import file_html
from bokeh.events import Tap
from bokeh.layouts import column
from bokeh.models import CategoricalSlider, Select
from bokeh.resources import INLINE

from .. import limits
from ..analysis.diagram import diagram as full_diagram
from ..errors import ContcanniError, InputError, assignments
from ..model.inputs import Span
from ..progress import Progress
from ..version import __version__
from .diagram import Diagram
from .moment import Moment, compute_moment, repeated
from .panels import GREY, Panels, card, text, warnings_text, wrapping
from .phase import chosen_spot, phase_picture
from .pictures import as_json, chosen_picture, description, diagram_picture, series_picture
from .serving import TEMPLATE
from .view import View

_FREE_VALUES, _OTHER_VALUES = 29, 5  # on the sliders
_USUAL_SLIDERS, _MOST_SLIDERS = 2, 3
_ROWS = (500, 250, 120, 60)  # of an orbit: the most with which the page stays within its limit
_BOKEH_BYTES = 2_000_000  # what the page holds besides its pictures
_TOO_LARGE = f"the page would be larger than {limits.PAGE_BYTES / 1e6:g} MB; give it fewer sliders"
_OUTDATED = "the panels still show the last values that worked"
_HINT = "Move a slider, click a branch to see that solution, or point at a marked point for its numbers."


def _choice(moment: Moment, number: int, rows: int) -> dict[str, Any]:
    """What changes when one solution is picked."""
    solution = moment.solutions[number]
    moment = moment._replace(view=replace(moment.view, picked=solution), chosen=number)
    picture = chosen_picture(moment) | chosen_spot(moment)
    if solution.orbit is not None:
        picture |= series_picture(moment._replace(orbit=repeated(solution.orbit)), rows // 2)
    return {"description": description(solution), "isCycle": solution.orbit is not None, "picture": picture}


def _entry(diagram: Diagram, moment: Moment, rows: int) -> dict[str, Any]:
    picture = chosen_picture(moment) | phase_picture(moment, rows) | series_picture(moment, rows)
    picture["warnings"] = warnings_text([*diagram.result.warnings, *moment.warnings])
    choices = [_choice(moment, number, rows) for number in range(len(moment.solutions))]
    return {"picture": picture, "chosen": moment.chosen or 0, "choices": choices}


def _packed(entry: Mapping[str, Any]) -> str:
    return base64.b64encode(gzip.compress(as_json(entry).encode(), mtime=0)).decode()


def _diagram(view: View, values: list[float]) -> Diagram:
    return Diagram(
        view, (full_diagram(view.model, view.free, view.span, at=values, cycles=view.cycles, progress=False),)
    )


def _set(diagram: Diagram, values: list[float], room: float) -> str:
    """All the pictures for one setting of the further sliders, in at most so many bytes."""
    moments = [compute_moment(diagram, diagram.view.with_value(diagram.view.free, value)) for value in values]
    picture = diagram_picture(diagram.result, diagram.view.y) | {"proof": diagram.proof_text, "message": ""}
    for rows in _ROWS:
        if len(packed := _packed({"picture": picture, "moments": [_entry(diagram, m, rows) for m in moments]})) < room:
            return packed
    raise InputError(_TOO_LARGE)


def _steps(span: Span, count: int, value: float) -> list[float]:
    """Even ones, with the model's own value among them."""
    even = [min(max(float(f"{x:.10g}"), span[0]), span[1]) for x in np.linspace(*span, count)]
    if span[0] < value < span[1]:
        even[1 + int(np.argmin(np.abs(np.array(even[1:-1]) - value)))] = value
    return even


def _slider(name: str, values: list[float], value: float) -> CategoricalSlider:
    digits = next(digits for digits in range(4, 18) if len({f"{x:.{digits}g}" for x in values}) == len(values))
    labels = [f"{x:.{digits}g}" for x in values]
    first = labels[int(np.argmin(np.abs(np.array(values) - value)))]
    look: Any = {"sizing_mode": "stretch_width", "margin": (5, 12), "tooltips": False}
    return CategoricalSlider(title=name, name=f"slider {name}", categories=labels, value=first, **look)


def further_sliders(view: View, given: Mapping[str, Span | None] | None) -> dict[str, list[float]]:
    """The values of each. By default they are those of the first two parameters, from half to 1.5 times their own."""
    model = view.model
    if given is None:
        usable = (name for name in model.structure.constants if name in model.whole_structure.used)
        given = dict.fromkeys([name for name in usable if name != view.free][:_USUAL_SLIDERS])
    if len(names := [name for name in given if name != view.free]) > _MOST_SLIDERS:
        raise InputError(f"a page has at most {_MOST_SLIDERS} sliders besides that of {view.free}, not {len(names)}")
    sliders = {}
    for name in names:
        value = model.values[name]
        low, high = given[name] or sorted((value / 2, 1.5 * value or 1.0))
        sliders[name] = _steps((low, high), _OTHER_VALUES, value)
    return sliders


def page(view: View, sliders: Mapping[str, list[float]], progress: bool | None) -> str:
    values, settings = _steps(view.span, _FREE_VALUES, view.value), list(product(*sliders.values()))
    first = _diagram(view, values)  # its axes serve all, so that they stand still
    view, sets = replace(view, y=view.y or first.usual_y, duration=first.duration), []
    with Progress("explore", progress, len(settings)) as shown:
        for setting in settings:
            changes = dict(zip(sliders, setting))
            try:
                diagram = _diagram(replace(view, model=view.model.with_parameters(changes)), values)
            except ContcanniError as error:
                sets.append(
                    _packed({"picture": {"message": f"with {assignments(changes)}: {error}", "proof": _OUTDATED}})
                )
            else:
                sets.append(_set(diagram, values, (limits.PAGE_BYTES - _BOKEH_BYTES) / len(settings)))
            shown.advance()
    if len((html := _html(view, values, sliders, sets)).encode()) > limits.PAGE_BYTES:  # by the model's own text
        raise InputError(_TOO_LARGE)
    return html


def _html(view: View, values: list[float], sliders: Mapping[str, list[float]], sets: list[str]) -> str:
    panels, model = Panels(), view.model
    free, select = _slider(view.free, values, view.value), Select(title="Solution", name="solution")
    others = [_slider(name, steps, model.values[name]) for name, steps in sliders.items()]
    update = panels.callback("offline", free=free, values=values, sliders=others, select=select, sets=sets)
    for widget in (free, *others, select):
        widget.js_on_change("value", update)
    panels.diagram.js_on_event(Tap, update)
    select.sizing_mode, document = "stretch_width", Document()
    document.add_root(
        column(
            text(model.name or "contcanni", font_size="20px", font_weight="bold"),
            text("\n".join(filter(None, (model.description, model.citation)))),
            wrapping(*(card(slider, width=220) for slider in (free, *others))),
            *(panels.message, panels.proof, panels.warnings, text(_HINT, color=GREY)),
            wrapping(card(panels.diagram), card(panels.phase)),
            wrapping(card(panels.series), card(panels.spectrum, select)),
            text(str(model), font_family="monospace", background="#F5F5F5", padding="8px"),
            text(f"Computed beforehand with contcanni {__version__}.", color=GREY),
            sizing_mode="stretch_width",
        )
    )
    return file_html(document, INLINE, model.name or "contcanni", template=TEMPLATE)
