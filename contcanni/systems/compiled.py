"""Arrays of expressions as native code."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import symengine as se

from ..arrays import Array
from ..errors import InputError

LONG_SUM = 200  # terms
_SMALL = 400  # entries; so few zeros are quicker written than skipped
_PART = 1000  # terms in one native function; the time to compile one grows as the square of its size


def native(inputs: Sequence[Any], outputs: Sequence[Any], optimise: bool = False) -> Any:
    """Optimising takes seconds on large models, and pays only where a call does far more than Python needs for it."""
    options = {"backend": "llvm", "opt_level": 2 if optimise else 0} if se.have_llvm else {"backend": "lambda"}
    try:
        return se.Lambdify(list(inputs), list(outputs), cse=True, **options)
    except (RuntimeError, TypeError):
        raise InputError("the equations hold a term that is undefined everywhere, such as 1/(x - x)") from None


def _on_rows(function: Any, inputs: Array, width: int) -> Array:
    values = np.empty((len(inputs), width))
    if len(inputs):
        function.unsafe_eval(inputs.ravel(), values.ravel(), len(inputs))
    return values


class _InParts:
    """Many or long expressions as several functions, so that compiling takes time in proportion to their size.

    A long sum is cut into shorter ones. One that lies within an expression is worked out first, as a further input.
    """

    def __init__(self, inputs: Sequence[Any], outputs: Sequence[Any], has_long_sums: bool) -> None:
        pieces = [self._pieces(output) for output in map(se.sympify, outputs)]
        self._firsts = np.cumsum([0, *map(len, pieces[:-1])])
        flat, self._inner = [piece for parts in pieces for piece in parts], None
        sums_within = (part for piece in (flat if has_long_sums else ()) for part in piece.atoms(se.Add))
        inner = [part for part in sums_within if len(part.args) > LONG_SUM]
        if sums := {part: se.Symbol(f"sum{len(inputs)}_{k}") for k, part in enumerate(dict.fromkeys(inner))}:
            self._inner = _InParts(inputs, list(sums), has_long_sums)
            flat, inputs = [piece.xreplace(sums) for piece in flat], [*inputs, *sums.values()]
        columns, self._parts = {symbol: k for k, symbol in enumerate(inputs)}, []
        ends = np.flatnonzero(np.diff(np.cumsum([1 + len(piece.args) for piece in flat]) // _PART)) + 1
        for first, last in zip([0, *ends], [*ends, len(flat)]):
            used = sorted({0, *(columns[symbol] for piece in flat[first:last] for symbol in piece.free_symbols)})
            self._parts.append((native([inputs[k] for k in used], flat[first:last]), np.array(used), last - first))

    @staticmethod
    def _pieces(output: Any) -> list[Any]:
        if not output.is_Add or len(terms := output.args) <= LONG_SUM:
            return [output]
        return [se.Add(*terms[k : k + LONG_SUM]) for k in range(0, len(terms), LONG_SUM)]

    def __call__(self, inputs: Array) -> Array:
        inputs = inputs if self._inner is None else np.hstack((inputs, self._inner(inputs)))
        values = np.hstack([_on_rows(function, inputs[:, used], width) for function, used, width in self._parts])
        return values if values.shape[1] == len(self._firsts) else np.add.reduceat(values, self._firsts, axis=1)


class Compiled:
    """Only the entries that are not zero are computed. `index` has their places in the flattened array."""

    def __init__(
        self, inputs: Sequence[Any], shape: tuple[int, ...], entries: dict[int, Any], has_long_sums: bool = False
    ) -> None:
        entries = {index: entry for index, entry in sorted(entries.items()) if entry != 0} or {0: se.Integer(0)}
        self.shape, self.size, self.index = shape, int(np.prod(shape)), np.array(list(entries))
        self._parts, self._whole, self._is_full = None, None, len(entries) == self.size
        if has_long_sums or len(entries) > _PART:
            self._parts = _InParts(inputs, list(entries.values()), has_long_sums)
        elif 0 < self.size <= _SMALL:
            self._whole, self._is_full = native(inputs, [entries.get(k, 0) for k in range(self.size)]), True
        else:
            self._whole = native(inputs, list(entries.values()))

    def _computed(self, inputs: Array) -> Array:
        width = self.size if self._is_full else len(self.index)
        return self._parts(inputs) if self._parts else _on_rows(self._whole, inputs, width)

    def __call__(self, inputs: Array) -> Array:
        if self._whole is None or not self._is_full:
            return np.asarray(self.many(inputs[None])[0])
        values = np.empty(self.size)
        self._whole.unsafe_real(inputs, values)
        return values.reshape(self.shape)

    def entries(self, inputs: Array) -> Array:
        """For each row of `inputs`, those at `index`."""
        return self._computed(inputs)[:, self.index] if self._is_full else self._computed(inputs)

    def many(self, inputs: Array) -> Array:
        """The array for each row of `inputs`."""
        result = values = self._computed(inputs)
        if not self._is_full:
            result = np.zeros((len(inputs), self.size))
            result[:, self.index] = values
        return result.reshape(len(inputs), *self.shape)
