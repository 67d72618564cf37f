"""Branches of equilibria f(x, p) = 0 and of fixed points f(x, p) = x in one parameter, and their bifurcations.

Watched are the eigenvalues and the parameter's component of the tangent. A real crossing is a fold if the branch
turns there, and otherwise a branch point.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ..arrays import Array
from ..continuation.curve import Event, Limit, Located
from ..continuation.hidden import passes_and_returns, swerves_near
from ..continuation.implicit import ImplicitCurve
from ..continuation.implicit_step import ImplicitStep
from ..continuation.linear import as_dense
from ..continuation.newton import Equations, OnCurve, norm, polish
from ..continuation.outcomes import Doubt, End, Unresolved
from ..continuation.region import has_other_side
from ..continuation.segment import Polisher
from ..continuation.watch import Reading
from ..systems.system import System
from ..tolerances import CLEARLY, FAINT, NEAR, NEGLIGIBLE, NOISE, ROUNDING, SHORT_STEP, TOUCHING
from .crossings import Crossing, Side, find_crossings
from .defining import Border, Defining, Junction, invasion
from .degeneracy import branches_meet
from .normal_forms import Expansion
from .point_types import BC, BP, LP, PointType, crossing_type

TURN = "turn"  # the test function: the parameter's component of the tangent
_NEUTRAL_STEPS = 8  # an eigenvalue that is zero for so long is not just passing
_AT_A_TURN = 5e-3  # this near to one, an eigenvalue that heads for zero is taken to belong to it
_ALL_BUT = 0.2  # of a step: one that ends so little short of a turn has met its effects
_SAME_SOLUTION = 0.05  # about a step: further from its guess, Newton's method has found another point
# A cycle's multiplier magnifies the error of every step's cubic, so past this one the steps shrink without end.
_WILDLY_UNSTABLE, _CRAWLING = 1e5, 2e-3
_CRAWLING_STEPS = 8  # in a row; fewer may only be rounding a bend
_LAST_STRETCH = 2e-3  # before an extinction that cannot be passed; x^3 is still well above rounding there
_APART = 1e-3  # of a step; its cubic cannot tell a fold and a branch point that are any closer from one pitchfork


def turns(step: ImplicitStep) -> bool:
    return step.start.tests[TURN].crosses_to(step.end.tests[TURN])


def _leaps(step: ImplicitStep) -> bool:
    """Whether a multiplier crosses too fast to be told from the turn of the branch, as in a narrow window."""
    pairs = zip(step.start.growth, step.end.growth)
    return any(before.crosses_to(after) and abs(after.value - before.value) > 1 for before, after in pairs)


def _ends_singular(step: ImplicitStep) -> bool:
    """Whether it has happened to land on a branch point, where a solution and its tangent are mostly rounding."""
    after = min(map(abs, (step.end.eigenvalues - step.curve.system.is_map).tolist()))
    if after > FAINT * step.end.growth[0].noise or step.length < SHORT_STEP or step.at_edge:
        return False
    before = np.abs(step.start.eigenvalues - step.curve.system.is_map).min()
    return bool(before > max(CLEARLY * after, step.start.growth[0].noise))  # else it was singular already


def pinned_equations(system: System, pinned: Array, z: Array) -> tuple[Array, Array]:
    """With x = 0 for each absent species, so that a branch stays regular where that species can invade."""
    residual, jacobian = system.evaluate(z)
    if pinned.size:
        jacobian[:, pinned] = 0
        jacobian[pinned] = system.identity[pinned]
    return residual, jacobian


class Equilibria(ImplicitCurve):
    pace, expansion = ImplicitCurve.pace._replace(first=1e-3, longest=0.08), Expansion
    _neutral_steps = _crawling_steps = 0
    _along_kink, _last_length = False, 0.0

    def equations(self, z: Array) -> tuple[Array, Array]:
        return pinned_equations(self.system, self.pinned, z)

    # What is watched. At a pitchfork met from the side, a real eigenvalue only touches zero.

    def tests(self, z: Array, tangent: Array) -> dict[str, tuple[float, float]]:
        return {TURN: (float(tangent[-1]), 0)}

    def rescale(self, stretch: float) -> None:
        super().rescale(stretch)
        self.node.tests[TURN].value *= stretch
        self.node.tests[TURN].rate *= stretch

    def touching(self, step: ImplicitStep) -> Sequence[Reading]:
        turn = step.end.tests[TURN]
        is_beside = step.length < SHORT_STEP and abs(turn.value) < SHORT_STEP * abs(turn.rate)
        at_turn = turns(step) or is_beside or turn.distance_to_zero < _ALL_BUT * step.length
        return [r for r, value in zip(step.start.growth, step.start.eigenvalues) if at_turn and not value.imag]

    def may_hide_zeros(self, step: ImplicitStep) -> bool:
        start, end = step.start, step.end
        if _ends_singular(step) or super().may_hide_zeros(step):
            return True
        if self.system.n == 1:
            return False
        near = [
            value for value in ((1, -1) if self.system.is_map else (0,)) if swerves_near(start, end, step.length, value)
        ]
        if not near or turns(step) or any(map(Reading.crosses_to, start.growth, end.growth)):
            return False
        return any(passes_and_returns(start, end, lambda t: self.eigenvalues(step.segment.point(t)), c) for c in near)

    def room_for_eigenvalues(self) -> float:
        """One that only touches zero would draw the steps into the singular point itself."""
        if not (turn := self.node.tests[TURN].distance_to_zero) < _AT_A_TURN:
            return super().room_for_eigenvalues()
        least = turn * turn / (2 * turn + self._last_length) / 3  # a third of what the secant of a square predicts
        distances = ((r.distance_to_zero, value) for r, value in zip(self.node.growth, self.node.eigenvalues))
        return min(turn if distance > least and not value.imag else distance for distance, value in distances)

    def move(self, step: ImplicitStep, growth: float) -> float:
        self._last_length = step.length
        return super().move(step, growth)

    def end_after(self, step: ImplicitStep) -> End | None:
        self._neutral_steps = self._neutral_steps + 1 if step.end.is_neutral else 0
        if self._neutral_steps == _NEUTRAL_STEPS:
            step.doubts.append(Doubt.NEUTRAL)
        if self.system.kinked and not self._along_kink and self._runs_along_kink(step):
            self._along_kink = True
            step.doubts.append(Doubt.ALONG_KINK)
        if self.system.period > 1:
            is_wild = step.end.growth[0].noise > ROUNDING * _WILDLY_UNSTABLE  # the noise leaves invaders out
            crawls = is_wild and step.length < _CRAWLING
            self._crawling_steps = self._crawling_steps + 1 if crawls else 0
        return End.UNSTABLE if self._crawling_steps > _CRAWLING_STEPS else super().end_after(step)

    def _runs_along_kink(self, step: ImplicitStep) -> bool:
        return any(
            limit.end is End.BORDER
            and before.is_zero
            and after.is_zero
            and step.length > NEAR
            and has_other_side(self.system, step.end.z, step.scale, limit.which)
            for limit, before, after in zip(self.limits, step.start.margins, step.end.margins)
        )

    # Its points.

    def special_points(self, step: ImplicitStep) -> list[Event[Array]]:
        crossings = find_crossings(step, lambda side, value, z: self.polish(self._type(step, side), value, z))
        fold = self._fold_among(step, crossings) if turns(step) else None
        if self.system.period > 1 and crossings and _leaps(step):
            raise Unresolved
        if fold and (modes := self.modes_at_turn(step, fold.place.point)):
            # Symmetry makes other eigenvalues cross just where a pitchfork is met from the side.
            crossings = [c._replace(multiplicity=modes) if c is fold else c for c in crossings]
            return [self.event(crossing_type(c.side, self.system.is_map), c) for c in crossings]
        if fold:
            crossings = [c if c is fold or c.side is not Side.REAL else self._beside_fold(step, c) for c in crossings]
        events = [self.event(LP if c is fold else crossing_type(c.side, self.system.is_map), c) for c in crossings]
        return events + (self._turn_without_crossing(step) if turns(step) and fold is None else [])

    def modes_at_turn(self, step: ImplicitStep, z: Array) -> int:
        return branches_meet(self.system, z, step.scale)

    def _type(self, step: ImplicitStep, side: Side) -> PointType:
        return LP if side is Side.REAL and turns(step) else crossing_type(side, self.system.is_map)

    def _beside_fold(self, step: ImplicitStep, crossing: Crossing) -> Crossing:
        """Until the fold was known, this branch point could not be polished as one."""
        place = crossing.place
        found = self.polish(BP, 0j, place.point) if crossing.multiplicity == 1 else None
        is_same = found and step.segment.distance(found[0], place.point) < TOUCHING
        return crossing._replace(place=Located(found[0], place.position, found[1])) if found and is_same else crossing

    def _fold_among(self, step: ImplicitStep, crossings: list[Crossing]) -> Crossing | None:
        def slope(crossing: Crossing) -> float:
            return abs(step.segment.tangent(crossing.place.position)[-1])

        fold = min((crossing for crossing in crossings if crossing.side is Side.REAL), key=slope, default=None)
        level = NEGLIGIBLE * abs(step.start.tangent[-1] - step.end.tangent[-1])
        if fold and slope(fold) > level and step.length > SHORT_STEP:
            raise Unresolved
        return fold

    def event(self, kind: PointType, crossing: Crossing) -> Event[Array]:
        _, place, eigenvalue, multiplicity = crossing
        data = kind.describe(self.system, place.point, self.scales.scale, eigenvalue, multiplicity == 1, self.expansion)
        data |= {"multiplicity": multiplicity} if multiplicity > 1 else {}
        return Event(kind.code, place, self.system, self.scales.scale, data)

    def _turn_without_crossing(self, step: ImplicitStep) -> list[Event[Array]]:
        """A pitchfork met from the side, or a fold and a branch point whose crossings cancel."""
        segment = step.segment
        turn = segment.locate(lambda z, tangent: tangent[-1], step.corrector)
        beside = turn.point + np.outer((-NEAR, NEAR), segment.tangent(turn.position))
        sides = (step.start.z, step.end.z) if step.length > 2 * NEAR else beside
        at_turn, *at_sides = (
            np.linalg.slogdet(as_dense(self.equations(z)[1])[:, :-1])[1] for z in (turn.point, *sides)
        )
        if at_turn > min(at_sides) - 1:
            return []  # a branch can only turn where it is singular, so this was noise in an ill-conditioned tangent
        junction = self._junction(step, self.equations) or self._junction(step, self.unpinned) or turn
        found = [(BP, junction if junction.error < NOISE else turn)]
        between = segment.point((junction.position + turn.position) / 2)
        counts = {self.count_unstable(z) for z in (step.start.z, between, step.end.z)}
        apart = segment.distance(junction.point, turn.point)
        if SHORT_STEP < apart <= _APART * step.length:
            raise Unresolved
        if len(counts) > 1 and apart > SHORT_STEP:
            fold = segment.locate(lambda z, tangent: tangent[-1], step.corrector, partial(self.polish, LP, 0j))
            found = [(BP, junction), (LP, fold)]
        return [self.event(kind, Crossing(Side.REAL, place, 0j, 1)) for kind, place in found]

    def _junction(self, step: ImplicitStep, equations: Equations) -> Located[Array] | None:
        """The zero of the determinant of the Jacobian bordered with the tangent, if it changes sign."""
        segment, scale = step.segment, step.scale
        rows = np.abs(as_dense(equations(step.start.z)[1]) * scale).max(axis=1, keepdims=True)

        def log_determinant(z: Array, tangent: Array) -> tuple[float, float]:
            return np.linalg.slogdet(np.vstack((as_dense(equations(z)[1]) * scale / rows, tangent / scale)))

        def determinant(z: Array, tangent: Array) -> float:
            sign, size = log_determinant(z, tangent)
            return sign * math.exp(min(size - reference, 100))

        first_sign, reference = log_determinant(*segment.start)
        if not first_sign * determinant(*segment.end) < 0:
            return None
        return segment.locate(determinant, step.corrector, partial(self.polish, BP, 0j))

    def at_kink(
        self, step: ImplicitStep, place: Located[Array], onward: OnCurve | None
    ) -> tuple[End | None, Event[Array] | None]:
        if onward is None:
            return End.DISCONTINUITY, None
        folds = bool(step.segment.tangent(place.position)[-1] * onward.tangent[-1] < 0)
        return None, Event(BC.code, place, self.system, step.scale, {"fold": folds})

    def approached(self, limit: Limit) -> Event[Array] | None:
        """A branch cannot pass through extinction if the equations are undefined beyond, as with x^1.5."""
        return self._extinction(self.point) if limit.end is End.BOUND else None

    def arrival(self) -> Event[Array] | None:
        """If the way there is short and straight, and no other eigenvalue is about to cross."""
        node = self.node
        for limit, margin in zip(self.limits, node.margins):
            if limit.end is End.BOUND and (way := margin.distance_to_zero) < _LAST_STRETCH:
                ahead, beyond = node.z + np.outer((way, 2 * way), node.tangent)
                ahead[:-1][np.abs(ahead[:-1]) < NEGLIGIBLE * np.abs(node.z[:-1])] = 0
                is_defined = np.isfinite(self.system.rhs(np.array([ahead, beyond]))).all(axis=1).tolist()
                is_alone = sum(reading.distance_to_zero < 2 * way for reading in node.growth) < 2
                is_open = is_defined == [True, False] and is_alone and self.system.within_ranges(ahead)
                event = self._extinction(ahead) if is_open else None
                return event if event and norm((event.point - ahead) / event.scale) < NEGLIGIBLE * way else None
        return None

    def _extinction(self, z: Array) -> Event[Array] | None:
        if (found := self._invasion(z)) is None:
            return None
        return Event(BP.code, Located(found[0], 0, found[1]), self.system, self.scales.scale, {}, self.node.tangent)

    # Polishing.

    def polisher_on(self, limit: Limit) -> Polisher | None:
        return partial(self._solve, Border(self.system, limit.which)) if limit.end is End.BORDER else None

    def polish(self, kind: PointType, eigenvalue: complex, z: Array) -> tuple[Array, float] | None:
        """The point of this type near z, and its error."""
        assert kind.defining is not None
        if kind is not BP:
            return self._solve(kind.defining(self.system, z, eigenvalue), z)
        scale, junction = self.scales.scale, Junction(self.system)
        if (found := self._invasion(z)) and norm((found[0] - z) / scale) < NEAR:
            return found
        found = self._solve(junction, z)
        if found and norm((found[0] - z) / scale) < _SAME_SOLUTION and junction.gap(found[0]) > TOUCHING:
            raise Unresolved  # the step has jumped between two branches that nearly touch
        return found

    def _solve(self, defining: Defining, z: Array) -> tuple[Array, float] | None:
        defining.anchor(z, self.scales.scale)
        return polish(defining, z, self.scales.scale, self.pinned)

    def _invasion(self, z: Array) -> tuple[Array, float] | None:
        scale = self.scales.scale
        if (invading := invasion(self.system, z, scale)) is None:
            return None
        on_face = z.copy()
        on_face[invading.face] = 0
        invading.anchor(on_face, scale)
        found = polish(invading, on_face, scale, np.union1d(self.pinned, np.asarray(invading.face)))
        return found if found and norm((found[0] - z) / scale) < _SAME_SOLUTION else None
