"""The Bokeh figures and texts. They know nothing of models: the browser fills them from pictures."""

from collections.abc import Sequence
from importlib.resources import files
from typing import Any

from bokeh.models import ColumnDataSource, CustomJS, DataRange1d, Div, HoverTool, Legend, LegendItem, Pane, UIElement
from bokeh.plotting import figure

from ..plotting.canvas import BLUE, INK, ORANGE
from .pictures import LINE_COLUMNS, POINT_COLUMNS, Picture, as_json, columns

_HEIGHT, _NARROWEST = 280, 340  # of a panel, in pixels; narrower than this, panels go below each other
_RED, _AMBER, GREY = "#B00020", "#8A5300", "#555555"


def text(content: str = "", **styles: str) -> Div:
    """Whatever it is given stays text: no markup, and no formulas."""
    look = {"white-space": "pre-wrap", "overflow-wrap": "anywhere"} | {
        k.replace("_", "-"): v for k, v in styles.items()
    }
    return Div(
        text=content, render_as_text=True, disable_math=True, styles=look, margin=(1, 5), sizing_mode="stretch_width"
    )


def _javascript(name: str) -> str:
    return files(__package__).joinpath(f"{name}.js").read_text(encoding="utf-8")


def wrapping(*children: UIElement) -> Any:
    """Side by side where there is room.

    The browser lays out a `Pane`. In one of Bokeh's rows, any change of a text would have it measure the whole page.
    """
    return Pane(elements=list(children), styles={"display": "flex", "flex-wrap": "wrap", "width": "100%"})


def card(*children: UIElement, width: int = _NARROWEST, grow: float = 1) -> Any:
    """One below another."""
    styles = {"display": "flex", "flex-direction": "column", "flex": f"{grow} 1 {width}px", "min-width": "0"}
    return Pane(elements=list(children), styles=styles)


class Panels:
    def __init__(self) -> None:
        self._sources: dict[str, ColumnDataSource] = {}
        self._texts: dict[str, tuple[Any, str]] = {}  # the model that holds each, and its attribute
        self.message = self.named_text("message", color=_RED, font_weight="bold")
        self.proof, self.warnings = self.named_text("proof", color=GREY), self.named_text("warnings", color=_AMBER)
        self.diagram, self.phase = self._diagram(), self._phase()
        self.series, self.spectrum, self.curve = self._series(), self._spectrum(), self._curve()

    def callback(self, script: str, **arguments: Any) -> CustomJS:
        """A JavaScript module that can show pictures. It runs once the panels have been laid out, too."""
        arguments |= {"sources": self._sources, "texts": self._texts}
        callback = CustomJS(args=arguments, code=_javascript("show") + _javascript(script), module=True)
        self.diagram.js_on_change("inner_width", callback)
        return callback

    def named_text(self, name: str, **styles: str) -> Div:
        """One that pictures fill in."""
        div = text(**styles)
        div.name, self._texts[name] = name, (div, "text")
        return div

    def _source(self, name: str, keys: str = "x y") -> ColumnDataSource:
        self._sources[name] = ColumnDataSource(columns(keys, []), name=name, syncable=False)
        return self._sources[name]

    def _figure(self, name: str, title: str, x: str = "", y: str = "") -> Any:
        """Its axes follow an unseen line between the corners of its window, until the user zooms."""
        plot: Any = figure(
            name=f"{name} plot",
            title=title,
            height=_HEIGHT,
            sizing_mode="stretch_width",
            tools="box_zoom,pan,reset,save",
            active_drag=None,  # so that a finger scrolls the page
            x_axis_label=x,
            y_axis_label=y,
            min_border_left=55,
        )
        plot.toolbar.logo, plot.grid.visible, plot.axis.axis_label_text_font_style = None, False, "normal"
        for axis in plot.axis:
            axis.ticker.update(num_minor_ticks=0, desired_num_ticks=5)
        (window := self._source(f"{name} window")).data = {"x": [0, 1], "y": [0, 1]}
        corners = plot.line("x", "y", source=window, alpha=0)
        plot.x_range, plot.y_range = (DataRange1d(renderers=[corners], range_padding=0) for _ in "xy")
        self._texts[f"{name} title"] = plot.title, "text"
        self._texts |= {f"{name} x": (plot.xaxis[0], "axis_label"), f"{name} y": (plot.yaxis[0], "axis_label")}
        return plot

    def _lines(self, plot: Any, name: str, width: float) -> Any:
        sources = (self._source(key, LINE_COLUMNS) for key in (name, f"{name} key"))
        lines, keys = (
            plot.multi_line("xs", "ys", source=source, line_color="colour", line_dash="dash", line_width=width)
            for source in sources
        )
        look: Any = {"label_text_font_size": "11px", "padding": 0, "spacing": 8, "margin": 2, "border_line_color": None}
        look |= {"glyph_height": 12, "label_height": 12, "orientation": "horizontal", "location": "center"}
        plot.add_layout(Legend(items=[LegendItem(label={"field": "label"}, renderers=[keys])], **look), "below")
        return lines

    def _special_points(self, plot: Any, name: str) -> None:
        source = self._source(name, POINT_COLUMNS)
        points = plot.scatter("x", "y", source=source, marker="marker", size=11, fill_color="colour", line_color=INK)
        points.glyph.hit_dilation = 2
        plot.text("x", "y", text="written", source=source, x_offset=7, y_offset=-4, text_font_size="12px", color=INK)
        _hover(plot, points, [("point", "@label"), ("at", "@place"), ("what", "@what"), ("state", "@state")])

    def _ring(self, plot: Any, name: str) -> None:
        plot.scatter("x", "y", source=self._source(name), size=17, fill_color=None, line_color=ORANGE, line_width=2.5)

    def _diagram(self) -> Any:
        plot = self._figure("diagram", "Diagram: solid is stable, dashed is not")
        plot.vspan("x", source=self._source("value", "x"), line_color=ORANGE)
        branches = self._lines(plot, "branches", 2)
        plot.legend.ncols = 3
        _hover(plot, branches, [("branch", "@stability @label"), ("at", "$snap_x{0.[000000]}, $snap_y{0.[000000]}")])
        self._ring(plot, "chosen")
        self._special_points(plot, "points")
        return plot

    def _phase(self) -> Any:
        plot = self._figure("phase", "Phase plane")
        flow = self._source("flow", "x0 y0 x1 y1")
        plot.segment("x0", "y0", "x1", "y1", source=flow, color="#BBBBBB")
        plot.scatter("x1", "y1", source=flow, size=2.5, color="#AAAAAA")
        plot.line("x", "y", source=self._source("orbit"), color=BLUE, line_width=1.2)
        plot.scatter("x", "y", source=self._source("iterates"), color=BLUE, size=3.5)
        plot.scatter("x", "y", source=self._source("start"), color=BLUE, marker="x", size=10, line_width=2)
        self._lines(plot, "guides", 2)
        plot.legend.ncols = 3
        self._ring(plot, "chosen spot")
        source = self._source("solutions", "x y colour label")
        spots = plot.scatter("x", "y", source=source, size=9, fill_color="colour", line_color=INK, hit_dilation=2)
        _hover(plot, spots, [("solution", "@label")])
        return plot

    def _series(self) -> Any:
        plot = self._figure("series", "Time series")
        _hover(plot, self._lines(plot, "series", 1.5), [("state", "@label"), ("at", "$snap_x, $snap_y")])
        return plot

    def _spectrum(self) -> Any:
        plot = self._figure("spectrum", "Eigenvalues", "real part", "imaginary part")
        self._texts["spectrum is round"] = plot, "match_aspect"
        plot.line("x", "y", source=self._source("boundary"), color=INK)
        source = self._source("roots", "x y colour label")
        _hover(
            plot, plot.scatter("x", "y", source=source, size=9, color="colour", hit_dilation=2), [("value", "@label")]
        )
        return plot

    def _curve(self) -> Any:
        plot = self._figure("curve", "The point in two parameters")
        self._lines(plot, "curves", 2)
        self._ring(plot, "place")
        self._special_points(plot, "curve points")
        return plot


class Feed:
    """Sends the live page its picture as one message. A message for each source would have it drawn many times over."""

    def __init__(self, panels: Panels) -> None:
        self.picture, self._parts = Picture(), dict[str, str]()
        self._carrier = ColumnDataSource({"picture": ["{}"]}, syncable=False)
        self._carrier.js_on_change("data", panels.callback("live", carrier=self._carrier))

    def show(self, changes: Picture) -> None:
        """The message holds the whole picture, since the page may not have been open for the earlier ones."""
        self.picture |= changes
        self._parts |= {name: f'"{name}":{as_json(content)}' for name, content in changes.items()}
        self._carrier.data = {"picture": ["{" + ",".join(self._parts.values()) + "}"]}


def _hover(plot: Any, renderer: Any, rows: Sequence[tuple[str, str]]) -> None:
    plot.add_tools(HoverTool(renderers=[renderer], tooltips=list(rows), limit=1, visible=False))


def warnings_text(warnings: Sequence[str]) -> str:
    return "\n".join(f"warning: {warning}" for warning in dict.fromkeys(warnings))
