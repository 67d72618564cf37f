"""Models that depend on time: their equations after the last step, and their autonomous forms."""

import dataclasses
import itertools
import math
from collections import defaultdict
from collections.abc import Container, Mapping
from functools import partial
from typing import Any

import numpy as np

from ... import limits
from ...errors import InputError
from ...expressions.expression import COMPARISONS, TIME, Call, Node, apply, call, evaluate, substitute, to_text, walk
from ...expressions.parser import parse
from ...tolerances import CONVERGED
from ..events import Reset, carry_out
from ..model import Model

_LONGEST_FORMULA = 2 * limits.NESTING - 10  # operations and names, which then nest less deeply than the limit
_MOST_PULSES = 100_000  # in one simulation


def levels_of(node: Call) -> list[Node]:
    """What changes sign, or for floor, ceil and mod passes a whole number, where the node changes form."""
    op, args = node
    if op in ("min", "max", *COMPARISONS):
        return [call("+", first, call("neg", second)) for first, second in itertools.combinations(args, 2)]
    if op == "mod":
        return [call("*", args[0], call("inv", args[1]))]
    return [args[0]] if op in ("heav", "sign", "abs", "floor", "ceil") else []


class _Late:
    """Rewrites expressions for large t, wherever a switch's level moves in a straight line."""

    def __init__(self, model: Model, ranges: Mapping[str, tuple[float, float]]) -> None:
        self.model, self.last = model, 0.0
        self._ends = {name: np.array(ends) for name, ends in ranges.items()}
        self._timed = {TIME}
        self.named: dict[str, Node] = {}
        for name, node in model.structure.named.items():
            self.named[name] = self(node)
            self._timed |= {name} if self._is_timed(node) else set()

    def _is_timed(self, node: Node) -> bool:
        return not self._timed.isdisjoint(part for part in walk(node) if isinstance(part, str))

    def _value(self, node: Node, values: Mapping[str, Any]) -> Any:
        """NaN if it depends on the states."""
        known = {**dict.fromkeys(self.model.states, np.nan), TIME: 0.0, **self.model.values, **values}
        needed = self.model.structure.needed_by([node])
        for name, definition in self.named.items():
            known |= {name: evaluate(definition, known)} if name in needed else {}
        return evaluate(node, known)

    def _slope(self, node: Node, values: Mapping[str, Any]) -> Any:
        """The rate in time, and NaN unless that is constant."""
        if not isinstance(node, Call):
            return self._slope(self.named[node], values) if node in self._timed - {TIME} else float(node == TIME)
        slopes = [self._slope(arg, values) for arg in node.args]
        moving = [k for k, slope in enumerate(slopes) if np.any(slope != 0)]
        if not moving or node.op in ("+", "neg"):
            return apply(node.op, *slopes) if moving else 0.0
        if node.op != "*" or len(moving) > 1:
            return np.nan
        factors = [slopes[k] if k in moving else self._value(arg, values) for k, arg in enumerate(node.args)]
        return apply("*", *factors)

    def _final_sign(self, level: Node) -> float:
        """0 if it has none that holds across the ranges."""
        signs = np.unique(np.sign(self._slope(level, self._ends)))
        if len(signs) > 1 or abs(signs[0]) != 1:
            return 0.0
        self.last = float(np.fmax(self.last, -self._value(level, {}) / self._slope(level, {})))
        return float(signs[0])

    def __call__(self, node: Node) -> Node:
        if isinstance(node, str) and node in self._timed and isinstance(self.named.get(node), float):
            return self.named[node]
        if not isinstance(node, Call) or not self._is_timed(node):
            return node
        op, args = node.op, tuple(map(self, node.args))
        if op in ("min", "max") and len(args) > 2:
            return self(call(op, self(Call(op, args[:-1])), args[-1]))
        is_switch = op in ("heav", "sign", "abs", "min", "max", *COMPARISONS)
        if is_switch and (sign := self._final_sign(levels_of(Call(op, args))[0])):
            if op in ("min", "max"):
                return args[(sign > 0) == (op == "min")]
            return call("*", sign, args[0]) if op == "abs" else float(apply(op, *(sign, 0.0)[: len(args)]))
        return node if args == node.args else _simplified(op, args)


def _simplified(op: str, args: tuple[Node, ...]) -> Node:
    if all(isinstance(arg, float) for arg in args):
        return float(apply(op, *args))
    if op in ("*", "and") and 0.0 in args:
        return 0.0
    if op == "or" and 1.0 in args:
        return 1.0
    if op == "if" and isinstance(args[0], float):
        return args[1] if args[0] else args[2]
    if op in ("+", "*"):
        args = tuple(arg for arg in args if arg != float(op == "*"))
        return args[0] if len(args) == 1 else Call(op, args)
    return Call(op, args)


def after_last_step(model: Model, ranges: Mapping[str, tuple[float, float]]) -> tuple[Model, float]:
    """The model with each step in time replaced by its final value, and the time of the last."""
    late, structure = _Late(model, ranges), model.structure

    def rewritten(texts: Mapping[str, str], nodes: Mapping[str, Node]) -> dict[str, str]:
        return {name: text if nodes[name] == parse(text) else to_text(nodes[name]) for name, text in texts.items()}

    equations = rewritten(model.equations, {name: late(node) for name, node in structure.equations.items()})
    definitions = rewritten(model.definitions, late.named)
    return dataclasses.replace(model, equations=equations, definitions=definitions), late.last


def spare_name(model: Model) -> str:
    return "_" * (1 + max(map(len, model.structure.names)))


def with_phase(model: Model) -> Model:
    """The autonomous form of a periodically forced flow. Its last state is an angle: the time, in periods."""
    phase, period = spare_name(model), model.forcing_period
    return dataclasses.replace(
        model,
        equations={**model.equations, phase: f"1/({period})"},
        definitions={**model.definitions, TIME: f"({period})*{phase}"},
        start={**model.start, phase: 0} if model.start else {},
        angles={**model.angles, phase: 1},
        forcing_period=None,
        thresholds=(),
    )


def with_clock(model: Model) -> Model:
    """The autonomous model whose last state is the time."""
    clock = TIME if TIME not in model.structure.names else spare_name(model)
    equations = {**model.equations, clock: f"{clock} + 1" if model.kind == "map" else "1"}
    start = {**model.start_values, clock: 0}
    return dataclasses.replace(model, equations=equations, start=start, events=(), thresholds=(), forcing_period=None)


def schedule(model: Model, until: float = -math.inf) -> list[tuple[float, list[Reset]]]:
    """Each instant from time 0 on, with its events in their order. A map has them at its next step.

    Pulses are listed up to the time `until`.
    """
    timed: list[tuple[float, int]] = []
    for number, event in enumerate(model.events):
        times = [first := float(evaluate(parse(event.at), model.values))]
        if event.every is not None:
            every = float(evaluate(parse(event.every), model.values))
            turns = max(math.ceil(-first / every - CONVERGED), 0), np.floor((until - first) / every + CONVERGED) + 1
            if turns[1] - turns[0] > _MOST_PULSES:
                raise InputError(f"there would be more than {_MOST_PULSES} pulses; simulate a shorter time")
            times = (first + every * np.arange(turns[0], max(turns))).clip(0, until).tolist()
        timed += [(time, number) for time in times if 0 <= time < math.inf]
    instants: dict[float, list[tuple[float, int]]] = {}
    instant = -math.inf
    for time, number in sorted(timed):
        if not (model.pulses and time - instant <= CONVERGED * time):  # as 3 times 0.1 and 0.3 are one
            instant = time
        step = math.ceil(instant * (1 - CONVERGED) if model.pulses else instant) if model.kind == "map" else instant
        instants.setdefault(step, []).append((instant, number))
    return [(time, [model.events[number] for _, number in sorted(members)]) for time, members in instants.items()]


def parameters_after_events(model: Model, free: Container[str]) -> dict[str, Node | None]:
    """The final formula of each parameter that an event sets; None if that depends on the orbit, or is too long."""
    structure, instants = model.structure, schedule(model)
    targets = (name for _, events in instants for event in events for name in event.set)
    now: dict[str, Node | None] = {name: model.values[name] for name in targets if name in model.parameters}

    def at_present(node: Node, time: float) -> Node | None:
        needed = structure.needed_by([node])
        if not needed.isdisjoint(model.states) or any(now.get(name, 0.0) is None for name in needed):
            return None

        def written(name: str) -> Node:
            if name in now:
                return now[name] or 0.0
            if name in structure.named and (name in model.definitions or structure.needed_by([name]) & now.keys()):
                return substitute(structure.named[name], written)
            return time if name == TIME and TIME not in structure.names else name

        formula = _collected(substitute(node, written))
        if sum(1 for _ in itertools.islice(walk(formula), _LONGEST_FORMULA + 1)) <= _LONGEST_FORMULA:
            return formula
        if varying := sorted(name for name in structure.needed_by([formula]) if name in free):
            raise InputError(f"by time {time:g} the events have made too long a formula in {varying[0]} for it to vary")
        return None

    def worked_out(time: float, event: Reset) -> dict[str, Node | None]:
        return {name: at_present(node, time) for name, node in event.formulas.items() if name in now}

    for time, events in instants:
        carry_out(events, now, partial(worked_out, time))
    return now


def _collected(node: Node) -> Node:
    """With its numbers worked out, and the like terms of its sums counted."""
    if not isinstance(node, Call):
        return node
    args = tuple(map(_collected, node.args))
    if all(isinstance(arg, float) for arg in args):
        return float(apply(node.op, *args))
    if node.op != "+":
        return Call(node.op, args)
    counts: dict[Node, float] = defaultdict(float)
    for term in (term for arg in args for term in (arg.args if isinstance(arg, Call) and arg.op == "+" else [arg])):
        match term:
            case float(count):
                counts[1.0] += count
            case Call("*", (float(count), factor)):
                counts[factor] += count
            case _:
                counts[term] += 1
    terms = (count if term == 1 else term if count == 1 else call("*", count, term) for term, count in counts.items())
    return _simplified("+", tuple(terms))
