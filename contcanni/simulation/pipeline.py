"""A long calculation, such as the twelve stages of a step, as a few native functions that each feed the next.

One function would be quicker, but might never finish compiling. SymEngine shares repeated parts of an expression, yet
when two have the same hash, as x - y and y - x often do, it compares them as trees. Written out as a tree, each stage
is several times larger than the one before. So stages are put into each other only while their trees stay small.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import symengine as se

from ..arrays import Array
from ..systems.compiled import native

_LARGEST_TREE = 100_000  # nodes; comparing two such trees takes about 10 ms


class Calculation:
    """Its `stages` each give some symbols their formulas, in the inputs and in the symbols of earlier stages."""

    def __init__(self) -> None:
        self.stages: list[dict[Any, Any]] = []

    def named(self, formulas: Array) -> Array:
        """A symbol in place of each formula that is not yet a symbol or a number."""
        stage, names = dict[Any, Any](), np.empty(formulas.shape, dtype=object)
        for place, formula in np.ndenumerate(formulas):
            names[place] = formula = se.sympify(formula)
            if formula.args:
                names[place] = se.Symbol(f"stage{len(self.stages)}_{len(stage)}")
                stage[names[place]] = formula
        self.stages.append(stage)
        return names


def _tree_sizes(formulas: Iterable[Any], known: Mapping[Any, int]) -> list[int]:
    """The number of nodes in each, if the `known` symbols stand for trees of those sizes."""
    formulas, sizes = list(formulas), dict(known)
    pending = [(formula, formula.args) for formula in formulas]
    while pending:
        node, args = pending[-1]
        if missing := [(arg, parts) for arg in args if arg not in sizes and (parts := arg.args)]:
            pending += missing
        else:
            sizes.setdefault(node, 1 + sum([sizes.get(arg, 1) for arg in args]))
            pending.pop()
    return [sizes[formula] for formula in formulas]


def _groups(stages: Sequence[Mapping[Any, Any]]) -> list[list[Mapping[Any, Any]]]:
    """Runs of stages that may be put into each other."""
    groups, sizes = [list[Mapping[Any, Any]]()], dict[Any, int]()
    for stage in stages:
        trees = _tree_sizes(stage.values(), sizes)
        if groups[-1] and max(trees, default=0) > _LARGEST_TREE:
            groups.append([])
            sizes, trees = {}, _tree_sizes(stage.values(), {})
        groups[-1].append(stage)
        sizes |= zip(stage, trees)
    return groups


class Pipeline:
    """The function from a row of `inputs` to a row of `outputs`, which are symbols of the calculation."""

    def __init__(self, inputs: Sequence[Any], calculation: Calculation, outputs: Sequence[Any], optimise: bool) -> None:
        self._functions: list[Any] = []
        self._widths: list[int] = []  # of what each but the first is given
        for group in reversed(_groups(calculation.stages)):
            formulas: dict[Any, Any] = {}
            needed = {symbol for output in outputs for symbol in output.free_symbols}
            for stage in group:
                needed.update(*(formula.free_symbols for formula in stage.values()))
                formulas |= zip(stage, se.DenseMatrix([*stage.values(), 0]).xreplace(formulas))
            is_first = group[0] is calculation.stages[0]
            given = inputs if is_first else sorted(needed - formulas.keys(), key=str)
            self._functions.insert(0, native(given, [formulas.get(output, output) for output in outputs], optimise))
            self._widths[:0] = [] if is_first else [len(given)]
            outputs = given

    def on_rows(self, table: Array, out: Array) -> None:
        """Both are contiguous."""
        buffers = [table.ravel(), *(np.empty(len(table) * width) for width in self._widths), out.ravel()]
        for function, given, results in zip(self._functions, buffers, buffers[1:]):
            function.unsafe_eval(given, results, len(table))

    def on_one_row(self) -> Callable[[Array, Array], None]:
        """The same for a single row, with the least overhead. Each caller gets buffers of its own."""
        *earlier, last = (function.unsafe_real for function in self._functions)
        steps = [(function, np.empty(width).data) for function, width in zip(earlier, self._widths)]

        def evaluate(row: Any, out: Array) -> None:
            for function, results in steps:
                function(row, results)
                row = results
            last(row, out)

        return evaluate
