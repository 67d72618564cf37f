"""What the entries of z = (states, free parameters) mean: their names, limits and sizes."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..expressions.expression import Node
from ..expressions.magnitudes import Pairs, typical_sizes
from ..expressions.memory import Memory, memory_of
from ..model.angles import Angles
from ..model.model import Model
from .kernel import Law, kernel_of


class Coordinates:
    """Conserved totals are removed, so there may be fewer states than the model has.

    `model` is the autonomous form of the `given` one. If it needs a clock for that, the clock is its last state.
    With delays, integrals or constraints, the `kernel` has the equations at rest, and `memory` the whole ones.
    """

    memory: Memory | None = None
    moments: Array | None = None  # if there is a clock: values of it at which the equations all differ

    def __init__(
        self, model: Model, ranges: Mapping[str, tuple[float, float]], laws: Sequence[Law], given: Model | None = None
    ) -> None:
        self.model, self.given, self.laws, self.free = model, given or model, laws, tuple(ranges)
        self.ranges = np.array(list(ranges.values()), dtype=float).reshape(-1, 2)
        self.spans = {name: (low, high) for name, (low, high) in zip(self.free, self.ranges.tolist())}
        model.structure.check_time(model.fixed_values(ranges))
        moves = [not model.structure.needed_by([law.total or 0.0]).isdisjoint(ranges) for law in laws]
        self.totals_move = any(moves)  # with the free parameters; `embedding` and `offset` then only give sizes
        compiled = tuple(law if moving else law._replace(total=None) for law, moving in zip(laws, moves))
        if model.constraints or model.structure.has_memory:
            self.memory = memory_of(model.structure, *self._values_and_start, tuple(self.spans.items()))
        self.kernel = kernel = kernel_of(self.memory.at_rest if self.memory else model.structure, self.free, compiled)
        self.n, self.width = len(kernel.kept), len(kernel.variables)
        self.phase = self.n - 1 if given else self.n  # the index of the clock; the given model's states come before it
        self.names = [model.states[i] for i in kernel.kept]
        self.model_bounds = np.array(list(model.box.values()))
        self.bounds = self.model_bounds[kernel.kept]
        self.is_population = self.bounds[:, 0] == 0
        self.angles, self._all_angles = Angles(model.turns, self.names), Angles(model.turns, model.states)
        self.offset = np.zeros(len(model.states))
        self.offset[[law.removed for law in laws]] = [self._usually(law.total or 0.0) for law in laws]
        fixed, totals = [model.values[name] for name in kernel.fixed], [self.offset[law.removed] for law in laws]
        self.constants = np.array([*[0.0] * len(kernel.switches), *fixed, *totals])  # the kernel's inputs after z

    def _whole(self, rows: Array) -> Array:
        return self.kernel.whole.many(np.hstack((rows, np.tile(self.constants, (len(rows), 1)))))

    @cached_property
    def usual_point(self) -> Array:
        """States of their typical sizes, in the middle of the ranges."""
        return np.concatenate((self.typical[: self.n], self.ranges.mean(axis=1)))

    @cached_property
    def embedding(self) -> Array:
        """How all the model's states follow from those of the system, at usual values of the parameters."""
        embedding = np.eye(len(self.model.states))[:, self.kernel.kept]
        for law in self.laws:
            for i, weight in law.others:
                embedding[law.removed, self.kernel.kept.index(i)] = -self._usually(weight)
        return embedding

    def for_all_states(self, sizes: Array) -> Array:
        """From the sizes of the system's states, those of the model's."""
        return sizes[..., : self.n] @ np.abs(self.embedding).T if self.laws else sizes[..., : self.n]

    @cached_property
    def usual_values(self) -> dict[str, float]:
        """The plain parameters, with each free one at a value of its range that is not zero."""
        values = self.model.fixed_values(())
        for name, (low, high) in self.spans.items():
            if not (values[name] and low <= values[name] <= high):
                values[name] = (abs(low) + abs(high)) / 2
        return values

    @property
    def _values_and_start(self) -> tuple[Pairs, Pairs]:
        return tuple(self.usual_values.items()), tuple(self.model.start_values.items())

    def _usually(self, node: Node) -> float:
        return node if isinstance(node, float) else float(self.model.structure.value(node, self.usual_values))

    def expand(self, z: Array) -> Array:
        """All the model's states, at one point or at each row."""
        if not self.laws:
            return z[..., : self.n].copy()
        if not self.totals_move:
            return z[..., : self.n] @ self.embedding.T + self.offset
        return self._whole(z.reshape(-1, self.width))[..., -1].reshape(*z.shape[:-1], -1)

    def expand_change(self, z: Array, change: Array) -> Array:
        """The change of all the model's states that goes with one of the system's at z."""
        return self._whole(z[None])[0, :, : self.n] @ change if self.laws else change

    def to_model(self, z: Array) -> Array:
        """The model's states as results give them: within their bounds despite rounding, and angles within a turn."""
        return self._all_angles.wrapped(np.clip(self.expand(z), *self.model_bounds.T)) + 0.0

    def path(self, rows: Array) -> Array:
        """The same along an orbit, whose angles run on from within their turn."""
        states = np.clip(self.expand(rows), *self.model_bounds.T)
        return states + self._all_angles.whole_turns(self.to_model(rows[0]) - states[0])

    def point(self, state: Mapping[str, float], parameters: Mapping[str, float]) -> Array:
        """z from named values. A clock that is not among them is at 0."""
        states = [0.0 if i >= len(self.given.states) else state[self.model.states[i]] for i in self.kernel.kept]
        return np.array([*states, *(parameters[name] for name in self.free)])

    @cached_property
    def typical(self) -> Array:
        """A size for each state from the equations alone, then the width of each range."""
        sizes = typical_sizes(
            self.memory.for_sizes if self.memory else self.model.whole_structure, *self._values_and_start
        )
        sizes = np.minimum(sizes, self.model_bounds[:, 1] - self.model_bounds[:, 0])[self.kernel.kept]
        if self.offset.any():
            shares = np.abs(self.offset[:, None] / np.where(self.embedding == 0, np.nan, self.embedding))
            shares = np.where(shares > 0, shares, np.inf).min(axis=0)
            sizes = np.where(np.isfinite(shares), shares, sizes)
        return np.concatenate((self.angles.sized(sizes), self.ranges[:, 1] - self.ranges[:, 0]))

    def sizes_at(self, z: Array) -> Array:
        """A positive size for each coordinate near z, or near each row, in the model's own units."""
        sizes = np.empty((*z.shape[:-1], self.width))
        sizes[..., : self.n] = np.maximum(np.abs(self.angles.sized(z[..., : self.n])), 0.1 * self.typical[: self.n])
        sizes[..., self.n :] = self.typical[self.n :]
        return sizes

    def are_within_bounds(self, rows: Array, slack: Array | float = 0) -> Array:
        states, (low, high) = self.expand(rows), self.model_bounds.T
        return np.asarray(((states >= low - slack) & (states <= high + slack)).all(axis=1))

    def named(self, z: Array) -> dict[str, float]:
        return dict(zip(self.given.states, self.to_model(z).tolist()))

    def within_ranges(self, z: Array) -> bool:
        return bool(((z[self.n :] >= self.ranges[:, 0]) & (z[self.n :] <= self.ranges[:, 1])).all())
