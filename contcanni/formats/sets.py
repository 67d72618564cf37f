"""Parameter sets from a CSV file, as spreadsheets save it. The file is read row by row, never whole."""

import csv
import re
from collections.abc import Iterator

from ..errors import InputError
from ..files import PathLike, as_path, encoding_of, plain_spaces
from ..model.inputs import as_number, is_number
from ..model.model import Model

_LINES_ABOVE_HEADER = 20
_LABELS = ("", "id", "set", "name", "label")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 and 1.234 read either way


class SetsFile:
    """A header of parameter names and a row for each set. The whole file is checked when it is opened."""

    def __init__(self, path: PathLike, model: Model) -> None:
        self.path, self._model = as_path(path), model
        self.warnings: list[str] = []
        try:
            with self.path.open("rb") as stream:
                self._encoding = encoding_of(stream.read(1 << 20))
            self._find_header()
            self._decimal_comma = self._uses_decimal_comma()
            self.count = sum(1 for _ in self)
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        except csv.Error as error:
            raise InputError(f"{path} is not a CSV file: {error}") from None
        if not self.count:
            raise InputError(f"{path} has a header but no sets")

    def _lines(self, delimiter: str) -> Iterator[tuple[int, list[str]]]:
        with self.path.open(encoding=self._encoding, errors="replace", newline="") as stream:
            reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
            for cells in reader:
                cells = [plain_spaces(cell).strip() for cell in cells]
                if any(cells) and not re.match(r"#+(\s|$)", cells[0]):
                    yield reader.line_num, cells

    def _parameter(self, cell: str) -> str | None:
        """The parameter that a heading names. Its case may differ if that leaves no doubt."""
        alike = [name for name in self._model.parameters if name.casefold() == cell.casefold()]
        try:
            if len(alike) == 1 and cell not in self._model.structure.names:
                return alike[0]
            return self._model.resolve(cell, self._model.parameters, "parameter")
        except InputError:
            return None

    def _find_header(self) -> None:
        candidates = [
            (sum(self._parameter(cell) is not None for cell in cells), -line, len(cells), delimiter, cells)
            for delimiter in ";\t|,"
            for (line, cells), _ in zip(self._lines(delimiter), range(_LINES_ABOVE_HEADER))
        ]
        if not candidates:
            raise InputError(f"{self.path} is empty")
        _, line, _, self._delimiter, header = max(candidates, key=lambda candidate: candidate[:3])
        self._header_line, self._header = -line, header
        self._columns: dict[str, int] = {}
        for index, cell in enumerate(header):
            name = self._parameter(cell)
            if name in self._columns:
                raise InputError(f"{self.path}, line {-line}: the column {name} appears twice")
            if name:
                self._columns[name] = index
            elif cell.casefold() in _LABELS or self._is_text(index):
                if cell or (index and not self._is_text(index)):  # a first one with no heading is an index
                    column = cell or f"number {index + 1}, which has no heading,"
                    self.warnings.append(f"the column {column} of {self.path.name} is no parameter and was left out")
            else:
                try:
                    self._model.resolve(cell, self._model.parameters, "parameter")
                except InputError as error:
                    raise InputError(f"{self.path}, line {-line}: {error} (the header must name parameters)") from None
        if not self._columns:
            raise InputError(f"{self.path}: no header names a parameter of the model")
        self.names = list(self._columns)

    def _is_text(self, column: int) -> bool:
        """Remarks can be left out; numbers under an unknown name are likely a misspelt parameter."""
        rows = (cells for line, cells in self._lines(self._delimiter) if line > self._header_line)
        return not any(is_number(cell.replace(",", ".")) for cells in rows for cell in cells[column : column + 1])

    def _cells(self) -> Iterator[tuple[int, dict[str, str]]]:
        for line, cells in self._lines(self._delimiter):
            if line > self._header_line and cells != self._header:
                if any(cells[len(self._header) :]):
                    raise InputError(f"{self.path}, line {line}: it has more values than the header has names")
                yield line, {name: cells[index] if index < len(cells) else "" for name, index in self._columns.items()}

    def _uses_decimal_comma(self) -> bool:
        certain: set[str] = set()
        doubtful: dict[str, tuple[int, str]] = {}
        for line, cells in self._cells():
            for cell in cells.values():
                for mark in ".,":
                    if mark in cell and _GROUPED.fullmatch(cell):
                        doubtful.setdefault(mark, (line, cell))
                    elif mark in cell and is_number(cell.replace(",", ".")):
                        certain.add(mark)
        comma = certain == {","}
        if unclear := doubtful.get("." if comma else ","):
            raise InputError(
                f"{self.path}, line {unclear[0]}: {unclear[1]} may have a decimal mark or a thousands separator; write"
                " it without a separator, with a decimal point"
            )
        return comma

    def __iter__(self) -> Iterator[dict[str, float]]:
        for line, cells in self._cells():
            try:
                texts = {name: cell.replace(",", ".") for name, cell in cells.items()} if self._decimal_comma else cells
                yield {name: as_number(text, name) for name, text in texts.items()}
            except InputError as error:
                raise InputError(f"{self.path}, line {line}: {error}") from None
