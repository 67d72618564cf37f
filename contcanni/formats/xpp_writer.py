"""A Model as a file that XPPAUT reads."""

import itertools
import json
import re
import unicodedata
from typing import Any

from ..errors import InputError
from ..expressions.expression import (
    CONSTANTS,
    FUNCTIONS,
    TIME,
    Call,
    Node,
    call,
    names_in,
    number_text,
    replaced,
    to_text,
)
from ..expressions.parser import parse
from ..expressions.rewriting import elementary
from ..model.events import Deferred, Reset
from ..model.model import Model
from ..model.time.timing import schedule
from .xpp_expressions import is_surely_positive
from .xpp_lines import LATENESS, OWN_COMMENT

_LONGEST_NAME = 9
_LONGEST_TEXT = 400  # XPPAUT cuts lines off, so long expressions are split into named parts
_MOST_DERIVED, _MOST_PARAMETERS = 200, 294  # that XPPAUT 6.11 loads; the derived count as parameters too
_MOD = "sign(v)*mod(sign(v)*u, abs(v))"  # XPPAUT's is ours only for a positive divisor
_RESERVED = {
    *FUNCTIONS,
    *("t", "pi", "ln", "flr", "ran", "normal", "poisson", "delay", "del_shft", "shift", "ishift", "hom_bcs", "set"),
    *("sum", "of", "then", "else", "and", "or", "start", "end", "nxxqq", "mouse_x", "mouse_y", "mouse_vx", "mouse_vy"),
    *(f"arg{k}" for k in range(1, 21)),
}


def _spelling(op: str, args: list[str]) -> str | None:
    templates = {
        "if": "(if({})then({})else({}))",
        "and": "({}&{})",
        "or": "({}|{})",
        "not": "(not({}))",
        "log": "ln({})",
        "floor": "flr({})",
    }
    return templates[op].format(*args) if op in templates else None


class _Writer:
    def __init__(self, model: Model) -> None:
        self._taken = set(_RESERVED)
        # Names that are already valid are served first, so that they stay as they are.
        order = sorted(model.structure.names, key=lambda name: not (name.isascii() and len(name) <= _LONGEST_NAME))
        self.names = {name: self._fresh(name) for name in order}
        self.lines: list[str] = []

    def _fresh(self, name: str) -> str:
        spelt = "".join(c if c.isascii() else unicodedata.name(c, "u").split()[-1].lower() for c in name)
        stem = re.sub(r"^(?![A-Za-z])", "u", re.sub(r"\W", "", spelt, flags=re.ASCII))
        candidate, count = stem[:_LONGEST_NAME], 0
        while candidate.lower() in self._taken:
            count += 1
            candidate = f"{stem[: _LONGEST_NAME - 1 - len(str(count))]}_{count}"
        self._taken.add(candidate.lower())
        return candidate

    def _text(self, node: Node) -> str:
        return to_text(node, _spelling).replace(" ", "")

    def _portable(self, node: Node, prefix: str) -> Node:
        if isinstance(node, str):
            return self.names.get(node) or ("pi" if node in CONSTANTS else node)
        if not isinstance(node, Call):
            return node
        if node.op == "wiener":
            self.lines.append(f"wiener {(name := self._fresh('noise'))}")
            return name if node.args[0] == 1 else call("*", self._portable(node.args[0], prefix), name)
        if node.op == "mod" and not is_surely_positive(node.args[1]):
            return self._portable(replaced(parse(_MOD), dict(zip("uv", node.args))), prefix)
        node = elementary(node)
        if len(node.args) > 8:
            half = len(node.args) // 2
            node = Call(node.op, (Call(node.op, node.args[:half]), Call(node.op, node.args[half:])))
        node = Call(node.op, tuple(self._portable(arg, prefix) for arg in node.args))
        if len(self._text(node)) > _LONGEST_TEXT:
            node = Call(node.op, tuple(self._part(arg, prefix) if isinstance(arg, Call) else arg for arg in node.args))
        return node

    def _part(self, node: Node, prefix: str) -> str:
        name = self._fresh("part")
        self.lines.append(f"{prefix}{name}={self._text(node)}")
        return name

    def reset(self, event: Reset) -> None:
        """XPPAUT assigns in turn, so a formula that reads another target is worked out beforehand."""
        changes: list[str] = []
        for name, node in event.formulas.items():
            portable = self._portable(node, "")
            stale = changes and not set(names_in(node)).isdisjoint(event.set)
            changes.append(f"{self.names[name]}={self._part(portable, '') if stale else self._text(portable)}")
        level = self._text(self._portable(call("+", TIME, call("neg", parse(event.at))), "!"))
        self.lines.append(f"global 1 {{{level}-{LATENESS}}} {{{';'.join(changes)}}}")

    def assign(self, prefix: str, name: str, suffix: str, node: Node) -> None:
        text = self._text(self._portable(node, prefix))
        self.lines.append(f"{prefix}{self.names[name]}{suffix}={text}")


def write_xpp(model: Model) -> str:
    if model.pulses:
        raise InputError("repeated events cannot be exported to XPPAUT; write the model as .toml")
    structure, writer = model.structure, _Writer(model)
    names, lines = writer.names, writer.lines
    # No comment may hold a backslash: wherever it stands, XPPAUT joins the next line on.
    titles = filter(None, (model.name and f"Model: {model.name}", model.description))
    lines += ["# " + " ".join(text.replace("\\", " ").split())[:200] for text in titles]
    extras: list[Any] = [{"names": {short: name}} for name, short in names.items() if short != name]
    extras += [{"bounds": {name: ends}} for name, ends in model.to_dict().get("bounds", {}).items()]
    extras += ([{"nonnegative": True}] if model.nonnegative else []) + ([{"start": False}] if not model.start else [])
    extras += [{"forcing_period": model.forcing_period}] if model.forcing_period else []
    extras += [{"angles": {name: period}} for name, period in model.angles.items()]
    extras += [{"formulas": {name: text}} for name, text in model.start.items() if isinstance(text, str)]
    extras += [{"deferred": {k: True}} for k, event in enumerate(model.events) if isinstance(event, Deferred)]
    lines += [OWN_COMMENT + json.dumps(entry, ensure_ascii=False) for entry in extras]
    for name in sorted(structure.constants, key=lambda name: name != model.free):
        lines.append(f"par {names[name]}={number_text(model.values[name])}")
    for prefix in ("!", ""):
        for name, node in structure.named.items():
            if (name in structure.derived) == bool(prefix):
                writer.assign(prefix, name, "", node)
    for name, node in structure.equations.items():
        writer.assign("", name, "(t+1)" if structure.is_map else "'", node)
    for event in model.events:
        writer.reset(event)
    lines += [f"init {names[name]}={number_text(value)}" for name, value in model.start_values.items()]
    lines += ["@ meth=discrete"] if structure.is_map else []
    if model.range and model.free in structure.constants:
        lines.append(f"@ parmin={number_text(model.range[0])},parmax={number_text(model.range[1])}")
    return "\n".join([*lines, "done", ""])


def _misordered(model: Model) -> list[str]:
    """Of simultaneous events, XPPAUT assigns the states in turn and the parameters last."""
    for time, events in schedule(model):
        for first, later in itertools.combinations(events, 2):
            read = model.structure.needed_by(later.formulas.values())
            if any(name in read and isinstance(first, Deferred) != (name in model.parameters) for name in first.set):
                return [f"XPPAUT will give other values to the simultaneous events at t = {time:g}"]
    return []


def beyond_xppaut(model: Model, text: str) -> list[str]:
    """Why XPPAUT will not load a file that we wrote, or will take it otherwise."""
    derived, plain = (sum(line.startswith(start) for line in text.split("\n")) for start in ("!", "par "))
    counts = ((derived, _MOST_DERIVED, "derived parameters"), (derived + plain, _MOST_PARAMETERS, "parameters"))
    excesses = [f"it has {count} {what}, and XPPAUT takes {most}" for count, most, what in counts if count > most]
    return [f"XPPAUT cannot load this file: {excess}" for excess in excesses[:1]] + _misordered(model)
