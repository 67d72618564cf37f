"""Following a curve of finitely many equations.

A step is corrected by Newton's method in the plane at right angles to the last tangent. It is refused if the tangent
turns too far, if the cubic between its ends strays from the equations or meets a rough Jacobian, or by the `audit`.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import repeat
from typing import Self

import numpy as np

from ..arrays import Array
from ..linear import norm, row_sizes
from ..spectra.dense import pairing
from ..spectra.linearisation import Linearisation
from ..systems.system import System
from ..tolerances import CLEARLY, NEAR, NOISE, SAME_PLACE, SHORT_STEP, TINY, TOUCHING
from .audit import broken_rule, cubic_nears_zero
from .curve import Curve, Event, Exit, Limit, Located, StepLimits
from .implicit_equations import SINGULAR, ImplicitEquations
from .implicit_step import ImplicitStep
from .newton import OnCurve
from .outcomes import Doubt, End, Refusal, Unresolved
from .poles import pole_on
from .probe import Probe
from .region import MERGING, absent_at, beyond_border
from .scales import Escape, Scales
from .segment import Segment
from .watch import OVERSHOOT, Node, TestValue, observed

_ANGLE = 0.12  # wanted between successive tangents; more than three times this is refused
_ROUGHNESS = 0.4  # wanted, of what a probe allows; it grows as the fourth power of the step
_FINEST_AUDIT = 1e-7  # below this step a failed audit is accepted, with a warning
_COARSEST_AUDIT = 1e-3  # where the audit can never be met, as with noisy equations, that floor creeps up to this
# Where only some roots are computed, those within this share of the depth are watched. So none flickers out of sight.
_IN_SIGHT = 0.8
_A_LITTLE_MORE = 1.05


class ImplicitCurve(ImplicitEquations, Curve[Array]):
    """A kind of curve gives its equations and `special_points`; `begun` then sets it on its way."""

    _escape: Escape
    _rounding: Array
    step_limits = StepLimits(first=2e-4, longest=0.04, shortest=1e-11, shrink=0.45, growth=4, most_steps=5000)

    def __init__(self, system: System, z: Array) -> None:
        super().__init__(system, z)
        self.audit_floor = _FINEST_AUDIT

    def special_points(self, step: ImplicitStep) -> list[Event[Array]]:
        """Those of a step in which a watched value has changed sign."""
        raise NotImplementedError

    def anchor(self, z: Array, scale: Array) -> None:
        """Called at each accepted point, before the next step."""
        self.region.anchor(self.system, z)

    def switch_to(self, piece: System, z: Array) -> None:
        self.system, self.pinned = piece, absent_at(piece, z)

    def on_edge(self, predicted: Array) -> OnCurve | None:
        """Land on the end of a range, for equations that are undefined past it."""
        z, tangent = self.prediction
        for index, (low, high) in enumerate(self.system.ranges.tolist(), self.system.n):
            edge = min(max(predicted[index], low), high)
            if edge not in (predicted[index], z[index]):
                found = self.at_parameter(index, edge, z + (edge - z[index]) / tangent[index] * tangent)
                along = np.eye(1, len(z), index)[0] * tangent[index]
                if found and (there := self.correct(found[0], along, self.scales.scale)):
                    return OnCurve(found[0], there.tangent)
        return None

    # Stepping.

    def copy(self) -> Self:
        other = copy.copy(self)
        other.region = copy.copy(self.region)
        return other

    def begun(self, start: OnCurve) -> Self:
        """A copy at the start, which changes as it is followed."""
        curve = self.copy()
        curve.scales = Scales(self.system, start.z)
        curve._escape, scale = Escape(self.system, start.z), curve.scales.scale
        curve._rounding = NOISE * row_sizes(self.system.equations, start.z, scale) / scale[self.system.states]
        curve.restart(start)
        return curve

    def restart(self, point: OnCurve) -> None:
        self.anchor(point.z, self.scales.scale)
        point = OnCurve(point.z, point.tangent / norm(point.tangent / self.scales.scale))
        self.node = self._in_sight(self.node_at(point))
        self._curvature = np.zeros_like(point.z)  # added to the straight prediction, it saves a Newton iteration

    @property
    def point(self) -> Array:
        return self.node.z

    @property
    def prediction(self) -> tuple[Array, Array]:
        return self.node.z, self.node.tangent

    @property
    def unstable(self) -> int:
        return self.node.unstable

    def parameters(self, point: Array) -> Array:
        return point[self.system.parameters]

    def copies(self, point: Array) -> Sequence[Array]:
        return list(self.system.orbit(point))

    def step_to(self, predicted: Array, length: float) -> ImplicitStep:
        guess = predicted + length**2 * self._curvature
        if found := self.correct(guess, self.node.tangent, self.scales.scale, exact_tangent=length < SHORT_STEP):
            return self.audited(found, length)
        if found := self.on_edge(predicted):
            return self.audited(found, length, at_edge=True)
        raise Unresolved(self.failure_at(predicted))

    def failure_at(self, z: Array) -> Refusal:
        return Refusal.NO_CONVERGENCE if np.isfinite(self.equations(z)[0]).all() else Refusal.UNDEFINED

    def audited(self, found: OnCurve, length: float, at_edge: bool = False) -> ImplicitStep:
        """The step to a corrected point, unless it is refused. Below `audit_floor` a broken rule is only a doubt."""
        scale = self.scales.scale
        segment = Segment(OnCurve(self.node.z, self.node.tangent), found, scale)
        angle = norm((found.tangent - self.node.tangent) / scale)
        if not (angle < 3 * _ANGLE and 0 < segment.length < _A_LITTLE_MORE * length):
            raise Unresolved(Refusal.SHARP_TURN)
        probe = Probe(self.system, segment, self._rounding)
        if self.system.may_have_poles:
            self._stop_before_pole(segment, probe.points)
        if not probe.defined or probe.straying > 1:
            raise Unresolved(Refusal.OFF_THE_CURVE if probe.defined else Refusal.UNDEFINED)
        if probe.roughness > 1 and length > self.audit_floor:
            raise Unresolved(Refusal.ROUGH)
        linearisation = self.system.linearisation(found.z, self.system.pattern.matrix(probe.entries[-1]))
        if SINGULAR in self.node.tests and self._passes_singularity(found.z):
            return self._across_singularity(found, segment, probe)
        roots = self.watched(linearisation.roots(self.depth))
        start, arrivals = self._paired(roots, segment.length, linearisation)
        end = self.node_after(start, found, roots, linearisation, segment.length)
        step = ImplicitStep(self, start, end, segment, probe, arrivals)
        step.at_edge, step.next_depth = at_edge, linearisation.next_depth(self.depth)
        step.doubts += [Doubt(doubt.value)] if (doubt := linearisation.doubt()) else []
        step.may_grow = min(_ANGLE / (angle + TINY), (_ROUGHNESS / (probe.roughness + TINY)) ** (1 / 4))
        if length > SHORT_STEP and self._herald_dips(segment, linearisation.heralds()):
            raise Unresolved(Refusal.OUT_OF_SIGHT)
        if refusal := self.broken_rule(step):
            if length > self.audit_floor:
                raise Unresolved(refusal)
            step.doubts.append(Doubt.GRAZING)
        for before, after in zip(start.watched, end.watched) if at_edge else ():
            if after.is_zero and abs(before.value) > CLEARLY * before.noise:
                after.sign = -before.sign  # nothing lies beyond, so a value that has just reached zero has crossed
        return step

    def _herald_dips(self, segment: Segment, last: Array) -> bool:
        """Whether one that is stable at both ends of a step, and far off at one, nears the boundary within it."""
        if not len(last):
            return False
        first = self.system.linearisation(self.node.z).heralds()
        if not (is_far := (np.minimum(first, last) < -self.depth / 2) & (np.maximum(first, last) < 0)).any():
            return False
        inner = [self.system.linearisation(segment.point(t)).heralds() for t in (1 / 3, 2 / 3)]
        return any(cubic_nears_zero(values, False) for values in np.array([first, *inner, last]).T[is_far])

    def _passes_singularity(self, z: Array) -> bool:
        return self.node.tests[SINGULAR].sign * (self.system.singularity(z) or 0) < -NOISE

    def _across_singularity(self, found: OnCurve, segment: Segment, probe: Probe) -> ImplicitStep:
        """A root passes through infinity there, so none can be followed across. Only a short step may go unaudited."""
        if segment.length > SHORT_STEP:
            raise Unresolved(Refusal.SINGULAR)
        step = ImplicitStep(self, self.node, self.node_at(found), segment, probe, np.zeros(0))
        step.may_grow, step.is_singular = math.inf, True
        return step

    def broken_rule(self, step: ImplicitStep) -> Refusal | None:
        return broken_rule(step.evidence(self.touching(step)))

    def touching(self, step: ImplicitStep) -> Sequence[TestValue]:
        """The values at a step's start that are meant to touch zero within it."""
        return ()

    # A spectrum of leading roots changes its length. Roots may come and go only far from the boundary.

    def _paired(self, roots: Array, length: float, linearisation: Linearisation) -> tuple[Node, Array]:
        """The present node with the roots that one of these continues, and those of these that continue none."""
        node = self.node
        if self.depth == math.inf:
            return node, roots[:0]
        kept, partners = pairing(roots, node.roots + length * node.drift, self.system.boundary.growth)
        arrivals = np.delete(roots, partners)
        if (self.system.boundary.growth(np.append(arrivals, np.delete(node.roots, kept))) > -self.depth / 2).any():
            if length < self.step_limits.first and (depth := linearisation.mended_depth(self.depth)) != self.depth:
                self.depth = depth  # it was at fault, and not the step
                self.restart(OnCurve(node.z, node.tangent))
            raise Unresolved(Refusal.OUT_OF_SIGHT)
        return node.with_roots(kept), arrivals

    def _in_sight(self, node: Node, step: ImplicitStep | None = None) -> Node:
        """With the roots that are within the depth, and those that have arrived in a step."""
        if self.depth == math.inf:
            return node
        if step is not None:
            growth = observed(self.system.boundary.growth(step.arrivals).tolist(), repeat(node.noise), None, 0)
            for watch in growth:  # it has come at least from the edge of what was watched
                watch.rate = max(watch.value + _IN_SIGHT * step.depth, 0) / step.length
                watch.steepest = step.depth / step.length if watch.rate else 0
            roots, drift = np.append(node.roots, step.arrivals), np.append(node.drift, 0 * step.arrivals)
            node = replace(node, roots=roots, drift=drift, growth=node.growth + growth)
        return node.with_roots(np.flatnonzero([not watch.value < -_IN_SIGHT * self.depth for watch in node.growth]))

    def _stop_before_pole(self, segment: Segment, points: Array) -> None:
        """Refuse a step on which the equations have no value somewhere."""
        if (pole := pole_on(self.system, segment, points)) is not None:
            margins, noise = self.margins(pole)
            is_inside = all(  # one on the end of a range is only approached
                margin > level if limit.end is End.RANGE else margin >= -level
                for limit, margin, level in zip(self.limits, margins, CLEARLY * noise)
            )
            raise Unresolved(Refusal.AT_POLE if segment.length < TOUCHING and is_inside else Refusal.UNDEFINED)

    def events(self, step: ImplicitStep) -> list[Event[Array]]:
        if step.is_singular:
            place = step.segment.locate(lambda z, tangent: self.system.singularity(z) or 0, step.corrector)
            return [Event(SINGULAR, place, self.system, step.scale, tangent=step.segment.tangent(place.position))]
        if [watch.sign for watch in step.start.watched] == [watch.sign for watch in step.end.watched]:
            return []
        events = self.special_points(step)
        for event in events:
            event.tangent = step.segment.tangent(event.place.position)
        return events

    def end_after(self, step: ImplicitStep) -> End | None:
        return End.INFINITY if self._escape.reached(step.end.z, step.scale) else None

    def room_for_roots(self) -> float:
        """The distance along the curve to the first crossing that the secants predict."""
        return min([r.distance_to_zero for r in self.node.growth if r.value * r.rate < 0], default=math.inf)

    def _room_ahead(self) -> float:
        """The longest step that cannot pass over a pair of zeros of any watched value."""
        room = min([self.room_for_roots(), *[test.distance_to_zero for test in self.node.tests.values()]])
        for limit, margin in zip(self.limits, self.node.margins):
            if margin.rate >= 0:
                continue
            if limit.end is End.MERGED:  # on the shorter cycle all is singular, so the step aims just past the limit
                margin = TestValue((margin.value + MERGING / 2) / OVERSHOOT, margin.noise, margin.sign, margin.rate)
            room = min(room, margin.distance_to_zero)
        return OVERSHOOT * room

    def rescale(self, stretch: float) -> None:
        """Multiply the tangent and all rates by `stretch`, after a change of the scales."""
        node = self.node
        node.tangent, node.drift = node.tangent * stretch, node.drift * stretch
        for watch in node.watched:
            watch.rate *= stretch

    def move(self, step: ImplicitStep, growth: float) -> float:
        self.depth = step.next_depth
        self.node = node = self._in_sight(step.end, step)
        scale = self.scales.adapt(node.z, node.tangent)
        self.anchor(node.z, scale)
        stretch = 1 / norm(node.tangent / scale)
        self._curvature = (node.tangent - step.start.tangent) * (stretch * stretch / (2 * step.length))
        self.rescale(stretch)
        wanted = min(step.length / stretch * min(growth, step.may_grow), self._room_ahead())
        creeping = min(_A_LITTLE_MORE * self.audit_floor, _COARSEST_AUDIT)
        self.audit_floor = creeping if wanted < self.audit_floor else _FINEST_AUDIT
        return max(wanted, min(self.audit_floor, 2 * step.length)) if math.isfinite(wanted) else self.step_limits.first

    # Ending.

    def on_limit(self, point: Array, limit: Limit) -> Array:
        n = self.system.n
        if limit.end is End.BOUND:  # in place, since a special point may share the row
            point[:n][self.system.absent(point, np.abs(point[:n]) < SAME_PLACE * self.scales.scale[:n])] = 0
        elif limit.end is End.RANGE and limit.which >= 0:
            point = np.where(np.arange(len(point)) == n + limit.which, limit.value, point)
        return point

    def stuck(self, refusal: Refusal) -> End:
        z, scale = self.point, self.scales.scale
        if self.system.may_have_poles:
            ahead = OnCurve(z + NEAR * self.node.tangent, self.node.tangent)
            line = Segment(OnCurve(z, self.node.tangent), ahead, scale)
            if pole_on(self.system, line, np.linspace(z, ahead.z, 9)) is not None:
                return End.UNDEFINED
        return super().stuck(refusal)

    def on_pole(self, limit: Limit) -> bool:
        z, n = self.point.copy(), self.system.n
        z[:n][np.abs(z[:n]) < SHORT_STEP * self.scales.scale[:n]] = 0
        return limit.end is End.BOUND and not np.isfinite(self.system.rhs(z)).all()

    def leave(self, step: ImplicitStep, exit: Exit[Array]) -> tuple[End | None, Event[Array] | None]:
        limit, place = exit
        if limit.end is not End.BORDER:
            return limit.end, None
        tangent = step.segment.tangent(place.position)
        beyond = beyond_border(self.system, place.point, tangent, step.scale, limit.which)
        end, event = self.at_kink(step, place, beyond.onward) if beyond.is_kink else (None, None)
        if end is None and beyond.onward:
            self.switch_to(beyond.system, place.point)
            self.restart(beyond.onward if beyond.is_kink else OnCurve(place.point, tangent))
        return end, event

    def at_kink(
        self, step: ImplicitStep, place: Located[Array], onward: OnCurve | None
    ) -> tuple[End | None, Event[Array] | None]:
        """As `leave`. `onward` is the curve's next direction, or None at a discontinuity."""
        return End.BORDER, None
