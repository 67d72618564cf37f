"""What all results share: strict JSON, CSV, saving and plain tables."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias

import numpy as np

from ..errors import InputError, shorten
from ..files import PathLike, as_path, csv_text, write_text
from .tables import html_paragraph, html_table, text_table, text_width, wrapped

if TYPE_CHECKING:
    import matplotlib.axes
    import pandas

Axes: TypeAlias = "matplotlib.axes.Axes"  # Matplotlib is loaded only when a figure is drawn
FORMAT = 1
_FIGURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg", ".eps", ".tif", ".tiff")


def plain(value: Any) -> Any:
    """The value in strict JSON types; what is not finite becomes None."""
    if isinstance(value, np.ndarray):
        return value.tolist() if np.isfinite(value).all() else plain(value.tolist())
    if isinstance(value, Mapping):
        return {key: plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


class Savable:
    """Subclasses give `to_dict`, `rows` and `summary`, and get printing and files."""

    warnings: Sequence[str]
    footnotes: ClassVar[Sequence[str]] = ()  # the columns of its table that go below each row if it is too wide

    def to_dict(self) -> dict[str, Any]:
        raise NotImplementedError

    def rows(self) -> Iterable[Sequence[object]]:
        """The header, then the rows of the CSV."""
        raise NotImplementedError

    def summary(self) -> list[str | list[list[str]]]:
        """Lines and tables that answer the question asked."""
        raise NotImplementedError

    def columns(self, outputs: Sequence[str]) -> Sequence[Iterable[float]]:
        """The value of each expression at each of the `rows`."""
        raise InputError("this table has no solutions in its rows, so it takes no outputs")

    def _rows_with(self, outputs: Sequence[str]) -> Iterable[Sequence[object]]:
        if not isinstance(outputs, Iterable):
            raise InputError(f"outputs must be a list of expressions, not {shorten(outputs)}")
        if not (texts := [outputs] if isinstance(outputs, str) else list(outputs)):
            return self.rows()
        header, *rows = self.rows()
        names = [f"({text})" if text in header else text for text in texts]
        return [[*header, *names], *([*row, *more] for row, more in zip(rows, zip(*self.columns(texts))))]

    def to_json(self) -> str:
        """The text that `save` writes: `to_dict()` as strict JSON.

        Returns
        -------
        str

        Examples
        --------
        >>> import contcanni as cc
        >>> run = cc.simulate(cc.Model.map({"x": "2*x"}, start={"x": 1}), 1)
        >>> run.to_json()[:12]
        '{"format": 1'
        """
        return json.dumps(self.to_dict(), allow_nan=False) + "\n"

    def save(self, path: PathLike) -> None:
        """Write the result to a file, which is replaced only once the new one is complete.

        Parameters
        ----------
        path : path
            JSON, or CSV if the name ends in .csv.

        Returns
        -------
        None

        Examples
        --------
        >>> import contcanni as cc
        >>> run = cc.simulate(cc.Model.map({"x": "2*x"}, start={"x": 1}), 1)
        >>> run.save("run.json")
        >>> cc.read("run.json").to_dict() == run.to_dict()
        True
        """
        if as_path(path).suffix.lower() in _FIGURES:
            raise InputError(f"save writes JSON or CSV; for a figure, use plot(path={str(path)!r})")
        write_text(path, self.to_csv() if str(path).lower().endswith(".csv") else self.to_json())

    def to_csv(self, path: PathLike | None = None, outputs: Sequence[str] = ()) -> str:
        """The rows as CSV.

        Parameters
        ----------
        path : path
            A file to write them to as well.
        outputs : list of str
            Expressions for further columns. In a row that is a whole cycle, each is its mean.

        Returns
        -------
        str

        Examples
        --------
        >>> import contcanni as cc
        >>> run = cc.simulate(cc.Model.map({"x": "2*x"}, start={"x": 1}), 1)
        >>> run.to_csv().split()
        ['time,x', '0.0,1.0', '1.0,2.0']
        """
        text = csv_text(map(plain, self._rows_with(outputs)))
        if path is not None:
            write_text(path, text)
        return text

    def to_frame(self, outputs: Sequence[str] | None = None) -> "pandas.DataFrame":
        """The rows of the CSV, for pandas.

        Parameters
        ----------
        outputs : list of str
            As in `to_csv`; by default the model's definitions.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> import contcanni as cc
        >>> cc.simulate(cc.Model.map({"x": "2*x"}, start={"x": 1}), 2).to_frame()["x"].tolist()
        [1.0, 2.0, 4.0]
        """
        try:
            import pandas
        except ImportError:
            raise InputError("to_frame needs pandas: pip install pandas") from None
        header, *rows = self._rows_with(self.usual_outputs if outputs is None else outputs)
        return pandas.DataFrame(rows, columns=list(header))

    @property
    def usual_outputs(self) -> Sequence[str]:
        return ()

    @property
    def cautions(self) -> Sequence[str]:
        """What the call that made it shows as Python's warnings."""
        return self.warnings

    def _parts(self, warnings: bool) -> list[str | list[list[str]]]:
        return [*self.summary(), *(f"warning: {warning}" for warning in self.warnings if warnings)]

    def text(self, warnings: bool = True) -> str:
        width = text_width()
        parts = (
            "\n".join(wrapped(part, width))
            if isinstance(part, str)
            else f"\n{text_table(part, width, self.footnotes)}\n"
            for part in self._parts(warnings)
        )
        return "\n".join(parts).replace("\n\n\n", "\n\n").rstrip()

    def __repr__(self) -> str:
        return self.text()

    def _repr_html_(self) -> str:
        parts = self._parts(True)
        return "".join(html_paragraph(part) if isinstance(part, str) else html_table(part) for part in parts)
