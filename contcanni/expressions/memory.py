"""Equations with delays and integrals, brought into the two forms that solvers use.

In the first, a delay applies to a single state, and each integral runs over a share ξ from 0 to 1 and has its panels.
The second holds at rest, where all history is constant: delays drop out, and each integral becomes its Gauss sum.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..tolerances import SAME_PLACE
from .expression import TIME, Call, Node, call, calls_in, evaluate, names_in, replaced
from .integral_pieces import difference, smooth_pieces
from .magnitudes import Pairs, typical_sizes
from .quadrature import MOST_PANELS, panels_for, rule_on
from .structure import Structure, entry_error

_SAMPLES = 48  # of the states and parameters, for choosing panels
_DEEPEST = 3  # integrals within each other; the work grows as a power of this
_EARLIER = " earlier"  # after a state: a sample of its past that differs from the present one


class Memory(NamedTuple):
    """In `equations`, delay(x, lag) has a state x, and integral(integrand, ξ, *edges) has the edges of its panels."""

    equations: dict[str, Node]
    at_rest: Structure
    for_sizes: Structure  # the same with one panel to each integral, from which the sizes of the states are read


def share_name(depth: int) -> str:
    return f"share {depth}"


@lru_cache(maxsize=256)
def plain_structure(
    equations: tuple[tuple[str, Node], ...], constants: tuple[str, ...], named: tuple[tuple[str, Node], ...]
) -> Structure:
    """Equal formulas give the same object, and so the same compiled code."""
    return Structure(False, dict(equations), constants, (), dict(named))


def _factors(node: Node) -> list[Node]:
    if isinstance(node, Call) and node.op == "*":
        return [inner for factor in node.args for inner in _factors(factor)]
    if isinstance(node, Call) and node.op == "neg":
        return [-1.0, *_factors(node.args[0])]
    return [node]


def _product(factors: list[Node]) -> Node:
    return Call("*", tuple(factors)) if len(factors) > 1 else factors[0] if factors else 1.0


def _apart(node: Node, share: str) -> tuple[list[Node], Node]:
    """The factors that do not hold the share, and the product of the others."""
    factors = _factors(node)
    return [f for f in factors if share not in names_in(f)], _product([f for f in factors if share in names_in(f)])


class _Rewriter:
    """`samples` has a row of values for each parameter and state. They stand for all that an analysis may meet."""

    def __init__(self, structure: Structure, samples: dict[str, Any], adapts: bool) -> None:
        self.structure, self._adapts, states = structure, adapts, set(structure.states)
        shares = np.random.default_rng(1).random((_DEEPEST, _SAMPLES))
        self.samples = {TIME: 0.0, **samples, **{share_name(k): row for k, row in enumerate(shares)}}
        self._varying = {name for name in structure.named if not structure.needed_by([name]).isdisjoint(states)}
        self.named: dict[str, Node] = {}
        for name in (name for name in structure.named if name not in self._varying):
            self.named[name] = self.entry(name, structure.named[name])
            self.samples[name] = self._sampled(self.named[name])

    @property
    def _constants(self) -> dict[str, Any]:
        return {name: row for name, row in self.samples.items() if name not in self.structure.equations}

    def _sampled(self, node: Node, **changes: Any) -> Array:
        return np.asarray(evaluate(node, self.samples | changes) + np.zeros(_SAMPLES))

    def entry(self, name: str, node: Node) -> Node:
        try:
            return self._pushed(node, None, 0)
        except InputError as error:
            raise entry_error(self.structure.table_of(name), name, error) from None

    def _pushed(self, node: Node, lag: Node | None, depth: int) -> Node:
        """The node at the time `lag` ago, with the delay moved down to its states."""
        if isinstance(node, str) and node in self._varying:
            return self._pushed(self.structure.named[node], lag, depth)
        if not isinstance(node, Call):
            return call("delay", node, lag) if node in self.structure.equations and lag is not None else node
        if node.op == "delay":
            further = self._pushed(node.args[1], None, depth)
            return self._pushed(node.args[0], further if lag is None else call("+", lag, further), depth)
        if node.op != "integral":
            return Call(node.op, tuple(self._pushed(arg, lag, depth) for arg in node.args))
        if depth == _DEEPEST:
            raise InputError(f"integrals can be nested only {_DEEPEST} deep")
        pieces = [self._integral(piece, lag, depth) for piece in smooth_pieces(node, self._constants)]
        return Call("+", tuple(pieces)) if len(pieces) > 1 else pieces[0]

    def _integral(self, node: Call, lag: Node | None, depth: int) -> Node:
        """∫ g(s) ds from a to b, as (b - a) ∫ g(a + (b - a) ξ) dξ from 0 to 1."""
        share, (low, high) = share_name(depth), (self._pushed(end, None, depth) for end in node.args[2:])
        width = difference(high, low)
        age = call("+", low, call("*", width, share))
        outside, inside = _apart(self._pushed(_with_variable(node, age), lag, depth + 1), share)
        if 0.0 in outside:
            return 0.0
        if inside == 1.0:
            return _product([width, *outside])
        for delay in calls_in(inside, "delay"):
            first, middle, last = (self._sampled(delay.args[1], **{share: at}) for at in (0, 1 / 3, 1))
            if (np.abs(3 * middle - 2 * first - last) > SAME_PLACE * (np.abs(first) + np.abs(last))).any():
                raise InputError("within an integral, a delay must be linear in the variable, as delay(x, tau + s) is")
        apart = self.at_rest(inside, _EARLIER)
        edges = panels_for(lambda at: self._sampled(apart, **{share: at[:, None]})) if self._adapts else np.arange(2.0)
        if edges is None:
            raise InputError(
                f"the integrand needs more than {MOST_PANELS} panels: it is singular, very sharp, or has a kink that"
                " moves with the states; split the integral there, or change its variable"
            )
        whole = call("integral", inside, share, *edges.tolist())
        return _product([width, *outside, whole if any(calls_in(inside, "delay")) else self.at_rest(whole)])

    def at_rest(self, node: Node, suffix: str = "") -> Node:
        if not isinstance(node, Call):
            return node
        if node.op == "delay":
            return f"{node.args[0]}{suffix}"
        if node.op != "integral":
            return Call(node.op, tuple(self.at_rest(arg, suffix) for arg in node.args))
        share, (nodes, weights) = str(node.args[1]), rule_on(np.array(node.args[2:]))
        outside, inside = _apart(self.at_rest(node.args[0], suffix), share)
        if inside == 1.0:
            return _product(outside)
        order = list(range(len(nodes)))
        if not self._adapts:  # the size of a long sum is read from its first term
            sizes = np.median(np.nan_to_num(np.abs(self._sampled(inside, **{share: nodes[:, None]}))), axis=1)
            order.insert(0, order.pop(int((weights * sizes).argmax())))
        terms = (call("*", float(weights[k]), replaced(inside, {share: float(nodes[k])})) for k in order)
        return _product([*outside, Call("+", tuple(terms))])


def _with_variable(node: Call, value: Node) -> Node:
    """The integrand with a value for its variable. An integral within it that has the same variable keeps its own."""

    def within(part: Node) -> Node:
        if not isinstance(part, Call):
            return value if part == node.args[1] else part
        kept = 2 if part.op == "integral" and part.args[1] == node.args[1] else 0
        return Call(part.op, (*part.args[:kept], *map(within, part.args[kept:])))

    return within(node.args[0])


def _assigned(structure: Structure, equations: Mapping[str, Node]) -> dict[str, Node]:
    """The equations, with each constraint under an algebraic state whose present value it holds."""
    names = structure.algebraic
    holds = np.array([[name in _present(equations[key]) for name in names] for key in names])
    if not names or holds.diagonal().all():
        return dict(equations)
    from scipy.optimize import linear_sum_assignment

    rows, columns = linear_sum_assignment(holds * (1 + np.eye(len(names)) / len(names) / 2), maximize=True)
    for row, column in zip(rows, columns):
        if not holds[row, column]:
            raise entry_error(
                "constraints",
                names[row],
                f"the constraints are singular everywhere, since none is left to give the present value of"
                f" {names[column]}; only constraints of index 1 are supported",
            )
    return {**equations, **{names[column]: equations[names[row]] for row, column in zip(rows, columns)}}


def _present(node: Node) -> set[str]:
    if isinstance(node, Call):
        return set() if node.op == "delay" else set().union(*map(_present, node.args))
    return {node} if isinstance(node, str) else set()


def _rewritten(structure: Structure, samples: dict[str, Any], adapts: bool) -> tuple[dict[str, Node], Structure]:
    rewriter = _Rewriter(structure, samples, adapts)
    equations = _assigned(structure, {name: rewriter.entry(name, node) for name, node in structure.equations.items()})
    at_rest = tuple((name, rewriter.at_rest(node)) for name, node in equations.items())
    return equations, plain_structure(at_rest, structure.constants, tuple(rewriter.named.items()))


@lru_cache(maxsize=64)
def memory_of(
    structure: Structure, values: Pairs, start: Pairs, ranges: tuple[tuple[str, tuple[float, float]], ...]
) -> Memory:
    """For these values of the parameters, and for free ones anywhere in their ranges."""
    random, parameters = np.random.default_rng(0), dict[str, Any](values)
    for k, (name, (low, high)) in enumerate(ranges):  # the first four samples are the corners of two ranges
        parameters[name] = low + (high - low) * np.append(np.arange(4) >> k % 2 & 1, random.random(_SAMPLES - 4))

    def samples(sizes: Array) -> dict[str, Any]:
        states = (f"{name}{suffix}" for suffix in ("", _EARLIER) for name in structure.states)
        spread = np.tile(sizes, 2)[:, None] * 10 ** random.uniform(-1, 1, (2 * len(sizes), _SAMPLES))
        return parameters | dict(zip(states, spread))

    with np.errstate(all="ignore"):
        given = np.array([abs(dict(start).get(name, 0)) or 1.0 for name in structure.states])
        for_sizes = _rewritten(structure, samples(given), adapts=False)[1]
        sizes = typical_sizes(for_sizes, values, start)
        return Memory(*_rewritten(structure, samples(sizes), adapts=True), for_sizes)
