"""Flows with algebraic constraints, M x' = f(x), and flows with memory, M x'(t) = f(x_t).

At an equilibrium the history is constant, so Newton's method sees ordinary equations. Only stability, cycles and
orbits need the `history`.
"""

import math
from itertools import product
from typing import Any

import numpy as np

from .. import limits
from ..arrays import Array, uneven
from ..errors import InputError, assignments
from ..expressions.expression import Call, Node, call, to_text
from ..expressions.structure import entry_error
from ..spectra.boundary import IMAGINARY_AXIS
from ..spectra.characteristic import all_eigenvalues, inverses
from ..spectra.linearisation import Linearisation
from ..tolerances import NOISE, ROUNDING, SAME_PLACE, TINY
from .coordinates import Coordinates
from .delay_linearisations import DelayLinearisation, PencilLinearisation, RootTracker
from .history import History, Panels, Slopes, panels_of_length
from .logarithmic import DEEPEST
from .sparse import Pattern
from .system import Earlier, System
from .windows import outermost_window, without_states

_ALONG_A_RANGE = 65  # values at which the delays are looked at
_SHORTEST = 0.02  # of the longest delay in the range: a shorter one sets no time scale of its own
_TRIED_HISTORIES = 12
OWN_PANELS = panels_of_length(math.inf)


class Constrained(System):
    """`mass` is True for each state that has a differential equation."""

    boundary = IMAGINARY_AXIS
    has_history = False

    def __init__(self, coordinates: Coordinates) -> None:
        super().__init__(coordinates)
        assert coordinates.memory is not None
        if self.n > limits.DELAY_STATES:
            raise InputError(f"a model with delays or constraints may have {limits.DELAY_STATES} states, not {self.n}")
        (equations, at_rest, _), states = coordinates.memory, self.model.states
        removed: dict[str, Node] = {}
        for law in coordinates.laws:
            others = (call("neg", call("*", weight, states[i])) for i, weight in law.others)
            removed[states[law.removed]] = Call("+", (law.total or 0.0, *others))
        kept = tuple((name, without_states(equations[name], removed, coordinates.names)) for name in coordinates.names)
        self.window = outermost_window(kept, at_rest, self.free)
        self.mass = np.array([name not in self.model.constraints for name in coordinates.names])
        self._fixed = np.array([self.model.values[name] for name in self.kernel.fixed])
        self.pattern = Pattern(self.n, self.width)
        self._check_constraints()

    def history(self, parameters: Array, panels: Panels = OWN_PANELS, uses: int = 1) -> History:
        return History(self.window, parameters, self._fixed, panels, np.zeros((uses, 0)))

    def at_rest(self, z: Array, panels: Panels = OWN_PANELS) -> tuple[History, Array]:
        """The history at z, on this system's piece if it is held to one, and the values of its taps."""
        history = self.history(z[self.parameters], panels)
        if self.sides is not None:
            inside = self._within_piece(z)
            history.hold_pieces(
                self.history(inside[self.parameters], history.panels_again), inside[history.states][None]
            )
        return history, z[history.states][None]

    def _within_piece(self, z: Array) -> Array:
        """z, moved just inside any border that it has passed. A piece is followed a little past those."""
        sizes = self.coordinates.sizes_at(z)
        for _ in range(4):
            levels, gradients = self.margins(z)
            least = SAME_PLACE * np.abs(gradients) @ sizes
            if not (passed := levels < least / 2).any():
                break
            z = z + sizes * np.linalg.lstsq(np.nan_to_num(gradients[passed] * sizes), (least - levels)[passed])[0]
        return z

    def slopes_at_rest(self, history: History, values: Array) -> Array:
        """The derivatives in the taps. Where a formula gives 0 times infinity at zero, they are its limit."""
        slopes = history.linearise(values).by_taps[0]
        if math.isfinite(slopes.sum()):
            return slopes
        return history.linearise(np.where(values == 0, self.typical[history.states] * ROUNDING**2, values)).by_taps[0]

    def _constraint_slopes(self, z: Array) -> Array:
        """The Jacobian of the constraints in the present values of their states, in scaled variables."""
        slopes = self.slopes_at_rest(*self.at_rest(z))[:, : self.n] * self.typical[: self.n]
        return slopes[np.ix_(~self.mass, ~self.mass)]

    def singularity(self, z: Array) -> float | None:
        return None if self.mass.all() else float(np.linalg.det(self._constraint_slopes(z) / self._constraint_sizes))

    def instantaneous_rates(self, present: Array) -> Array:
        """A row of the roots of det(λM - A_0), for each Jacobian A_0 in the present states."""
        rates, constraints = present[:, self.mass], present[:, ~self.mass]
        solved = inverses(constraints[..., ~self.mass]) @ constraints[..., self.mass]
        return all_eigenvalues(rates[..., self.mass] - rates[..., ~self.mass] @ solved)

    def _check_constraints(self) -> None:
        if self.mass.all():
            return
        parameters = self.ranges @ (0.37, 0.63)
        spread = np.random.default_rng(0).uniform(0.05, 1.5, (_TRIED_HISTORIES, self.n)) * self.typical[: self.n]
        slopes = np.nan_to_num([self._constraint_slopes(np.append(states, parameters)) for states in spread])
        self._constraint_sizes = np.median(np.abs(slopes).max(axis=2, keepdims=True), axis=0) + TINY
        rows = np.abs(slopes).max(axis=2, keepdims=True) + TINY
        columns = np.abs(slopes / rows).max(axis=1, keepdims=True) + TINY
        if np.linalg.svd(slopes / rows / columns, compute_uv=False)[:, -1].max() < NOISE:
            raise InputError(
                f"the constraints are singular everywhere in {', '.join(self.model.constraints)}, so they do not give"
                " those states; only constraints of index 1 are supported"
            )

    def linearisation(self, z: Array, jacobian: Any = None) -> Linearisation:
        return PencilLinearisation(self, z)

    def stays_positive(self, z: Array, candidates: Array) -> Array:
        """A delayed loss can take a state through zero, so each is tried at zero after several positive histories.

        It stays positive if its rate there is zero; or, for a population, if that is never negative.
        """
        history, group = self.history(z[self.parameters]), super().stays_positive(z, candidates)
        present = np.where(candidates, np.abs(z[self.states]), z[self.states])
        factors = np.random.default_rng(0).lognormal(size=(_TRIED_HISTORIES, len(history.states)))
        for i in np.flatnonzero(group):
            values = present[history.states] * factors
            values[:, i] = 0
            rates, by_taps, _ = history.linearise(values)
            pushes = rates[:, i] if self.mass[i] else -rates[:, i] * by_taps[:, i, i]
            group[i] = not pushes.any() or (self.coordinates.is_population[i] and not (pushes < 0).any())
        return group

    def _history_along(self, earlier: Earlier) -> tuple[History, Array]:
        history = self.history(earlier(np.zeros(1))[0, 0, self.parameters])
        return history, earlier(history.lags[0])[:, np.arange(len(history.states)), history.states]

    def rates_along(self, earlier: Earlier) -> Array:
        return History.rates(*self._history_along(earlier))

    def sides_along(self, earlier: Earlier) -> Array:
        """Without those within integrals, which smooth them."""
        return History.sides(*self._history_along(earlier))

    def in_logs(self, history: History, mask: Array, values: Array) -> Slopes:
        """F and its derivatives where the states in `mask` are logarithms u, whose rates are F/exp(u)."""
        if not mask.any():
            return history.linearise(values)
        is_log = mask[history.states]
        factors = np.exp(np.maximum(values, DEEPEST) * is_log)
        rates, by_taps, by_parameters = history.linearise(np.where(is_log, factors, values))
        present, logs = factors[:, : self.n], np.flatnonzero(mask)
        rates, by_taps = rates / present, by_taps * (factors[:, None] / present[..., None])
        by_taps[:, logs, logs] -= rates[:, logs]
        return Slopes(rates, by_taps, by_parameters / present[..., None])


class Delay(Constrained):
    """Discrete and distributed delays, in differential equations, and in constraints as renewal equations."""

    has_history = True

    def __init__(self, coordinates: Coordinates) -> None:
        super().__init__(coordinates)
        self._check_not_neutral()
        self.tracker = RootTracker(_SHORTEST * self._longest_delay() or 1.0)

    def linearisation(self, z: Array, jacobian: Any = None) -> Linearisation:
        key = z.tobytes(), None if self.sides is None else self.sides.tobytes()
        return self.tracker.remembered(key, lambda: DelayLinearisation(self, z.copy(), self.tracker))

    def delays(self, parameters: Array) -> Array:
        corners = np.unique(self.history(parameters).corners)
        return corners[corners > 0]

    def _longest_delay(self) -> float:
        """Within the ranges. One that is negative there is refused."""
        lines = [np.linspace(low, high, _ALONG_A_RANGE) for low, high in self.ranges]
        scattered = np.outer(np.linspace(0, 1, _ALONG_A_RANGE), uneven(len(lines))) * self.typical[self.n :]
        places = np.array(list(product(*lines))) if len(lines) < 3 else self.ranges[:, 0] + scattered
        lags = self.window.lags_at(places, self._fixed)
        for place, corner in np.argwhere(~(lags >= -ROUNDING * np.nanmax(np.abs(lags), initial=0)))[:1]:
            node = self.window.corners[corner]
            used = {name: self.model.values[name] for name in self.model.structure.constants}
            used |= zip(self.free, places[place])
            where = {name: value for name, value in used.items() if name in self.model.structure.needed_by([node])}
            text = f"the delay {to_text(node)[:60]}" if corner < len(self.window.taps) else "a delay within an integral"
            raise InputError(
                f"{text} is {lags[place, corner]:.6g}{' at ' + assignments(where) if where else ''}, and a delay cannot"
                " be negative"
            )
        return float(lags.max())

    def _check_not_neutral(self) -> None:
        """A discrete delay that returns to its state through constraints alone never smooths the solution."""
        names, reads = self.coordinates.names, np.zeros((2, self.n, self.n), dtype=bool)
        for row in np.flatnonzero(~self.mass).tolist():
            for state, lag in self.window.discrete_taps(row):
                reads[int(lag != 0), row, names.index(state)] = not self.mass[names.index(state)]
        reaches = np.linalg.matrix_power(reads.any(axis=0) | np.eye(self.n, dtype=bool), self.n)
        for row, column in np.argwhere(reads[1] & reaches.T)[:1]:
            raise entry_error(
                "constraints",
                names[row],
                f"the delay of {names[column]} feeds back through constraints alone, which makes a neutral equation;"
                " those are not supported. Give one of the states a differential equation, or spread the delay over"
                " an integral",
            )
