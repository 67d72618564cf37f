"""A branch that PyCont itself continues, and whose points PyCont itself detects.

What is left to us is a wrapper's work: the scales, the bounds on the step, the ends, polishing, and a check of each
step. Where the eigenvalues change sides and PyCont has found nothing, it is asked again with shorter steps and new
borders, and in the end there is a warning. No point is ever added that it did not detect.
"""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..continuation.curve import Event, Limit, Located
from ..continuation.follower import Follower
from ..continuation.implicit import ImplicitCurve
from ..continuation.implicit_step import ImplicitStep
from ..continuation.newton import OnCurve, norm, row_sizes
from ..continuation.outcomes import Doubt, End, Undefined, Unresolved
from ..continuation.segment import Segment
from ..continuation.spectrum import growth
from ..pydstool.curves import Detected, PyCont
from ..tolerances import NEAR, NEGLIGIBLE, ON_CURVE, SURE
from .branch import Equilibria, turns
from .crossings import Crossing, Side
from .point_types import BP, LP, POINT_TYPES

# Not round, since a step that ends exactly on a point hides it from PyCont's tests of sign.
_FIRST_STEP, _LONGEST_STEP, _RETRY = 1.37e-3, 0.0493, 0.27
_FINEST_AUDIT = NEAR  # PyCont takes its derivatives over 1e-6, so much shorter steps show its tests nothing new
_STEPS_A_RUN = 10  # few enough for the scales to stay apt
_STIFFEST = 1e5  # in a slower unit of time, the fast equations could not be solved to PyCont's tolerance


class DetectedEquilibria(Equilibria):
    """Equilibria whose special points are those that PyCont has `detected` in the step at hand."""

    detected: Sequence[Detected] = ()

    def may_hide_zeros(self, step: ImplicitStep) -> bool:
        """PyCont's steps take no notice of an eigenvalue that heads for the boundary."""
        pairs = zip(step.start.growth, step.end.growth)
        passed = any(3 * before.distance_to_zero < step.length and before.sign == after.sign for before, after in pairs)
        return (passed and not turns(step)) or super().may_hide_zeros(step)

    def special_points(self, step: ImplicitStep) -> list[Event[Array]]:
        events = [event for point in self.detected if (event := self._polished(point, step))]
        if _leaves_unexplained(step, events):
            step.doubts.append(Doubt.PYCONT_MISSED)
        unpolished = any(event.place.error >= step.length for event in events)
        if (step.doubts or unpolished) and step.length > _FINEST_AUDIT:
            raise Unresolved
        return events

    def _candidates(self, side: Side, z: Array) -> tuple[Array, Array]:
        """The eigenvalues that could cross on this side, and how far each is from doing so; the nearest first."""
        values, is_map = self.eigenvalues(z), self.system.is_map
        if side is Side.PAIR:
            values = values[values.imag > 0]
        elif is_map:
            values = values[(values.real < 0) == (side is Side.FLIP)]
        distances = np.abs(growth(values, is_map)) + np.abs(values.imag) * (side is not Side.PAIR)
        return values[distances.argsort()], np.sort(distances)

    def _crossing_at(self, step: ImplicitStep, side: Side, place: Located[Array]) -> Crossing | None:
        values, distances = self._candidates(side, place.point)
        rate = max(abs(reading.rate) for reading in step.end.growth)
        if not (multiplicity := int((distances <= (place.error + SURE) * rate + step.end.growth[0].noise).sum())):
            return None
        # At a double zero the sum of two eigenvalues vanishes too, and rounding may make them complex.
        nearest = max(np.abs(node.eigenvalues - values[0].real).min() for node in (step.start, step.end))
        is_real = side is Side.PAIR and values[0].imag < NEGLIGIBLE * nearest
        return None if is_real else Crossing(side, place, complex(values[0]), multiplicity)

    def _polished(self, point: Detected, step: ImplicitStep) -> Event[Array] | None:
        """None for a point that lies outside its step, or at which no eigenvalue is critical."""
        segment, kind, z = step.segment, POINT_TYPES[point.type], point.z.copy()
        assert kind.side is not None
        z[self.pinned] = 0
        if not (_within(segment, z) and (values := self._candidates(kind.side, z)[0]).size):
            return None
        found = self.polish(kind, complex(values[0]), z)
        z, error = found if found and _within(segment, found[0]) else (z, step.length)
        if (crossing := self._crossing_at(step, kind.side, Located(z, segment.position(z), error))) is None:
            return None
        event, state = self.event(kind, crossing), self.system.expand(point.z).tolist()
        event.data |= {"pycont": float(point.z[-1]), "pycont_state": dict(zip(self.system.model.states, state))}
        return event

    def at_kink(self, step: ImplicitStep, place: Located[Array], onward: OnCurve | None) -> tuple[End, None]:
        step.doubts.append(Doubt.PYCONT_KINK)
        return End.BORDER, None

    def approached(self, limit: Limit) -> None:
        return None


def _within(segment: Segment, z: Array) -> bool:
    t = segment.position(z)
    return 0 <= t <= 1 and segment.distance(z, segment.point(t)) < 2 * NEGLIGIBLE * segment.length


def _leaves_unexplained(step: ImplicitStep, events: list[Event[Array]]) -> bool:
    crossed = sum(before.crosses_to(after) for before, after in zip(step.start.growth, step.end.growth))
    kinds = [POINT_TYPES[event.type] for event in events]
    explained = sum(e.data.get("multiplicity", 1) * (1 + (k.side is Side.PAIR)) for e, k in zip(events, kinds))
    is_pitchfork = BP in kinds and crossed < explained  # met from the side, its eigenvalue only touches zero
    return crossed > explained or (turns(step) and not (LP in kinds or is_pitchfork))


def _unit_of_rate(curve: ImplicitCurve) -> float:
    """One in which PyCont's absolute tests of the slowest eigenvalues mean what they should."""
    system, scale = curve.system, curve.scales.scale
    if system.is_map:
        return 1
    fastest = (row_sizes(system.evaluate, curve.point, scale) / scale[: system.n]).max()
    return float(max(np.sort(np.abs(curve.node.eigenvalues))[1], fastest / _STIFFEST) if system.n > 1 else fastest)


class PyContFollower(Follower[Array]):
    """The follower with PyCont's corrector and step control in place of ours. Its rows are PyCont's steps."""

    curve: DetectedEquilibria

    def drive(self) -> None:
        curve, pycont, step, longest = self.curve, None, _FIRST_STEP, _LONGEST_STEP
        while self.end is None:
            if pycont is None or pycont.system is not curve.system:
                pycont = PyCont(curve.system, curve.point)
            run = pycont.run(*curve.prediction, curve.scales.scale, _unit_of_rate(curve), step, longest, _STEPS_A_RUN)
            try:
                self._attempted = step
                if not len(run.points):
                    self._land_on_edge(step)
                for k, point in enumerate(map(OnCurve, run.points, run.tangents), 1):
                    if self.end is None:
                        self._take_from_pycont(point, run.detected if k == len(run.points) else ())
            except Unresolved:
                step = longest = _RETRY * min(self._attempted, longest)
                if step < ON_CURVE:
                    self._give_up()
            else:
                longest = min(_LONGEST_STEP, longest / _RETRY)
                step = max(run.next_step, _RETRY * longest) if longest < _LONGEST_STEP else run.next_step

    def _take_from_pycont(self, point: OnCurve, detected: Sequence[Detected], at_edge: bool = False) -> None:
        curve, (z, tangent), scale = self.curve, point, self.curve.scales.scale
        z[curve.pinned] = tangent[curve.pinned] = 0
        curve.detected, curve.audit_floor, self._attempted = detected, _FINEST_AUDIT, norm((z - curve.point) / scale)
        self.take(curve.audited(OnCurve(z, tangent / norm(tangent / scale)), self._attempted, at_edge))

    def _land_on_edge(self, length: float) -> None:
        """PyCont could take no step. It may be that the equations end with the range."""
        z, tangent = self.prediction
        if (found := self.curve.on_edge(z + length * tangent)) is None:
            raise Unresolved
        self._take_from_pycont(found, (), at_edge=True)

    def _give_up(self) -> None:
        z, tangent = self.prediction
        self.stall(Unresolved() if np.isfinite(self.curve.equations(z + NEAR * tangent)[0]).all() else Undefined())
        if self.end and self.end.broken:
            self.recorder.path.doubts[Doubt.PYCONT_STUCK] = self.curve.parameters(z)
