"""What all results share: strict JSON, CSV, saving and plain tables."""

import html
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..files import PathLike, csv_text, write_text

FORMAT = 1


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


def text_table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows)]
    return "\n".join("  ".join(cell.ljust(width) for cell, width in zip(row, widths)).rstrip() for row in rows)


def html_table(rows: Sequence[Sequence[str]]) -> str:
    def line(row: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f'<{tag} style="text-align:left">{html.escape(cell)}</{tag}>' for cell in row) + "</tr>"

    return f"<table>{line(rows[0], 'th')}{''.join(line(row, 'td') for row in rows[1:])}</table>"


class Savable:
    """Subclasses give `to_dict`, `rows` and `summary`, and get printing and files."""

    warnings: Sequence[str]

    def to_dict(self) -> dict[str, Any]:
        raise NotImplementedError

    def rows(self) -> Iterable[Sequence[object]]:
        """The header, then the rows of the CSV."""
        raise NotImplementedError

    def summary(self) -> list[str | list[list[str]]]:
        """Lines and tables that answer the question asked."""
        raise NotImplementedError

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
        write_text(path, self.to_csv() if str(path).lower().endswith(".csv") else self.to_json())

    def to_csv(self, path: PathLike | None = None) -> str:
        """The rows as CSV.

        Parameters
        ----------
        path : path
            A file to write them to as well.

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
        text = csv_text(map(plain, self.rows()))
        if path is not None:
            write_text(path, text)
        return text

    def _parts(self, warnings: bool) -> list[str | list[list[str]]]:
        return [*self.summary(), *(f"warning: {warning}" for warning in self.warnings if warnings)]

    def text(self, warnings: bool = True) -> str:
        parts = (part if isinstance(part, str) else f"\n{text_table(part)}\n" for part in self._parts(warnings))
        return "\n".join(parts).replace("\n\n\n", "\n\n").rstrip()

    def __repr__(self) -> str:
        return self.text()

    def _repr_html_(self) -> str:
        return "".join(f"<p>{html.escape(p)}</p>" if isinstance(p, str) else html_table(p) for p in self._parts(True))
