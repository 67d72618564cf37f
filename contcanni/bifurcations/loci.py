"""Curves of bifurcation points in two parameters, and their codimension-2 points."""

import copy
import math
from collections.abc import Callable
from functools import partial
from typing import Any, Self

import numpy as np

from ..arrays import Array
from ..model.system import System
from .crossings import find_crossings
from .defining import Border, Defining, Junction, Pair, Singular, invasion
from .newton import norm, row_sizes
from .normal_forms import Coefficient, Expansion, describe
from .problem import Event, Limit, Problem, Step
from .scales import scale_at
from .segment import Located

# What it is called when a further eigenvalue becomes critical on a curve: (curve, kind of crossing).
FLOW_POINTS = {
    ("LP", "real"): "BT",
    ("LP", "pair"): "ZH",
    ("BP", "pair"): "ZH",
    ("H", "real"): "ZH",
    ("H", "pair"): "HH",
}
MAP_POINTS = {
    **{("LP", "real"): "R1", ("LP", "flip"): "LPPD", ("LP", "pair"): "LPNS"},
    **{("PD", "real"): "LPPD", ("PD", "flip"): "R2", ("PD", "pair"): "PDNS"},
    **{("NS", "real"): "LPNS", ("NS", "flip"): "PDNS", ("NS", "pair"): "NSNS"},
}
_COLUMNS = {"LP": ("a",), "PD": ("c",), "H": ("omega", "l1"), "NS": ("angle", "l1")}
_UNDEFINED = Coefficient(math.nan, math.nan)


def defining_system(kind: str, system: System, z: Array, eigenvalue: complex) -> Defining:
    scale = scale_at(system, z)
    if kind in ("H", "NS"):
        return Pair(system, eigenvalue)
    if kind == "BP":
        return invasion(system, z, scale) or Junction(system)
    if kind == "BC":
        levels, gradients = system.margins(z)
        return Border(system, int(np.nanargmin(np.abs(levels) / (np.abs(gradients) @ scale))))
    return Singular(system, flip=kind == "PD")


def _nearness(offsets: Array, unit: float) -> float:
    """A factor that changes sign, linearly, when a real one of `offsets` passes zero. It cancels a pole there."""
    sign = np.prod(np.sign(offsets.real[offsets.imag == 0]))
    return float(sign * (np.abs(offsets) / (np.abs(offsets) + unit)).min(initial=1))


class Locus(Problem):
    """The curve of points of type `kind`."""

    def __init__(self, kind: str, system: System, z: Array, eigenvalue: complex) -> None:
        super().__init__(system, z)
        self.kind = kind
        self.defining = defining_system(kind, system, z, eigenvalue)
        self.limits[:0] = [Limit(end) for end in {"H": ["BT"], "NS": ["R1", "R2"]}.get(kind, [])]
        # Test functions are normalised in the units of the start, so that they stay continuous.
        self._units = scale_at(system, z)
        self._rows = row_sizes(system.evaluate, z, self._units)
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

    def eigenvalues(self, z: Array) -> Array:
        if self._spectrum[0] is not z:
            self._spectrum = z, super().eigenvalues(z)
        return self._spectrum[1]

    def watched(self, eigenvalues: Array) -> Array:
        return self.defining.others(eigenvalues)

    def _pair(self, z: Array) -> Array:
        assert isinstance(self.defining, Pair)
        return self.defining.pair(self.eigenvalues(z))

    def _critical(self, z: Array) -> complex:
        return complex(max(self._pair(z), key=np.imag)) if isinstance(self.defining, Pair) else 0j

    def margins(self, z: Array, scale: Array) -> tuple[Array, Array]:
        values, noise = super().margins(z, scale)
        if not isinstance(self.defining, Pair):
            return values, noise
        ends = self._room_to_rotate(z)
        return np.append(ends, values), np.append(np.zeros(len(ends)), noise)

    def _room_to_rotate(self, z: Array) -> list[float]:
        """Positive while the critical pair is complex."""
        first, second = self._pair(z)
        cosine = (first + second).real / 2
        return [1 - cosine, 1 + cosine] if self.system.is_map else [(first * second).real]

    def _cusp(self, z: Array) -> Coefficient:
        assert isinstance(self.defining, Singular)
        n = self.system.n
        right, left, _ = self.defining.vectors(self.system.evaluate(z)[1])
        right, left = right / norm(right / self._units[:n]), left / norm(left * self._rows)
        bend = self.system.second(z, np.append(right, [0, 0]))[:, :n]
        return Coefficient(float(left @ bend @ right), 1e-11 * float(np.abs(left) @ np.abs(bend) @ np.abs(right)))

    def _degeneracy(self, z: Array) -> Coefficient:
        """The normal-form coefficient, times factors that remove its poles."""
        others, expansion = self.watched(self.eigenvalues(z)), Expansion(self.system, z, self._units, unit_free=True)
        if self.kind == "PD":
            coefficient, factor = expansion.flip(), _nearness(others - 1, 1) * _nearness(others + 1, 1)
        elif (critical := self._critical(z)).imag:
            coefficient = expansion.lyapunov(critical)
            factor = critical.imag**3 * _nearness(others - self.system.is_map, abs(critical))
        else:
            return _UNDEFINED
        return Coefficient(coefficient.value * factor, coefficient.noise * abs(factor))

    def _resonance(self, cosine: float, z: Array) -> Coefficient:
        return Coefficient(self._pair(z).sum().real / 2 - cosine, 1e-13)

    def _test_functions(self) -> dict[str, Callable[[Array], Coefficient]]:
        functions: dict[str, dict[str, Callable[[Array], Coefficient]]] = {
            "LP": {"CP": self._cusp},
            "H": {"GH": self._degeneracy},
            "PD": {"GPD": self._degeneracy},
            "NS": {"CH": self._degeneracy, "R3": partial(self._resonance, -0.5), "R4": partial(self._resonance, 0.0)},
        }
        return functions.get(self.kind, {})

    def tests(self, z: Array, tangent: Array, scale: Array) -> tuple[list[float], list[float]]:
        coefficients = [test(z) for test in self._test_functions().values()]
        return [float(c.value) for c in coefficients], [float(c.noise) for c in coefficients]

    def events(self, step: Step) -> list[Event]:
        start, end, segment = step
        events = []
        names = MAP_POINTS if self.system.is_map else FLOW_POINTS
        for crossing in find_crossings(self, step) if any(curve == self.kind for curve, _ in names) else ():
            if name := names.get((self.kind, crossing.kind)):
                events.append(self._event(name, crossing.place, segment.scale, crossing.eigenvalue))
        for k, (name, test) in enumerate(self._test_functions().items(), len(start.eigenvalues)):
            last, value, sign = 1.0, end.values[k], end.signs[k]
            if math.isnan(value) and isinstance(self.defining, Pair):  # the step has passed the curve's end
                last = 0.99 * segment.zero(lambda z, v: min(self._room_to_rotate(z)))[0]
                value, sign = (there := test(segment.point(last))).value, there.sign
            if start.signs[k] * sign < 0:
                corrector = partial(self.correct, scale=segment.scale)
                place = segment.locate(lambda z, v, test=test: test(z).value, corrector, between=(0.0, last))  # type: ignore[misc]
                is_zero = abs(test(place.z).value) < 0.01 * abs(value - start.values[k])  # else a pole
                # Where an expected pole is absent, the factor meant to cancel it makes a zero of its own.
                by_factor = test == self._degeneracy and any(
                    abs(e.place.position - place.position) * segment.length < 1e-8 for e in events
                )
                if is_zero and not by_factor:
                    events.append(self._event(name, place, segment.scale))
        return events

    def final_event(self, limit: Limit, place: Located, scale: Array) -> Event | None:
        return self._event(limit.reason, place, scale) if limit.reason in ("BT", "R1", "R2") else None

    def _event(self, name: str, place: Located, scale: Array, further: complex = 0j) -> Event:
        key = "angle" if self.system.is_map else "omega"
        pairs = [] if name in ("BT", "R1", "R2") else [self._critical(place.z), further]
        rotations = [abs(float(np.angle(value) if self.system.is_map else value.imag)) for value in pairs if value.imag]
        return Event(name, place, self.system, scale, dict(zip((key, f"{key}2"), rotations)))

    def row_data(self, z: Array, scale: Array) -> dict[str, float]:
        if self.kind not in _COLUMNS:
            return {}
        data = describe(self.kind, self.system, z, scale, self._critical(z), simple=True)
        return {key: data[key] for key in _COLUMNS[self.kind]}
