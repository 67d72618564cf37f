"""The characteristic matrix Δ(λ) = λM - Σ A_k exp(-λ θ_k), a bound on its roots, and their number.

M is diagonal, with 1 for a differential equation and 0 for a constraint. An integral enters as its Gauss sum.
"""

import math
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..linear import solve
from ..tolerances import ROUNDING, TINY
from .dense import eigenvalues_of

_FREQUENCIES = np.geomspace(1e-2, 1e7, 96)  # times 1/θ: where the bound is tried
_LOOP_GAIN = 0.9  # below 1, with room for what lies between those frequencies
_BEYOND_THE_NODES = 1.25  # a kernel's variation is read at Gauss's nodes, which stop short of the window's ends
_ROUNDS, _MOST_PARTS, _MOST_SAMPLES = 40, 8, 200_000  # of subdividing the line that roots are counted across
_AT_ONCE = 1_000_000  # entries of a temporary array


def pencil_roots(mass: Array, matrix: Array) -> Array:
    """The finite roots of det(λM - A): the eigenvalues of A once the constraints are solved for their states."""
    if mass.all():
        return eigenvalues_of(matrix)
    rates, constraints = matrix[mass], matrix[~mass]
    solved = solve(constraints[:, ~mass], constraints[:, mass]) if mass.any() else np.zeros((len(mass), 0))
    return eigenvalues_of(rates[:, mass] - rates[:, ~mass] @ solved)


def inverses(matrices: Array) -> Array:
    """Of a stack. One that is exactly singular is first moved by its rounding."""
    if matrices.shape[-1] == 1:
        return np.asarray(1 / np.where(matrices == 0, math.sqrt(TINY), matrices))
    try:
        return np.asarray(np.linalg.inv(matrices))
    except np.linalg.LinAlgError:
        rounding = ROUNDING / 100 * np.abs(matrices).max(axis=2, keepdims=True) + math.sqrt(TINY)
        is_singular = (np.linalg.slogdet(matrices)[0] == 0)[:, None, None]
        return np.asarray(np.linalg.inv(matrices + is_singular * rounding * np.eye(matrices.shape[-1])))


def all_eigenvalues(matrices: Array) -> Array:
    """A row for each matrix of a stack; infinite for one that is not finite."""
    if matrices.shape[-1] == 1:
        return matrices[:, 0]
    is_finite = np.asarray(np.isfinite(matrices).all(axis=(1, 2)))
    return np.where(is_finite[:, None], np.linalg.eigvals(np.where(is_finite[:, None, None], matrices, 0)), np.inf)


def _radius_bound(matrices: Array) -> Array:
    """Of the spectral radius of each nonnegative matrix: max (P v)/v holds for any v > 0 (Collatz and Wielandt)."""
    vector = matrices.sum(axis=2, keepdims=True) + TINY
    for _ in range(2 if matrices.shape[-1] > 1 else 0):
        vector = matrices @ vector
        vector = vector / (vector.max(axis=1, keepdims=True) + TINY) + ROUNDING
    return np.asarray((matrices @ vector / vector).max(axis=(1, 2)))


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

    def row_sizes(self, root: complex) -> Array:
        """Of the terms of each row of Δ."""
        return np.asarray(abs(root) * self.mass + np.abs(self.slopes) @ np.exp(-root.real * self.lags) + TINY)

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
        doubtful = np.flatnonzero(~(_radius_bound(loops) < _LOOP_GAIN))
        last = doubtful[~(np.abs(all_eigenvalues(loops[doubtful])).max(axis=1) < _LOOP_GAIN)].max(initial=-1)
        return float(frequencies[last + 1]) if last + 1 < len(frequencies) else math.inf

    def count(self, depth: float, highest: float) -> tuple[int | None, Array]:
        """The number of roots with Re λ > -depth by the argument principle, and the places on that line nearest to any.

        It is d/2 - φ/π, for d differential equations and the phase φ that det Δ gains along the upper half of the line.
        Up to `highest`, the line is cut until a bound on Δ' shows that no piece gains as much as π. Beyond, φ follows
        from the roots of D and the eigenvalues of D^-1 Δ. None if a root is too near to the line.
        """
        bound = self._mass + (self._lags * np.exp(depth * self._lags) @ np.abs(self._terms)).reshape(self.n, self.n)
        share = 0.95 * math.sin(math.pi / 2 / self.n)  # each of n eigenvalues of Δ(a)^-1 Δ(b) then turns by under π/2n

        def sampled(frequencies: Array) -> Array:
            matrices = self.at(1j * frequencies - depth)
            phases = np.angle(matrices[:, 0, 0] if self.n == 1 else np.linalg.slogdet(matrices)[0])
            return np.array([frequencies, phases, share / _radius_bound(np.abs(inverses(matrices)) @ bound)])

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
