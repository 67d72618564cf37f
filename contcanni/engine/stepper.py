"""Step control: which predicted points are accepted, and how long the next step is."""

import math

import numpy as np

from ..arrays import Array
from ..bifurcations.exits import at_parameter
from ..bifurcations.newton import OnCurve, norm, row_sizes
from ..bifurcations.problem import MERGING, Node, Problem, Step
from ..bifurcations.scales import Scales
from ..bifurcations.segment import Segment, Unresolved
from ..bifurcations.spectrum import growth, growth_noise, leaps_over_disc, matched, spectrum
from ..bifurcations.watch import OVERSHOOT, Probe, dips, distances_to_zero

FIRST_STEP = 2e-4
LONGEST_STEP = 0.04
FINEST_AUDIT = 1e-7  # below this step a failed audit is accepted, with a warning
SHORTEST_STEP = 1e-11
ANGLE = 0.12  # wanted between successive tangents; more than three times this is refused


def node_at(
    problem: Problem, point: OnCurve, scale: Array, eigenvalues: Array, before: Node | None, length: float
) -> Node:
    is_map = problem.system.is_map
    eigenvalues = problem.watched(eigenvalues)
    level = problem.growth_noise(point.z, eigenvalues)
    if before is None:
        drift = np.zeros_like(eigenvalues)
    else:
        eigenvalues = matched(eigenvalues, before.eigenvalues + length * before.drift)
        drift = (eigenvalues - before.eigenvalues) / length
        # With a single eigenvalue there is no faster one to tell how large its terms are, but its rate does.
        if not is_map:
            level += min(growth_noise(drift, False), 1e3 * growth_noise(before.eigenvalues, False))
    tests, test_noise = problem.tests(*point, scale)
    margins, margin_noise = problem.margins(point.z, scale)
    values = growth(eigenvalues, is_map).tolist() + tests + margins.tolist()
    noise = [level] * len(eigenvalues) + test_noise + margin_noise.tolist()
    earlier = [0] * len(values) if before is None else before.signs
    signs = [
        1 if value > least else -1 if value < -least else sign for value, least, sign in zip(values, noise, earlier)
    ]
    rates = [0.0] * len(values) if before is None else [(new - old) / length for new, old in zip(values, before.values)]
    return Node(*point, eigenvalues, drift, values, noise, signs, rates)


class Stepper:
    """Moves along a curve in audited steps. A subclass records what each step finds."""

    def __init__(self, problem: Problem, start: OnCurve) -> None:
        self.problem = problem
        self.scales = Scales(problem.system, start.z)
        self.end: str | None = None
        self._audit_floor = FINEST_AUDIT
        scale = self.scales.scale
        self._rounding = 1e-11 * row_sizes(problem.system.evaluate, start.z, scale) / scale[: problem.system.n]
        self.restart(start)

    def restart(self, point: OnCurve) -> None:
        scale = self.scales.scale
        self.problem.anchor(point.z, scale)
        point = OnCurve(point.z, point.tangent / norm(point.tangent / scale))
        self.node = node_at(self.problem, point, scale, self.problem.eigenvalues(point.z), None, 0.0)
        self.step = FIRST_STEP
        self._curvature = np.zeros_like(point.z)  # added to PyCont's straight prediction, it saves a Newton iteration
        self._just_refused = False

    @property
    def z(self) -> Array:
        return self.node.z

    @property
    def tangent(self) -> Array:
        return self.node.tangent

    def record(self, step: Step, at_edge: bool) -> bool:
        """Note the step's findings, and say whether the curve simply goes on from its end."""
        raise NotImplementedError

    def doubt(self, what: str) -> None:
        raise NotImplementedError

    def stall(self, undefined: bool) -> None:
        raise NotImplementedError

    def advance(self, predicted: Array) -> bool:
        problem, start, scale = self.problem, self.node, self.scales.scale
        found = problem.correct(predicted + self.step**2 * self._curvature, start.tangent, scale, exact_tangent=False)
        at_edge = found is None and (found := self._on_edge(predicted)) is not None
        if found is None:
            return self._refuse(undefined=not np.isfinite(problem.equations(predicted)[0]).all())
        verdict = self.judge(found, self.step, at_edge)
        return verdict is not None or self._refuse(self._undefined)

    def judge(self, found: OnCurve, length: float, at_edge: bool) -> Step | None:
        """Audit and record the step to a corrected point. None if it must be shorter."""
        problem, start, scale = self.problem, self.node, self.scales.scale
        segment, self._undefined = Segment(OnCurve(start.z, start.tangent), found, scale), False
        angle = norm((found.tangent - start.tangent) / scale)
        if not (angle < 3 * ANGLE and 0 < segment.length < 1.05 * length):
            return None
        probe = Probe(problem.system, segment, self._rounding)
        if not probe.defined or probe.straying > 1:
            self._undefined = not probe.defined
            return None
        end = node_at(problem, found, scale, spectrum(problem.system, probe.final_jacobian), start, segment.length)
        step = Step(start, end, segment)
        doubtful = self._may_hide_zeros(step)
        if (doubtful or probe.roughness > 1) and length > self._audit_floor:
            return None
        try:
            goes_on = self.record(step, at_edge)
        except Unresolved:
            return None
        if doubtful:
            self.doubt("grazing")
        if goes_on:
            self._move(step, min(ANGLE / (angle + 1e-9), (0.4 / (probe.roughness + 1e-9)) ** 0.25))
        return step

    def _on_edge(self, predicted: Array) -> OnCurve | None:
        """Land on the end of a range, for equations that are undefined past it."""
        problem, z, scale = self.problem, self.z, self.scales.scale
        for coordinate, (low, high) in enumerate(problem.system.ranges.tolist(), problem.system.n):
            edge = min(max(predicted[coordinate], low), high)
            if edge != predicted[coordinate] and edge != z[coordinate]:
                guess = z + (edge - z[coordinate]) / self.tangent[coordinate] * self.tangent
                if found := at_parameter(problem, coordinate, edge, scale, guess):
                    along = np.eye(1, len(z), coordinate)[0] * self.tangent[coordinate]
                    if there := problem.correct(found[0], along, scale):
                        return OnCurve(found[0], there.tangent)
        return None

    def _refuse(self, undefined: bool = False) -> bool:
        self.step *= 0.45
        self._just_refused = True
        if self.step < SHORTEST_STEP:
            self.stall(undefined)
        return False

    def _may_hide_zeros(self, step: Step) -> bool:
        start, end, segment = step
        count = len(start.eigenvalues)
        if self.problem.system.is_map and leaps_over_disc(start.eigenvalues, end.eigenvalues):
            return True
        turned = self.problem.turning and start.signs[count] != end.signs[count]
        for k, (before, rate, after, noise) in enumerate(zip(start.values, start.rates, end.values, start.noise)):
            if before * rate < 0 and abs(before) > 30 * noise and dips(before, rate * segment.length, after):
                meant_to_touch = turned and k < count and not start.eigenvalues[k].imag  # as at a pitchfork
                if not meant_to_touch:
                    return True
        return False

    def _room_ahead(self) -> float:
        """The longest step that cannot pass over a pair of zeros of any watched value."""
        node, count = self.node, len(self.node.eigenvalues)
        distances = distances_to_zero(node.values, node.rates, node.noise)
        if self.problem.turning and (turn := distances[count]) < 5e-3:
            # An eigenvalue that only touches zero would draw the steps into the singular point itself.
            distances[:count] = [
                turn if d > turn / 6 and not v.imag else d for d, v in zip(distances, node.eigenvalues)
            ]
        if shorter := self.problem.shorter_periods:
            # Where a cycle merges with a shorter one all is singular, so the step stops short, just past the limit.
            aims = [(value + MERGING / 2) / OVERSHOOT for value in node.values[-shorter:]]
            distances[-shorter:] = distances_to_zero(aims, node.rates[-shorter:], node.noise[-shorter:])
        return OVERSHOOT * min(distances)

    def _move(self, step: Step, allowed_growth: float) -> None:
        self.node = node = step.end
        scale = self.scales.adapt(node.z, node.tangent)
        self.problem.anchor(node.z, scale)
        stretch = 1 / norm(node.tangent / scale)
        self._curvature = (node.tangent - step.start.tangent) * (stretch * stretch / (2 * step.segment.length))
        node.tangent, node.drift = node.tangent * stretch, node.drift * stretch
        node.rates = [rate * stretch for rate in node.rates]
        if self.problem.turning:
            node.values[len(node.eigenvalues)] *= stretch
            node.rates[len(node.eigenvalues)] *= stretch
        growth_limit = 1.0 if self._just_refused else 4.0
        wanted = min(step.segment.length / stretch * min(growth_limit, allowed_growth), self._room_ahead())
        # Where the audit can never be met, as with noisy equations, the floor rises so that the branch gets on.
        self._audit_floor = min(1.05 * self._audit_floor, 1e-3) if wanted < self._audit_floor else FINEST_AUDIT
        least = min(self._audit_floor, 2 * step.segment.length)
        self.step = min(max(wanted, least), LONGEST_STEP) if math.isfinite(wanted) else FIRST_STEP
        self._just_refused = False
