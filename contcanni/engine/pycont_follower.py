"""A branch that PyCont itself continues, and whose points PyCont itself detects.

What is left to us is a wrapper's work: the scales, the bounds on the step, the ends, polishing, and a check of each
step. Where the eigenvalues change sides and PyCont has found nothing, it is asked again with shorter steps and new
borders, and in the end there is a warning. No point is ever added that it did not detect.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ..arrays import Array
from ..bifurcations.crossings import Crossing
from ..bifurcations.equilibria import Equilibria
from ..bifurcations.exits import Exit
from ..bifurcations.newton import OnCurve, norm, row_sizes
from ..bifurcations.problem import Event, Limit, Step
from ..bifurcations.segment import Located, Segment, Unresolved
from ..bifurcations.spectrum import growth
from ..bifurcations.watch import distances_to_zero
from ..model.system import System
from ..pydstool.curves import Detected, PyCont
from .follower import CurveFollower
from .path import Path

# Not round, since a step that ends exactly on a point hides it from PyCont's tests of sign.
FIRST_STEP, LONGEST_STEP = 1.37e-3, 0.0493
FINEST_AUDIT = 1e-4  # PyCont takes its derivatives over 1e-6, so much shorter steps show its tests nothing new
SHORTEST_STEP = 1e-7
_STEPS_A_RUN = 10  # few enough for the scales to stay apt
_RETRY = 0.27  # of the step that failed
_KINDS = {"BP": "real", "LP": "real", "PD": "flip", "H": "pair", "NS": "pair"}


class DetectedEquilibria(Equilibria):
    """Equilibria whose special points are those that PyCont has `detected` in the step at hand."""

    crosses_kinks = False

    def __init__(self, system: System, z: Array) -> None:
        super().__init__(system, z)
        self.detected: Sequence[Detected] = ()
        self.missed = False

    def events(self, step: Step) -> list[Event]:
        events = [event for point in self.detected if (event := self._polished(point, step))]
        count = len(step.start.eigenvalues)
        *crossed, turned = (a * b < 0 for a, b in zip(step.start.signs[: count + 1], step.end.signs))
        explained = sum(e.data.get("multiplicity", 1) * (2 if _KINDS[e.type] == "pair" else 1) for e in events)
        types = {event.type for event in events}
        is_pitchfork = "BP" in types and sum(crossed) < explained  # met from the side, its eigenvalue only touches 0
        self.missed = sum(crossed) > explained or (turned and not ("LP" in types or is_pitchfork))
        unpolished = any(event.place.error >= step.segment.length for event in events)
        if (self.missed or unpolished) and step.segment.length > FINEST_AUDIT:
            raise Unresolved
        return events

    def _critical(self, kind: str, z: Array) -> Array:
        """The eigenvalues that could make a crossing of this kind, the nearest to the boundary first."""
        values, is_map = self.eigenvalues(z), self.system.is_map
        if kind == "pair":
            values = values[values.imag > 0]
        elif is_map:
            values = values[(values.real < 0) == (kind == "flip")]
        distances = np.abs(growth(values, is_map)) + np.abs(values.imag) * (kind != "pair")
        return np.array(sorted(zip(distances, values), key=lambda pair: pair[0])).reshape(-1, 2).T

    def _polished(self, point: Detected, step: Step) -> Event | None:
        """None for a point that lies outside its step, or at which no eigenvalue is critical."""
        segment, kind, count = step.segment, _KINDS[point.type], len(step.start.eigenvalues)
        z = point.z.copy()
        z[self.pinned] = 0
        if not (_within(segment, z) and (candidates := self._critical(kind, z)[1]).size):
            return None
        found = self._polish(segment.scale, point.type == "LP", kind, complex(candidates[0]), z)
        z, error = found if found and _within(segment, found[0]) else (z, segment.length)
        distances, values = self._critical(kind, z)
        change = np.abs(np.subtract(step.end.values[:count], step.start.values[:count])).max()
        multiplicity = int((distances.real <= (error + 1e-8) * change / segment.length + step.end.noise[0]).sum())
        # At a double zero the sum of two eigenvalues vanishes too, and rounding may make them complex.
        nearest = max(np.abs(node.eigenvalues - values[0].real).min() for node in step[:2]) if multiplicity else 0
        if not multiplicity or (kind == "pair" and values[0].imag < 0.01 * nearest):
            return None
        crossing = Crossing(kind, Located(z, segment.position(z), error), complex(values[0]), multiplicity)
        (event,) = self._events([point.type], [crossing], segment.scale)
        state = dict(zip(self.system.model.states, self.system.expand(point.z).tolist()))
        event.data |= {"pycont": float(point.z[-1]), "pycont_state": state}
        return event

    def final_event(self, limit: Limit, place: Located, scale: Array) -> None:
        return None


def _within(segment: Segment, z: Array) -> bool:
    t = segment.position(z)
    return 0 <= t <= 1 and norm((z - segment.point(t)) / segment.scale) < 0.02 * segment.length


class PyContFollower(CurveFollower):
    """One direction of a branch. Its rows are PyCont's steps."""

    problem: DetectedEquilibria

    def follow(self) -> None:
        pycont, step, longest = PyCont(self.problem.system, self.z), FIRST_STEP, LONGEST_STEP
        self._audit_floor = FINEST_AUDIT
        while self.end is None:
            if pycont.system is not self.problem.system:
                pycont = PyCont(self.problem.system, self.z)
            stretch = pycont.run(self.z, self.tangent, self.scales.scale, self._rate(), step, longest, _STEPS_A_RUN)
            refused = None if len(stretch.points) else self._blocked(step)
            for k, (z, tangent) in enumerate(zip(stretch.points, stretch.tangents), 1):
                refused = self._take(z, tangent, stretch.detected if k == len(stretch.points) else ())
                if refused is not None or self.end is not None:
                    break
            if refused is None:
                step, longest = stretch.next_step, min(LONGEST_STEP, longest / _RETRY)
                step = max(step, _RETRY * longest) if longest < LONGEST_STEP else step
            else:
                step = longest = _RETRY * min(refused, longest)
                if step < SHORTEST_STEP:
                    self.stall(not np.isfinite(self.problem.equations(self.z + FINEST_AUDIT * self.tangent)[0]).all())
                    if self.end in ("stalled", "undefined"):
                        self.doubt("gave up")

    def _rate(self) -> float:
        """A unit of time in which PyCont's absolute tests of the slowest eigenvalues mean what they should."""
        system, scale = self.problem.system, self.scales.scale
        if system.is_map:
            return 1.0
        rows = row_sizes(system.evaluate, self.z, scale) / scale[: system.n]
        speeds = np.sort(np.abs(self.node.eigenvalues))
        return float(max(speeds[1], 1e-5 * rows.max()) if system.n > 1 else rows[0])

    def _blocked(self, length: float) -> float | None:
        """PyCont could take no step. It may be that the equations end with the range."""
        found = self._on_edge(self.z + length * self.tangent)
        self.problem.detected = ()
        return None if found and self.judge(found, length, True) is not None else length

    def _take(self, z: Array, tangent: Array, detected: Sequence[Detected]) -> float | None:
        """Record PyCont's step, or else give its length."""
        scale, problem = self.scales.scale, self.problem
        z[problem.pinned] = tangent[problem.pinned] = 0
        length, problem.detected, problem.missed = norm((z - self.z) / scale), detected, False
        before = self.z
        if self.judge(OnCurve(z, tangent / norm(tangent / scale)), length, False) is None:
            return length
        if problem.missed:
            self.path.doubts.setdefault("missed", before)
        self._audit_floor = FINEST_AUDIT
        return None

    def _may_hide_zeros(self, step: Step) -> bool:
        """PyCont's steps take no notice of an eigenvalue that heads for the boundary."""
        start, end, segment = step
        count = len(start.eigenvalues)
        distances = distances_to_zero(start.values[:count], start.rates, start.noise)
        passed = any(3 * d < segment.length and a == b for d, a, b in zip(distances, start.signs, end.signs))
        return (passed and start.signs[count] == end.signs[count]) or super()._may_hide_zeros(step)

    def _leave(self, step: Step, leaving: Exit) -> None:
        super()._leave(step, leaving)
        if self.end == "border":
            self.path.doubts["unfollowed"] = leaving.place.z


def follow_with_pycont(
    problem: DetectedEquilibria, start: OnCurve, at: Sequence[float], on_row: Callable[[], None]
) -> Path[Array]:
    follower = PyContFollower(problem.copy(), start, at, on_row)
    follower.follow()
    follower.path.ends = "", follower.end or ""
    return follower.path
