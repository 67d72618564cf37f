"""Equations with delays and integrals, compiled: one function for the right-hand sides, and one for each integrand."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..expressions.expression import Call, Node, call, names_in, replaced
from ..expressions.memory import plain_structure, share_name
from ..expressions.structure import Structure
from .kernel import Kernel, kernel_of


class Tap(NamedTuple):
    """A state, read this long ago."""

    state: str
    lag: Node


def _kernel(inputs: Sequence[str], outputs: Sequence[Node], at_rest: Structure, free: tuple[str, ...]) -> Kernel:
    """A kernel has as many equations as states, so the shorter of the two lists is padded."""
    names = [*inputs, *(f"unused {k}" for k in range(len(outputs) - len(inputs)))]
    equations = tuple(zip(names, [*outputs, *[0.0] * len(names)]))
    return kernel_of(plain_structure(equations, at_rest.constants, tuple(at_rest.named.items())), free, ())


def inputs_of(kernel: Kernel, known: Array, parameters: Array, fixed: Array, sides: Array | None = None) -> Array:
    """Rows of inputs for such a kernel, given its first states. Without `sides`, each kink takes its actual one."""
    width, switches = len(kernel.variables), len(kernel.switches)
    inputs = np.zeros((len(known), len(kernel.inputs)))
    inputs[:, : known.shape[1]] = known
    inputs[:, len(kernel.kept) : width], inputs[:, width + switches :] = parameters, fixed
    if switches:
        inputs[:, width : width + switches] = kernel.sides.many(inputs) if sides is None else sides
    return inputs


class Window:
    """Formulas in taps, in the integrals within them, and in the shares ξ of those around them.

    The outermost has the right-hand sides, and its first taps are the present `states`. Each inner one has an
    integrand, and the `edges` of its panels. `corners` has the lags of its own taps, and then those of each inner
    window at ξ = 0 and at ξ = 1.
    """

    def __init__(
        self,
        nodes: Sequence[Node],
        states: Sequence[str],
        at_rest: Structure,
        free: tuple[str, ...],
        depth: int = 0,
        edges: Sequence[Node] = (),
    ) -> None:
        self._states, self.edges, self.outputs = states, np.array(edges), len(nodes)
        self._names: dict[Tap | Call, str] = {Tap(name, 0.0): name for name in states if not depth}
        formulas = list(map(self._with_inputs, nodes))
        self.taps = [part for part in self._names if isinstance(part, Tap)]
        integrals = [part for part in self._names if isinstance(part, Call)]
        self.inner = [Window(one.args[:1], states, at_rest, free, depth + 1, one.args[2:]) for one in integrals]
        self.reads = [{part for part, name in self._names.items() if name in names_in(node)} for node in formulas]
        self._windows = dict(zip(integrals, self.inner))
        self.tapped = np.array([states.index(tap.state) for tap in self.taps], dtype=int)
        self.corners: list[Node] = [tap.lag for tap in self.taps]
        for window in self.inner:
            self.corners += [replaced(lag, {share_name(depth): end}) for end in (0.0, 1.0) for lag in window.corners]
        shares = [share_name(k) for k in range(depth)]
        inputs = [self._names[tap] for tap in self.taps] + [self._names[one] for one in integrals]
        self.kernel = _kernel([*inputs, *shares], formulas, at_rest, free)
        self.lags = _kernel(shares, self.corners, at_rest, free)
        self._share = shares[-1] if shares else ""

    def _with_inputs(self, node: Node) -> Node:
        if isinstance(node, Call) and node.op not in ("delay", "integral"):
            return Call(node.op, tuple(map(self._with_inputs, node.args)))
        part: Tap | Call
        if isinstance(node, Call):
            part = Tap(str(node.args[0]), node.args[1]) if node.op == "delay" else node
        elif isinstance(node, str) and node in self._states:
            part = Tap(node, 0.0)
        else:
            return node
        return self._names.setdefault(part, f"input {len(self._names)}")

    def lags_at(self, places: Array, fixed: Array) -> Array:
        """The corners of the outermost window, for each row of free parameters."""
        return self.lags.first.many(inputs_of(self.lags, places[:, :0], places, fixed))[:, : len(self.corners), -1]

    def discrete_taps(self, output: int) -> Iterator[Tap]:
        """Those of one formula whose lag is the same throughout any integral that holds them."""
        for part in self.reads[output]:
            if isinstance(part, Call):
                yield from self._windows[part].discrete_taps(0)
            elif self._share not in names_in(part.lag):
                yield part


@lru_cache(maxsize=64)
def outermost_window(equations: tuple[tuple[str, Node], ...], at_rest: Structure, free: tuple[str, ...]) -> Window:
    return Window([node for _, node in equations], [name for name, _ in equations], at_rest, free)


def without_states(node: Node, formulas: Mapping[str, Node], states: Sequence[str]) -> Node:
    """The node with some of the states replaced by formulas in the others, at the same lags."""
    if not isinstance(node, Call):
        return formulas.get(node, node) if isinstance(node, str) else node
    if node.op == "delay" and node.args[0] in formulas:
        return replaced(formulas[str(node.args[0])], {name: call("delay", name, node.args[1]) for name in states})
    return Call(node.op, tuple(without_states(arg, formulas, states) for arg in node.args))
