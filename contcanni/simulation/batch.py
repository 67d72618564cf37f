"""Many orbits of a flow at once, each with a step length of its own.

SciPy's integrators take one length for all, which the fastest row at each moment would dictate. Each row may have
companions close beside it. They take the same steps, so their offsets follow the linearised flow.
"""

import numpy as np

from ..arrays import Array
from ..stopping import checkpoint
from ..systems.logarithmic import LogFlow, lasting_positive
from ..systems.system import System
from ..tolerances import TINY
from .methods import EXPLICIT, STIFF
from .stepper import LENGTH, LONGEST, PASSED, STATES, Stepper, fields, new_table, rates_of_decay, roots_at

BESIDE_IT = 1e-7  # the scaled distance of a companion
TOLERANCE = 1e-6
_FIRST_STEP, _LONGEST_STEP = 1e-3, 1e6  # in units of the fastest time scale at the start
_RESOLVED = 0.3  # the growth or turn that one step may span
_HELD_BACK = 3.5  # decay over one step, from which it is stability that limits an explicit method


class Batch:
    """`table` is by companion, row and column; the rows themselves come first. Positive states are logarithms."""

    def __init__(
        self, system: System, starts: Array, offsets: Array, is_stiff: bool = True, tolerance: float = TOLERANCE
    ) -> None:
        self.n, self.is_stiff, states = system.n, is_stiff, starts[:, system.states]
        medians = np.where(states.min(axis=0) < 0, -1, 1) * np.median(np.abs(states), axis=0)
        usual = np.append(medians, starts[0, system.parameters])
        usual[: self.n] = np.where(usual[: self.n] == 0, states.max(axis=0), usual[: self.n])
        self.flow = flow = LogFlow(system, lasting_positive(system, usual))
        self.units = np.where(flow.mask, 1, system.coordinates.sizes_at(usual)[: self.n])
        faces, owners = np.unique(states == 0, axis=0, return_inverse=True)
        self.absent = np.array([system.absent(usual, face) for face in faces])[owners.ravel()]
        self._steppers = {False: Stepper(flow, EXPLICIT), True: Stepper(flow, STIFF)}
        self._offsets, self.coordinates = (
            BESIDE_IT * self.units * offsets[:, None],
            slice(STATES, STATES + system.width),
        )
        table = new_table(flow, points := flow.to_logs(starts), self.units, tolerance)
        fields(table, self.n, system.width).moves[:] = ~(self.absent & flow.mask).T
        fastest = np.abs(roots_at(flow, points)).max(axis=1)
        table[:, LENGTH] = _FIRST_STEP / np.where(fastest > 0, fastest, 1)
        table[:, LONGEST] = self._ceiling = _LONGEST_STEP / _FIRST_STEP * table[:, LENGTH]
        self.table = np.repeat(table[None], 1 + len(offsets), axis=0)
        self._spare = np.empty_like(self.table)
        self.place(points)

    @property
    def points(self) -> Array:
        """By companion, row and coordinate. It is a view, which the next step but one overwrites."""
        return self.table[..., self.coordinates]

    @property
    def is_compiled(self) -> bool:
        return self._steppers[self.is_stiff].is_compiled

    def place(self, rows: Array) -> None:
        self.points[:] = rows
        self.points[1:, :, : self.n] += self._offsets * ~self.absent

    def keep(self, rows: Array) -> None:
        self.table = np.ascontiguousarray(self.table[:, rows])
        self._spare, self.absent, self._ceiling = np.empty_like(self.table), self.absent[rows], self._ceiling[rows]

    def states(self, points: Array) -> Array:
        """Points, or stacks of them, in the model's own variables."""
        found = self.flow.from_logs(points)
        found[..., : self.n] *= ~self.absent
        return found

    def limit_steps(self) -> None:
        """Keep each step within the fastest growth or turn, which a long implicit step would damp."""
        roots = roots_at(self.flow, self.points[0])
        fastest = np.maximum(roots.real, np.abs(roots.imag)).max(axis=1)
        self.table[0, :, LONGEST] = np.minimum(_RESOLVED / fastest, self._ceiling)

    def use_explicit(self, wanted: bool) -> None:
        self.is_stiff, self.table[0, :, LONGEST] = not wanted, self._ceiling

    def held_back(self) -> Array:
        """The rows that an implicit method would serve better."""
        return np.asarray(rates_of_decay(self.flow, self.points[0]) * self.table[0, :, LENGTH] > _HELD_BACK)

    def advance(self) -> None:
        """Try one step of each row."""
        checkpoint()
        stepper, table, after = self._steppers[self.is_stiff], self.table, self._spare
        stepper(table[0], after[0])
        if len(table) > 1:
            stepper.forced(table[1:], after[0, :, PASSED], after[1:])
        self.table, self._spare = after, table

    def growth(self) -> Array:
        """The logarithm of the factor by which the first companion has moved off. It is brought back."""
        here, beside = self.table[:2, :, STATES : STATES + self.n]
        offset = beside - here
        stretch = np.sqrt(np.square(offset).dot((BESIDE_IT * self.units) ** -2)) + TINY
        np.add(here, offset / stretch[:, None], out=beside)
        return np.log(stretch)
