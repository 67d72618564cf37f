"""What the lines of an .ode file declare, with their expressions still as text."""

import json
import re
from collections.abc import Iterator
from typing import Any

from ..errors import InputError, unknown
from ..expressions.parser import NAME, clean_name, is_name
from ..model.inputs import as_number
from .xpp_lines import OWN_COMMENT, Line

# XPPAUT goes by the first letter or two of a declaration.
_REFUSED = {
    "m": "a random jump process (markov)",
    "v": "a Volterra equation (volt)",
    "sp": "a network operator (special)",
    "e": "a compiled right-hand side (export)",
}
_IGNORED = {"b": "boundary conditions (bdry)", "on": "the output list (only)", "op": "the options file", "se": ""}
_DECLARATION = re.compile(r"([A-Za-z]+)\s+([^=('/\s].*)")
_LEFT_SIDES = {
    "equation": re.compile(rf"({NAME})\s*'"),
    "derivative": re.compile(rf"d({NAME})\s*/\s*dt", re.IGNORECASE),
    "map": re.compile(rf"({NAME})\s*\(\s*t\s*\+\s*1\s*\)", re.IGNORECASE),
    "start": re.compile(rf"({NAME})\s*\(\s*0\s*\)"),
    "function": re.compile(rf"({NAME})\s*\(([^()]*)\)"),
    "derived": re.compile(rf"!\s*({NAME})"),
    "fixed": re.compile(f"({NAME})"),
}
_OWN_TABLES = ("names", "bounds", "formulas", "angles", "deferred")


class Declarations:
    def __init__(self) -> None:
        self.names: dict[str, str] = {}  # from the folded spelling to the declared one
        self.lines: dict[str, Line] = {}
        self.texts: dict[str, dict[str, str]] = {role: {} for role in ("equation", "derived", "fixed", "function")}
        self.parameters: dict[str, float] = {}
        self.numbers: dict[str, float] = {}
        self.arguments: dict[str, list[str]] = {}
        self.starts: list[tuple[Line, str, str]] = []
        self.constraints: list[tuple[Line, str]] = []
        self.solved: list[str] = []  # the algebraic states
        self.resets: list[tuple[Line, str]] = []
        self.refusals: dict[str, InputError] = {}  # of what may be declared, but not used
        self.outputs: list[tuple[Line, str, str]] = []
        self.options: dict[str, str] = {}
        self.own: dict[str, Any] = {table: {} for table in _OWN_TABLES}
        self.tables: dict[str, list[str]] = {}  # the count of points and the two ends
        self.is_map = False
        self.notes: list[str] = []

    def add(self, line: Line) -> None:
        if line.text.startswith(OWN_COMMENT):
            self._own_comment(line)
        elif line.text.startswith("@"):
            self._options(line)
        elif declaration := _DECLARATION.fullmatch(line.text):
            self._declaration(line, declaration.group(1).lower(), declaration.group(2))
        else:
            self._assignment(line)

    def _options(self, line: Line) -> None:
        for key, equals, value in re.findall(r"\b(\w+)(\s*=\s*)([^,\s]+)", line.text.lower()[:5000]):
            self.options["method" if key.startswith("meth") else key] = value
            if key.startswith("meth") and equals != "=":
                self.notes.append(
                    f"line {line.number}: the method {value[:20]} is read, while XPPAUT ignores an option with spaces"
                    " around its ="
                )

    def _own_comment(self, line: Line) -> None:
        try:
            for key, value in json.loads(line.text.removeprefix(OWN_COMMENT)).items():
                self.own[key] = self.own[key] | value if key in _OWN_TABLES else value
        except (ValueError, AttributeError, TypeError, RecursionError):
            pass  # an ordinary comment that happens to begin alike

    def _declare(self, line: Line, name: str) -> str:
        name = clean_name(name)
        if (first := self.names.get(name.casefold())) is not None:
            case = f" as {first} (names ignore case)" if first != name else ""
            raise line.error(f"{name} is defined twice, first on line {self.lines[first].number}{case}")
        self.names[name.casefold()], self.lines[name] = name, line
        return name

    def _items(self, line: Line, text: str) -> Iterator[tuple[str, str]]:
        tight = "=".join(part.strip() for part in text.split("="))
        if comma := re.search(r"=[+-]?\d+,\d\w*", tight):
            raise line.error(f"a decimal comma must be written as a point: {comma.group()[1:]}")
        for item in filter(None, re.split(r"[,;\s]+", tight)):
            name, equals, value = item.partition("=")
            if not is_name(name):
                raise line.error(f"expected name=number, not {item[:40]!r}")
            yield name, value if equals else "0"

    def _declaration(self, line: Line, word: str, rest: str) -> None:
        key = next((key for key in (*_REFUSED, *_IGNORED, "so", *"pniawtg") if word.startswith(key)), None)
        if key is None:
            raise line.error(unknown("declaration", word, ("par", "init", "aux", "number", "done")))
        if key in _REFUSED:
            raise line.refusal(_REFUSED[key])
        if key in _IGNORED:
            if _IGNORED[key]:
                self.notes.append(f"line {line.number}: {_IGNORED[key]} left out; the equations are unchanged")
        elif key == "a":
            name, _, text = rest.partition("=")
            self.outputs.append((line, name.strip(), text))
        elif key == "so":
            name, _, guess = rest.partition("=")
            self.solved.append(self._declare(line, name))
            self.starts.append((line, name.strip(), guess.strip() or "0"))
        elif key == "w":
            self.texts["fixed"] |= {self._declare(line, name): "wiener(1)" for name, _ in self._items(line, rest)}
        elif key == "t":
            self._table(line, rest)
        elif key == "g":
            self.resets.append((line, rest))
        elif key == "i":
            self.starts += [(line, name, value) for name, value in self._items(line, rest)]
        else:
            for name, value in self._items(line, rest):
                table, number = self.parameters if key == "p" else self.numbers, number_on(line, name, value)
                table[self._declare(line, name)] = number

    def _table(self, line: Line, rest: str) -> None:
        name, *words = rest.split(maxsplit=5)
        name = self._declare(line, name)
        if len(words) < 5 or words[0] != "%":
            self.refusals[name] = line.refusal("a table of data")
        else:
            self.arguments[name], self.texts["function"][name], self.tables[name] = ["t"], words[4], words[1:4]

    def _assignment(self, line: Line) -> None:
        left, equals, right = (part.strip() for part in line.text.partition("="))
        if left == "0":
            self.constraints.append((line, right))
            return
        found = next(((role, m) for role, pattern in _LEFT_SIDES.items() if (m := pattern.fullmatch(left))), None)
        if not equals or found is None:
            raise line.error(f"this is neither a declaration nor an equation: {line.text[:60]!r}")
        role, match = found
        if role == "start":
            self.starts.append((line, match.group(1), right))
            return
        name = self._declare(line, match.group(1))
        self.is_map |= role == "map"
        self.texts[role if role in self.texts else "equation"][name] = right
        if role == "function":
            self.arguments[name] = [clean_name(argument).casefold() for argument in match.group(2).split(",")]
            arguments = self.arguments[name]
            if not all(map(is_name, arguments)) or len(set(arguments)) < len(arguments):
                raise line.error(f"the arguments of {name} must be different names")


def number_on(line: Line, name: str, text: str) -> float:
    try:
        return as_number(text, f"the value of {name}")
    except InputError as error:
        hint = "; XPPAUT would silently read only its leading digits" if re.search(r"[-+*/^(]", text) else ""
        raise line.error(f"{error}{hint}") from None
