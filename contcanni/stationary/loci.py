"""Curves of bifurcation points in two parameters, and their points of codimension 2.

The equations are those of the equilibrium and the one condition of the type's defining system. Watched are the
eigenvalues that the condition leaves free, and the test functions that `point_types` lists for the curve.
"""

import copy
import math
from typing import Any, Self

import numpy as np

from ..arrays import Array
from ..continuation.curve import Event, Exit, Limit, Located
from ..continuation.implicit import ImplicitCurve
from ..continuation.implicit_step import ImplicitStep
from ..continuation.outcomes import End, Refusal, Unresolved
from ..linear import row_sizes
from ..spectra.boundary import Side
from ..systems.system import System
from ..tolerances import NEGLIGIBLE, SURE
from .codim2 import OnLocus, Test, critical_root
from .crossings import find_crossings
from .point_types import PointType, found_on


class Locus(ImplicitCurve):
    """The curve of points of one type."""

    def __init__(self, kind: PointType, system: System, z: Array, eigenvalue: complex) -> None:
        super().__init__(system := system.densely(), z)
        assert kind.defining is not None
        self.kind, self.defining = kind, kind.defining(system, z, eigenvalue)
        self._points = found_on(kind, system.boundary)
        self._tests = {point.code: (point, test) for test, point in self._points.items() if isinstance(test, Test)}
        self.limits[:0] = [Limit(end) for end in self._points if isinstance(end, End)]
        self.units = self.scales.scale
        self.rows = row_sizes(system.evaluate, z, self.units)
        self._spectrum: tuple[Any, Array] = None, np.zeros(0)

    def copy(self) -> Self:
        other = super().copy()
        other.defining = copy.copy(self.defining)
        return other

    def switch_to(self, piece: System, z: Array) -> None:
        super().switch_to(piece, z)
        self.defining.system = piece

    def equations(self, z: Array) -> tuple[Array, Array]:
        return self.defining(z)

    def anchor(self, z: Array, scale: Array) -> None:
        super().anchor(z, scale)
        self.defining.anchor(z, scale)

    def all_roots(self, z: Array) -> Array:
        if self._spectrum[0] is not z:
            self._spectrum = z, self.system.linearisation(z).roots(self.depth)
        return self._spectrum[1]

    def watched(self, roots: Array) -> Array:
        return self.defining.others(roots)

    def _at(self, z: Array) -> OnLocus:
        return OnLocus(self.defining, z, self.all_roots(z), self.units, self.rows)

    def _room_to_rotate(self, z: Array) -> list[float]:
        return self.system.boundary.room_to_rotate(*self.defining.critical(self.all_roots(z)))

    def margins(self, point: Array) -> tuple[Array, Array]:
        values, noise = super().margins(point)
        if not self.kind.rotation:
            return values, noise
        ends = self._room_to_rotate(point)
        return np.concatenate((ends, values)), np.concatenate((np.zeros(len(ends)), noise))

    def tests(self, z: Array, tangent: Array) -> dict[str, tuple[float, float]]:
        return {code: test.value(self._at(z)) for code, (_, test) in self._tests.items()}

    def special_points(self, step: ImplicitStep) -> list[Event[Array]]:
        crossings = find_crossings(step) if any(isinstance(sign, Side) for sign in self._points) else []
        events = [self._event(self._points[c.side], c.place, c.eigenvalue) for c in crossings if c.side in self._points]
        for code, (kind, test) in self._tests.items():
            if place := self._zero_of(step, code, test):
                # Where an expected pole is absent, the factor meant to cancel it makes a zero of its own.
                taken = any(abs(event.place.position - place.position) * step.length < SURE for event in events)
                events += [] if test.cancels_poles and taken else [self._event(kind, place)]
        return events

    def _zero_of(self, step: ImplicitStep, code: str, test: Test) -> Located[Array] | None:
        """The zero of a test function within a step. None if it has one sign, or changes that at a pole."""
        before, after, last = step.start.tests[code], step.end.tests[code], 1.0
        value, sign = after.value, after.sign
        if math.isnan(value) and self.kind.rotation:  # the step has passed the curve's end
            last = (1 - NEGLIGIBLE) * step.segment.zero(lambda z, v: min(self._room_to_rotate(z)))[0]
            value, sign = (there := test.value(self._at(step.segment.point(last)))).value, there.sign
        if before.sign * sign >= 0:
            return None

        def function(z: Array, tangent: Array) -> float:
            return test.value(self._at(z)).value

        place = step.segment.locate(function, step.corrector, between=(0, last))
        if not abs(test.value(self._at(place.point)).value) < NEGLIGIBLE * abs(value - before.value):  # a pole
            return None
        if step.has_more_zeros(function, place.position, before.noise, last):
            raise Unresolved(Refusal.THREE_ZEROS)
        return place

    def leave(self, step: ImplicitStep, exit: Exit[Array]) -> tuple[End | None, Event[Array] | None]:
        if kind := self._points.get(exit.limit.end):
            return exit.limit.end, self._event(kind, exit.place)
        return super().leave(step, exit)

    def _event(self, kind: PointType, place: Located[Array], further: complex = 0j) -> Event[Array]:
        key = self.system.boundary.rotation_key
        pair_is_real = any(isinstance(sign, End) for sign in kind.shows.values())
        pairs = [] if pair_is_real else [critical_root(self.defining, self.all_roots(place.point)), further]
        rotations = [self.system.boundary.rotation(value) for value in pairs if value.imag]
        return Event(kind.code, place, self.system, self.scales.scale, dict(zip((key, f"{key}2"), rotations)))

    def columns(self, point: Array) -> dict[str, float]:
        if (form := self.kind.normal_form) is None:
            return {}
        root = critical_root(self.defining, self.all_roots(point))
        data = self.kind.describe(self.system, point, self.scales.scale, root, simple=True)
        return {key: data[key] for key in (self.kind.rotation, form.key) if key}
