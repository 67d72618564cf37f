"""Buttons that hand the browser a file: the figure, or the result."""

import base64
import re
import tempfile
from collections.abc import Callable
from itertools import count
from pathlib import Path

from bokeh.models import Button, ColumnDataSource, CustomJS

from ..results.result import Result

_SAVE = """
const {name: [name], content: [content]} = cb_obj.data
const link = document.createElement("a")
link.href = URL.createObjectURL(new Blob([Uint8Array.from(atob(content), (letter) => letter.charCodeAt(0))]))
link.download = name
link.click()
"""
_LABELS = {
    ".png": "Save figure (PNG)",
    ".svg": "Save figure (SVG)",
    ".json": "Save result (JSON)",
    ".csv": "Save table (CSV)",
}


def file_of(result: Result, y: str, extension: str) -> tuple[str, bytes]:
    """Its name and its content, which is what `plot` or `save` would write."""
    name = (re.sub(r"\W+", "-", result.model.name).strip("-")[:60] or "diagram") + extension
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"file{extension}")
        if extension in (".json", ".csv"):
            result.save(path)
        else:
            result.plot(y=y, path=path)
        return name, path.read_bytes()


class Downloads:
    def __init__(self, on_request: Callable[[str], None]) -> None:
        self._file, self._numbers = ColumnDataSource(syncable=False), count()
        self._file.js_on_change("data", CustomJS(code=_SAVE))
        self.buttons = [Button(label=label, name=f"save {extension}") for extension, label in _LABELS.items()]
        for button, extension in zip(self.buttons, _LABELS):
            button.on_click(lambda click, extension=extension: on_request(extension))
        self.buttons[0].tags = [self._file]  # a model reaches the browser only if the page refers to it

    def send(self, file: tuple[str, bytes]) -> None:
        """The number makes a second request for the same file a change."""
        name, content = file[0], base64.b64encode(file[1]).decode()
        self._file.data = {"name": [name], "content": [content], "number": [next(self._numbers)]}
