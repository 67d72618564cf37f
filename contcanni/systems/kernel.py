"""A model's right-hand side and its exact derivatives, compiled to native code."""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import symengine as se

from ..arrays import Array
from ..errors import InputError, assignments
from ..expressions.expression import TIME, Node, call
from ..expressions.reference import compare, scattered
from ..expressions.structure import Structure, entry_error
from .compiled import LONG_SUM, Compiled
from .symbolic import Translation, least_sign

_COMPARED_POINTS = 24


class Law(NamedTuple):
    """The state `removed` plus the weighted sum of `others` is conserved. The formulas hold parameters only."""

    removed: int
    others: tuple[tuple[int, Node], ...]
    total: Node | None = None  # None makes it an input of the compiled functions, so that one kernel serves any start


class Kernel:
    """Compiled functions of the vector (states, free parameters, sides, fixed parameters, totals).

    Higher derivatives are taken along given directions, so that no tensor is ever stored, and each
    function is compiled when first used.
    """

    def __init__(self, structure: Structure, free: tuple[str, ...], laws: tuple[Law, ...]) -> None:
        removed = {law.removed for law in laws}
        self._structure, self._laws, self._is_compared = structure, laws, False
        self.kept = [i for i in range(len(structure.states)) if i not in removed]
        self.fixed = [name for name in structure.constants if name not in free]
        # Not x0, x1, ...: SymEngine gives those names to common subexpressions and would confuse them.
        states = {i: se.Symbol(f"y{i}") for i in self.kept}
        totals = [se.Symbol(f"c{k}") for k in range(len(laws))]
        parameters = {name: se.Symbol(f"p{k}") for k, name in enumerate((*free, *self.fixed))}
        self.variables = [*states.values(), *(parameters[name] for name in free)]
        try:
            self.translation = translate = Translation(structure, parameters)
            formulas = [node for law in laws for node in (law.total or 0.0, *dict(law.others).values())]
            translate.define(structure.needed_by(formulas))
            for law, total in zip(laws, totals):
                others = sum(translate(weight) * states[i] for i, weight in law.others)
                states[law.removed] = (total if law.total is None else translate(law.total)) - others
            self._states = [states[i] for i in range(len(structure.states))]
            self.symbols = dict(zip(structure.states, self._states)) | parameters
            translate.define(structure.used, self.symbols)
            self.right_sides = [self.translation(structure.equations[structure.states[i]]) for i in self.kept]
        except (RuntimeError, TypeError):
            raise InputError("the equations compare or combine a term that is undefined everywhere") from None
        self.switches = self.translation.switches
        sides = [switch.side for switch in self.switches]
        self.inputs = [*self.variables, *sides, *(parameters[name] for name in self.fixed), *totals]
        self._denominators: dict[tuple[int, ...], Compiled | None] = {}
        self._columns = {variable: j for j, variable in enumerate(self.variables)}

    def _compiled(self, inputs: Sequence[Any], shape: tuple[int, ...], entries: dict[int, Any]) -> Compiled:
        return Compiled(inputs, shape, entries, self.translation.longest_sum > LONG_SUM)

    def _vector(self, entries: Sequence[Any], *directions: Any) -> Compiled:
        return self._compiled([*self.inputs, *directions], (len(entries),), dict(enumerate(entries)))

    def _uses(self, expression: Any) -> list[tuple[int, Any]]:
        return sorted((self._columns[s], s) for s in expression.free_symbols if s in self._columns)

    def _gradients(self, expressions: Sequence[Any]) -> dict[tuple[int, int], Any]:
        return {(i, j): row.diff(symbol) for i, row in enumerate(expressions) for j, symbol in self._uses(row)}

    def with_gradients(self, expressions: Sequence[Any]) -> Compiled:
        """A matrix with a row for each expression: its gradient, then its value."""
        width = len(self.variables) + 1
        entries = {i * width + j: entry for (i, j), entry in self._gradients(expressions).items()}
        entries |= {i * width + width - 1: row for i, row in enumerate(expressions)}
        return self._compiled(self.inputs, (len(expressions), width), entries)

    def _along(self, expression: Any, directions: Sequence[Sequence[Any]]) -> Any:
        steps = [se.Symbol(f"h{k}") for k in range(len(directions))]
        moved = {s: s + sum(h * u[j] for h, u in zip(steps, directions)) for j, s in self._uses(expression)}
        expression = expression.xreplace(moved)
        for step in steps:
            expression = expression.diff(step)
        return expression.xreplace(dict.fromkeys(steps, 0))

    def _direction(self, letter: str) -> list[Any]:
        return [se.Symbol(f"{letter}{j}") for j in range(len(self.variables))]

    @cached_property
    def values(self) -> Compiled:
        values = self._vector(self.right_sides)
        self._compare(values.many)
        return values

    @cached_property
    def first(self) -> Compiled:
        first, width = self.with_gradients(self.right_sides), len(self.variables) + 1

        def last_column(inputs: Array) -> Array:
            values, is_value = np.zeros((len(inputs), len(self.kept))), first.index % width == width - 1
            values[:, first.index[is_value] // width] = first.entries(inputs)[:, is_value]
            return values

        self._compare(last_column)
        return first

    def _compare(self, right_sides: Callable[[Array], Array]) -> None:
        """Refuse compiled code that differs from the parsed equations at scattered states and parameters."""
        if self._is_compared:
            return
        structure, inputs = self._structure, scattered(len(self.inputs), _COMPARED_POINTS)
        sides = slice(len(self.variables), len(self.variables) + len(self.switches))
        if self.switches:
            inputs[sides] = self.sides.many(np.ascontiguousarray(inputs.T)).T
        rows = dict(zip(self.inputs, inputs))
        values: dict[str, Any] = {TIME: 0.0} | {name: rows.get(symbol) for name, symbol in self.symbols.items()}
        removed: dict[str, Node] = {}  # as formulas, since taking the others from a large total may cancel
        for k, law in enumerate(self._laws):
            values[f"total {k}"] = inputs[k - len(self._laws)]
            others = (call("neg", call("*", weight, structure.states[i])) for i, weight in law.others)
            removed[structure.states[law.removed]] = call(
                "+", f"total {k}" if law.total is None else law.total, *others
            )
        values |= {name: structure.value(node, values) for name, node in removed.items()}
        names, compiled = [structure.states[i] for i in self.kept], right_sides(np.ascontiguousarray(inputs.T)).T
        parsed, differs = compare(structure, [structure.equations[name] for name in names], values, compiled, removed)
        for row, point in np.argwhere(differs)[:1]:
            used = structure.needed_by([structure.equations[names[row]]])
            place = assignments({name: values[name][point] for name in self.symbols if name in used})
            cause = f"compiled, it is {compiled[row, point]:.9g} and not {parsed[row, point]:.9g} at {place}"
            raise entry_error(
                "equations", names[row], f"{cause}. This is a fault of contcanni's; write it in another way"
            )
        self._is_compared = True

    def denominators(self, signs: tuple[int, ...]) -> Compiled | None:
        """The varying factors that the equations divide by or take the logarithm of, as far as they can vanish.

        `signs` has the least sign that each input can have.
        """
        if signs not in self._denominators:
            known = dict(zip(self.inputs, signs))
            risky = [d for d in self.translation.denominators if self._uses(d) and least_sign(d, known) < 1]
            self._denominators[signs] = self._vector(risky) if risky else None
        return self._denominators[signs]

    @cached_property
    def whole(self) -> Compiled:
        """All the model's states, with their gradients."""
        return self.with_gradients(self._states)

    @cached_property
    def second(self) -> Compiled:
        """The change of the Jacobian along a direction, which follows the other inputs."""
        u, width = self._direction("u"), len(self.variables)
        gradients = self._gradients([self._along(row, [u]) for row in self.right_sides])
        entries = {i * width + j: entry for (i, j), entry in gradients.items()}
        return self._compiled([*self.inputs, *u], (len(self.kept), width), entries)

    @cached_property
    def third(self) -> Compiled:
        """The third derivative along three directions, which follow the other inputs."""
        u, v, w = map(self._direction, "uvw")
        return self._vector([self._along(row, [u, v, w]) for row in self.right_sides], *u, *v, *w)

    @cached_property
    def sides(self) -> Compiled:
        return self._vector(list(self.translation.actual_sides().values()))

    @cached_property
    def borders(self) -> list[tuple[int, int]]:
        """For each margin, its switch and what crossing adds to the side; 0 means that the side changes sign."""
        return [(k, change) for k, switch in enumerate(self.switches) for change in ((-1, 1) if switch.whole else (0,))]

    @cached_property
    def margins(self) -> Compiled:
        """Functions that are positive as long as the given sides are the true ones."""
        rows = []
        for k, change in self.borders:
            side, level, _ = self.switches[k]
            rows.append({0: side * level, -1: level - side, 1: side + 1 - level}[change])
        return self.with_gradients(rows)

    @cached_property
    def blocks(self) -> list[Array]:
        """The groups of states that feed back on each other: the diagonal blocks of the Jacobian."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        n = len(self.kept)
        rows, columns = np.divmod(self.first.index, len(self.variables) + 1)
        inside = columns < n
        graph = coo_array((np.ones(inside.sum()), (rows[inside], columns[inside])), shape=(n, n))
        count, labels = connected_components(graph, connection="strong")
        return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[: count - 1])


kernel_of = lru_cache(maxsize=128)(Kernel)
