"""Curves on which a point is listed only if PyCont has detected it.

Each of PyCont's steps is audited as one of ours is, and the audit locates to full precision whatever crosses within it.
That is the polishing. If PyCont has not detected the same point, the step is refused, so that PyCont tries again with
shorter steps and new borders. A point that it never detects is taken out, and a warning takes its place.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..arrays import Array
from ..continuation.curve import Event, Located
from ..continuation.implicit import ImplicitCurve
from ..continuation.implicit_step import ImplicitStep
from ..continuation.newton import OnCurve
from ..continuation.outcomes import Doubt, End, Refusal, Unresolved
from ..continuation.path import Path
from ..continuation.segment import Segment
from ..stationary.branch import Equilibria, turns
from ..stationary.loci import Locus
from ..tolerances import NEAR, ON_CURVE
from .curves import Detected, has_test

FINEST_AUDIT = NEAR  # PyCont takes its derivatives over 1e-6, so much shorter steps show its tests nothing new
# PyCont's l1 has third derivatives over 0.03, so it may change sign a few steps from where the true one does.
_STEPS_AWAY = {"GH": 0.15}


class Sighting(NamedTuple):
    """A point that PyCont has detected, with the step in which its test function changed sign."""

    point: Detected
    step: Segment

    def is_of(self, event: Event[Array]) -> bool:
        step = self.step
        reach = step.length + _STEPS_AWAY.get(event.type, 0)
        return self.point.type == event.type and step.distance(step.point(1 / 2), event.point) <= reach


@dataclass
class PyContEvent(Event[Array]):
    branch: Array | None = None  # as in `Detected`


class DetectedCurve(ImplicitCurve):
    """`detected` holds what PyCont has found in the step at hand."""

    detected: Sequence[Detected] = ()

    @property
    def type_of_points(self) -> str | None:
        """Of which the curve consists; None for a branch."""
        return None

    def is_seen(self, event: Event[Array]) -> bool:
        """Whether PyCont has done all that shorter steps could make it do for this point."""
        raise NotImplementedError

    def events(self, step: ImplicitStep) -> list[Event[Array]]:
        events = super().events(step)
        if step.length > FINEST_AUDIT and not all(map(self.is_seen, events)):
            raise Unresolved(Refusal.NOT_DETECTED)
        return events

    def at_kink(self, step: ImplicitStep, place: Located[Array], onward: OnCurve | None) -> tuple[End, None]:
        step.doubts.append(Doubt.PYCONT_KINK)
        return End.BORDER, None

    def keep_sighted(self, path: Path[Array], sightings: Sequence[Sighting]) -> None:
        """Leave a path only the points that PyCont has detected, each with PyCont's own values in its data."""
        system, unused, kept = self.system, dict(enumerate(sightings)), list[Event[Array]]()
        for event in path.events:
            distances = {k: s.step.distance(s.point.z, event.point) for k, s in unused.items() if s.is_of(event)}
            if distances:
                _, z, branch = unused.pop(min(distances, key=distances.__getitem__)).point
                event.data |= dict(zip(("pycont", "pycont2"), self.parameters(z).tolist()))
                event.data["pycont_state"] = system.coordinates.named(z)
                kept.append(PyContEvent(**vars(event), branch=branch))
            else:
                is_tested = has_test(system, self.type_of_points, event.type)
                doubt = Doubt.PYCONT_MISSED if is_tested else Doubt.PYCONT_NO_TEST
                path.doubts.setdefault(doubt, self.parameters(event.point))
        path.events = kept


class DetectedEquilibria(DetectedCurve, Equilibria):
    def broken_rule(self, step: ImplicitStep) -> Refusal | None:
        """PyCont's steps take no notice of an eigenvalue that heads for the boundary."""
        pairs = zip(step.start.growth, step.end.growth)
        passed = any(3 * before.distance_to_zero < step.length and before.sign == after.sign for before, after in pairs)
        return Refusal.TOO_FAST if passed and not turns(step) else super().broken_rule(step)

    def is_seen(self, event: Event[Array]) -> bool:
        """From the start of a long step, PyCont's solver for branch points may stop well short of one."""
        allowed = (ON_CURVE + event.place.error) * event.scale[-1]
        return any(p.type == event.type and abs(p.z[-1] - event.point[-1]) <= allowed for p in self.detected)


class DetectedLocus(DetectedCurve, Locus):
    @property
    def type_of_points(self) -> str:
        return self.kind.code

    def _lacks(self, code: str) -> bool:
        is_expected = has_test(self.system, self.kind.code, code) and code not in _STEPS_AWAY
        return is_expected and all(point.type != code for point in self.detected)

    def is_seen(self, event: Event[Array]) -> bool:
        return not self._lacks(event.type)

    def events(self, step: ImplicitStep) -> list[Event[Array]]:
        """A point at which the curve ends, as a Hopf curve does at BT, is not among a step's events."""
        passed = [limit.end for limit, margin in zip(self.limits, step.end.margins) if margin.value < 0]
        if step.length > FINEST_AUDIT and any(self._lacks(end.code) for end in passed):
            raise Unresolved(Refusal.NOT_DETECTED)
        return super().events(step)
