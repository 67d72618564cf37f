"""Branches of equilibria and fixed points in one parameter, and their bifurcations."""

import math
from functools import partial

import numpy as np

from ..arrays import Array
from .crossings import Crossing, find_crossings
from .defining import Defining, Junction, Pair, Singular, invasion
from .newton import norm, polish
from .normal_forms import describe
from .problem import Event, Limit, Problem, Step
from .segment import GAP, Located, Unresolved


class Equilibria(Problem):
    turning = crosses_kinks = True

    def equations(self, z: Array) -> tuple[Array, Array]:
        residual, jacobian = self.system.evaluate(z)
        if self.pinned.size:  # so that the branch stays regular where the absent species can invade
            jacobian[:, self.pinned] = 0
            jacobian[self.pinned] = self.system.identity[self.pinned]
        return residual, jacobian

    def tests(self, z: Array, tangent: Array, scale: Array) -> tuple[list[float], list[float]]:
        return [float(tangent[-1])], [0.0]

    def events(self, step: Step) -> list[Event]:
        turn, scale = self.system.n, step.segment.scale
        turned = step.start.signs[turn] * step.end.signs[turn] < 0
        crossings = find_crossings(self, step, partial(self._polish, scale, turned))
        oscillation = "NS" if self.system.is_map else "H"
        types = [{"real": "BP", "flip": "PD", "pair": oscillation}[crossing.kind] for crossing in crossings]
        if turned:
            level = 1e-2 * abs(step.start.tangent[-1] - step.end.tangent[-1])
            slopes = {
                k: abs(step.segment.tangent(c.place.position)[-1]) for k, c in enumerate(crossings) if c.kind == "real"
            }
            if not slopes:
                return self._events(types, crossings, scale) + self._turn_without_crossing(step)
            if min(slopes.values()) > level and step.segment.length > 1e-5:
                raise Unresolved
            types[min(slopes, key=slopes.__getitem__)] = "LP"
        return self._events(types, crossings, scale)

    def _events(self, types: list[str], crossings: list[Crossing], scale: Array) -> list[Event]:
        events = []
        for name, (_, place, eigenvalue, multiplicity) in zip(types, crossings):
            data = describe(name, self.system, place.z, scale, eigenvalue, multiplicity == 1)
            data |= {"multiplicity": multiplicity} if multiplicity > 1 else {}
            events.append(Event(name, place, self.system, scale, data))
        return events

    def _turn_without_crossing(self, step: Step) -> list[Event]:
        """A pitchfork met from the side, or a fold and a branch point whose crossings cancel."""
        segment, scale = step.segment, step.segment.scale
        corrector = partial(self.correct, scale=scale)
        rows = np.abs(self.equations(segment.start.z)[1] * scale).max(axis=1, keepdims=True)

        def log_determinant(z: Array, tangent: Array) -> tuple[float, float]:
            return np.linalg.slogdet(np.vstack((self.equations(z)[1] * scale / rows, tangent / scale)))

        def determinant(z: Array, tangent: Array) -> float:
            sign, size = log_determinant(z, tangent)
            return sign * math.exp(min(size - reference, 100))

        first_sign, reference = log_determinant(*segment.start)
        junction = turn = segment.locate(lambda z, tangent: tangent[-1], corrector)
        at_turn, *at_ends = (
            np.linalg.slogdet(self.equations(z)[1][:, :-1])[1] for z in (turn.z, segment.start.z, segment.end.z)
        )
        if at_turn > min(at_ends) - 1:
            return []  # a branch can only turn where it is singular, so this was noise in an ill-conditioned tangent
        if first_sign * determinant(*segment.end) < 0:
            junction = segment.locate(determinant, corrector, partial(self._polish, scale, False, "real", 0j))
        types, places = ["BP"], [junction if junction.error < 1e-11 else turn]
        between = segment.point((junction.position + turn.position) / 2)
        counts = {self.count_unstable(z) for z in (segment.start.z, between, segment.end.z)}
        if len(counts) > 1 and norm((junction.z - turn.z) / scale) > max(10 * GAP, 1e-3 * segment.length):
            fold = segment.locate(lambda z, v: v[-1], corrector, partial(self._polish, scale, True, "real", 0j))
            types, places = ["BP", "LP"], [junction, fold]
        return self._events(types, [Crossing("real", place, 0j, 1) for place in places], scale)

    def final_event(self, limit: Limit, place: Located, scale: Array) -> Event | None:
        """A branch cannot pass through extinction if the equations are undefined beyond, as with x^1.5."""
        if limit.reason != "bound" or (found := self._invasion(place.z, scale)) is None:
            return None
        return Event("BP", Located(found[0], place.position, found[1]), self.system, scale)

    def _invasion(self, z: Array, scale: Array) -> tuple[Array, float] | None:
        if (invading := invasion(self.system, z, scale)) is None:
            return None
        on_face = z.copy()
        on_face[invading.face] = 0
        invading.anchor(on_face, scale)
        found = polish(invading, on_face, scale, np.union1d(self.pinned, np.asarray(invading.face)))
        return found if found and norm((found[0] - z) / scale) < 0.05 else None

    def _solve(self, defining: Defining, z: Array, scale: Array) -> tuple[Array, float] | None:
        defining.anchor(z, scale)
        return polish(defining, z, scale, self.pinned)

    def _polish(
        self, scale: Array, turned: bool, kind: str, eigenvalue: complex, z: Array
    ) -> tuple[Array, float] | None:
        system = self.system
        if kind == "pair":
            return self._solve(Pair(system, eigenvalue), z, scale)
        if kind == "flip" or turned:
            return self._solve(Singular(system, flip=kind == "flip"), z, scale)
        if (found := self._invasion(z, scale)) and norm((found[0] - z) / scale) < 1e-4:
            return found
        junction = Junction(system)
        junction.anchor(z, scale)
        found = polish(junction, z, scale, self.pinned)
        if found and norm((found[0] - z) / scale) < 0.05 and junction.gap(found[0]) > GAP:
            raise Unresolved  # the step has jumped between two branches that nearly touch
        return found
