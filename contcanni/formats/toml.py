"""contcanni's own model files."""

import json
import re
import tomllib
from typing import Any

from ..errors import EntryError, InputError
from ..expressions.parser import NAME, NUMBER, PASTED_SIGNS, clean_name, is_name
from ..files import plain_spaces
from ..model.as_written import as_written
from ..model.model import Model

_QUOTES = str.maketrans({**dict.fromkeys("“”„‟″«»", '"'), **dict.fromkeys("‘’‚‛", "'")})
# Strings and comments are kept as they are; pasted characters are mended only between them.
_KEPT = re.compile(r'''"""(?:\\.|[^\\])*?"""|\'\'\'.*?\'\'\'|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#[^\n]*''', re.DOTALL)
_CURLY = re.compile(
    r"""[“”„‟″«][^"“”‟″»\n]*["“”‟″»]|"[^"“”\n]*[“”](?=[ \t]*(?:#[^"\n]*)?$)|[‘’‚‛][^'‘’\n]*['‘’]""", re.MULTILINE
)
_PIECES = re.compile(
    f"(?P<curly>{_CURLY.pattern})|(?P<kept>{_KEPT.pattern})|(?P<key>(?<!\\w){NAME})(?=[ \\t]*=)|(?P<sign>[−–])",
    re.DOTALL | re.MULTILINE,
)
_TABLES = ("sizes", "parameters", "definitions", "equations", "constraints", "start", "bounds", "meanings", "symbols")
_LISTS = ("events", "thresholds")  # the tables of which there may be several
_HEADER = re.compile(r"\s*\[\[?\s*([^\]]*?)\s*\]")
_KEY = re.compile(r"""\s*["']?((?:\[[^\[\]"']*\]|[^\s="'#])++)["']?\s*=(.*)""")


def _mended(text: str) -> str:
    def mend(match: re.Match[str]) -> str:
        piece = match.group()
        if match.lastgroup == "curly":
            return piece[0].translate(_QUOTES) + piece[1:-1] + piece[-1].translate(_QUOTES)
        if match.lastgroup == "key":
            return piece if piece.isascii() else f'"{piece}"'
        return piece if match.lastgroup == "kept" else piece.translate(PASTED_SIGNS)

    return _PIECES.sub(mend, plain_spaces(text))


def _line_of(lines: list[str], table: str, key: str) -> int | None:
    current, count, inline = "", 0, None
    for number, line in enumerate(lines, 1):
        if header := _HEADER.match(line):
            current = header.group(1)
            count += current == table
            if (table, key) in (("", current), (current, str(count))):
                return number
        elif entry := _KEY.match(line):
            name = clean_name(entry.group(1))
            if (current, name) == (table, clean_name(key)):
                return number
            inline = number if (current, name) == ("", table) else inline
    return inline


def _explained(error: tomllib.TOMLDecodeError, lines: list[str]) -> InputError:
    place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", str(error))
    number = min(int(place.group(1) or len(lines)) if place else 1, len(lines))
    while number > 1 and not lines[number - 1].strip():
        number -= 1
    cause, line = str(error)[: place.start() if place else None], lines[number - 1].strip()
    entry = _KEY.match(line)
    name, value = (entry.group(1), entry.group(2).partition("#")[0].strip()) if entry else ("", "")
    if "overwrite" in cause or "twice" in cause:
        cause = f"{name or line} is defined twice"
    elif "[" in name and line[0] not in "\"'":
        cause = f'a key with an index goes in quotes, as in "{name}" = ...'
    elif re.fullmatch(r"[+-]?\d+,\d+([eE][+-]?\d+)?", value):
        cause = "a decimal comma must be written as a point"
    elif re.fullmatch(rf"[+-]?{NUMBER}", value) and is_name(name.partition("[")[0]):
        cause = f"TOML needs this number written as {float(value)}"
    elif value.lower() in ("true", "false"):
        cause = "write true or false in small letters"
    elif "\ufffd" in line:
        cause = "a character cannot be decoded; save the file as UTF-8"
    elif value and value[0] not in "\"'[{" and is_name(name.partition("[")[0]):
        key = name if is_name(name) else f'"{name}"'
        cause = f'text and expressions go in quotes, as in {key} = "{value[:60]}"'
    elif re.match(r"\S+'\s*=|d\S+/dt\s*=", line):
        cause = "the key of an equation is the name of its state alone"
    return InputError(f"line {number}: {cause}: {line[:80]!r}")


def read_toml(text: str, name: str) -> Model:
    text = _mended(text)
    lines = text.split("\n")
    try:
        entries = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _explained(error, lines) from None
    except (RecursionError, ValueError):
        raise InputError("a value is nested too deeply or has too many digits") from None
    try:
        _check_kind(entries)
        return Model.from_dict({"name": name, **entries})
    except EntryError as error:
        number = _line_of(lines, error.table, error.key)
        settings = ("kind", "nonnegative", "free", "range", "forcing_period", "angles")
        hint = f" ({error.key} belongs above the first table)" if error.table and error.key in settings else ""
        raise InputError((f"line {number}: " if number else "") + f"{error}{hint}") from None


def _check_kind(entries: dict[str, Any]) -> None:
    """A `kind` written below a table header has silently become an entry of that table."""
    for table, content in entries.items():
        if "kind" not in entries and isinstance(content, dict) and "kind" in content:
            raise EntryError("the model has no kind", table, "kind")


def _value_text(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_lines(value))} }}"
    if isinstance(value, list):
        return f"[{', '.join(item if item in ('inf', '-inf') else _value_text(item) for item in value)}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _lines(table: dict[str, Any]) -> list[str]:
    return [
        f"{key if key.isascii() and is_name(key) else _value_text(key)} = {_value_text(value)}"
        for key, value in table.items()
    ]


def write_toml(model: Model) -> str:
    entries = as_written(model)
    text = _lines({key: value for key, value in entries.items() if key not in (*_TABLES, *_LISTS)})
    for table in _TABLES:
        text += ["", f"[{table}]", *_lines(entries[table])] if table in entries else []
    for table in _LISTS:
        for entry in entries.get(table, ()):
            text += ["", f"[[{table}]]", *_lines(entry)]
    return "\n".join(text) + "\n"
