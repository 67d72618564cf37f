"""The next-generation operator, and its spectral radius R0.

Near the infection-free state the infected obey w' = (F - V) w, where F holds the new infections. Then R0 = ρ(F V^-1)
(van den Driessche and Watmough 2002), and for a map the same with V = I - T. With seasons, R0 is the λ at which
w' = (F(t)/λ - V(t)) w has the multiplier 1 (Bacaër and Guernaoui 2006; Wang and Zhao 2008). A pulse that
removes or moves the infected is one more factor in that multiplier.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from ..arrays import Array
from ..calls import spelt
from ..continuation.roots import bracketed_zero
from ..errors import ComputationError, InputError
from ..expressions.expression import Node, to_text
from ..model.model import Model
from ..model.time.pulses import SAME_INSTANT
from ..model.time.timing import spare_name
from ..orbits.problems.clock import clock_of
from ..orbits.problems.floquet import scaled_product
from ..orbits.problems.mesh import DEGREE, GAUSS, basis, linear_blocks, slopes
from ..systems.kinds import system_of
from ..systems.pulsed import Pulsed
from ..tolerances import BESIDE, NOISE, ROUNDING, SURE, TINY
from .infection_free import InfectionFree

_MAGNIFIED = 2.0**30  # the new infections are multiplied by this, so that F is not lost beside V
_REACH = 2.0  # the most that an interval's length times the rates may be
_FEWEST_INTERVALS, _MOST_ENTRIES = 16, 20_000_000
_WIDEST = 100  # the logarithm of a factor from the averaged R0, within which the true one is sought


class Matrices:
    """F and V of a model, at moments of its infection-free solution."""

    def __init__(self, model: Model, infected: Sequence[str], new: Mapping[str, Node], free: InfectionFree) -> None:
        spare, self.model, self.infected, self._free = spare_name(model), model, infected, free
        equations = {name: f"({model.equations[name]}) + {spare}*({to_text(node)})" for name, node in new.items()}
        marked = replace(model, equations={**model.equations, **equations}, parameters={**model.parameters, spare: 0})
        self.system, self._rows = system_of(marked, {spare: (0, 1)}), [model.states.index(name) for name in infected]

    def _points(self, phases: Array) -> Array:
        states, free = self.model.states, self._free
        points = np.zeros((len(phases), self.system.width))
        values: Sequence[float] | Array = list(free.state.values())
        if cycle := free.response:
            rows = cycle.problem.states(cycle.orbit, cycle.orbit.at(phases))
            values = cycle.system.coordinates.expand(rows)[:, : len(free.state)]
        points[:, [states.index(name) for name in free.state]] = values
        points[:, len(states) : self.system.n] = phases[:, None]
        return points

    def at(self, phases: Array) -> tuple[Array, Array]:
        """F and V at each phase of the forcing."""
        points, rows = self._points(phases), self._rows
        plain = self.system.evaluate(points)[1][:, rows][..., rows]
        points[:, -1] = _MAGNIFIED
        new = (self.system.evaluate(points)[1][:, rows][..., rows] - plain) / _MAGNIFIED
        return new, new - plain

    def edges(self) -> Array:
        """Phases between which all is smooth."""
        if not self.model.forcing_period:
            return np.array([0.0, 1.0])
        clock, own = clock_of(self.system), self._free.response.orbit.mesh.edges if self._free.response else np.zeros(0)
        edges = np.unique(np.concatenate((clock.marks(np.zeros(1)), clock.breaks(np.zeros(1)).times, own)))
        return edges[np.append(True, np.diff(edges) > NOISE)]

    def jumps(self) -> dict[float, Array]:
        """At the phase of each pulse, the share of each infected state that goes to each."""
        if not self.model.pulses:
            return {}
        system, breaks, found = cast(Pulsed, self.system), clock_of(self.system).breaks(np.zeros(1)), {}
        for before, phase, numbers in zip(breaks.times, breaks.times[1:].tolist(), breaks.pulses):
            if numbers:
                images, slopes = system.jumped(self._points(np.array([before - SAME_INSTANT])), numbers)
                found[phase] = shares = slopes[0][np.ix_(self._rows, self._rows)]
                if images[0, self._rows].any() or shares.min() < 0 or shares.sum(axis=0).max() > 1 + NOISE:
                    raise InputError(
                        "a pulse adds to the infected, and R0 counts only new infections or births that are rates;"
                        " `trace` finds the threshold of invasion, as a point BPC"
                    )
        return found

    def check_infected(self) -> None:
        """That the listed states stay at zero, whatever the others do."""
        residuals, jacobians = self.system.evaluate(self._points(_phases(self.edges())))
        others = [(k, name) for k, name in enumerate(self.model.states) if name not in self.infected]
        for row, name in zip(self._rows, self.infected):
            if not np.isfinite(residuals[:, row]).all() or not np.isfinite(jacobians[:, row, self._rows]).all():
                raise InputError(f"the equation for {name} has no derivative at the infection-free state")
            if feeds := [other for k, other in others if jacobians[:, row, k].any()]:
                raise InputError(f"{name} is produced from {feeds[0]}; list {feeds[0]} as infected too, or not {name}")
            if residuals[:, row].any():
                raise InputError(f"{name} does not stay at zero, so there is no infection-free state and no R0")

    def check_split(self) -> None:
        """The assumptions under which R0 - 1 has the sign of the infection's growth."""
        new, moves = self.at(_phases(self.edges()))
        neutral, size = self.system.boundary.neutral, NOISE * np.abs(new - moves).max()
        transitions = np.eye(len(self._rows)) - moves if neutral else -moves * (1 - np.eye(len(self._rows)))
        for what, matrices in (("new infections", new), ("transitions", transitions)):
            if (least := matrices.min(axis=0)).min() < -size:
                row, column = (self.infected[k] for k in divmod(int(least.argmin()), len(least)))
                raise InputError(f"the {what} into {row} from {column} are negative; check {spelt('new', '--new')}")
        if self.model.forcing_period:
            growth = _Seasons(self, self.edges(), 1).growth(0)
        else:
            growth = np.linalg.eigvals(-moves[0]).real.max() + size
        if growth >= 0:
            raise InputError(
                "without the new infections the infected would not die out, so R0 is not defined; check"
                f" {spelt('new', '--new')}, and that each infected state has a loss"
            )


def _phases(edges: Array) -> Array:
    return (edges[:-1, None] + np.diff(edges)[:, None] * GAUSS).ravel()


def _radius(matrix: Array) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max())


class _Seasons:
    """The linear equation by Gauss collocation. Its intervals resolve the rates of F/λ - V, for λ about `value`."""

    def __init__(self, matrices: Matrices, edges: Array, value: float, finer: int = 1) -> None:
        period, (new, moves) = clock_of(matrices.system).period(np.zeros(1)), matrices.at(_phases(edges))
        rates = np.abs(np.linalg.eigvals(np.abs(new) / value + np.abs(moves))).reshape(len(edges) - 1, -1).max(axis=1)
        counts = finer * np.ceil(np.maximum(period * rates / _REACH, _FEWEST_INTERVALS) * np.diff(edges)).astype(int)
        if counts.sum() * (DEGREE * new.shape[1]) ** 2 > _MOST_ENTRIES:
            raise ComputationError("the infection's rates are too fast beside the seasons for R0 to be computed")
        fine = np.interp(np.arange(counts.sum() + 1), np.append(0, counts.cumsum()), edges)
        lengths = period * np.diff(fine)[:, None, None, None]
        self._jumps = {int(np.abs(fine[1:] - phase).argmin()): shares for phase, shares in matrices.jumps().items()}
        self._new, self._moves = (
            part.reshape(-1, DEGREE, *new.shape[1:]) * lengths for part in matrices.at(_phases(fine))
        )

    def growth(self, factor: float) -> float:
        """The logarithm of the greatest multiplier of w' = (factor F - V) w."""
        size, blocks = self._new.shape[-1], linear_blocks(basis(GAUSS), slopes(GAUSS), factor * self._new - self._moves)
        transitions = -np.linalg.solve(blocks[..., size:], blocks[..., :size])[:, -size:]
        for interval, shares in self._jumps.items():
            transitions[interval] = shares @ transitions[interval]
        product, logarithm = scaled_product(transitions)
        return logarithm + math.log(_radius(product) + TINY)

    def value(self, guess: float) -> float:
        def growth(logarithm: float) -> float:
            return self.growth(math.exp(-logarithm) / guess)

        side, near, far = math.copysign(1, growth(0)), 0.0, BESIDE
        while growth(side * far) * side > 0:
            if (near := far) > _WIDEST:
                return 0.0
            far = min(4 * far, far + 1)
        return guess * math.exp(bracketed_zero(growth, side * near, side * far, ROUNDING))


def spectral_radius(matrices: Matrices, guess: float | None = None) -> float:
    """R0. With seasons it is computed on finer meshes until two agree, unless a close `guess` is given."""
    new, moves = matrices.at(_phases(edges := matrices.edges()))
    if not matrices.model.forcing_period:
        return _radius(np.linalg.solve(moves[0], new[0]))
    weights = np.diff(edges).repeat(DEGREE) / DEGREE
    removed = sum(np.eye(len(shares)) - shares for shares in matrices.jumps().values())
    losses = np.tensordot(weights, moves, 1) + removed / clock_of(matrices.system).period(np.zeros(1))
    if not (value := _radius(np.linalg.solve(losses, np.tensordot(weights, new, 1)))):
        return 0.0
    if guess:
        return _Seasons(matrices, edges, guess, 2).value(guess)
    for finer in (1, 1, 2, 4, 8):
        before, value = value, _Seasons(matrices, edges, value, finer).value(value)
        if not value or (finer > 1 and abs(value - before) < SURE / 100 * value):
            return value
    raise ComputationError("R0 did not converge as the mesh over the seasons was refined")
