"""Results to standard output and to files; warnings to standard error."""

import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..files import as_path, check_replaceable, write_output, write_text
from .options import pairs

if TYPE_CHECKING:
    from ..model.model import Model
    from ..results.saving import Savable

# Columns that tell each of our tables. That of a simulation is told by its first time.
_OUR_TABLES = (
    *("unstable.?,.?point", "stable.?,.?period", "lyapunov.?,.?attractor", "derivative,elasticity", "latex,sets,worst"),
    *("verdict,recorded", "message.?,.?rows.?,.?run"),
)
_KINDS = {
    "json": ("a saved result", rb'\A\s*\{\s*"format"\s*:\s*\d'),
    "csv": ("a table of contcanni's", rf"\A(.*({'|'.join(_OUR_TABLES)})|\(?time\)?,.*\n0\.0,)".encode()),
    "plot": ("a figure that Matplotlib drew", rb"Matplotlib|matplotlib\.axis"),
}


def tell(text: str) -> None:
    """On a terminal it is wrapped between words. A log gets one line."""
    from ..results.tables import text_width, wrapped

    print("\n".join(wrapped(text, text_width())) if sys.stderr.isatty() else text, file=sys.stderr)


def check_not_input(name: str, *inputs: str | None) -> None:
    sources = (os.path.realpath(as_path(source)) for source in inputs if source)
    if name != "-" and os.path.realpath(as_path(name)) in sources:
        raise InputError(f"{name} is the input, and will not be overwritten")


@dataclass
class Output:
    """Where a command's result goes. All is checked on creation, so that no computation is wasted."""

    source: str = ""
    json: str | None = None
    csv: str | None = None
    plot: str | None = None
    x: str | None = None
    y: str | None = None
    logx: bool = False
    logy: bool = False
    dpi: str | None = None
    size: Sequence[str] | None = None
    branches: str | None = None
    points: str | None = None
    labels: Sequence[str] = ()
    stable_only: bool = False
    regions: str | None = None
    columns: Sequence[str] = ()  # further ones of the table
    inputs: Sequence[str | None] = ()  # files that are read besides the source

    def __post_init__(self) -> None:
        files = [name for name in (self.json, self.csv, self.plot) if name is not None]
        resolved = [os.path.realpath(as_path(name)) for name in files]
        if len(set(resolved)) < len(files):
            raise InputError("--json, --csv and --plot must each go to a different place")
        for name, path in zip(files, resolved):
            check_not_input(name, self.source, *self.inputs)
            if name != "-" and (os.path.isdir(path) or not os.path.isdir(os.path.dirname(path))):
                raise InputError(
                    f"cannot write {name}: {'it is a folder' if os.path.isdir(path) else 'its folder does not exist'}"
                )
        if self.plot is not None:
            from ..plotting.canvas import check_format

            check_format(self.plot)
        for key, (kind, mark) in _KINDS.items():
            if getattr(self, key) not in (None, "-"):
                check_replaceable(getattr(self, key), kind, mark)

    def check_axis(self, model: "Model") -> "Model":
        for flag, text in (("--x", self.x), ("--y", self.y), *(("--output", text) for text in self.columns)):
            try:
                model.parse(text or "0", also=["period", "t"] if flag == "--output" else ["period"], over_a_cycle=True)
            except InputError as error:
                raise InputError(f"{flag}: {error}") from None
        return model

    def deliver(self, result: "Savable", drawn: Any = None, **options: Any) -> None:
        """Tables first and the figure last, so that a failed figure loses nothing."""
        for warning in result.warnings:
            tell(f"warning: {warning}")
        if self.columns and hasattr(result, "with_outputs"):
            result, self.columns = result.with_outputs(self.columns), ()
        try:
            for name, text in ((self.json, result.to_json), (self.csv, partial(result.to_csv, outputs=self.columns))):
                if name == "-":
                    write_output(text())
                elif name is not None:
                    write_text(name, text())
        finally:
            if "-" not in (self.json, self.csv):
                print(result.text(warnings=False))
        self.draw(result if drawn is None else drawn, **options)

    def draw(self, result: Any, **options: Any) -> None:
        if self.plot is not None:
            keys = "x", "y", "logx", "logy", "dpi", "size", "branches", "points", "stable_only", "regions"
            chosen = {key: getattr(self, key) for key in keys} | {"labels": pairs(self.labels, "--label")} | options
            result.plot(path=self.plot, **{key: value for key, value in chosen.items() if value})
