"""Which terms of the infected states' equations are new infections.

A gain is new if it needs uninfected hosts, as in b*S*I, or fills a limited pool, as in b*I*(1 - I). A gain that
another infected state loses is a transition. Any other could be either, and the user is asked.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, uneven
from ..calls import spelt
from ..errors import InputError
from ..expressions.expression import TIME, Call, Node, call, to_text
from ..model.model import Model
from ..systems.kinds import system_of
from ..tolerances import BESIDE, SURE, TOUCHING

_MOST_TERMS = 5000  # of one equation
_PHASES = (np.arange(24) + 0.37) / 24


class _Term(NamedTuple):
    sign: int
    factors: tuple[Node, ...]

    @property
    def node(self) -> Node:
        product = Call("*", self.factors) if len(self.factors) > 1 else self.factors[0]
        return product if self.sign > 0 else call("neg", product)


def _sum(terms: Sequence[_Term]) -> Node:
    return Call("+", tuple(term.node for term in terms)) if len(terms) > 1 else terms[0].node


class _Terms:
    """Signs are read beside the infection-free state, with nothing at zero, so that they hold at other values too."""

    def __init__(self, model: Model, infected: Sequence[str], state: Mapping[str, float]) -> None:
        self.structure, self.infected, self.others = model.structure, infected, list(state)
        size, fixed = max(map(abs, state.values()), default=0) or 1.0, model.fixed_values(())
        shares = BESIDE / 10 * uneven(len(fixed))
        self.values: dict[str, Any] = {k: x * (1 - share) or share for (k, x), share in zip(fixed.items(), shares)}
        self.values |= {name: value or BESIDE * size for name, value in state.items()} | dict.fromkeys(infected, 0.0)
        if TIME not in model.structure.names:
            self.values[TIME] = _PHASES * float(model.evaluate(model.forcing_period or "1"))
        self.size, self._step = size, SURE * min(abs(self.values[name]) for name in state) if state else SURE

    def value(self, node: Node, changes: Mapping[str, float] | None = None) -> float:
        return float(np.mean(self.structure.value(node, self.values | dict(changes or {}))))

    def slopes(self, node: Node) -> Array:
        """In each infected state, roughly."""
        needed, at_zero = self.structure.needed_by([node]), self.value(node)
        changes = [self.value(node, {name: self._step}) - at_zero if name in needed else 0 for name in self.infected]
        return np.array(changes) / self._step

    def reads(self, node: Node, names: Sequence[str]) -> bool:
        return not self.structure.needed_by([node]).isdisjoint(names)

    def of(self, node: Node) -> list[_Term]:
        """The node as a sum. Brackets are multiplied out only where they hold both gains and losses, or infected."""
        if isinstance(node, str) and node in self.structure.named and self.reads(node, self.structure.states):
            inner = self.of(self.structure.named[node])
            return inner if len(inner) > 1 else [_Term(1, (node,))]
        if not isinstance(node, Call) or node.op not in ("+", "neg", "*"):
            return [_Term(1, (node,))]
        if node.op != "*":
            sign = -1 if node.op == "neg" else 1
            return [_Term(sign * term.sign, term.factors) for arg in node.args for term in self.of(arg)]
        terms = [_Term(1, ())]
        for factor in node.args:
            parts = self.of(factor)
            parts = parts if len(parts) == 1 or self._must_expand(parts) else [_Term(1, (factor,))]
            if len(terms) * len(parts) > _MOST_TERMS:
                raise InputError(f"the equations have too many terms to search; {_ask('give the new infections')}")
            terms = [_Term(a.sign * b.sign, a.factors + b.factors) for a in terms for b in parts]
        return terms

    def _must_expand(self, parts: Sequence[_Term]) -> bool:
        values = [self.value(part.node) for part in parts]
        has_hosts = any(value > 0 and self.reads(part.node, self.others) for part, value in zip(parts, values))
        return not any(values) or (has_hosts and min(values) < 0)

    def needs_hosts(self, term: _Term) -> bool:
        """Whether it vanishes without the uninfected."""
        present = dict.fromkeys(self.infected, BESIDE * self.size)
        return (
            self.reads(term.node, self.others) and self.value(term.node, present | dict.fromkeys(self.others, 0)) == 0
        )

    def fills_a_pool(self, node: Node, name: str) -> bool:
        """Whether it has a factor such as 1 - name."""
        if isinstance(node, str):
            return node in self.structure.named and self.fills_a_pool(self.structure.named[node], name)
        if isinstance(node, Call) and node.op == "+":
            return self.value(node) > 0 and self.slopes(node)[self.infected.index(name)] < 0
        return isinstance(node, Call) and node.op == "*" and any(self.fills_a_pool(arg, name) for arg in node.args)


def _ask(what: str, example: Mapping[str, str] | None = None) -> str:
    table = dict(example or {"E": "b*S*I"})
    in_python = "new={" + ", ".join(f'"{name}": "{text}"' for name, text in table.items()) + "}"
    on_command_line = " ".join(f"--new '{name}={text}'" for name, text in table.items())
    return f"{what}, as in {spelt(in_python, on_command_line)}"


def new_infections(
    model: Model, infected: Sequence[str], state: Mapping[str, float]
) -> tuple[dict[str, Node], list[str]]:
    """For each infected state that has any; and warnings. `state` is the infection-free one."""
    reader, neutral = _Terms(model, infected, state), system_of(model, {}).boundary.neutral
    terms = {name: reader.of(model.structure.equations[name]) for name in infected}
    slopes = {term: reader.slopes(term.node) for row in terms.values() for term in row}
    lost = [Counter(term.factors) for term, slope in slopes.items() if slope.min() < 0]
    gains = {name: [term for term in row if slopes[term].max() > 0] for name, row in terms.items()}

    def is_new(name: str, term: _Term) -> bool:
        return Counter(term.factors) not in lost and (reader.needs_hosts(term) or reader.fills_a_pool(term.node, name))

    new = {name: chosen for name, row in gains.items() if (chosen := [term for term in row if is_new(name, term)])}
    rest = {name: [term for term in row if term not in new.get(name, ())] for name, row in terms.items()}
    doubtful = list(_unmatched(reader, rest, slopes, neutral))
    if not new:
        guess = {name: to_text(_sum([term for other, term in doubtful if other == name])) for name, _ in doubtful}
        cause = "no term needs uninfected hosts, so the new infections or births cannot be told from the transitions"
        raise InputError(f"{cause}; {_ask('give them', guess or {infected[0]: '...'})}")
    for name, term in doubtful:
        if name in new or slopes[term][infected.index(name)] > 0:
            with_it = {other: to_text(_sum(row)) for other, row in (new | {name: [*new.get(name, ()), term]}).items()}
            cause = (
                f"{to_text(term.node)}, in the equation for {name}, could count as new infections or as a transition"
            )
            raise InputError(f"{cause}, and R0 depends on that; {_ask('give all the new infections', with_it)}")
    warnings = [
        f"{to_text(term.node)}, in the equation for {name}, is taken as a transition, though no infected state loses"
        f" it; to count it as new infections, give {spelt('new', '--new')}"
        for name, term in doubtful
    ]
    return {name: _sum(row) for name, row in new.items()}, warnings


def _unmatched(
    reader: _Terms, terms: Mapping[str, Sequence[_Term]], slopes: Mapping[_Term, Array], neutral: float
) -> Iterator[tuple[str, _Term]]:
    """The gains that are not paid for: their source gives away more than it loses, or loses nothing at their rate."""
    structure, count = reader.structure, len(terms)
    rows = np.array([sum((slopes[term] for term in row), np.zeros(count)) for row in terms.values()])
    gives_more = rows.sum(axis=0) - neutral > TOUCHING * np.abs(rows).sum(axis=0)
    losses = [[term.node for term in row if slopes[term][k] < 0] for k, row in enumerate(terms.values())]
    for target, (name, row) in enumerate(terms.items()):
        for term in (term for term in row if slopes[term].max() > 0):
            source = int(slopes[term].argmax())
            if neutral:  # in a map each survivor is a gain, so only the largest needs explaining
                is_paid = not gives_more[source] or rows[:, source].argmax() != target
            else:
                rates = structure.needed_by([term.node]) & set(structure.constants)
                is_shared = not rates or not rates.isdisjoint(structure.needed_by(losses[source]))
                is_same = any(Counter(term.factors) == Counter(other.factors) for other in list(terms.values())[source])
                is_paid = source != target and (is_same or (is_shared and not gives_more[source]))
            if not is_paid:
                yield name, term
