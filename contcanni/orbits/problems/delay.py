"""Cycles of equations with delays or constraints, by collocation (Engelborghs, Luzyanina, in 't Hout and Roose 2001).

    M u'(t) = T F(u(t - θ_1/T), ..., u(t - θ_K/T), p) on [0, 1],

with delayed times taken modulo 1. They couple distant intervals, so the system is solved whole, with no condensation.
The points are Radau's: at Gauss's, a constraint would leave a wiggle free on every interval.
"""

import math
from typing import NamedTuple, cast

import numpy as np
from scipy.sparse import coo_array, vstack

from ...arrays import Array
from ...linear import solve
from ...spectra.characteristic import Characteristic
from ...systems.delay import Constrained
from ...systems.history import History, Slopes, panels_of_length
from ...tolerances import NEAR, SAME_PLACE, TINY
from . import kinks
from .collocation import DEFECT, Collocation
from .floquet import REACH, SLOPES_AT_RADAU, Multipliers, radau_points
from .mesh import DEGREE, NODAL_SLOPES, RADAU, Mesh, basis, slopes
from .monodromy import Entries, leading_multipliers, matrix_of
from .orbit import Orbit

_INTERVALS_A_PANEL, _MOST_PANELS = 4, 40  # of an integral's quadrature: the shortest intervals, and in one window
_BETWEEN = 0.55  # of an interval: about midway between two of Radau's points
_VALUE_OVER_DEFECT = 30  # an error in the values is about this much smaller than the defect in the slope that makes it
_MOST_NODES = 6000  # unknowns of the variational equation
_MULTIPLIERS = 64  # that are watched
_SHOWN, _WORTH_SHOWING = 4, 0.3  # results have at least so many multipliers, and all of a larger modulus


class _Sampled(NamedTuple):
    """The equations at some times of an orbit. Arrays have a row for each time, and a column for each tap."""

    history: History
    slopes: Slopes
    first_nodes: Array  # of the interval that the tap falls in, counted on from time 0, and negative before it
    weights: Array  # of that interval's nodes
    motion: Array  # the tap's derivative in scaled time


class DelayCollocation(Collocation):
    has_adjoint = False

    @property
    def _system(self) -> Constrained:
        return cast(Constrained, self.flow.system)

    def _history(self, orbit: Orbit, fineness: float = 1) -> History:
        longest = _INTERVALS_A_PANEL * orbit.durations.min()
        if self._system.window.inner:
            longest = max(longest, self._system.delays(orbit.parameters).max(initial=0) / _MOST_PANELS)
        return self._system.history(orbit.parameters, panels_of_length(longest / fineness))

    def _sampled(self, orbit: Orbit, history: History, shares: Array, latest: float = math.inf) -> _Sampled:
        """At these shares of each interval."""
        mesh, nodes = orbit.mesh, orbit.nodes
        times = (mesh.edges[:-1, None] + mesh.widths[:, None] * shares).reshape(-1, 1) - history.lags / orbit.period
        times = np.minimum(np.nan_to_num(times, posinf=0, neginf=0), latest)
        turns = np.ceil(times) - 1
        intervals = np.clip(mesh.edges.searchsorted(times - turns) - 1, 0, mesh.size - 1)
        weights = basis(((times - turns - mesh.edges[intervals]) / mesh.widths[intervals]).ravel()).reshape(
            *times.shape, -1
        )
        values = (
            np.einsum("tkm,tkm->tk", weights, nodes[intervals, :, history.states]) + turns * orbit.gap[history.states]
        )
        rates = (NODAL_SLOPES @ nodes / mesh.widths[:, None, None])[intervals, :, history.states]
        first_nodes = (turns.astype(int) * mesh.size + intervals) * DEGREE
        found = self._system.in_logs(history, self.flow.mask, values)
        return _Sampled(history, found, first_nodes, weights, np.einsum("tkm,tkm->tk", weights, rates))

    def _variational(self, orbit: Orbit, sampled: _Sampled) -> Entries:
        """The collocation matrix of M v' = T Σ F_k v(t - θ_k/T), in units of the sizes, on the unwrapped nodes."""
        n, by_taps, mass = orbit.layout.states, sampled.slopes.by_taps, np.flatnonzero(self._system.mass)
        equations, taps = np.nonzero(by_taps.any(axis=0))
        states, points, nodes = (
            sampled.history.states[taps],
            np.arange(len(by_taps))[:, None, None],
            np.arange(DEGREE + 1),
        )
        factors = by_taps[:, equations, taps] * (self.sizes[states] / self.sizes[equations])
        factors *= -orbit.durations.repeat(DEGREE)[:, None]
        delayed = (
            points * n + equations[:, None],
            (sampled.first_nodes[:, taps, None] + nodes) * n + states[:, None],
            factors[..., None] * sampled.weights[:, taps],
        )
        rates = (
            points * n + mass[:, None],
            (points // DEGREE * DEGREE + nodes) * n + mass[:, None],
            np.tile(SLOPES_AT_RADAU, (orbit.mesh.size, 1))[:, None],
        )
        parts = zip(np.broadcast_arrays(*delayed), np.broadcast_arrays(*rates))
        return Entries(*(np.concatenate((first.ravel(), second.ravel())) for first, second in parts))

    def newton_step(self, orbit: Orbit, plane: Array, forcing: Array | None = None) -> Array:
        conditions = [condition(orbit) for condition in self.conditions]
        count, free, mass = orbit.values.size, orbit.layout.parameters, self._system.mass
        units = np.concatenate((np.tile(self.sizes, count // len(mass)), self.scalars))
        changes = np.full((2, len(orbit.z)), math.nan)
        if not np.isfinite(orbit.z).all():
            return changes
        sampled = self._sampled(orbit, history := self._history(orbit), RADAU)
        (rates, by_taps, by_parameters), durations = (
            sampled.slopes,
            orbit.durations.repeat(DEGREE)[:, None] / self.sizes,
        )
        # A longer period or a shorter lag moves each tap to a later phase.
        shifts = (by_taps * sampled.motion[:, None]) @ np.column_stack((history.lags[0], -history.lag_slopes[0]))
        by_scalars = np.concatenate((rates[..., None], by_parameters), axis=2) + shifts / orbit.period
        by_scalars = (-durations[..., None] * by_scalars).reshape(count, -1) * self.scalars[: 1 + free]
        residual = mass * (SLOPES_AT_RADAU @ orbit.nodes).reshape(rates.shape) / self.sizes - durations * rates
        rows, columns, values = self._variational(orbit, sampled)
        columns = columns % count
        if conditions and self.flow.absent.any():  # they are held at zero, since on the curve they may just invade
            held = np.flatnonzero(np.tile(self.flow.absent, len(rates)))
            values = np.append(np.where(self.flow.absent[rows % len(mass)], 0, values), np.ones(len(held)))
            rows, columns = np.append(rows, held), np.append(columns, held)
        places = np.indices(by_scalars.shape).reshape(2, -1)
        entries = Entries(
            np.append(rows, places[0]), np.append(columns, count + places[1]), np.append(values, by_scalars)
        )
        matrix = matrix_of(entries, (count, len(units)))
        border = np.array([*(gradient.z for _, gradient in conditions), *plane])[:, : len(units)] * units
        right = np.zeros((len(units), 2))
        right[:count, 0] = (residual if forcing is None else forcing).ravel()
        right[count : count + len(conditions), 0] = [value for value, _ in conditions]
        right[-1, 1] = 1
        whole = np.vstack((matrix, border)) if isinstance(matrix, np.ndarray) else vstack((matrix, coo_array(border)))
        changes[:] = 0
        changes[:, : len(units)] = solve(whole, right).T * units
        return changes

    def errors(self, orbit: Orbit) -> Array:
        """The defect at each interval's start, and for a constraint how far its states miss it within the interval.

        The integrals have twice the nodes here, so that the error of their quadrature shows too.
        """
        mass, n, shares = self._system.mass, orbit.layout.states, np.array([NEAR * NEAR, _BETWEEN])
        rates, by_taps, _ = self._sampled(orbit, self._history(orbit, 2), shares).slopes
        rates = rates.reshape(-1, 2, n)
        defects = slopes(shares[:1])[0] @ orbit.nodes - rates[:, 0] * orbit.durations[:, None]
        if not mass.all():
            present = by_taps[1::2, ~mass, :n][..., ~mass]
            if abs(np.linalg.slogdet(present)[0].sum()) != len(present):  # the cycle has met singular constraints
                return np.full(orbit.mesh.size, 1 / DEFECT)
            defects[:, ~mass] = _VALUE_OVER_DEFECT * np.linalg.solve(present, rates[:, 1, ~mass, None])[..., 0]
        return self.against_amplitudes(orbit, defects[:, None])

    def _variational_mesh(self, orbit: Orbit, reach: float) -> Mesh | None:
        """One on which the fastest mode that can be critical turns or grows by reach/2 in an interval.

        That mode is bounded as for an equilibrium, with the mean size of each delayed term. None if it is too fine.
        """
        system, history = self._system, self._system.history(orbit.parameters)
        by_taps = self._sampled(orbit, history, np.array([_BETWEEN])).slopes.by_taps
        by_taps = by_taps * (self.sizes[history.states] / self.sizes[:, None])
        if not np.isfinite(by_taps).all():
            return None
        lags, series = history.lags[0].clip(0), tuple(part[0] for part in history.series)
        mean = np.tensordot(orbit.mesh.widths, np.where(lags > 0, np.abs(by_taps), by_taps), 1)
        matrix = Characteristic(system.mass, mean, history.states, lags, series, orbit.period / 100)
        highest = matrix.highest_frequency(1 / orbit.period) if matrix.has_loop else 0
        rates = system.instantaneous_rates(by_taps[..., : system.n])
        fastest = np.maximum(np.maximum(rates.real, np.abs(rates.imag)).max(axis=1, initial=0), highest)
        counts = np.maximum(np.ceil(fastest * orbit.durations / (reach / 2)), 1)
        if not counts.sum() * DEGREE * system.n <= _MOST_NODES:
            return None
        # Where the cycle crosses a kink, a perturbation gets one too, and each delay repeats it.
        shifts = system.delays(orbit.parameters) / orbit.period
        echoes = np.add.outer(kinks.crossings(self.flow, orbit), np.append(shifts, 2 * shifts)) % 1
        edges = np.union1d(orbit.mesh.subdivided(counts.astype(int)).edges, echoes)
        return Mesh(edges[np.diff(edges, append=2) > SAME_PLACE])

    def multipliers(self, orbit: Orbit, reach: float = REACH) -> Multipliers:
        system, mesh = self._system, self._variational_mesh(orbit, reach)
        count = _MULTIPLIERS if system.has_history else int(system.mass.sum()) - 1
        if mesh is None:
            return Multipliers(np.zeros(count, dtype=complex), False)
        orbit = orbit.on(mesh) if mesh.size > orbit.mesh.size else orbit
        entries = self._variational(
            orbit, self._sampled(orbit, self._history(orbit), radau_points(self.flow), latest=1)
        )
        return leading_multipliers(entries, orbit.values.size, system.n, count)

    def count_shown(self, multipliers: Array) -> int:
        return (
            max(_SHOWN, int((np.abs(multipliers) > _WORTH_SHOWING).sum()))
            if self._system.has_history
            else len(multipliers)
        )

    def velocities(self, orbit: Orbit) -> tuple[Array, Array]:
        rates = orbit.motion.reshape(-1, orbit.layout.states) / orbit.period
        return rates * np.where(self.flow.mask, self.states(orbit, orbit.values)[:, : len(rates[0])] + TINY, 1), rates
