"""The public call. Bokeh and Panel are loaded only once it is made."""

from collections.abc import Iterable, Mapping
from importlib.util import find_spec
from typing import Any

from ..analysis.arguments import as_model, free_range
from ..calls import public
from ..errors import InputError, shorten
from ..files import PathLike, as_path, check_replaceable, write_text
from ..model.inputs import Span, as_count, as_flag, as_range
from ..model.model import Model
from ..progress import in_notebook
from ..survey.preparation import prepared
from .view import View, usual_range

_LAST_PORT = 65535


class Explorer:
    """A notebook displays it. Elsewhere, `show` opens it in a browser."""

    def __init__(self, view: View, sliders: Mapping[str, Span | None] | None) -> None:
        self._view, self._sliders = view, sliders
        self._ranges = {name: span for name, span in (sliders or {}).items() if span}

    @public
    def show(self, port: int = 0, browser: bool = True) -> None:
        """Serve the explorer to this machine alone, until Ctrl-C.

        Parameters
        ----------
        port : int
            By default, any free one.
        browser : bool
            Whether to open its address in the browser. It is printed in either case.

        Returns
        -------
        None

        Examples
        --------
        >>> import contcanni as cc
        >>> cc.explore(cc.load("rault")).show()  # doctest: +SKIP
        """
        from .serving import serve

        if in_notebook():
            raise InputError("in a notebook, leave out show(): the explorer appears as the value of a cell")
        serve(self._view, self._ranges, as_count(port, "the port", 0, _LAST_PORT), as_flag(browser, "browser"))

    @public
    def save(self, path: PathLike, *, progress: bool | None = None) -> None:
        """Write one page that works offline and without Python, over values that are computed now.

        Parameters
        ----------
        path : path
            An .html file.
        progress : bool
            As in `trace`.

        Returns
        -------
        None

        Examples
        --------
        >>> import contcanni as cc
        >>> stock = cc.Model.ode({"x": "x*(1 - x) - h"}, {"h": 0.1}, {"x": 1})
        >>> cc.explore(stock, "h", (0, 0.3)).save("stock.html")
        """
        from .offline import further_sliders, page

        if as_path(path).suffix.lower() not in (".html", ".htm"):
            raise InputError(f"{path}: the name of the page must end in .html")
        if not as_path(path).parent.is_dir():
            raise InputError(f"cannot write {path}: its folder does not exist")
        check_replaceable(path, "a page of the explorer", rb'name="generator" content="contcanni"')
        write_text(path, page(self._view, further_sliders(self._view, self._sliders), progress))

    def _ipython_display_(self) -> None:
        from IPython.display import display

        if in_notebook():
            from .serving import in_cell

            display(in_cell(self._view, self._ranges))
        else:
            print(repr(self))

    def __repr__(self) -> str:
        name = self._view.model.name or "the model"
        return f"<Explorer of {name} in {self._view.free}: show() opens it in a browser, and save(path) writes a page>"


def _as_sliders(model: Model, sliders: Any) -> dict[str, Span | None] | None:
    if sliders is None:
        return None
    if not isinstance(sliders, Iterable):
        raise InputError(f"sliders must list parameters, or map them to ranges, not {shorten(sliders)}")
    given = (
        sliders if isinstance(sliders, Mapping) else dict.fromkeys([sliders] if isinstance(sliders, str) else sliders)
    )
    named = {model.resolve(name, model.parameters, "parameter"): span for name, span in given.items()}
    return {name: None if span is None else as_range(span, f"the range of {name}") for name, span in named.items()}


@public
def explore(
    model: Model,
    free: str | None = None,
    span: Span | None = None,
    *,
    y: str | None = None,
    cycles: bool = False,
    sliders: Mapping[str, Span | None] | Iterable[str] | None = None,
) -> Explorer:
    """The diagram, the phase plane, the time series and the eigenvalues, linked to a slider for every parameter.

    It needs the extra [explore].

    Parameters
    ----------
    model : Model
    free, span : str, (float, float)
        The parameter of the diagram, and its range. By default the model's own, or else its first parameter, from 0 to
        twice its value.
    y : str
        The state or expression on the diagram's vertical axis.
    cycles : bool
        As in `diagram`.
    sliders : mapping or list
        The ranges of some sliders. A saved page has sliders for just these parameters; by default for the first two.

    Returns
    -------
    explorer
        A notebook displays it. It also has `show()` and `save(path)`.

    Examples
    --------
    >>> import contcanni as cc
    >>> cc.explore(cc.load("rault"))
    <Explorer of rault in kappa: show() opens it in a browser, and save(path) writes a page>
    """
    if not all(map(find_spec, ("bokeh", "panel"))):
        raise InputError('the explorer needs an extra: in contcanni\'s folder, run pip install ".[explore]"')
    if not as_model(model).parameters:
        raise InputError("the model has no parameter to explore")
    given = _as_sliders(model, sliders)
    used = [name for name in model.parameters if name in model.whole_structure.used] or list(model.parameters)
    free = model.resolve((model.free or used[0]) if free is None else free, model.parameters, "parameter")
    if span is None:
        own = model.range if model.free in (None, free) else None
        span = (given or {}).get(free) or own or usual_range(model.values[free])
    free, span = free_range(model, free, span)
    ready = prepared(model, {free: span})
    if y is not None:
        ready.structure.check_present(ready.parse(y))
    return Explorer(View(model, free, span, as_flag(cycles, "cycles"), y=y or "").with_span(free, span), given)
