"""A model with its free parameters chosen: the functions on plain arrays that all solvers use."""

import copy
import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from .. import limits
from ..arrays import Array
from ..errors import InputError, assignments
from ..expressions.expression import Node
from ..expressions.magnitudes import typical_sizes
from ..model.angles import Angles
from ..model.model import Model
from ..model.time.timetable import phases_of
from ..model.time.timing import with_phase
from ..tolerances import BESIDE, FAINT, HUGE, SAME_PLACE
from .compiled import Compiled
from .kernel import Law, kernel_of

if TYPE_CHECKING:
    from .sparse import Pattern

_SPARSE_FROM, _SPARSE_SHARE = 150, 0.08  # states, and the share of the Jacobian's entries; else dense is quicker


class System:
    """Functions of z = (states, free parameters).

    Conserved totals are already removed, so `n` may be less than the number of the model's states.
    `sides` fixes the piece of a model with kinks; None takes the piece that each point lies in.
    A forced flow has the phase of its forcing as a further, last state: `model` holds that, and `given` does not.
    A map's angles come back within their turn.
    """

    period = 1
    moments: Array | None = None  # if the last state tells the time: values of it at which the equations all differ

    def __init__(self, model: Model, ranges: Mapping[str, tuple[float, float]], laws: Sequence[Law] = ()) -> None:
        self.given, self.laws, self.is_forced = model, laws, model.forcing_period is not None
        self.model = model = with_phase(model) if self.is_forced else model
        self.free = tuple(ranges)
        self.is_map = model.kind == "map"
        self.ranges = np.array(list(ranges.values()), dtype=float).reshape(-1, 2)
        self.bounds = np.array(list(model.box.values()))
        model.structure.check_time(model.fixed_values(ranges))
        moves = [not model.structure.needed_by([law.total or 0.0]).isdisjoint(ranges) for law in laws]
        self.totals_move = any(moves)  # with the free parameters; `embedding` and `offset` then only give sizes
        compiled = tuple(law if moving else law._replace(total=None) for law, moving in zip(laws, moves))
        self.kernel = kernel = kernel_of(model.structure, self.free, compiled)
        self.n = n = len(kernel.kept)
        self.width = n + len(self.free)
        self.angles = Angles(model.turns, [model.states[i] for i in kernel.kept])
        self._all_angles, self._wraps = Angles(model.turns, model.states), self.is_map and bool(self.angles)
        if self.is_forced:
            self.moments = phases_of(self.given, self._usual_values).moments
        self.kinked = bool(kernel.switches)
        self.sides: Array | None = None
        self.offset = np.zeros(len(model.states))
        self.offset[[law.removed for law in laws]] = [self._usually(law.total or 0.0) for law in laws]
        fixed, totals = [model.values[name] for name in kernel.fixed], [self.offset[law.removed] for law in laws]
        self._tail = np.array([*[0.0] * len(kernel.switches), *fixed, *totals])

    @cached_property
    def identity(self) -> Array:
        return np.eye(self.n, self.width)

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
        return np.abs(self.embedding) @ sizes[: self.n] if self.laws else sizes[: self.n]

    @cached_property
    def sparse(self) -> "Pattern | None":
        """If branches are better followed with sparse matrices."""
        is_plain = not (self.kinked or self.laws or self.period > 1)
        if self.n < _SPARSE_FROM or not is_plain or len(self.kernel.first.index) > _SPARSE_SHARE * self.n**2:
            return None
        from .sparse import Pattern

        return Pattern(self)

    @cached_property
    def _usual_values(self) -> dict[str, float]:
        """The plain parameters, with each free one at a value of its range that is not zero."""
        values = self.model.fixed_values(())
        for name, (low, high) in self.spans.items():
            if not (values[name] and low <= values[name] <= high):
                values[name] = (abs(low) + abs(high)) / 2
        return values

    def _usually(self, node: Node) -> float:
        return node if isinstance(node, float) else float(self.model.structure.value(node, self._usual_values))

    def on(self, sides: Array | None) -> Self:
        """The same system, held to one piece."""
        if not self.kinked:
            return self
        other = copy.copy(self)
        other.sides = sides
        if sides is not None:
            other._tail = np.concatenate((sides, self._tail[len(sides) :]))
        return other

    def piece_at(self, z: Array) -> Self:
        """The piece that holds z. On a border, the one towards larger states."""
        if not self.kinked:
            return self
        free = self.on(None)
        sides = free.sides_at(z)
        return self.on(np.where(sides == 0, free.sides_at(self.inside_piece(z)), sides))

    def inside_piece(self, z: Array) -> Array:
        """z, moved a little towards larger states if it lies on a border."""
        on_border = self.kinked and not self.on(None).sides_at(z).all()
        return z + on_border * SAME_PLACE * np.linspace(1, 2, self.width) * self.sizes_at(z)

    def sides_at(self, z: Array) -> Array:
        return self.kernel.sides(np.concatenate((z, self._tail)))

    def inputs(self, z: Array, *directions: Array) -> Array:
        inputs = np.concatenate((z, self._tail, *directions))
        if self.kinked and self.sides is None:
            inputs[self.width : self.width + len(self.kernel.switches)] = self.sides_at(z)
        return inputs

    def inputs_of_many(self, points: Array) -> Array:
        inputs = np.empty((len(points), self.width + len(self._tail)))
        inputs[:, : self.width] = points
        inputs[:, self.width :] = self._tail
        if self.kinked and self.sides is None:
            inputs[:, self.width : self.width + len(self.kernel.switches)] = self.kernel.sides.many(inputs)
        return inputs

    def _call(self, function: Compiled, z: Array) -> Array:
        return function(self.inputs(z)) if z.ndim == 1 else function.many(self.inputs_of_many(z))

    def rhs(self, z: Array) -> Array:
        """The right-hand side f at one point, or at each row."""
        value = self._call(self.kernel.values, z)
        return self.angles.wrapped(value) if self._wraps else value

    def linearise(self, z: Array) -> tuple[Array, Array]:
        """f and its Jacobian, at one point or at each row."""
        if self.n > limits.DENSE_STATES:
            raise InputError(
                f"this needs dense matrices, which are limited to {limits.DENSE_STATES} states; a larger model can be"
                " traced from a good start, if it is sparse and has no kinks or conserved totals"
            )
        both = self._call(self.kernel.first, z)
        if not math.isfinite((flat := both.ravel()).dot(flat)):
            self._mend(np.atleast_2d(z), both.reshape(-1, self.n, self.width + 1))
        return self.angles.wrapped(both[..., -1]) if self._wraps else both[..., -1], both[..., :-1]

    def _beside_zero(self, z: Array) -> Array:
        return np.where(z == 0, self.typical / HUGE, z)

    @cached_property
    def _steep(self) -> Array:
        """For each entry of the Jacobian, FAINT times the usual size of its row."""
        usual = np.append(self.typical[: self.n], self.ranges @ (0.37, 0.63))
        rows = np.nan_to_num(np.abs(self._call(self.kernel.first, usual)) * np.append(self.typical, 1)).max(axis=1)
        return np.asarray(FAINT * np.where(rows > 0, rows, 1)[:, None] / self.typical)

    def _mend(self, points: Array, both: Array) -> None:
        """Where f is defined but a derivative's formula gives 0 * infinity, take its limit, or else differences.

        An infinite slope at extinction, as that of sqrt(x), becomes one so steep that it alone decides stability.
        """
        if not points[:, : self.n].all():
            limit = self.kernel.first.many(self.inputs_of_many(self._beside_zero(points)))
            slopes = np.where(np.isnan(both), limit, both)[:, :, :-1]
            is_steep = np.isinf(both[:, :, :-1]) | (np.isnan(both[:, :, :-1]) & (np.abs(slopes) > self._steep))
            is_steep &= (points == 0)[:, None, :] & np.isfinite(both[:, :, -1:])
            both[:, :, :-1] = np.where(is_steep, np.sign(slopes) * self._steep, slopes)
        broken = np.isnan(both[:, :, :-1]) & np.isfinite(both[:, :, -1:])
        for j in np.flatnonzero(broken.any(axis=(0, 1))):
            rows = np.flatnonzero(broken[:, :, j].any(axis=1))
            moved = points[rows]
            step = 1e-8 * (np.abs(moved[:, j]) + 1e-3 * self.typical[j])
            moved[:, j] += step
            slope = (self._call(self.kernel.values, moved) - both[rows, :, -1]) / step[:, None]
            both[rows, :, j] = np.where(broken[rows, :, j], slope, both[rows, :, j])

    def evaluate(self, z: Array) -> tuple[Array, Array]:
        """The residual that is zero at an equilibrium or fixed point, and its Jacobian."""
        value, jacobian = self.linearise(z)
        if self.is_map:
            return self.angles.shortest(value - z[..., : self.n]), jacobian - self.identity
        return value, jacobian

    def second(self, z: Array, u: Array) -> Array:
        """The change of the Jacobian along u."""
        change = self.kernel.second(self.inputs(z, u))
        return change if math.isfinite(change.sum()) else self.kernel.second(self.inputs(self._beside_zero(z), u))

    def third(self, z: Array, u: Array, v: Array, w: Array) -> Array:
        return self.kernel.third(self.inputs(z, u, v, w))

    def margins(self, z: Array) -> tuple[Array, Array]:
        """Values that are positive inside this piece, and their gradients."""
        both = self.kernel.margins(self.inputs(z))
        return both[:, -1], both[:, :-1]

    def denominators(self, points: Array) -> Array:
        """A row for each point, of a system that `may_have_poles`."""
        assert self._denominators is not None
        return self._call(self._denominators, points)

    @cached_property
    def switches_only_in_time(self) -> bool:
        states = set(self.kernel.variables[: self.n - 1])
        return self.is_forced and not any(states & switch.level.free_symbols for switch in self.kernel.switches)

    @property
    def may_have_poles(self) -> bool:
        return self._denominators is not None

    @cached_property
    def _denominators(self) -> Compiled | None:
        switches = len(self.kernel.switches)
        least = [*self.bounds[self.kernel.kept, 0], *self.ranges[:, 0], *[-1] * switches, *self._tail[switches:]]
        return self.kernel.denominators(tuple(np.sign(least).astype(int).tolist()))

    def across(self, margins: Sequence[int]) -> Self:
        """The piece beyond the given margins."""
        assert self.sides is not None
        sides, borders = self.sides.copy(), self.kernel.borders
        for margin in margins:
            step, index = divmod(margin, len(borders))
            switch, change = borders[index]
            place = step * len(self.kernel.switches) + switch
            sides[place] = sides[place] + change if change else -sides[place]
        return self.on(sides)

    def orbit(self, z: Array) -> Array:
        """The points that are one solution with z: itself, unless it lies on a cycle of a map."""
        return z[None, :]

    @property
    def blocks(self) -> list[Array]:
        return self.kernel.blocks

    def expand(self, z: Array) -> Array:
        """All the model's states, at one point or at each row."""
        if not self.laws:
            return z[..., : self.n].copy()
        if not self.totals_move:
            return z[..., : self.n] @ self.embedding.T + self.offset
        return self._whole(z.reshape(-1, self.width))[..., -1].reshape(*z.shape[:-1], -1)

    def embedding_at(self, z: Array) -> Array:
        """How all the model's states change with those of the system."""
        return self._whole(z)[:, : self.n] if self.totals_move else self.embedding

    def _whole(self, z: Array) -> Array:
        return self._call(self.kernel.whole, z)

    def states(self, z: Array) -> Array:
        """The same as results give them: rounding may not take one past its bound, and angles are within a turn."""
        return self._all_angles.wrapped(np.clip(self.expand(z), *self.bounds.T)) + 0.0

    def path(self, rows: Array) -> Array:
        """The same along an orbit, whose angles run on from within their turn."""
        states = np.clip(self.expand(rows), *self.bounds.T)
        return states + self._all_angles.whole_turns(self.states(rows[0]) - states[0])

    def point(self, state: Mapping[str, float], parameters: Mapping[str, float]) -> Array:
        """At time 0, if the flow is forced."""
        states = [state[self.model.states[i]] for i in self.kernel.kept[: self.n - self.is_forced]]
        return np.array([*states, *[0.0] * self.is_forced, *(parameters[name] for name in self.free)])

    @property
    def spans(self) -> dict[str, tuple[float, float]]:
        return {name: (low, high) for name, (low, high) in zip(self.free, self.ranges.tolist())}

    def place(self, z: Array) -> str:
        """The free parameters, with which z ends, as a message gives them."""
        return assignments(dict(zip(self.free, z[-len(self.free) :])), 9)

    @cached_property
    def typical(self) -> Array:
        """A size for each state from the equations alone, then the width of each range."""
        sizes = typical_sizes(
            self.model.structure, tuple(self._usual_values.items()), tuple(self.model.start_values.items())
        )
        sizes = np.minimum(sizes, self.bounds[:, 1] - self.bounds[:, 0])[self.kernel.kept]
        if self.offset.any():
            shares = np.abs(self.offset[:, None] / np.where(self.embedding == 0, np.nan, self.embedding))
            shares = np.where(shares > 0, shares, np.inf).min(axis=0)
            sizes = np.where(np.isfinite(shares), shares, sizes)
        return np.concatenate((self.angles.sized(sizes), self.ranges[:, 1] - self.ranges[:, 0]))

    def with_sizes(self, typical: Array) -> Self:
        other = copy.copy(self)
        other.typical = typical
        return other

    def sizes_at(self, z: Array) -> Array:
        """A positive size for each coordinate near z, in the model's own units."""
        n = self.n
        return np.concatenate((np.maximum(np.abs(self.angles.sized(z[:n])), 0.1 * self.typical[:n]), self.typical[n:]))

    def within_bounds(self, z: Array) -> bool:
        states, slack = self.expand(self.orbit(z)), SAME_PLACE * self.for_all_states(self.sizes_at(z))
        return bool(((states >= self.bounds[:, 0] - slack) & (states <= self.bounds[:, 1] + slack)).all())

    def within_ranges(self, z: Array) -> bool:
        return bool(((z[self.n :] >= self.ranges[:, 0]) & (z[self.n :] <= self.ranges[:, 1])).all())

    def absent(self, z: Array, candidates: Array) -> Array:
        """The largest group among `candidates` (a mask of states) that stays at zero once it is all zero."""
        group, n = candidates & ~self.angles.mask, self.n
        nearby = z + BESIDE * np.sin(np.arange(1, self.width + 1)) ** 2 * self.sizes_at(z)
        if self.moments is not None:
            nearby = np.tile(nearby, (len(self.moments), 1))
            nearby[:, n - 1], group[-1] = self.moments, False
        while group.any():
            point = nearby.copy()
            point[..., :n][..., group] = 0
            rates = self.rhs(point)
            if np.isnan(rates).any():  # at 0/0, a rate that fades with the group counts as zero
                point[..., :n][..., group] = self.typical[:n][group] / HUGE
                fades = np.abs(self.rhs(point)) < np.abs(self.rhs(nearby)) / math.sqrt(HUGE)
                rates = np.where(np.isnan(rates) & fades, 0, rates)
            staying = group & ~rates.reshape(-1, n).any(axis=0)
            if (staying == group).all():
                break
            group = staying
        return group
