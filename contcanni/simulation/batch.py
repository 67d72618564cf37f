"""Many orbits of a flow at once, each with a step length of its own.

SciPy's integrators take one length for all, which the fastest row at each moment would dictate. Each row may have
companions close beside it. They take the same steps, so their offsets follow the linearised flow.
"""

import math

import numpy as np

from ..arrays import Array
from ..stopping import checkpoint
from ..systems.logarithmic import LogFlow, lasting_positive
from ..systems.system import System
from ..tolerances import HUGE, TINY
from .explicit import by_stages, can_compile, compiled_step

BESIDE_IT = 1e-7  # the scaled distance of a companion
_TOLERANCE = 1e-6
_FIRST_STEP, _LONGEST_STEP = 1e-3, 1e6  # in units of the fastest time scale at the start
_RESOLVED = 0.3  # the growth or turn that one step may span
_SAFETY, _LEAST_CHANGE, _MOST_CHANGE = 0.85, 0.2, 3  # the factors of the usual step control
_HELD_BACK = 3.5  # decay over one step, from which it is stability that limits an explicit method


class Batch:
    """`points` is by companion, row and coordinate; the rows themselves come first. Positive states are logarithms."""

    def __init__(self, system: System, starts: Array, offsets: Array, is_stiff: bool = True) -> None:
        self.is_compiled = can_compile(system.kernel)  # which pays for few rows and many steps
        self.n, self.is_stiff, states = system.n, is_stiff, starts[:, system.states]
        medians = np.where(states.min(axis=0) < 0, -1, 1) * np.median(np.abs(states), axis=0)
        usual = np.append(medians, starts[0, system.parameters])
        usual[: self.n] = np.where(usual[: self.n] == 0, states.max(axis=0), usual[: self.n])
        self.flow = LogFlow(system, lasting_positive(system, usual))
        self.units = np.where(self.flow.mask, 1, system.coordinates.sizes_at(usual)[: self.n])
        faces, owners = np.unique(states == 0, axis=0, return_inverse=True)
        self.absent = np.array([system.absent(usual, face) for face in faces])[owners.ravel()]
        self.tolerance = _TOLERANCE
        self._offsets = BESIDE_IT * self.units * offsets[:, None]
        self.place(self.flow.to_logs(starts))
        fastest = np.abs(self._eigenvalues()).max(axis=1)
        self.step = _FIRST_STEP / np.where(fastest > 0, fastest, 1)
        self._ceiling = self._longest = _LONGEST_STEP / _FIRST_STEP * self.step

    def place(self, rows: Array) -> None:
        self.points = np.repeat(rows[None], 1 + len(self._offsets), axis=0)
        self._inputs: Array | None = None
        self.points[1:, :, : self.n] += self._offsets * ~self.absent

    def keep(self, rows: Array) -> None:
        self.points, self._inputs = self.points[:, rows], None
        self.absent, self.step = self.absent[rows], self.step[rows]
        self._ceiling, self._longest = self._ceiling[rows], self._longest[rows]

    def states(self, points: Array) -> Array:
        """Points, or stacks of them, in the model's own variables."""
        found = self.flow.from_logs(points)
        found[..., : self.n] *= ~self.absent
        return found

    def _eigenvalues(self) -> Array:
        jacobians = self.flow.linearise(self.points[0])[1][..., : self.n]
        return np.linalg.eigvals(np.nan_to_num(jacobians, posinf=0, neginf=0))

    def limit_steps(self) -> None:
        """Keep each step within the fastest growth or turn, which a long implicit step would damp."""
        values = self._eigenvalues()
        self._longest = np.minimum(_RESOLVED / np.maximum(values.real, np.abs(values.imag)).max(axis=1), self._ceiling)

    def use_explicit(self, wanted: bool) -> None:
        self.is_stiff, self._longest = not wanted, self._ceiling

    def held_back(self) -> Array:
        """The rows that an implicit method would serve better."""
        return np.asarray(-self._eigenvalues().real.min(axis=1) * self.step > _HELD_BACK)

    def _rates(self, change: Array | float) -> Array:
        points = self.points.copy()
        points[..., : self.n] += change
        rates = self.flow.rates(points.reshape(-1, points.shape[-1])).reshape(*points.shape[:-1], -1)
        return np.where(self.absent & self.flow.mask, 0, rates)

    def _implicit(self, h: Array) -> tuple[Array, Array, Array]:
        """Shampine's fourth-order Rosenbrock method: the rates, the change, and its error over the tolerance."""
        n, rates = self.n, self._rates(0)
        jacobians = self.flow.linearise(self.points.reshape(-1, self.points.shape[-1]))[1][..., :n]
        jacobians = jacobians.reshape(*rates.shape, n) * ~(self.absent & self.flow.mask)[..., None]
        matrices = np.eye(n) * (2 / h[..., None]) - jacobians
        inverse = np.linalg.inv(np.where(np.isfinite(matrices).all(axis=(2, 3), keepdims=True), matrices, np.eye(n)))

        def stage(right: Array) -> Array:
            return (inverse @ right[..., None])[..., 0]

        g1 = stage(rates)
        g2 = stage(self._rates(2 * g1) - 8 * g1 / h)
        later = self._rates(48 / 25 * g1 + 6 / 25 * g2)
        g3 = stage(later + (372 / 25 * g1 + 12 / 5 * g2) / h)
        g4 = stage(later - (112 / 125 * g1 + 54 / 125 * g2 + 2 / 5 * g3) / h)
        change = 19 / 9 * g1 + g2 / 2 + 25 / 108 * g3 + 125 / 108 * g4
        return rates, change, self._size((17 / 54 * g1 + 7 / 36 * g2 + 125 / 108 * g4)[0]) / self.tolerance

    def _explicit(self, h: Array) -> tuple[Array, Array, Array]:
        """Dormand and Prince's method of order 8, with Hairer's estimate of the error."""
        rates, change, *errors = self._compiled(h) if self.is_compiled else by_stages(self._rates, h)
        fine, rough = (self._size(error[0]) for error in errors)
        return rates, change, fine**2 / (np.hypot(fine, rough / 10) + TINY) / self.tolerance

    def _compiled(self, h: Array) -> Array:
        system, shape = self.flow.system, self.points.shape
        if self._inputs is None:
            self._step = compiled_step(system.kernel, tuple(self.flow.mask.tolist()))
            held = system.on(np.zeros(len(system.kernel.switches)))  # the step works out its own sides
            rows = np.column_stack((held.inputs_of_many(self.points[0]), h, ~self.absent))
            self._inputs = np.tile(rows, (shape[0], 1, 1))
        self._inputs[..., : shape[2]], self._inputs[..., -self.n - 1 : -self.n] = self.points, h
        found = self._step.many(self._inputs.reshape(shape[0] * shape[1], -1)).reshape(*shape[:2], 4, -1)
        return np.moveaxis(found, 2, 0)

    def _size(self, errors: Array) -> Array:
        values = np.abs(self.flow.system.angles.sized(self.points[0, :, : self.n]))
        return np.asarray(np.abs(errors / np.where(self.flow.mask, 1, np.maximum(self.units, values))).max(axis=-1))

    def advance(self, most: Array | float = math.inf, going: Array | bool = True) -> tuple[Array, Array]:
        """Try one step, of at most the given lengths. Returns the rows' rates before it, and the times that passed."""
        checkpoint()
        h = np.minimum(self.step, most)
        rates, change, error = (self._implicit if self.is_stiff else self._explicit)(h[:, None])
        accepted = (error <= 1) & (np.abs(self.points[0, :, : self.n]).max(axis=1) < HUGE) & going
        self.points[..., : self.n] += np.where(accepted[:, None], change, 0)
        factor = np.fmin(np.fmax(_SAFETY * error ** (-1 / (4 if self.is_stiff else 8)), _LEAST_CHANGE), _MOST_CHANGE)
        wanted = np.maximum(h * factor, self.step * (accepted & (h < self.step)))
        self.step = np.where(going, np.minimum(wanted + HUGE**-2, self._longest), self.step)
        return rates[0], accepted * h

    def growth(self) -> Array:
        """The logarithm of the factor by which the first companion has moved off. It is brought back."""
        offset = (self.points[1] - self.points[0])[:, : self.n]
        stretch = np.linalg.norm(offset / self.units, axis=1) / BESIDE_IT + TINY
        self.points[1, :, : self.n] = self.points[0, :, : self.n] + offset / stretch[:, None]
        return np.log(stretch)
