"""XPPAUT's .ode files. What cannot be continued is refused with its line, never skipped."""

import json
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from ..errors import EntryError, InputError, unknown
from ..model.expression import COMPARISONS, Call, Node, names_in, substitute, to_text, walk
from ..model.inputs import as_number, is_number
from ..model.model import Model
from ..model.parser import NAME, clean_name, is_name
from ..model.rewriting import Inliner
from .xpp_expressions import XppParser
from .xpp_lines import OWN_COMMENT, Line, logical_lines

# XPPAUT goes by the first letter or two of a declaration.
_REFUSED = {
    "w": "noise (wiener)",
    "t": "a table",
    "m": "a random jump process (markov)",
    "g": "a reset (global)",
    "v": "a Volterra equation (volt)",
    "so": "an algebraic constraint (solv)",
    "sp": "a network operator (special)",
    "e": "a compiled right-hand side (export)",
}
_IGNORED = {"b": "boundary conditions (bdry)", "on": "the output list (only)", "op": "the options file", "se": ""}
_KINKS = {"heav", "if", "abs", "min", "max", "sign", "floor", "ceil", "mod", "not", "and", "or", *COMPARISONS}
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
_DEFAULT_RANGE = {"parmin": 0.0, "parmax": 2.0}  # XPPAUT's own


def read_xpp(text: str, name: str) -> Model:
    file = _File()
    for line in logical_lines(text):
        file.add(line)
    try:
        return file.model(name)
    except RecursionError:
        raise InputError("its functions are nested too deeply") from None


class _File:
    def __init__(self) -> None:
        self.names: dict[str, str] = {}  # from the folded spelling to the declared one
        self.lines: dict[str, Line] = {}
        self.texts: dict[str, dict[str, str]] = {role: {} for role in ("equation", "derived", "fixed", "function")}
        self.parameters: dict[str, float] = {}
        self.numbers: dict[str, float] = {}
        self.arguments: dict[str, list[str]] = {}
        self.starts: list[tuple[Line, str, float]] = []
        self.outputs: list[tuple[Line, str, str]] = []
        self.options: dict[str, str] = {}
        self.own: dict[str, Any] = {"names": {}, "bounds": {}}
        self.is_map = False
        self.notes: list[str] = []
        self._bodies: dict[str, Node | None] = {}
        self._inline = Inliner()

    def add(self, line: Line) -> None:
        if line.text.startswith(OWN_COMMENT):
            self._own_comment(line)
        elif line.text.startswith("@"):
            self.options |= dict(re.findall(r"\b(\w+)\s*=\s*([^,\s]+)", line.text.lower()[:5000]))
        elif declaration := _DECLARATION.fullmatch(line.text):
            self._declaration(line, declaration.group(1).lower(), declaration.group(2))
        else:
            self._assignment(line)

    def _own_comment(self, line: Line) -> None:
        try:
            for key, value in json.loads(line.text.removeprefix(OWN_COMMENT)).items():
                self.own[key] = self.own[key] | value if key in ("names", "bounds") else value
        except (ValueError, AttributeError, TypeError, RecursionError):
            pass  # an ordinary comment that happens to begin alike

    def _declare(self, line: Line, name: str) -> str:
        name = clean_name(name)
        if (first := self.names.get(name.casefold())) is not None:
            case = f" as {first} (names ignore case)" * (first != name)
            raise line.error(f"{name} is defined twice, first on line {self.lines[first].number}{case}")
        self.names[name.casefold()], self.lines[name] = name, line
        return name

    def _items(self, line: Line, text: str) -> Iterator[tuple[str, float]]:
        tight = "=".join(part.strip() for part in text.split("="))
        if comma := re.search(r"=[+-]?\d+,\d\w*", tight):
            raise line.error(f"a decimal comma must be written as a point: {comma.group()[1:]}")
        for item in filter(None, re.split(r"[,;\s]+", tight)):
            name, equals, value = item.partition("=")
            if not is_name(name):
                raise line.error(f"expected name=number, not {item[:40]!r}")
            yield name, _number(line, name, value) if equals else 0.0

    def _declaration(self, line: Line, word: str, rest: str) -> None:
        key = next((key for key in (*_REFUSED, *_IGNORED, "p", "n", "i", "a") if word.startswith(key)), None)
        if key is None:
            raise line.error(unknown("declaration", word, ("par", "init", "aux", "number", "done")))
        if key in _REFUSED:
            raise line.refusal(_REFUSED[key])
        if key in _IGNORED:
            self.notes += [f"line {line.number}: {_IGNORED[key]} left out; the equations are unchanged"] * bool(
                _IGNORED[key]
            )
        elif key == "a":
            name, _, text = rest.partition("=")
            self.outputs.append((line, name.strip(), text))
        elif key == "i":
            self.starts += [(line, name, value) for name, value in self._items(line, rest)]
        else:
            for name, value in self._items(line, rest):
                (self.parameters if key == "p" else self.numbers)[self._declare(line, name)] = value

    def _assignment(self, line: Line) -> None:
        left, equals, right = (part.strip() for part in line.text.partition("="))
        if left == "0":
            raise line.refusal("an algebraic constraint (0=)")
        found = next(((role, m) for role, pattern in _LEFT_SIDES.items() if (m := pattern.fullmatch(left))), None)
        if not equals or found is None:
            raise line.error(f"this is neither a declaration nor an equation: {line.text[:60]!r}")
        role, match = found
        if role == "start":
            self.starts.append((line, match.group(1), _number(line, match.group(1), right)))
            return
        name = self._declare(line, match.group(1))
        self.is_map |= role == "map"
        self.texts[role if role in self.texts else "equation"][name] = right
        if role == "function":
            self.arguments[name] = [clean_name(argument).casefold() for argument in match.group(2).split(",")]
            if not all(map(is_name, self.arguments[name])) or len(set(self.arguments[name])) < len(
                self.arguments[name]
            ):
                raise line.error(f"the arguments of {name} must be different names")

    def _parse(self, line: Line, text: str, arguments: list[str] | None = None) -> Node:
        names = (
            {**self.names, **{argument: f"#{k}" for k, argument in enumerate(arguments)}} if arguments else self.names
        )
        try:
            return XppParser(text, names, self._function).whole()
        except InputError as error:
            raise (error if str(error).startswith("line ") else line.error(error)) from None

    def _function(self, folded: str) -> Callable[[tuple[Node, ...]], Node] | None:
        name = self.names.get(folded, "")
        if name not in self.arguments:
            return None
        if name not in self._bodies:
            self._bodies[name] = None
            try:
                self._bodies[name] = self._parse(self.lines[name], self.texts["function"][name], self.arguments[name])
            except InputError:
                del self._bodies[name]
                raise
        if (body := self._bodies[name]) is None:
            raise self.lines[name].error(f"circular definition: the function {name} calls itself")
        return partial(self._inline, name, body, len(self.arguments[name]))

    def _needed_nodes(self) -> dict[str, Node]:
        """The equations, the derived parameters and the fixed quantities that they use."""
        nodes: dict[str, Node] = {}
        texts = {**self.texts["equation"], **self.texts["derived"], **self.texts["fixed"]}
        pending = [*self.texts["equation"], *self.texts["derived"]]
        for name in pending:
            if name not in nodes:
                nodes[name] = self._parse(self.lines[name], texts[name])
                pending += [used for used in names_in(nodes[name]) if used in self.texts["fixed"]]
        for name in filter(nodes.__contains__, self.texts["fixed"]):
            number = self.lines[name].number
            for used in names_in(nodes[name]):
                if used in self.texts["fixed"] and self.lines[used].number > number:
                    self.notes.append(
                        f"line {number}: {name} uses {used}, which is defined below it; XPPAUT would use a stale value,"
                        " and the current one is used here"
                    )
        if kinked := [
            name for name, node in nodes.items() if name not in self.texts["derived"] and self._has_kink(node)
        ]:
            self.notes.append(
                f"line {self.lines[kinked[0]].number}: the equations are not smooth; a branch crosses a kink (BC) but"
                " ends at a jump"
            )
        return nodes

    def _has_kink(self, node: Node) -> bool:
        varying = self.texts["equation"].keys() | self.texts["fixed"].keys()
        return any(
            isinstance(part, Call) and part.op in _KINKS and not varying.isdisjoint(names_in(part))
            for part in walk(node)
        )

    def _add_outputs(self, nodes: dict[str, Node]) -> None:
        """Keep what only serves as output, for plotting, unless it uses time or cannot be read."""
        unused = [(self.lines[name], name, text) for name, text in self.texts["fixed"].items() if name not in nodes]
        for line, name, text in [
            *unused,
            *(output for output in self.outputs if output[1].casefold() not in self.names),
        ]:
            try:
                node = self._parse(line, text)
            except InputError as error:
                self.notes.append(f"{error}; {name[:40]} is only an output and was left out")
                continue
            known = (nodes, self.parameters, self.numbers, ("pi",))
            if is_name(name) and all(any(used in table for table in known) for used in names_in(node)):
                nodes[name] = node
                self.names.setdefault(name.casefold(), name)
                self.lines.setdefault(name, line)

    def model(self, title: str) -> Model:
        nodes, states = self._needed_nodes(), self.texts["equation"]
        self._add_outputs(nodes)
        start = dict.fromkeys(states, 0.0)
        for line, name, value in self.starts:
            if (state := self.names.get(clean_name(name).casefold(), "")) not in states:
                raise line.error(unknown("state", name, states))
            start[state] = value
        original = {name: new for name, new in self.own["names"].items() if isinstance(new, str) and is_name(new)}

        def restored(name: str) -> str:
            return original.get(name, name)

        def table(names: Any) -> dict[str, Any]:
            return {restored(name): to_text(substitute(nodes[name], restored)) for name in names}

        discrete = any(key.startswith("meth") and value.startswith("d") for key, value in self.options.items())
        spellings = [restored(name).casefold() for name in self.lines]
        entries = {
            "kind": "map" if self.is_map or discrete else "ode",
            "name": title,
            "equations": table(states),
            "parameters": (
                {restored(k): v for k, v in (self.parameters | self.numbers).items()} | table(self.texts["derived"])
            ),
            "definitions": table(name for name in nodes if name not in states and name not in self.texts["derived"]),
            "start": {restored(name): value for name, value in start.items()} if self.own.get("start", True) else {},
            "free": restored(next(iter(self.parameters))) if self.parameters else None,
            "range": self._range(),
            "nonnegative": self.own.get("nonnegative", False),
            "bounds": self.own["bounds"],
            "ignore_case": len(set(spellings)) == len(spellings),
            "notes": self.notes,
        }
        try:
            return Model.from_dict(entries)
        except EntryError as error:
            raise (self.lines[error.key].error(error) if error.key in self.lines else error) from None

    def _range(self) -> tuple[float, float] | None:
        given = {key: float(value) for key, value in self.options.items() if key in _DEFAULT_RANGE and is_number(value)}
        low, high = (_DEFAULT_RANGE | given).values()
        return (low, high) if given and low < high and abs(high - low) < 1e300 else None


def _number(line: Line, name: str, text: str) -> float:
    try:
        return as_number(text, f"the value of {name}")
    except InputError as error:
        hint = "; XPPAUT would silently read only its leading digits" * bool(re.search(r"[-+*/^(]", text))
        raise line.error(f"{error}{hint}") from None
