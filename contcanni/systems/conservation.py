"""Linear conservation laws, which make every Jacobian singular until they are removed.

The weights of a law and its total are formulas in the free parameters, so both follow them along a branch.
"""

import dataclasses
import itertools
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from scipy import linalg

from ..arrays import Array
from ..errors import InputError
from ..expressions.expression import Call, Node, call, evaluate, to_text
from ..expressions.parser import parse
from ..expressions.signatures import PRIME, Echelon, Signatures, Value, arbitrary, constant, fraction_of
from ..expressions.structure import Structure
from ..model.model import Model
from ..model.time.timing import spare_name
from ..tolerances import NOISE, SURE
from .kernel import Law
from .kinds import system_of
from .system import System

Weights: TypeAlias = dict[int, dict[int, int]]  # by the removed state and the other state, as residues

_TRIES = 24  # to find a point at which the equations are defined
_HIGHEST_DEGREE = 3  # in the free parameters, of a weight's numerator and denominator


class Rounded(float):
    """A coefficient of a weight, which keeps its exact value for proofs."""

    def __init__(self, exact: Fraction) -> None:
        self.exact = exact


def _equilibrated(matrix: Array) -> Array:
    for _ in range(2):
        for axis in (1, 0):
            sizes = np.abs(matrix).max(axis=axis, keepdims=True)
            matrix = matrix / np.where(sizes == 0, 1, sizes)
    return matrix


def _is_sparse_regular(matrix: Any) -> bool:
    from scipy.sparse.linalg import splu

    try:
        factors = splu((matrix / abs(matrix).sum(axis=1)[:, None]).tocsc())
    except RuntimeError:
        return False
    return bool(np.abs(factors.solve(np.random.default_rng(0).normal(size=matrix.shape[0]))).max() < 1 / NOISE)


def _is_regular(system: System) -> bool:
    """A quick way out for most models: one Jacobian of full rank rules out every law."""
    n, spread = system.n, np.random.default_rng(0)
    for _ in range(_TRIES):
        shares = spread.uniform(0.05, 0.95, system.width)
        z = shares * system.typical + np.concatenate((np.zeros(n), system.ranges[:, 0]))
        if system.pattern.is_sparse:
            return _is_sparse_regular(system.equations(z)[1][:, :n] * system.typical[:n])
        value, jacobian = system.evaluate(z)
        sample = np.column_stack((jacobian[:, :n] * system.typical[:n], value))
        if np.isfinite(sample).all():
            return bool(linalg.svdvals(_equilibrated(sample))[-1] > SURE)
    return False


def _order_of_keeping(system: System) -> list[int]:
    """The last states are the first to be removed.

    A species that can be absent, alone or with its other stages, must stay, to be exactly zero or a logarithm. So must
    a small state, to be free of cancellation.
    """
    model, single = system.model, np.eye(system.n, dtype=bool)
    z = system.coordinates.usual_point
    unread = model.whole_structure.unread_states
    can_vanish = np.any([system.absent(z, ~survivor) for survivor in single], axis=0)

    def rank(i: int) -> tuple[bool, bool, bool, float]:
        name = model.states[i]
        return (
            name in unread,
            not system.absent(z, single[i]).any(),
            not can_vanish[i],
            abs(model.start_values.get(name, 0)),
        )

    return sorted(range(system.n), key=rank)


def _add_changes(
    span: Echelon, structure: Structure, nodes: list[Node], names: list[str], values: dict[str, Value], neutral: int
) -> None:
    """Widen the span to hold every vector of the nodes less `neutral` times their states."""
    uses = [structure.needed_by([node]) | {name} for name, node in zip(names, nodes)]

    def residuals(point: Mapping[str, Value], rows: Sequence[int]) -> dict[int, int]:
        value_of = Signatures(structure, point, set().union(*(uses[k] for k in rows)))
        return {k: value_of(nodes[k]).residue - neutral * point[names[k]].residue for k in rows}

    for draw in itertools.count():
        point = values | {name: Value(arbitrary(name, draw)) for name in structure.states}
        whole = residuals(point, range(len(names)))
        # Changes of one state at a time keep the elimination sparse.
        for name in names:
            moved = point | {name: Value(arbitrary(name, draw, "moved"))}
            changed = residuals(moved, [k for k, used in enumerate(uses) if name in used])
            span.add({k: residual - whole[k] for k, residual in changed.items()})
        point = values | {name: Value(arbitrary(name, draw, "test")) for name in structure.states}
        if not span.add(residuals(point, range(len(names)))):
            break


def _weights_at(system: System, structure: Structure, order: Sequence[int], free: Mapping[str, int]) -> Weights:
    """All the laws at these residues of the free parameters."""
    model, neutral, span = system.model, system.boundary.neutral, Echelon()
    order = [i for i in order if model.states[i] not in model.constraints]  # a constraint is no rate
    names = [model.states[i] for i in order]
    values = {name: constant(model.values[name]) for name in structure.constants}
    values |= {name: Value(residue) for name, residue in free.items()}
    _add_changes(span, structure, [structure.equations[name] for name in names], names, values, neutral)
    for pulse in model.pulses:  # each must conserve a total on its own
        _add_changes(span, structure, [pulse.formulas.get(name, name) for name in names], names, values, 1)
    return {order[k]: {order[j]: w for j, w in row.items()} for k, row in span.complement(len(names)).items()}


def _polynomial(residues: Sequence[int], monomials: Sequence[tuple[str, ...]]) -> Node | None:
    terms: list[Node] = []
    for residue, names in zip(residues, monomials):
        if (factor := fraction_of(residue)) is None:
            return None
        parts: list[Node] = ([Rounded(abs(factor))] if abs(factor) != 1 or not names else []) + [*names]
        term = parts[0] if len(parts) == 1 else Call("*", tuple(parts))
        terms += [term if factor > 0 else call("neg", term) if names else Rounded(factor)] if factor else []
    return terms[0] if len(terms) == 1 else Call("+", tuple(terms))


class _Samples:
    """The laws at as many values of the free parameters as it takes to tell how their weights depend on those."""

    def __init__(self, system: System) -> None:
        self.system, self.free, self.order = system, system.free, _order_of_keeping(system)
        self._known: list[tuple[dict[str, int], Weights]] = []

    def __getitem__(self, draw: int) -> tuple[dict[str, int], Weights]:
        while len(self._known) <= draw:
            free = {name: arbitrary(name, len(self._known), "free") for name in self.free}
            self._known.append((free, _weights_at(self.system, self.system.model.structure, self.order, free)))
        return self._known[draw]

    def weight(self, removed: int, other: int) -> Node:
        """The ratio of polynomials of lowest degree that the samples fit."""
        for degree in range(_HIGHEST_DEGREE + 1):
            monomials = [m for k in range(degree + 1) for m in itertools.combinations_with_replacement(self.free, k)]
            span, count = Echelon(), len(monomials)
            for free, weights in map(self.__getitem__, range(2 * count)):
                terms = [math.prod(free[name] for name in names) for names in monomials]
                span.add(dict(enumerate(terms + [-weights[removed][other] * term for term in terms])))
            for last, row in span.complement(2 * count).items():
                residues = [(row | {last: 1}).get(k, 0) % PRIME for k in range(2 * count)]
                above, below = _polynomial(residues[:count], monomials), _polynomial(residues[count:], monomials)
                if above is not None and below is not None:
                    return above if below == 1 else call("*", above, call("inv", below))
        first, second = (self.system.model.states[k] for k in (removed, other))
        raise InputError(
            f"a sum of {first}, {second} and perhaps other states is conserved, with weights that are no simple formula"
            f" in {' and '.join(self.free)}: write {first} as a definition, the total less the others"
        )


def laws_of(system: System) -> list[Law]:
    """Those of a system from which none has been removed, without their totals."""
    if _is_regular(system):
        return []
    samples = _Samples(system)
    laws = sorted(samples[0][1].items())
    return [Law(removed, tuple((i, samples.weight(removed, i)) for i in sorted(others))) for removed, others in laws]


def _total(model: Model, law: Law) -> Node:
    terms: list[Node] = []
    for index, weight in ((law.removed, 1.0), *law.others):
        if (start := model.start.get(name := model.states[index])) is None:
            raise InputError(
                f"{describe(model, law)} is conserved and the start fixes its total: give a start for {name}"
            )
        terms.append(call("*", weight, parse(start) if isinstance(start, str) else start))
    return Call("+", tuple(terms))


def _refuse_laws_at_rest(system: System, laws: Sequence[Law]) -> None:
    """A sum of rates that vanishes only under a constant history conserves a total with an integral of the past."""
    if (memory := system.coordinates.memory) is None or _is_regular(system):
        return
    samples = _Samples(system)
    at_rest = _weights_at(system, memory.at_rest, samples.order, samples[0][0])
    if len(at_rest) > len(laws):
        removed = next(k for k in at_rest if all(law.removed != k for law in laws))
        name, others = system.model.states[removed], [system.model.states[k] for k in at_rest[removed]]
        raise InputError(
            f"the {'sum of the rates' if others else 'rate'} of {', '.join([*others, name])} is the"
            " derivative of an integral over the past, so any error of the history stays for ever, and the equilibria"
            f" are not isolated; write {name} as a definition with that integral, as integral(delay(b, s), s, 0, tau)"
        )


def reduced_system(model: Model, ranges: Mapping[str, tuple[float, float]]) -> System:
    """The model's System, less one state for each conserved total. The start gives the totals."""
    system = system_of(model, ranges)
    _refuse_laws_at_rest(system, laws := laws_of(system))
    if not laws:
        return system
    if len(laws) == len(model.equations):
        raise InputError("no state of the model ever changes, so every point is an equilibrium")
    return system_of(model, ranges, [law._replace(total=_total(model, law)) for law in laws])


def with_spare_parameter(model: Model) -> System:
    """For work at the model's own values, since solvers want a free parameter. This one is 0, and changes nothing."""
    spare = spare_name(model)
    return reduced_system(dataclasses.replace(model, parameters={**model.parameters, spare: 0}), {spare: (0, 1)})


def totals_at(model: Model, laws: Sequence[Law], states: Array) -> tuple[Array, Array]:
    """The total of each law, and the sum of the sizes of its terms."""
    terms = [[states[law.removed], *(evaluate(w, model.values) * states[i] for i, w in law.others)] for law in laws]
    return np.array([sum(row) for row in terms]), np.array([sum(map(abs, row)) for row in terms])


def describe(model: Model, law: Law) -> str:
    def term(index: int, weight: Node) -> str:
        factor = f"{weight:.6g}" if isinstance(weight, float) else f"({to_text(weight)})"
        return (f"{factor}*" if weight != 1 else "") + model.states[index]

    text = " + ".join(term(*member) for member in sorted([(law.removed, 1.0), *law.others]))
    return text.replace("+ -", "- ").replace(" 1*", " ")
