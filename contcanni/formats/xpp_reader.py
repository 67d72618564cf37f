"""XPPAUT's .ode files. What cannot be continued is refused with its line, never skipped."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

from ..errors import EntryError, InputError, unknown
from ..expressions.expression import (
    COMPARISONS,
    NOISES,
    TIME,
    Call,
    Node,
    call,
    calls_in,
    evaluate,
    names_in,
    replaced,
    substitute,
    to_text,
    walk,
)
from ..expressions.parser import NUMBER, clean_name, is_name
from ..expressions.rewriting import Inliner
from ..model.inputs import is_number
from ..model.model import Model
from .repeats import Scope, repeated
from .triggers import Comparison, Event, onset, tests_of, where_needed
from .xpp_declarations import Declarations, number_on
from .xpp_expressions import XppParser
from .xpp_lines import LATENESS, Line, logical_lines

_KINKS = {"heav", "if", "abs", "min", "max", "sign", "floor", "ceil", "mod", "not", "and", "or", *COMPARISONS}
_RESET = re.compile(r"(?P<sign>[+-]?[01])\s+(?P<level>\{[^{}]*\}\s*|[^{}]*)\{(?P<changes>[^{}]*)\}")
_DEFAULT_RANGE = {"parmin": 0.0, "parmax": 2.0}  # XPPAUT's own


def read_xpp(text: str, name: str) -> Model:
    file = _File()
    for line in logical_lines(text, file.notes):
        file.add(line)
    try:
        return file.model(name)
    except RecursionError:
        raise InputError("its functions are nested too deeply") from None


class _File(Declarations):
    def __init__(self) -> None:
        super().__init__()
        self._bodies: dict[str, Node | None] = {}
        self._inline = Inliner()

    def _parse(self, line: Line, text: str, arguments: list[str] | None = None) -> Node:
        names = {**self.names, **{name: f"#{k}" for k, name in enumerate(arguments)}} if arguments else self.names
        try:
            node = (parser := XppParser(text, names, self)).whole()
        except InputError as error:
            raise (error if str(error).startswith("line ") else line.error(error)) from None
        self.notes += [f"line {line.number}: {note}" for note in parser.notes]
        return node

    def value(self, node: Node) -> float:
        known = self.parameters | self.numbers
        for name in names_in(node):
            if name in self.texts["derived"]:
                known[name] = self.value(self._parse(self.lines[name], self.texts["derived"][name]))
        try:
            return float(evaluate(node, known))
        except KeyError:
            return math.nan

    def shifted(self, name: str, places: int) -> str:
        for order in ([*self.texts["equation"], *self.texts["fixed"]], [*self.parameters]):
            if name in order and 0 <= order.index(name) + places < len(order):
                return order[order.index(name) + places]
        raise InputError(f"shift({name[:40]}, {places}) is no state, fixed quantity or parameter")

    def function(self, folded: str) -> Callable[[tuple[Node, ...]], Node] | None:
        name = self.names.get(folded, "")
        if name in self.refusals:
            raise self.refusals[name]
        if name in self.tables:
            self.notes.append(
                "line {}: the table {} is taken as its formula, while XPPAUT joins {} values from {} to {} by straight"
                " lines".format(self.lines[name].number, name, *self.tables[name])
            )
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

    def _needed_nodes(self, others: list[Node]) -> dict[str, Node]:
        """The equations, the derived parameters and the fixed quantities that they or the `others` use."""
        nodes: dict[str, Node] = {}
        texts = {**self.texts["equation"], **self.texts["derived"], **self.texts["fixed"]}
        pending = [*self.texts["equation"], *self.texts["derived"]]
        pending += [used for node in others for used in names_in(node) if used in self.texts["fixed"]]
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
        for name, node in nodes.items():
            if any(isinstance(part, Call) and part.op in NOISES for part in walk(node)):
                self._note(self.lines[name], "there is noise, so an analysis needs its amplitude to be 0")
        if kinked := [
            name for name, node in nodes.items() if name not in self.texts["derived"] and self._has_kink(node)
        ]:
            self._note(
                self.lines[kinked[0]], "the equations are not smooth; a branch crosses a kink (BC) but ends at a jump"
            )
        return nodes

    def _note(self, line: Line, text: str) -> None:
        self.notes.append(f"line {line.number}: {text}")

    def _has_kink(self, node: Node) -> bool:
        varying = self.texts["equation"].keys() | self.texts["fixed"].keys()
        kinks = (part for part in walk(node) if isinstance(part, Call) and part.op in _KINKS)
        return any(not varying.isdisjoint(names_in(kink)) for kink in kinks)

    def _add_outputs(self, nodes: dict[str, Node]) -> None:
        """Keep what only serves as output, for plotting, unless it uses time or cannot be read."""
        unused = [(self.lines[name], name, text) for name, text in self.texts["fixed"].items() if name not in nodes]
        outputs = [output for output in self.outputs if output[1].casefold() not in self.names]
        for line, name, text in [*unused, *outputs]:
            try:
                node = self._parse(line, text)
            except InputError as error:
                self.notes.append(f"{error}; {name[:40]} is only an output and was left out")
                continue
            if any(isinstance(part, Call) and part.op in NOISES for part in walk(node)):
                self.notes.append(f"line {line.number}: {name[:40]} is noise, but only an output, and was left out")
                continue
            known = (nodes, self.parameters, self.numbers, ("pi",))
            if is_name(name) and all(any(used in table for table in known) for used in names_in(node)):
                nodes[name] = node
                self.names.setdefault(name.casefold(), name)
                self.lines.setdefault(name, line)

    def _declared(self, name: str) -> str:
        return self.names.get(clean_name(name).casefold(), "")

    def _start(self, line: Line, name: str, text: str) -> Node:
        if is_number(text):
            return number_on(line, name, text)
        node = replaced(self._from_t0(self._parse(line, text)), {TIME: 0.0})
        digits = float(match.group()) if (match := re.match(rf"[+-]?{NUMBER}", text)) else 0.0
        if not math.isfinite(self.value(node)):
            if stray := [used for used in names_in(node) if used not in self.lines and used != "pi"]:
                raise line.error(unknown("name", stray[0], self.parameters))
            self._note(line, f"the start of {name} is no constant, so it is {digits:g} as in XPPAUT")
            return digits
        if self.value(node) != digits:
            self._note(line, "a start is read as a formula, while XPPAUT takes only leading digits")
        return node

    def _reset(self, line: Line, rest: str) -> tuple[str, Node, dict[str, Node]]:
        """The sign, the level and the changes of a `global` line. The sign is empty for one that we wrote."""
        if not (match := _RESET.fullmatch(rest)):
            raise line.refusal("a reset (global)")
        changes: dict[str, Node] = {}
        for name, _, text in (part.partition("=") for part in match["changes"].split(";") if part.strip()):
            if (target := self._declared(name)) not in (*self.texts["equation"], *self.parameters):
                raise line.refusal(f"a reset (global) of {name.strip()[:40]}")
            # A formula sees the states that were assigned before it, but the old parameters.
            states = {name: node for name, node in changes.items() if name not in self.parameters}
            changes[target] = replaced(self._parse(line, text), states)
        written = match["level"].strip("{} ")
        exact = written.removesuffix(f"-{LATENESS}")
        return "" if exact != written and match["sign"] == "1" else match["sign"], self._parse(line, exact), changes

    def _repeated(
        self, sign: str, level: Node, event: Event, others: list[Node], shared: set[str]
    ) -> list[Event] | None:
        """`others` are the formulas of the other `global` lines, and `shared` what those set."""
        states, targets = self.texts["equation"], shared | event.changes.keys()

        def rate(name: str) -> Node | None:
            return None if name in shared else self._parse(self.lines[name], states.get(name, "0"))

        def start(name: str) -> Node:
            given = [self._start(line, name, text) for line, key, text in self.starts if self._declared(key) == name]
            return name if name not in states else given[-1] if given else 0.0

        def is_dropped(name: str) -> bool:
            readers = [*others, *(node for key, node in event.changes.items() if key != name)]
            readers += [self._parse(self.lines[state], text) for state, text in states.items()]
            return name not in states and all(name not in self._reads(node) for node in readers)

        scope = Scope(
            TIME,
            lambda name: name not in targets and math.isfinite(self.value(name)),
            self.value,
            rate,
            start,
            is_dropped,
        )
        tests = [call(op, self._from_t0(level), 0.0) for op in {"1": [">="], "-1": ["<="]}.get(sign, [">=", "<="])]
        if sign == "0" and (rests := list(calls_in(level, "mod"))) == [level]:  # it only touches zero
            tests = [call("==", self._from_t0(rests[0]), 0.0)]
        found = [repeated(event, test, True, scope) for test in tests[: 1 if any(calls_in(level, "mod")) else 2]]
        return [one for events in found for one in events or ()] or None

    def _time_of(self, line: Line, sign: str, level: Node, targets: set[str]) -> Node:
        test = call("<=" if sign == "-1" else ">=", self._from_t0(level), 0.0)
        tests = tests_of(test, TIME, lambda name: name not in targets and math.isfinite(self.value(name)))
        if tests is None or not isinstance(tests[0], Comparison):
            raise line.refusal("a reset (global) that is neither at a fixed time nor periodic")
        if sign and int(sign):
            return onset(tests, held_before=True)  # a start on zero is no crossing
        if self.value(zero := tests[0].zero) > 0 and sign:
            caution = (
                "the sign 0 fires at any crossing, as XPPAUT's manual says; XPPAUT itself needs a step to end on it"
            )
            self._note(line, caution)
        return zero

    def _events(self) -> list[Event]:
        """The `global` lines. Where several fire at once, their parameters change only after all of them."""
        resets = [(line, *self._reset(line, rest)) for line, rest in self.resets]
        targets, events = {name for *_, changes in resets for name in changes}, []
        for number, (line, sign, level, changes) in enumerate(resets):
            rest = [reset for k, reset in enumerate(resets) if k != number]
            others = [node for _, _, other, new in rest for node in (other, *new.values())]
            untimed = Event(0.0, changes, str(number) in self.own["deferred"])
            timed = self._repeated(sign, level, untimed, others, {name for *_, new in rest for name in new})
            for event in timed or [untimed._replace(at=self._time_of(line, sign, level, targets))]:
                late = {target: value for target, value in event.changes.items() if target in self.parameters}
                states = {name: node for name, node in event.changes.items() if name not in late}
                if not sign or len(resets) == 1:
                    events.append(event)
                else:
                    events += [event._replace(changes=late, deferred=True)] if late else []
                    events += [event._replace(changes=states)] if states else []
        return where_needed(events, self._reads)

    def _reads(self, node: Node) -> set[str]:
        texts, names = self.texts["derived"] | self.texts["fixed"], names_in(node)
        for name in names:
            node = self._parse(self.lines[name], texts[name]) if name in texts else 0.0
            names += [used for used in names_in(node) if used not in names]
        return set(names)

    @cached_property
    def _t0(self) -> float:
        if not is_number(text := self.options.get("t0", "0")):
            raise InputError(f"the option t0 must be a number, not {text[:40]!r}")
        if t0 := float(text):
            self.notes.append(
                f"the file starts at t0 = {t0:g}; here the time t counts from there, so its own t is t + {t0:g}"
            )
        return t0

    def _from_t0(self, node: Node) -> Node:
        return replaced(node, {TIME: call("+", TIME, self._t0)}) if TIME in names_in(node) and self._t0 else node

    def _pair_constraints(self) -> None:
        """Each `0=` line goes with a `solv` line. Which with which does not matter."""
        if len(self.constraints) != len(self.solved):
            line = self.constraints[-1][0] if self.constraints else self.lines[self.solved[-1]]
            raise line.error(f"there are {len(self.constraints)} constraints (0=) for {len(self.solved)} states (solv)")
        for name, (line, text) in zip(self.solved, self.constraints):
            self.texts["equation"][name], self.lines[name] = text, line

    def _note_histories(self, nodes: dict[str, Node], start: dict[str, Node]) -> None:
        """XPPAUT takes the history from a line x(0)=formula, and else has it at zero."""
        delayed = {
            name for node in nodes.values() for part in calls_in(node, "delay") for name in names_in(part.args[0])
        }
        given = {self._declared(name): text for line, name, text in self.starts if "(" in line.text.partition("=")[0]}
        for name in (name for name in start if name in delayed):
            if TIME in names_in(self._parse(self.lines[name], given.get(name, "0"))):
                self._note(self.lines[name], f"the history of {name} is constant here, at its value for t = 0")
            elif name not in given and start[name] != 0:
                self._note(self.lines[name], f"the history of {name} is its start, while XPPAUT would take it as 0")

    def model(self, title: str) -> Model:
        self._pair_constraints()
        events, states = self._events(), self.texts["equation"]
        nodes = self._needed_nodes([node for event in events for node in event.changes.values()])
        self._add_outputs(nodes)
        start: dict[str, Node] = dict.fromkeys(states, 0.0)
        for line, name, value in self.starts:
            if (state := self._declared(name)) not in states:
                raise line.error(unknown("state", name, states))
            start[state] = self._start(line, name, value)
        self._note_histories(nodes, start)
        original = {name: new for name, new in self.own["names"].items() if isinstance(new, str) and is_name(new)}

        def restored(name: str) -> str:
            return original.get(name, name)

        def text(node: Node) -> str:
            return to_text(substitute(self._from_t0(node), restored))

        def table(names: Any) -> dict[str, Any]:
            return {restored(name): text(nodes[name]) for name in names}

        discrete = self.options.get("method", "").startswith("d")
        spellings = [restored(name).casefold() for name in self.lines]
        entries: dict[str, Any] = {
            "kind": "map" if self.is_map or discrete else "ode",
            "name": title,
            "equations": table(name for name in states if name not in self.solved),
            "constraints": table(self.solved),
            "parameters": (
                {restored(k): v for k, v in (self.parameters | self.numbers).items()} | table(self.texts["derived"])
            ),
            "definitions": table(name for name in nodes if name not in states and name not in self.texts["derived"]),
            "start": {restored(name): text(node) for name, node in start.items()}
            if self.own.get("start", True)
            else {},
            "free": restored(next(iter(self.parameters))) if self.parameters else None,
            "range": self._range(),
            "nonnegative": self.own.get("nonnegative", False),
            **{key: self.own[key] for key in ("bounds", "angles", "forcing_period") if key in self.own},
            "ignore_case": len(set(spellings)) == len(spellings),
            "events": [event.to_dict(text, restored) for event in events],
            "notes": list(dict.fromkeys(self.notes)),
        }
        try:
            return _with_formulas(Model.from_dict(entries), self.own["formulas"])
        except EntryError as error:
            raise (self.lines[error.key].error(error) if error.key in self.lines else error) from None

    def _range(self) -> tuple[float, float] | None:
        given = {key: float(value) for key, value in self.options.items() if key in _DEFAULT_RANGE and is_number(value)}
        low, high = (_DEFAULT_RANGE | given).values()
        return (low, high) if given and low < high and abs(high - low) < 1e300 else None


def _with_formulas(model: Model, formulas: dict[str, Any]) -> Model:
    """XPPAUT needs numbers for starts, so ours wrote their formulas beside them. A number that was edited wins."""
    for name, formula in formulas.items():
        with suppress(InputError):
            if (restored := model.with_start({name: formula})).start_values == model.start_values:
                model = restored
    return model
