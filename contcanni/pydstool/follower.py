"""A curve whose steps PyCont takes. Left to us are the scales, the limits on the step, the audit and the ends."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..arrays import Array
from ..continuation.curve import Step
from ..continuation.follower import Follower, Request
from ..continuation.newton import OnCurve
from ..continuation.outcomes import Doubt, Refusal, Unresolved
from ..continuation.path import Path
from ..linear import norm, row_sizes
from ..spectra.boundary import UNIT_CIRCLE
from ..systems.system import System
from ..tolerances import NEAR, ON_CURVE
from .curves import Detected, PyCont, Steps
from .detection import FINEST_AUDIT, DetectedCurve, Sighting

# Not round, since a step that ends exactly on a point hides it from PyCont's tests of sign.
_FIRST_STEP, _LONGEST_STEP, _RETRY = 1.37e-3, 0.0493, 0.27
_STEPS_A_RUN = 10  # few enough for the scales to stay apt
# The fastest rate that PyCont's corrector can bear, by the number of free parameters. With two, one of its equations
# holds derivatives by differences, whose rounding grows with that rate.
_STIFFEST = {1: 1e5, 2: 10}


def unit_of_rate(system: System, z: Array, scale: Array) -> float:
    """The size of a flow's second slowest eigenvalue. In that unit, PyCont's absolute tests mean what they should."""
    if system.boundary is UNIT_CIRCLE:  # multipliers have no unit
        return 1
    fastest = float((row_sizes(system.evaluate, z, scale) / scale[system.states]).max())
    if system.n == 1:
        return fastest
    return max(float(np.sort(np.abs(system.linearisation(z).spectrum()))[1]), fastest / _STIFFEST[len(system.free)])


class PyContFollower(Follower[Array]):
    """The follower with PyCont's corrector and step control in place of ours. Its rows are PyCont's steps."""

    curve: DetectedCurve

    def __init__(self, curve: DetectedCurve, request: Request) -> None:
        super().__init__(curve, request)
        self._sightings: list[Sighting] = []
        self._attempted = _FIRST_STEP  # the length of the last step that was tried

    def follow(self) -> Path[Array]:
        path = super().follow()
        self.curve.keep_sighted(path, self._sightings)
        return path

    def steps(self) -> Iterator[Step[Array]]:
        curve, pycont, step, longest = self.curve, None, _FIRST_STEP, _LONGEST_STEP
        while self.end is None:
            system, start, scale = curve.system, OnCurve(*curve.prediction), curve.scales.scale
            if pycont is None or pycont.system is not system:
                pycont = PyCont(system, start.z, curve.type_of_points)
            run = pycont.run(start, scale, unit_of_rate(system, start.z, scale), Steps(step, longest, _STEPS_A_RUN))
            try:
                self._attempted = step
                if not run.rows:
                    yield self._land_on_edge(step)
                for row in run.rows:
                    if self.end is None:
                        yield self._take_from_pycont(row, run.detected if row is run.rows[-1] else ())
            except Unresolved:
                step = longest = _RETRY * min(self._attempted, longest)
                if step < ON_CURVE:
                    self._give_up()
            else:
                longest = min(_LONGEST_STEP, longest / _RETRY)
                step = max(run.next_step, _RETRY * longest) if longest < _LONGEST_STEP else run.next_step

    def _take_from_pycont(self, point: OnCurve, detected: Sequence[Detected], at_edge: bool = False) -> Step[Array]:
        curve, (z, tangent), scale = self.curve, point, self.curve.scales.scale
        z[curve.pinned] = tangent[curve.pinned] = 0
        curve.detected, curve.audit_floor, self._attempted = detected, FINEST_AUDIT, norm((z - curve.point) / scale)
        step = curve.audited(OnCurve(z, tangent / norm(tangent / scale)), self._attempted, at_edge)
        self.take(step)
        self._sightings += [Sighting(found, step.segment) for found in detected]
        return step

    def _land_on_edge(self, length: float) -> Step[Array]:
        """PyCont could take no step. It may be that the equations end with the range."""
        z, tangent = self.curve.prediction
        if (found := self.curve.on_edge(z + length * tangent)) is None:
            raise Unresolved(Refusal.NO_CONVERGENCE)
        return self._take_from_pycont(found, (), at_edge=True)

    def _give_up(self) -> None:
        z, tangent = self.curve.prediction
        self.stall(self.curve.failure_at(z + NEAR * tangent))
        if self.end and self.end.broken:
            self.recorder.path.doubts[Doubt.PYCONT_STUCK] = self.curve.parameters(z)
