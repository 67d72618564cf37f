"""The table of a sweep. It lives in a CSV file, which is also what a killed run resumes from."""

import csv
import os
import sys
import tempfile
import weakref
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from ..calls import provided
from ..errors import InputError
from ..files import csv_text, writable
from .saving import FORMAT, Axes, Savable

COEFFICIENTS = ("omega", "angle", "l1", "c", "a", "period")
_PAST_ANY_TABLE = 2**31 - 2  # Windows keeps readers from a locked byte, so one is taken that they do not need
_TEXT = ("type", "label", "criticality", "status", "message", "run")


@dataclass(frozen=True)
class Layout:
    """The columns: the set and its parameters, a point, and last what is needed to resume."""

    swept: Sequence[str]
    free: str
    states: Sequence[str]
    run: str  # a fingerprint of the model and the question

    def own(self, name: str) -> str:
        """The heading of one of our columns, which gives way to a name of the model."""
        return f"({name})" if name in (*self.swept, self.free, *self.states) else name

    @property
    def header(self) -> list[str]:
        point = [self.own("type"), self.own("label"), self.free, *self.states]
        last = (*COEFFICIENTS, "criticality", "status", "message", "rows", "run")
        return [self.own("set"), *self.swept, *point, *map(self.own, last)]


@contextmanager
def resumed(path: Path, layout: Layout, sets: Iterator[tuple[float, ...]]) -> Iterator[tuple[BinaryIO, int]]:
    """The file, open after its last whole set, and how many sets it has; those are taken from `sets`."""
    try:
        with writable(path).open("a+b") as stream, _locked(stream, path):
            stream.seek(0)
            header = csv_text([layout.header]).encode()
            first = stream.readline(len(header))
            if not header.startswith(first):
                raise InputError(f"{path} holds something other than this sweep; name another file, or delete it")
            done, end = _whole_sets(stream, path, layout, sets) if first == header else (0, 0)
            stream.truncate(end)
            stream.write(b"" if end else header)
            stream.flush()
            yield stream, done
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


@contextmanager
def _locked(stream: BinaryIO, path: Path) -> Iterator[None]:
    """Both kinds of lock belong to the open file, so they hold between threads too, and end with a killed process."""
    if sys.platform == "win32":
        import msvcrt

        def lock(wanted: bool) -> None:
            stream.seek(_PAST_ANY_TABLE)
            msvcrt.locking(stream.fileno(), msvcrt.LK_NBLCK if wanted else msvcrt.LK_UNLCK, 1)
    else:
        import fcntl

        def lock(wanted: bool) -> None:
            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB if wanted else fcntl.LOCK_UN)

    try:
        lock(True)
    except (BlockingIOError, PermissionError):
        raise InputError(f"another sweep is writing {path}") from None
    try:
        yield
    finally:
        lock(False)  # a forked worker may still have the file open


def _whole_sets(stream: BinaryIO, path: Path, layout: Layout, sets: Iterator[tuple[float, ...]]) -> tuple[int, int]:
    done, seen, end = 0, 0, stream.tell()
    for line in iter(stream.readline, b""):
        if not line.endswith(b"\n"):
            break
        cells = next(csv.reader([line.decode(errors="replace").replace("\r", " ")]))
        fits = len(cells) == len(layout.header) and cells[-1] == layout.run and cells[0] == str(done)
        seen += 1
        if fits and cells[-2] == str(seen):
            fits = cells[1 : 1 + len(layout.swept)] == [repr(value) for value in next(sets, ())]
            done, seen, end = done + 1, 0, stream.tell()
        if not fits:
            raise InputError(
                f"{path} was written with another model, range or list of sets; name another file, or delete it"
            )
    return done, end


def append(stream: BinaryIO, rows: Iterable[Sequence[object]]) -> None:
    stream.write(csv_text(rows).encode())
    stream.flush()
    os.fsync(stream.fileno())


class SweepTable(Savable):
    """One row for each point of each set. Iterating gives dictionaries; `table["kappa"]` is a column."""

    def __init__(self, path: Path | None, layout: Layout, warnings: Sequence[str] = (), data: bytes = b"") -> None:
        """With no path it has a temporary file, which starts with `data` and lasts as long as the table."""
        self.layout, self.warnings, self._is_temporary = layout, warnings, path is None
        if path is None:
            handle, name = tempfile.mkstemp(".csv", "contcanni-")
            with os.fdopen(handle, "wb") as stream:
                stream.write(data)
            weakref.finalize(self, (path := Path(name)).unlink, missing_ok=True)
        self.path = path

    def __reduce__(self) -> tuple[Any, ...]:
        path, data = (None, self.path.read_bytes()) if self._is_temporary else (self.path.resolve(), b"")
        return SweepTable, (path, self.layout, self.warnings, data)

    @property
    def cautions(self) -> list[str]:
        column_of = self.layout.own
        troubled = (row for row in self if row[column_of("status")] in ("warning", "failed"))
        sets = {row[column_of("set")]: row[column_of("message")] for row in troubled}
        first = [f"{len(sets)} set(s) failed or have a warning; set {k}: {text}" for k, text in list(sets.items())[:1]]
        return [*self.warnings, *first]

    def rows(self) -> Iterator[Sequence[Any]]:
        column_of = self.layout.own
        kinds: dict[str, Any] = {column_of("set"): int, column_of("rows"): int} | dict.fromkeys(
            map(column_of, _TEXT), str
        )
        with self.path.open(encoding="utf-8", newline="") as stream:
            reader = csv.reader(stream)
            yield (header := next(reader))
            for cells in reader:
                yield [kinds.get(name, float)(cell) if cell else None for name, cell in zip(header, cells)]

    def __iter__(self) -> Iterator[dict[str, Any]]:
        rows = self.rows()
        header = next(rows)
        return (dict(zip(header, row)) for row in rows)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __getitem__(self, column: str) -> list[Any]:
        if column not in self.layout.header:
            raise InputError(f"the table has no column {column!r}; it has {', '.join(self.layout.header)}")
        return [row[column] for row in self]

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT, "content": "sweep", "rows": list(self), "warnings": list(self.warnings)}

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the points against a swept parameter, coloured by another.

        Parameters
        ----------
        ax : Axes
            Where to draw; by default a new figure.
        **options
            `x`, the swept parameter; `color` and `label`; `logx`, `logy`; `path`, a .png, .svg or .pdf file, and `dpi`.

        Returns
        -------
        Axes

        Examples
        --------
        >>> import contcanni as cc
        >>> cc.sweep(cc.load("rault"), grid={"e": [9, 10]}).plot(path="sweep.png").get_xlabel()
        '$e$'
        """
        return provided("plot_sweep")(self, ax, **options)

    def summary(self) -> list[str | list[list[str]]]:
        column_of, free = self.layout.own, self.layout.free
        statuses: Counter[str] = Counter()
        spans: dict[str, tuple[int, float, float]] = {}
        last, reason = None, ""
        for row in self:
            statuses[row[column_of("status")]] += row[column_of("set")] != last
            last = row[column_of("set")]
            if row[column_of("status")] == "failed":
                reason = reason or f"set {last} failed: {row[column_of('message')]}"
            if label := row[column_of("label")]:
                count, low, high = spans.get(label, (0, row[free], row[free]))
                spans[label] = count + 1, min(low, row[free]), max(high, row[free])
        title = f"{statuses.total()} sets: {', '.join(f'{count} {status}' for status, count in statuses.items())}"
        table = [
            [label, str(count), f"{low:.9g}", f"{high:.9g}"] for label, (count, low, high) in sorted(spans.items())
        ]
        tables = [[["point", "sets", f"least {free}", f"greatest {free}"], *table]] if table else []
        return [title, *tables, *filter(None, [reason])]
