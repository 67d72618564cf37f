"""Linearisations with Δ(λ) = λM - Σ A_k exp(-λ θ_k): with constraints alone, and with delays.

B and C act on histories q exp(λθ), which is all that the normal forms of an ODE need to hold for these too.
"""

import math
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from ..arrays import Array
from ..expressions.quadrature import RADIANS, subdivided
from ..spectra.boundary import IMAGINARY_AXIS
from ..spectra.characteristic import Characteristic, inverses
from ..spectra.delayed import Roots, roots_within
from ..spectra.linearisation import Linearisation, Mode, Uncertainty
from ..tolerances import NOISE, ROUNDING, SAME_PLACE, TINY
from .coordinates import Coordinates
from .history import History, Panels, panels_of_length

_CIRCLE = np.exp(2j * np.pi * (np.arange(24) + 1 / 2) / 24)
_CLEAR = 4  # a ratio of distances from a circle's centre, at which those points leave an error of 4^-24
_LEAST_DEPTH, _DEEPEST = (
    0.7,
    300,
)  # times 1/θ: a delayed term is doubled at the first, and all but overflows at the last
_WATCHED, _ROOM = 4, 1.3  # stable roots, and the depth over that of the last of them
_DEEPER, _BACK = 1.5, 1.1  # the most that the depth grows in a step, and the factor by which one too great is cut
_FEW, _FAR_TOO_MANY = 40, 160  # roots: the depth is chosen to hold the first, and is not honoured past the second
_REMEMBERED = 32  # linearisations


class AtRest(Protocol):
    """What a linearisation needs of its system."""

    coordinates: Coordinates
    mass: Array
    n: int
    width: int

    def at_rest(self, z: Array, panels: Panels) -> tuple[History, Array]: ...

    def slopes_at_rest(self, history: History, values: Array) -> Array: ...

    def evaluate(self, z: Array) -> tuple[Array, Array]: ...


class PencilLinearisation(Linearisation):
    """Δ is held in units of the states' sizes, with rows of like size."""

    boundary = IMAGINARY_AXIS
    _shortest = 1.0

    def __init__(self, system: AtRest, z: Array) -> None:
        self.system, self.z, self.sizes = system, z, system.coordinates.sizes_at(z)[: system.n]
        self._sample(panels_of_length(math.inf))

    def _sample(self, panels: Panels) -> None:
        self.history, self._values = history, values = self.system.at_rest(self.z, panels)
        self._slopes = self.system.slopes_at_rest(history, values)
        scaled = self._slopes * self.sizes[history.states] / self.sizes[:, None]
        self._rows = np.where(self.system.mass, 1, np.abs(scaled).max(axis=1) + ROUNDING**2)
        series = tuple(part[0] for part in history.series)
        self.matrix = Characteristic(
            self.system.mass, scaled / self._rows[:, None], history.states, history.lags[0], series, self._shortest
        )

    def roots(self, depth: float = math.inf) -> Array:
        return self.matrix.instantaneous

    def _leading(self) -> Array:
        return self.roots()

    def _reach(self) -> float:
        """A distance from the boundary within which all roots are known, and that is not small."""
        return float(np.abs(self.matrix.present[self.system.mass]).max())

    def _scaled_vectors(self, root: complex) -> tuple[Array, Array]:
        values, slopes = (part[0] if root.imag else part[0].real for part in self.matrix.with_slope(np.array([root])))
        rows = self.matrix.row_sizes(root)
        left, _, right = np.linalg.svd(np.nan_to_num(values / rows[:, None]))
        q, p = right[-1].conj(), left[:, -1].conj() / rows
        return q, p / (p @ slopes @ q)

    def eigenvectors(self, near: complex) -> tuple[Mode, Array]:
        roots = np.append(self._leading(), math.inf)
        root = complex(
            np.nan_to_num(roots[np.abs(roots.real + 1j * np.abs(roots.imag) - near).argmin()], posinf=near.real)
        )
        q, p = self._scaled_vectors(root := complex(root.real, abs(root.imag)))
        return Mode(root, q * self.sizes), p / self.sizes / self._rows

    def solve(self, root: complex, right: Array) -> Array:
        rows = self.matrix.row_sizes(root := complex(root))
        inverse = inverses(self.matrix.at(np.array([root])) / rows[:, None])[0]
        return np.asarray(self.sizes * (inverse @ (right / self.sizes / self._rows / rows)))

    def _on_taps(self, *modes: Mode) -> tuple[History, Array, Array]:
        """A history whose quadrature resolves products of these modes, its values at rest, and the modes there."""
        history, values = self.history, self._values
        if history.window.inner:
            fastest = 2 * max(abs(mode.root) for mode in modes)
            history, values = self.system.at_rest(self.z, panels_of_length(RADIANS / (fastest + TINY)))
        return history, values, np.array([q[history.states] * np.exp(-root * history.lags[0]) for root, q in modes])

    def _second(self, history: History, values: Array, u: Array, v: Array, moves: Array) -> Array:
        """F''(u, v) for rows of real u and any v. Where a formula gives 0 times infinity at zero, it is its limit."""
        values = values.repeat(len(u), axis=0)
        if np.isfinite(found := history.second(values, u, v, moves)[2]).all():
            return found
        beside = self.system.coordinates.typical[history.states] * ROUNDING**2
        return history.second(np.where(values == 0, beside, values), u, v, moves)[2]

    def quadratic(self, first: Mode, second: Mode) -> Array:
        (history, values, (u, v)), still = (
            self._on_taps(first, second),
            np.zeros((2, self.system.width - self.system.n)),
        )
        real, imaginary = self._second(history, values, np.array([u.real, u.imag]), np.array([v, v]), still)
        return real + 1j * imaginary

    def cubic(self, mode: Mode) -> Array:
        """With q = a + ib, it is C(a, a, a) + C(b, b, a) + i C(a, a, b) + i C(b, b, b)."""
        history, values, (q,) = self._on_taps(mode)
        a, b = q.real, q.imag
        terms = history.third(values.repeat(4, axis=0), np.array([a, b, a, b]), np.array([a, a, b, b]))[-1]
        return np.asarray(np.array([1, 1, 1j, 1j]) @ terms)

    def _drifts(self, tangents: Array, modes: list[Mode]) -> Array:
        """The change of -Δ(λ) q for each tangent and each mode. A parameter may also change the lags."""
        (history, values, waves), moves = self._on_taps(*modes), tangents[:, self.system.n :]
        u, v = tangents[:, history.states].repeat(len(modes), axis=0), np.tile(waves, (len(tangents), 1))
        bending = self._second(history, values, u, v, moves.repeat(len(modes), axis=0))
        shifts = (moves @ history.lag_slopes[0].T)[:, None] * waves * np.array([[-mode.root] for mode in modes])
        return np.asarray(
            bending.reshape(*shifts.shape[:2], -1) + shifts @ self.system.slopes_at_rest(history, values).T
        )

    def drift(self, tangent: Array, mode: Mode) -> Array:
        return self._drifts(tangent[None], [mode])[0, 0]

    def pair_condition(self, choose: Callable[[Array], list[int]]) -> tuple[float, Array]:
        """The sum of the two roots. Each moves by -p dΔ q, unless they are close.

        Then the sum is ∮ λ tr(Δ^-1 Δ') dλ/2πi round both, and it moves by -∮ tr(Δ^-1 dΔ) dλ/2πi. Those stay smooth
        where the roots meet, at a Bogdanov-Takens point.
        """
        if len(roots := self._leading()) < 2 or not np.isfinite(roots).all():
            return math.nan, np.zeros(self.system.width)
        pair, others = roots[chosen := choose(roots)], np.delete(roots, chosen)
        centre = float(pair.real.mean())
        radius = np.abs(others - centre).min(initial=self._reach()) / _CLEAR
        if np.abs(pair - centre).max() > radius / _CLEAR:
            value, places = 2 * centre, pair
            rights, lefts = map(np.array, zip(*map(self._scaled_vectors, pair.tolist())))
        else:
            offsets, n = radius * _CIRCLE, self.system.n
            values, slopes = self.matrix.with_slope(centre + offsets)
            weighted = inverses(values) * (offsets / len(offsets))[:, None, None]
            value = 2 * centre + float((offsets * np.einsum("kab,kba->k", weighted, slopes)).sum().real)
            places, rights, lefts = (
                (centre + offsets).repeat(n),
                np.tile(np.eye(n), (len(offsets), 1)),
                weighted.reshape(-1, n),
            )
        modes = [Mode(root, q * self.sizes) for root, q in zip(places, rights)]
        drifts = self._drifts(np.eye(self.system.width), modes)
        return value, np.einsum("tmn,mn->t", drifts, lefts / self.sizes / self._rows).real


class RootTracker:
    """What the linearisations of one system share: the last roots found, as seeds for the next."""

    def __init__(self, shortest: float) -> None:
        self.shortest, self.roots, self._known = shortest, np.zeros(0, dtype=complex), dict[Hashable, Any]()

    def remembered(self, key: Hashable, make: Callable[[], Linearisation]) -> Linearisation:
        """Solvers ask several times for the linearisation at one point."""
        if key not in self._known:
            if len(self._known) == _REMEMBERED:
                del self._known[next(iter(self._known))]
            self._known[key] = make()
        return self._known[key]


class DelayLinearisation(PencilLinearisation):
    """There are infinitely many roots, and ever more the deeper one looks. So the depth follows the curve."""

    def __init__(self, system: AtRest, z: Array, tracker: RootTracker) -> None:
        self._tracker, self._shortest = tracker, tracker.shortest
        super().__init__(system, z)
        self._least = _LEAST_DEPTH / self.matrix.longest
        self._bounds: dict[float, float] = {}
        self._found, self._searched, self._resolved = Roots(np.zeros(0, dtype=complex), True), 0.0, 0.0

    def _turns(self, depth: float) -> float:
        """Ωθ/π, about the most roots that there can be within a depth."""
        if depth not in self._bounds:
            self._bounds[depth] = self.matrix.highest_frequency(depth) * self.matrix.longest / math.pi
        return self._bounds[depth]

    def _affordable(self, depth: float, crowd: float) -> float:
        """The depth, cut back until it holds no crowd of roots, or not many more than the least depth does."""
        depth = min(depth, _DEEPEST / self.matrix.longest)
        while depth > self._least and (turns := self._turns(depth)) > crowd:
            if turns <= crowd / _FEW * 2 * self._turns(self._least) < math.inf:
                break
            depth = max(self._least, depth / (_BACK if turns < 10 * crowd else _DEEPER))
        return depth

    def _search(self, depth: float) -> None:
        if not math.isfinite(self._slopes.sum()):
            self._found, self._searched = Roots(np.full(1, complex(math.nan)), True), math.inf
            return
        if not self.matrix.has_loop:
            self._found, self._searched = Roots(self.matrix.instantaneous, True), math.inf
            return
        if (depth := self._affordable(depth, _FAR_TOO_MANY)) > self._searched:  # else the step to here is too long
            highest = min(self._turns(depth), 10 * _FAR_TOO_MANY) * math.pi / self.matrix.longest + depth
            if self.history.window.inner and self._resolved < highest:
                self._sample(panels_of_length(RADIANS / highest))
                self.matrix.thin(highest)
                self._resolved = highest
            self._found = roots_within(self.matrix, depth, self._tracker.roots)
            self._tracker.roots, self._searched = self._found.values, depth

    def roots(self, depth: float = math.inf) -> Array:
        if (depth := self.depth() if depth == math.inf else depth) > self._searched:
            self._search(depth)
        return self._found.values

    def _leading(self) -> Array:
        return self.roots(self._searched or self._least)

    def _reach(self) -> float:
        return self._searched if self._searched < math.inf else super()._reach()

    def next_depth(self, depth: float, crowd: float = _FEW) -> float:
        """Enough to watch a few stable roots, but none that is many times deeper than the first."""
        growth = self.roots(depth).real
        stable = np.append(np.sort(-growth[growth < 0]), [math.inf] * _WATCHED if self.matrix.has_loop else [])
        wanted = min(_ROOM * stable[:_WATCHED].max(initial=0), _WATCHED * stable.min(initial=math.inf) + self._least)
        return self._affordable(min(max(wanted, self._least), _DEEPER * depth), crowd)

    def mended_depth(self, depth: float) -> float:
        """A delayed term that sets in from zero brings roots from infinitely deep, where there were none to avoid."""
        return self._affordable(depth, _FEW)

    def heralds(self) -> Array:
        """Under a long but weak delay all stable roots are out of sight, until one of λM - A_0 nears the boundary."""
        return np.sort(self.matrix.instantaneous.real)

    def depth(self) -> float:
        return self._own_depth

    @cached_property
    def _own_depth(self) -> float:
        depth = self._least
        while True:
            crowd = _FEW if (self.roots(depth).real < 0).any() else _FAR_TOO_MANY  # for a first stable root
            if (deeper := self.next_depth(depth, crowd)) <= depth * math.sqrt(_BACK):
                return depth
            depth = deeper

    def spectrum(self) -> Array:
        roots = self.roots(self.depth())
        return self.boundary.ranked(roots[~(roots.real < -self.depth())] if self._searched < math.inf else roots)

    def count_unstable(self) -> int:
        roots = self._leading()
        return int((roots.real > self.noise(roots, roots[:0])).sum())

    def noise(self, roots: Array, absent: Array) -> float:
        """A root at zero may be the only one in sight, and then does not tell how large the terms are."""
        return self.boundary.rounding(roots) + ROUNDING * self._least

    def doubt(self) -> Uncertainty | None:
        if not self._found.is_counted:
            return Uncertainty.UNCOUNTED
        if not self.history.window.inner:
            return None
        finer, values = self.system.at_rest(self.z, lambda window, *_: _halved(window.edges))
        change = finer.rates(values)[0] - self.system.evaluate(self.z)[0]
        sizes = np.abs(self._slopes) @ self.sizes[self.history.states]
        return Uncertainty.QUADRATURE if (np.abs(change) > SAME_PLACE * sizes + NOISE**2).any() else None


def _halved(edges: Array) -> Array:
    return subdivided(np.interp(np.arange(2 * len(edges) - 1) / 2, np.arange(len(edges)), edges), 4)
