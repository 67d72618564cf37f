"""The characteristic matrix Δ(λ) = λM - Σ A_k exp(-λ θ_k), a bound on its roots, and their number.

M is diagonal, with 1 for a differential equation and 0 for a constraint. An integral enters as its Gauss sum.
"""

import math
from functools import cached_property

import numpy as np
from scipy.linalg import eigvals

from ..arrays import Array
from ..linear import solve
from ..tolerances import HUGE, ROUNDING, SURE, TINY
from .dense import eigenvalues_of

_FREQUENCIES = np.geomspace(1e-2, 1e7, 96)  # times 1/θ: where the bound is tried
_LOOP_GAIN = 0.9  # below 1, with room for what lies between those frequencies
_BEYOND_THE_NODES = 1.25  # a kernel's variation is read at Gauss's nodes, which stop short of the window's ends
_ROUNDS, _MOST_PARTS, _MOST_SAMPLES = 40, 8, 200_000  # of subdividing the line that roots are counted across
_THINNED_NODES, _THINNED_RADIANS = 24, 8  # on a panel; even at twice that turn, interpolation is within 1e-9
_AT_ONCE = 1_000_000  # entries of a temporary array


def pencil_roots(mass: Array, matrix: Array) -> Array:
    """The finite roots of det(λM - A): the eigenvalues of A once the constraints are solved for their states."""
    if mass.all():
        return eigenvalues_of(matrix)
    rates, constraints = matrix[mass], matrix[~mass]
    solved = solve(constraints[:, ~mass], constraints[:, mass]) if mass.any() else np.zeros((len(mass), 0))
    if np.abs(solved).max(initial=0) < 1 / SURE or not np.isfinite(matrix).all():
        return eigenvalues_of(rates[:, mass] - rates[:, ~mass] @ solved)
    # Beside singular constraints a root is on its way to infinity, and would drown the others.
    roots = np.nan_to_num(eigvals(matrix, np.diag(1.0 * mass)), nan=-HUGE, posinf=-HUGE, neginf=-HUGE)
    return np.asarray(roots[np.argsort(np.abs(roots), kind="stable")[: mass.sum()]])


def inverses(matrices: Array) -> Array:
    """Of a stack. One that is exactly singular is first moved by its rounding."""
    if matrices.shape[-1] == 1:
        return np.asarray(1 / np.where(matrices == 0, math.sqrt(TINY), matrices))
    try:
        return np.asarray(np.linalg.inv(matrices))
    except np.linalg.LinAlgError:
        if len(matrices) > 1:
            return np.concatenate([inverses(part) for part in np.array_split(matrices, 2)])
        left, singular, right = np.linalg.svd(np.nan_to_num(matrices[0]))
        floor = math.ulp(singular[0]) + math.sqrt(TINY)
        return np.asarray(right.conj().T / np.maximum(singular, floor) @ left.conj().T)[None]


def all_eigenvalues(matrices: Array) -> Array:
    """A row for each matrix of a stack; infinite for one that is not finite."""
    if matrices.shape[-1] == 1:
        return matrices[:, 0]
    is_finite = np.asarray(np.isfinite(matrices).all(axis=(1, 2)))
    return np.where(is_finite[:, None], np.linalg.eigvals(np.where(is_finite[:, None, None], matrices, 0)), np.inf)


def _radius_bounds(*stacks: Array) -> list[Array]:
    """For stacks of nonnegative matrices P, numbers r such that Σ c r bounds the spectral radius of any Σ c P.

    They are max (P v)/v for one v > 0 near the dominant eigenvector of the sum (Collatz and Wielandt).
    """
    whole = sum(stacks[1:], stacks[0])
    if whole.shape[-1] == 1:
        return [stack[:, 0, 0] for stack in stacks]
    vector = np.ones((*whole.shape[:2], 1))
    for _ in range(3):
        vector = whole @ vector
        vector = vector / (vector.max(axis=1, keepdims=True) + TINY) + ROUNDING
    return [(stack @ vector / vector).max(axis=(1, 2)) for stack in stacks]


class Characteristic:
    """Column k of `slopes` is the derivative of the equations in the state `states[k]`, `lags[k]` ago.

    `series` places each in a quadrature, as `History.series` does. Lags below `shortest` count as that long wherever
    a time scale is needed.
    """

    def __init__(
        self, mass: Array, slopes: Array, states: Array, lags: Array, series: tuple[Array, ...], shortest: float
    ) -> None:
        self.mass, self.slopes, self.states, self.lags, self.series = mass, slopes, states, lags, series
        self.n, self._shortest = len(mass), shortest
        self._columns = np.equal.outer(states, np.arange(self.n))
        self._is_delayed = (lags != 0) & slopes.any(axis=0)
        self.present = (slopes * (lags == 0)) @ self._columns
        self._lags = lags[self._is_delayed]
        self._terms = (slopes.T[self._is_delayed, :, None] * self._columns[self._is_delayed, None]).reshape(
            -1, self.n**2
        )
        self.longest = max(float(self._lags.max(initial=0)), shortest)
        self._mass = np.diag(1.0 * mass)

    def thin(self, frequency: float) -> None:
        """Replace very many lags, as of nested integrals, by fewer that serve for |λ| up to twice this frequency.

        On each of some panels, exp(-λθ) is interpolated at Chebyshev's nodes.
        """
        first, span = self._lags.min(), np.ptp(self._lags)
        panels, orders = max(math.ceil(span * frequency / _THINNED_RADIANS), 1), np.arange(_THINNED_NODES)
        if not span or 2 * panels * _THINNED_NODES > len(self._lags):
            return
        places, angles = (self._lags - first) / span * panels, math.pi * (orders + 1 / 2) / _THINNED_NODES
        owners = np.minimum(places.astype(int), panels - 1)
        series = np.polynomial.chebyshev.chebvander(2 * (places - owners) - 1, _THINNED_NODES - 1)
        weights = series @ (np.cos(np.outer(orders, angles)) * np.where(orders, 2, 1)[:, None] / _THINNED_NODES)
        self._terms = np.vstack([weights[owners == k].T @ self._terms[owners == k] for k in range(panels)])
        self._lags = first + span / panels * np.add.outer(np.arange(panels), (np.cos(angles) + 1) / 2).ravel()

    def clamped(self) -> "Characteristic":
        """With no negative lag. A step may pass the end of a range at which a delay is zero."""
        return Characteristic(self.mass, self.slopes, self.states, self.lags.clip(0), self.series, self._shortest)

    @cached_property
    def instantaneous(self) -> Array:
        """The roots of D(λ) = λM - A_0, which leaves the delayed terms out."""
        return pencil_roots(self.mass, self.present)

    @cached_property
    def has_loop(self) -> bool:
        """Whether any delayed term feeds back on its own state. If none does, the roots are those of D."""
        delayed = self._terms.any(axis=0).reshape(self.n, self.n)
        reaches = delayed | (self.present != 0) | np.eye(self.n, dtype=bool)
        for _ in range(self.n.bit_length() - 1 + (self.n > 2)):
            reaches = reaches @ reaches
        return bool((delayed & reaches.T).any())

    def _delayed(self, roots: Array, terms: Array) -> Array:
        if len(roots) > 1 and len(roots) * len(terms) > _AT_ONCE:
            return np.concatenate([self._delayed(part, terms) for part in np.array_split(roots, 2)])
        return np.asarray(np.exp(np.multiply.outer(-roots, self._lags)) @ terms).reshape(len(roots), -1, self.n)

    def at(self, roots: Array) -> Array:
        """Δ at each."""
        return np.asarray(roots[:, None, None] * self._mass - self.present - self._delayed(roots, self._terms))

    @cached_property
    def _terms_and_slopes(self) -> Array:
        return np.hstack((self._terms, self._lags[:, None] * self._terms)).astype(complex)

    def with_slope(self, roots: Array) -> tuple[Array, Array]:
        """Δ and Δ' at each."""
        both = self._delayed(roots, self._terms_and_slopes)
        return roots[:, None, None] * self._mass - self.present - both[:, : self.n], self._mass + both[:, self.n :]

    def term_sizes(self, roots: Array) -> Array:
        """At each, the sum of the moduli of the terms of each entry of Δ."""
        delayed = self._delayed(roots.real, np.abs(self._terms))
        return np.asarray(np.abs(roots)[:, None, None] * self._mass + np.abs(self.present) + delayed)

    def row_sizes(self, root: complex) -> Array:
        return np.asarray(self.term_sizes(np.array([root]))[0].sum(axis=1) + TINY)

    def _delayed_bound(self, depth: float, frequencies: Array) -> Array:
        """Entrywise bounds on the delayed terms L(λ), for Re λ >= -depth and |λ| at least each frequency.

        A kernel k gives the lesser of ∫|k| and, by integrating by parts, its total variation over |λ|.
        """
        (lengths, steps, is_last), weighted = self.series, self.slopes * (self._is_delayed * np.exp(depth * self.lags))
        discrete = np.abs(weighted * (lengths == 0)) @ self._columns
        if not lengths.any():
            return np.asarray(discrete[None])
        kernel = weighted * (lengths > 0) / (lengths + TINY)
        rises = np.abs(kernel - kernel[:, np.arange(len(steps)) - steps] * (steps > 0)) + np.abs(kernel) * is_last
        variation, whole = _BEYOND_THE_NODES * rises @ self._columns, np.abs(kernel * lengths) @ self._columns
        return np.asarray(discrete + np.minimum(whole, variation / frequencies[:, None, None]))

    def highest_frequency(self, depth: float) -> float:
        """An Ω past which D^-1 L has a spectral radius below 1 on the line Re λ = -depth, so that Δ is regular there.

        Unlike a bound by norms, it is not raised by a state that merely decays fast. Infinite if there is none.
        """
        frequencies = np.sort(
            np.append(_FREQUENCIES / self.longest, self.instantaneous.imag[self.instantaneous.imag > 0])
        )
        resolvents = inverses((1j * frequencies - depth)[:, None, None] * self._mass - self.present)
        loops = np.abs(resolvents) @ self._delayed_bound(depth, frequencies)
        doubtful = np.flatnonzero(~(_radius_bounds(loops)[0] < _LOOP_GAIN))
        last = doubtful[~(np.abs(all_eigenvalues(loops[doubtful])).max(axis=1) < _LOOP_GAIN)].max(initial=-1)
        return float(frequencies[last + 1]) if last + 1 < len(frequencies) else math.inf

    def count(self, depth: float, highest: float) -> tuple[int | None, Array]:
        """The number of roots with Re λ > -depth by the argument principle, and the places on that line nearest to any.

        It is d/2 - φ/π, for d differential equations and the phase φ that det Δ gains along the upper half of the line.
        Up to `highest`, the line is cut until Δ' and a bound on Δ'' show that no piece gains as much as π. Beyond,
        φ follows from the roots of D and the eigenvalues of D^-1 Δ. None if a root is too near to the line.
        """
        bend = (self._lags**2 * np.exp(depth * self._lags) @ np.abs(self._terms)).reshape(self.n, self.n)
        share = 0.95 * math.sin(math.pi / 2 / self.n)  # each of n eigenvalues of Δ(a)^-1 Δ(b) then turns by under π/2n

        def sampled(frequencies: Array) -> Array:
            matrices, slopes = self.with_slope(1j * frequencies - depth)
            phases = np.angle(matrices[:, 0, 0] if self.n == 1 else np.linalg.slogdet(matrices)[0])
            first, second = _radius_bounds(np.abs((inverse := inverses(matrices)) @ slopes), np.abs(inverse) @ bend)
            return np.array([frequencies, phases, 2 * share / (first + np.sqrt(first**2 + 2 * share * second))])

        table = sampled(np.linspace(0, highest, 12 + math.ceil(2 * highest * self.longest)))
        for _ in range(_ROUNDS):
            frequencies, phases, reaches = table
            widths = np.diff(frequencies)
            parts = np.fmin(np.ceil(widths / (reaches[1:] + reaches[:-1])), _MOST_PARTS)
            if (is_certain := parts.max() <= 1) or len(widths) > _MOST_SAMPLES:
                break
            added = np.where(parts > 1, 2 * parts - 1, 0).astype(int)
            owners = np.repeat(np.arange(len(added)), added)
            shares = (added.cumsum()[owners] - np.arange(len(owners))) / (added[owners] + 1)
            table = np.hstack((table, sampled(frequencies[owners] + shares * widths[owners])))
            table = table[:, table[0].argsort()]
        is_nearest = np.diff(np.sign(np.diff(reaches, prepend=np.inf, append=np.inf))) > 0
        gained = ((np.diff(phases) + math.pi) % math.tau - math.pi).sum() + self._phase_beyond(1j * highest - depth)
        count = self.mass.sum() / 2 - gained / math.pi
        is_certain = is_certain and abs(count - np.round(count)) < 1 / 4
        return round(count) if is_certain else None, 1j * frequencies[is_nearest] - depth

    def _phase_beyond(self, point: complex) -> float:
        """The phase that det Δ = det D det(D^-1 Δ) gains from a point past `highest_frequency` straight upwards."""
        offsets, ratio = point - self.instantaneous, inverses((point * self._mass - self.present)[None])
        of_pencil = math.pi / 2 - np.angle(offsets) - math.tau * ((offsets.real < 0) & (offsets.imag < 0))
        return float(of_pencil.sum() - np.angle(all_eigenvalues(ratio @ self.at(np.array([point])))).sum())

    def discretised(self, nodes: int) -> Array:
        """The eigenvalues of the history's shift on so many Chebyshev nodes (Breda, Maset and Vermiglio 2005)."""
        points = np.cos(np.pi * np.arange(nodes + 1) / nodes)
        to_series = np.linalg.inv(np.polynomial.chebyshev.chebvander(points, nodes))
        slopes = np.polynomial.chebyshev.chebvander(points, nodes - 1) @ np.polynomial.chebyshev.chebder(to_series)
        weights = np.polynomial.chebyshev.chebvander(1 - 2 * self._lags / self.longest, nodes) @ to_series
        rows = np.einsum("kab,kj->ajb", self._terms.reshape(-1, self.n, self.n), weights)
        rows[:, 0] += self.present
        shift = np.kron(slopes[1:] * 2 / self.longest, np.eye(self.n))
        matrix = np.vstack((rows.reshape(self.n, -1), shift))
        is_needed = np.append(np.ones(self.n, dtype=bool), np.tile(self._columns[self._is_delayed].any(axis=0), nodes))
        mass = np.append(self.mass, np.ones(len(shift), dtype=bool))
        return pencil_roots(mass[is_needed], matrix[np.ix_(is_needed, is_needed)])
