"""The attractors of a flow, for many parameter values at once.

The largest Lyapunov exponent is the mean growth of the distance to a twin orbit, which is brought back after each
step (Benettin, Galgani and Strelcyn 1976).
"""

import math

import numpy as np

from ..arrays import Array
from ..continuation.spectrum import spectrum_at
from ..equilibria.starts import damped_newton
from ..model.logarithmic import LogFlow, lasting_positive
from ..model.system import System
from ..tolerances import HUGE, NEGLIGIBLE, SAME_PLACE, SHORT_STEP, TINY, TOUCHING
from .map_attractors import SAMPLES, Attractors, smooth_weights

_TOLERANCE = 1e-6
_TWIN = 1e-7  # the scaled distance of the neighbouring orbit that measures the exponent
_FIRST_STEP, _LONGEST_STEP = 1e-3, 1e6  # in units of the fastest time scale at the start
_RESOLVED = 0.3  # the growth or turn that one step may span
_SAFETY, _LEAST_CHANGE, _MOST_CHANGE = 0.85, 0.2, 3  # the factors of the usual step control
_SAME_PEAK = 2e-3  # of the spread; peaks are read off cubics


class _Batch:
    """Shampine's fourth-order Rosenbrock method, with a step length of its own for each row.

    SciPy's integrators take one length for all, which the fastest row at each moment would dictate.
    """

    def __init__(self, system: System, starts: Array) -> None:
        self.n, self.count = system.n, len(starts)
        self.flow = LogFlow(system, lasting_positive(system, starts[0]))
        self.units = np.where(self.flow.mask, 1, system.sizes_at(starts[0])[: self.n])
        self.points = np.tile(self.flow.to_logs(starts), (2, 1))
        self.points[self.count :, : self.n] += _TWIN * self.units * (starts[:, : self.n] != 0) / math.sqrt(self.n)
        self.time = np.zeros(self.count)
        fastest = np.abs(self._eigenvalues()).max(axis=1)
        self.step = _FIRST_STEP / np.where(fastest > 0, fastest, 1)
        self._ceiling = self._longest = _LONGEST_STEP / _FIRST_STEP * self.step

    def _eigenvalues(self) -> Array:
        jacobians = self.flow.linearise(self.points[: self.count])[1][..., : self.n]
        return np.linalg.eigvals(np.nan_to_num(jacobians, posinf=0, neginf=0))

    def limit_steps(self) -> None:
        """Long implicit steps would damp the growth away from an unstable equilibrium."""
        values = self._eigenvalues()
        self._longest = np.minimum(_RESOLVED / np.maximum(values.real, np.abs(values.imag)).max(axis=1), self._ceiling)

    def _rates(self, change: Array) -> Array:
        points = self.points.copy()
        points[:, : self.n] += change
        return self.flow.linearise(points)[0]

    def advance(self) -> tuple[Array, Array]:
        """Try one step. Returns the rates before it, and the logarithm of the twin's growth."""
        n, count = self.n, self.count
        rates, jacobians = self.flow.linearise(self.points)
        h = np.tile(self.step, 2)[:, None]
        matrices = np.eye(n) * (2 / h[..., None]) - jacobians[..., :n]
        inverse = np.linalg.inv(np.where(np.isfinite(matrices).all(axis=(1, 2), keepdims=True), matrices, np.eye(n)))

        def stage(right: Array) -> Array:
            return (inverse @ right[..., None])[..., 0]

        g1 = stage(rates)
        g2 = stage(self._rates(2 * g1) - 8 * g1 / h)
        later = self._rates(48 / 25 * g1 + 6 / 25 * g2)
        g3 = stage(later + (372 / 25 * g1 + 12 / 5 * g2) / h)
        g4 = stage(later - (112 / 125 * g1 + 54 / 125 * g2 + 2 / 5 * g3) / h)
        change = 19 / 9 * g1 + g2 / 2 + 25 / 108 * g3 + 125 / 108 * g4
        sizes = np.where(self.flow.mask, 1, np.maximum(self.units, np.abs(self.points[:count, :n])))
        error = np.abs((17 / 54 * g1 + 7 / 36 * g2 + 125 / 108 * g4)[:count] / sizes).max(axis=1) / _TOLERANCE
        accepted = (error <= 1) & (np.abs(self.points[:count, :n]).max(axis=1) < HUGE)
        self.points[:, :n] += np.where(np.tile(accepted, 2)[:, None], change, 0)
        self.time = self.time + accepted * self.step
        factor = np.clip(np.nan_to_num(_SAFETY * error ** (-1 / 4)), _LEAST_CHANGE, _MOST_CHANGE)
        self.step = np.clip(self.step * factor, HUGE**-2, self._longest)
        offset = self.points[count:, :n] - self.points[:count, :n]
        stretch = np.linalg.norm(offset / self.units, axis=1) / _TWIN + TINY
        self.points[count:, :n] = self.points[:count, :n] + offset / stretch[:, None]
        return rates[:count], np.log(stretch)


def _turning_values(times: Array, values: Array, rates: Array) -> tuple[Array, Array]:
    """The maxima and the minima of one state, from the cubic through each step."""
    k = np.flatnonzero((rates[:-1] * rates[1:] < 0) & (times[1:] > times[:-1]))
    t, h, rise = rates[k] / (rates[k] - rates[k + 1]), times[k + 1] - times[k], values[k + 1] - values[k]
    turning = values[k] + t * rise + t * (1 - t) * ((1 - t) * (h * rates[k] - rise) - t * (h * rates[k + 1] - rise))
    return turning[rates[k] > 0], turning[rates[k] < 0]


def _resting_point(system: System, orbit: Array) -> tuple[Array, float] | None:
    """The stable equilibrium that the orbit has reached or is closing in on, and its exponent."""
    quarter = len(orbit) // 4
    for guess in (orbit[-1], np.append(orbit[-quarter:, :-1].mean(axis=0), orbit[-1, -1])):
        if (z := damped_newton(system, guess)) is not None:
            exponent = float(spectrum_at(system, z).real.max())
            distances = np.abs((orbit - z) / system.sizes_at(z)).max(axis=1)
            if exponent <= 0 and distances[-quarter:].max() < max(
                (1 - 2 * NEGLIGIBLE) * distances[:quarter].max(), SHORT_STEP
            ):
                return z[:-1], exponent
    return None


def _oscillation(peaks: Array, spread: float, stretching: float) -> str:
    if len(peaks) < 4:
        return "undecided"
    late = peaks[len(peaks) // 2 :]
    repeats = any(np.abs(late[k:] - late[:-k]).max() < _SAME_PEAK * spread for k in range(1, len(late) // 2 + 1))
    if repeats or (np.diff(late) > 0).all() or (np.diff(late) < 0).all():
        return "limit cycle"
    return "chaos" if stretching > 3 else "torus" if len(peaks) > 30 else "undecided"


def flow_attractors(system: System, starts: Array, length: int) -> Attractors:
    """Integrate for `length` steps to settle and as many again to measure."""
    n, count, batch = system.n, len(starts), _Batch(system, starts)
    points, rates = np.empty((length, count, n + 1)), np.empty((length, count, n))
    times, stretches = np.empty((2, length, count))
    for k in range(-length, length):
        if k % 25 == 0:
            batch.limit_steps()
        points[k], times[k] = batch.points[:count], batch.time
        rates[k], stretches[k] = batch.advance()
    weights, elapsed = smooth_weights(length - 1), np.diff(times, axis=0)
    lyapunov = weights @ stretches[:-1] / (weights @ elapsed)
    samples, classes = np.full((count, SAMPLES, n), math.nan), []
    for row in range(count):
        orbit = batch.flow.from_logs(points[:, row])
        moving = elapsed[-length // 4 :, row].sum() > SAME_PLACE * times[-1, row]
        if not (moving and np.abs(orbit).max() < math.sqrt(HUGE) and system.within_bounds(orbit[-1])):
            lyapunov[row] = math.nan
            classes.append(
                "escapes" if np.abs(orbit[-1, :n] / system.typical[:n]).max() > 1 / TOUCHING or moving else "undecided"
            )
        elif resting := _resting_point(system, orbit):
            samples[row], lyapunov[row] = resting
            classes.append("fixed point")
        else:
            turns = [_turning_values(times[:, row], points[:, row, i], rates[:, row, i]) for i in range(n)]
            for i, (maxima, minima) in enumerate(turns):
                shown = np.concatenate([part[len(part) // 2 :][-SAMPLES // 2 :] for part in (maxima, minima)])
                samples[row, :, i] = (
                    np.resize(np.exp(shown) if batch.flow.mask[i] else shown, SAMPLES) if shown.size else orbit[-1, i]
                )
            lead = int((np.ptp(orbit[:, :n], axis=0) / system.sizes_at(orbit.max(axis=0))[:n]).argmax())
            classes.append(
                _oscillation(turns[lead][0], float(np.ptp(points[:, row, lead])), lyapunov[row] * elapsed[:, row].sum())
            )
    return Attractors(samples, lyapunov, classes, np.zeros(count, dtype=bool))
