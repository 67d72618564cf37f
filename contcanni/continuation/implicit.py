"""Curves G(z) = 0 of finitely many equations in z = (states, free parameters), one fewer than unknowns.

A step is corrected by Newton's method in the plane at right angles to the last tangent, and then audited. It is
refused if the tangent turns too far, if the cubic between its ends strays from the equations or meets a rough
Jacobian, or if an eigenvalue, a test function or a margin may have crossed zero and come back.
"""

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from itertools import repeat
from typing import Self

import numpy as np

from ..arrays import Array
from ..systems.system import System
from ..tolerances import CLEARLY, NEAR, NOISE, SAME_PLACE, SHORT_STEP, TINY, TOUCHING
from .curve import Curve, Event, Exit, Limit, Located, Pace
from .hidden import dips, dips_within, wander
from .implicit_step import ImplicitStep
from .newton import Equations, OnCurve, correct, norm, polish, row_sizes, with_equation
from .outcomes import AtPole, Doubt, End, Undefined, Unresolved
from .poles import pole_on
from .probe import Probe
from .region import MERGING, Region, absent_at, beyond_border
from .scales import Escape, Scales
from .segment import Polisher, Segment
from .spectrum import growth, growth_noise, leaps_over_disc, matched, noise_among, noise_share, spectrum, spectrum_at
from .watch import OVERSHOOT, Node, Reading, readings

_ANGLE = 0.12  # wanted between successive tangents; more than three times this is refused
_ROUGHNESS = 0.4  # wanted, of what a probe allows; it grows as the fourth power of the step
_FINEST_AUDIT = 1e-7  # below this step a failed audit is accepted, with a warning
_COARSEST_AUDIT = 1e-3  # where the audit can never be met, as with noisy equations, that floor creeps up to this
_STEEP = 1e10  # stands for an infinite slope, as of a square root at zero
_A_LITTLE_MORE = 1.05


class ImplicitCurve(Curve[Array]):
    """A kind of curve gives `equations`, `tests` and `special_points`; `begun` then sets it on its way."""

    _escape: Escape
    _rounding: Array
    pace = Pace(first=2e-4, longest=0.04, shortest=1e-11, shrink=0.45, growth=4, most_steps=5000)

    def __init__(self, system: System, z: Array) -> None:
        self.system, self.pinned, self.region = system, absent_at(system, z), Region(system, z)
        self.limits = list(self.region.limits)
        self.scales, self.audit_floor = Scales(system, z), _FINEST_AUDIT

    # What a kind of curve supplies.

    def equations(self, z: Array) -> tuple[Array, Array]:
        """G and its Jacobian."""
        raise NotImplementedError

    def watched(self, eigenvalues: Array) -> Array:
        """The eigenvalues whose crossings are bifurcations of this curve."""
        return eigenvalues

    def tests(self, z: Array, tangent: Array) -> Mapping[str, tuple[float, float]]:
        """The test functions that are not eigenvalues, each with its noise."""
        return {}

    def special_points(self, step: ImplicitStep) -> list[Event[Array]]:
        """Those of a step in which a watched value has changed sign."""
        raise NotImplementedError

    def polisher_on(self, limit: Limit) -> Polisher | None:
        return None

    def anchor(self, z: Array, scale: Array) -> None:
        """Called at each accepted point, before the next step."""
        self.region.anchor(self.system, z)

    def switch_to(self, piece: System, z: Array) -> None:
        self.system, self.pinned = piece, absent_at(piece, z)

    # Solving.

    @property
    def unpinned(self) -> Equations:
        """The system's own equations."""
        return self.system.evaluate

    def null_space(self, z: Array) -> tuple[Array, float]:
        """Scaled directions in which the equations hardly change, as rows, and the smallest singular value."""
        scale = self.scales.scale
        jacobian = self.equations(z)[1] * scale / row_sizes(self.equations, z, scale)[:, None]
        _, singular, directions = np.linalg.svd(np.nan_to_num(jacobian, posinf=_STEEP, neginf=-_STEEP))
        return directions[int((singular > TOUCHING).sum()) :], float(singular[-1])

    def correct(self, guess: Array, direction: Array, scale: Array, exact_tangent: bool = True) -> OnCurve | None:
        return correct(self.equations, guess, direction, scale, self.pinned, exact_tangent)

    def at_parameter(self, index: int, value: float, z: Array) -> tuple[Array, float] | None:
        """The point of the curve near z at which one coordinate has exactly this value."""
        unit, z = np.eye(1, len(z), index)[0], z.copy()
        z[index] = value
        fixed = with_equation(self.equations, lambda point: (point[index] - value, unit))
        return polish(fixed, z, self.scales.scale, np.append(self.pinned, index))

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

    def eigenvalues(self, z: Array) -> Array:
        return spectrum_at(self.system, z)

    def noise(self, z: Array, values: Array) -> float:
        return noise_among(self.system, z, values, self.pinned)

    def probe(self, segment: Segment) -> tuple[Probe, Callable[[], Array]]:
        """With a way to get the eigenvalues at the segment's end."""
        probe = Probe(self.system, segment, self._rounding)
        return probe, lambda: spectrum(self.system, probe.jacobians[-1])

    def count_unstable(self, z: Array) -> int:
        values = self.watched(self.eigenvalues(z))
        return int((growth(values, self.system.is_map) > self.noise(z, values)).sum())

    def node_at(self, point: OnCurve, eigenvalues: Array, before: Node | None = None, length: float = 0) -> Node:
        is_map, eigenvalues = self.system.is_map, self.watched(eigenvalues)
        noise = self.noise(point.z, eigenvalues)
        if before is None:
            drift = np.zeros_like(eigenvalues)
        else:
            eigenvalues = matched(eigenvalues, before.eigenvalues + length * before.drift)
            drift = (eigenvalues - before.eigenvalues) / length
            # With a single eigenvalue there is no faster one to tell how large its terms are, but its rate does.
            if not is_map:
                share = noise_share(noise, eigenvalues, False)
                noise += share * min(growth_noise(drift, False), CLEARLY * growth_noise(before.eigenvalues, False))
        tests, (margins, slack) = self.tests(*point), self.margins(point.z)
        values, levels = zip(*tests.values()) if tests else ((), ())
        return Node(
            *point,
            eigenvalues,
            drift,
            readings(growth(eigenvalues, is_map).tolist(), repeat(noise), before.growth if before else None, length),
            dict(zip(tests, readings(values, levels, list(before.tests.values()) if before else None, length))),
            readings(margins.tolist(), slack.tolist(), before.margins if before else None, length),
        )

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
        curve._rounding = NOISE * row_sizes(self.unpinned, start.z, scale) / scale[: self.system.n]
        curve.restart(start)
        return curve

    def restart(self, point: OnCurve) -> None:
        self.anchor(point.z, self.scales.scale)
        point = OnCurve(point.z, point.tangent / norm(point.tangent / self.scales.scale))
        self.node = self.node_at(point, self.eigenvalues(point.z))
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
        return point[self.system.n :]

    def copies(self, point: Array) -> Sequence[Array]:
        return list(self.system.orbit(point))

    def margins(self, point: Array) -> tuple[Array, Array]:
        return self.region.margins(self.system, point, self.scales.scale)

    def step_to(self, predicted: Array, length: float) -> ImplicitStep:
        guess = predicted + length**2 * self._curvature
        if found := self.correct(guess, self.node.tangent, self.scales.scale, exact_tangent=length < SHORT_STEP):
            return self.audited(found, length)
        if found := self.on_edge(predicted):
            return self.audited(found, length, at_edge=True)
        raise Unresolved if np.isfinite(self.equations(predicted)[0]).all() else Undefined

    def audited(self, found: OnCurve, length: float, at_edge: bool = False) -> ImplicitStep:
        start, scale = self.node, self.scales.scale
        segment = Segment(OnCurve(start.z, start.tangent), found, scale)
        angle = norm((found.tangent - start.tangent) / scale)
        if not (angle < 3 * _ANGLE and 0 < segment.length < _A_LITTLE_MORE * length):
            raise Unresolved
        probe, eigenvalues = self.probe(segment)
        if self.system.may_have_poles:
            self._stop_before_pole(segment, probe.points)
        if not probe.defined or probe.straying > 1:
            raise Unresolved if probe.defined else Undefined
        end = self.node_at(found, eigenvalues(), start, segment.length)
        may_grow = min(_ANGLE / (angle + TINY), (_ROUGHNESS / (probe.roughness + TINY)) ** (1 / 4))
        step = ImplicitStep(self, start, end, segment, may_grow)
        step.at_edge = at_edge
        if self.may_hide_zeros(step) or self.wanders(step, probe):
            step.doubts.append(Doubt.GRAZING)
        if (step.doubts or probe.roughness > 1) and length > self.audit_floor:
            raise Unresolved
        for before, after in zip(start.readings, end.readings) if at_edge else ():
            if after.is_zero and abs(before.value) > CLEARLY * before.noise:
                after.sign = -before.sign  # nothing lies beyond, so a value that has just reached zero has crossed
        return step

    def _stop_before_pole(self, segment: Segment, points: Array) -> None:
        if (pole := pole_on(self.system, segment, points)) is not None:
            margins, noise = self.margins(pole)
            is_inside = all(  # one on the end of a range is only approached
                margin > level if limit.end is End.RANGE else margin >= -level
                for limit, margin, level in zip(self.limits, margins, CLEARLY * noise)
            )
            raise AtPole if segment.length < TOUCHING and is_inside else Undefined

    def touching(self, step: ImplicitStep) -> Sequence[Reading]:
        """The readings at a step's start that are meant to touch zero within it."""
        return ()

    def may_hide_zeros(self, step: ImplicitStep) -> bool:
        if self.system.is_map and leaps_over_disc(step.start.eigenvalues, step.end.eigenvalues):
            return True

        def is_meant(reading: Reading) -> bool:
            return any(reading is meant for meant in self.touching(step))

        def is_exempt(reading: Reading) -> bool:
            """Along a line of equilibria the turn is all rounding, and it has no noise of its own to tell that by."""
            return is_meant(reading) or (not reading.noise and start.is_neutral and end.is_neutral)

        start, end, length = step.start, step.end, step.length
        count, watched = len(start.growth), len(start.growth) + len(start.tests)
        return any(
            dips(before, after, length) and not is_meant(before)
            for before, after in zip(start.readings, end.readings)
            if before.value * before.rate < 0
        ) or dips_within(start.readings[:watched], end.readings[:watched], count, length, step.watched_at, is_exempt)

    def wanders(self, step: ImplicitStep, probe: Probe) -> bool:
        system, jacobians = self.system, probe.jacobians
        if system.n == 1 or system.sparse or self.touching(step):
            return False

        def probed(k: int) -> Array:
            return self.watched(spectrum(system, jacobians[k]))

        return wander(step.start, step.end, step.length, probed, len(jacobians), system.is_map)

    def events(self, step: ImplicitStep) -> list[Event[Array]]:
        if [reading.sign for reading in step.start.readings] == [reading.sign for reading in step.end.readings]:
            return []
        events = self.special_points(step)
        for event in events:
            event.tangent = step.segment.tangent(event.place.position)
        return events

    def end_after(self, step: ImplicitStep) -> End | None:
        return End.INFINITY if self._escape.reached(step.end.z, step.scale) else None

    def room_for_eigenvalues(self) -> float:
        return min([r.distance_to_zero for r in self.node.growth if r.value * r.rate < 0], default=math.inf)

    def _room_ahead(self) -> float:
        """The longest step that cannot pass over a pair of zeros of any watched value."""
        room = min([self.room_for_eigenvalues(), *[test.distance_to_zero for test in self.node.tests.values()]])
        for limit, margin in zip(self.limits, self.node.margins):
            if margin.rate >= 0:
                continue
            if limit.end is End.MERGED:  # on the shorter cycle all is singular, so the step aims just past the limit
                margin = Reading((margin.value + MERGING / 2) / OVERSHOOT, margin.noise, margin.sign, margin.rate)
            room = min(room, margin.distance_to_zero)
        return OVERSHOOT * room

    def rescale(self, stretch: float) -> None:
        """The scales have changed, and with them the length of the tangent."""
        node = self.node
        node.tangent, node.drift = node.tangent * stretch, node.drift * stretch
        for reading in node.readings:
            reading.rate *= stretch

    def move(self, step: ImplicitStep, growth: float) -> float:
        self.node = node = step.end
        scale = self.scales.adapt(node.z, node.tangent)
        self.anchor(node.z, scale)
        stretch = 1 / norm(node.tangent / scale)
        self._curvature = (node.tangent - step.start.tangent) * (stretch * stretch / (2 * step.length))
        self.rescale(stretch)
        wanted = min(step.length / stretch * min(growth, step.may_grow), self._room_ahead())
        creeping = min(_A_LITTLE_MORE * self.audit_floor, _COARSEST_AUDIT)
        self.audit_floor = creeping if wanted < self.audit_floor else _FINEST_AUDIT
        return max(wanted, min(self.audit_floor, 2 * step.length)) if math.isfinite(wanted) else self.pace.first

    # Ending.

    def on_limit(self, point: Array, limit: Limit) -> Array:
        n = self.system.n
        if limit.end is End.BOUND:  # in place, since a special point may share the row
            point[:n][self.system.absent(point, np.abs(point[:n]) < SAME_PLACE * self.scales.scale[:n])] = 0
        elif limit.end is End.RANGE and limit.which >= 0:
            point = np.where(np.arange(len(point)) == n + limit.which, limit.value, point)
        return point

    def stuck(self, refusal: Unresolved) -> End:
        z, scale = self.point, self.scales.scale
        if self.system.may_have_poles:
            ahead = OnCurve(z + NEAR * self.node.tangent, self.node.tangent)
            line = Segment(OnCurve(z, self.node.tangent), ahead, scale)
            if pole_on(self.system, line, np.linspace(z, ahead.z, 9)) is not None:
                return End.UNDEFINED
        return refusal.end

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
