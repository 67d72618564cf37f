"""Proving drawn branches: that each runs along one arc of equilibria, with the stability shown and no further point.

Every node lies within SURE of a zero. Every piece has a box whose zeros are one arc, which holds the zeros of both its
nodes, so that the arcs join up. In that box no eigenvalue is on the boundary of stability, or else it lies in the
neighbourhood of a listed point. A piece that fails is divided.
"""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..tolerances import NEAR, NEGLIGIBLE, NOISE, ON_CURVE, SURE, TOUCHING
from .arcs import LEAST_MARGIN, Arcs, enclose
from .balls import Ball
from .chain import Chain, Drawn, State
from .equations import Equations
from .intervals import Interval, around, inside, overlap
from .neighbourhood import Neighbourhood, discs_of, interval_of

_CONTRACTION = 0.15  # so strong that the hull of a few pieces is regular too, as the exclusion needs
_WORTH_SECOND_ORDER = 3  # times too wide; with less, dividing is cheaper
_MOST_PARTS = 16  # that one piece is divided into at once
_PIECE_COST, _PIECE_SOLVES = 6, 20  # with its node and its eigenvalues: evaluations of the Jacobian, and solves
_POINT = -2  # in place of a half-arc, for the node that is the point itself


class BranchProof:
    """`hopeless` are boxes about the points that could not be proved; no work is spent within them."""

    def __init__(
        self, equations: Equations, branches: Sequence[Drawn], near: Sequence[Neighbourhood], hopeless: Interval
    ) -> None:
        self.equations, self.near, self.hopeless = equations, near, hopeless
        self.chain = Chain.of(equations, branches)
        self.is_exhausted = False
        self.contradicted: Array | None = None  # a place whose stability is not the one shown

    def leave_outside(self, box: Interval) -> None:
        """Spend no work on the pieces that lie well outside it."""
        pieces = np.flatnonzero(self.chain.state == State.PENDING)
        self._fail(pieces[~overlap(self._surroundings(pieces), box)])

    def run(self, reserve: float) -> Chain:
        """Until all is decided, or only `reserve` of the work is left."""
        chain, equations = self.chain, self.equations
        each = _PIECE_COST * equations.first.cost + _PIECE_SOLVES * equations.work.of_solving(equations.n)
        while (pieces := np.flatnonzero(chain.state == State.PENDING)).size:
            if equations.work.left - each * len(pieces) < reserve:
                self.is_exhausted = True
                self._fail(pieces)
            else:
                self._round(pieces)
        return chain

    def _surroundings(self, pieces: Array) -> Interval:
        first, last = self.chain.points[pieces], self.chain.points[pieces + 1]
        scale = self.equations.scale(first)
        length = (np.abs(last - first) / scale).max(axis=1, keepdims=True)
        return around((first + last) / 2, np.abs(last - first) + (length / 4 + ON_CURVE) * scale)

    def _fail(self, pieces: Array) -> None:
        self.chain.state[pieces] = State.FAILED
        self.chain.low[pieces], self.chain.high[pieces] = self._surroundings(pieces)

    def _round(self, pieces: Array) -> None:
        chain = self.chain
        first, last = chain.points[pieces], chain.points[pieces + 1]
        ends = Interval(np.minimum(first, last), np.maximum(first, last))
        lengths = ((ends.high - ends.low) / self.equations.scale(first)).max(axis=1)
        is_arc, unstable, excess = self._test(pieces, lengths)
        is_joined, halves = np.zeros(len(pieces), dtype=bool), []
        for near in self.near:
            own, in_core = self._halves(near, pieces, ends), near.is_junction & inside(ends, near.core)
            own[~in_core & ~inside(chain.boxes.at(pieces), near.box)] = -1
            if near.is_junction:  # short pieces must carry on from its core, so that what they cover overlaps it
                is_arc &= (own >= 0) | ~overlap(ends, near.core)
            is_joined |= in_core & (own >= 0)
            unstable = np.where(own >= 0, np.array([half.unstable for half in near.halves])[own], unstable)
            halves.append(own)
        is_known = (is_arc | is_joined) & (unstable >= 0)
        is_right = is_known & (unstable == chain.shown[pieces])
        chain.state[pieces[is_right]] = np.where(is_arc, State.ARC, State.JOINED)[is_right]
        for near, own in zip(self.near, halves):
            self._record(near, pieces, np.where(is_right, own, -1))
        is_lost = self._is_lost(pieces, ends, lengths)
        if (is_wrong := is_known & ~is_right & ~is_lost).any():
            self.contradicted = first[is_wrong.argmax()]
        self._fail(pieces[~is_right & (is_known | is_lost)])
        if (again := ~is_known & ~is_lost).any():
            self._divide(pieces[again], excess[again])

    def _is_lost(self, pieces: Array, ends: Interval, lengths: Array) -> Array:
        """Whether no division could help."""
        has_nodes = np.isfinite(self.chain.radii[pieces] + self.chain.radii[pieces + 1]).all(axis=1)
        is_hopeless = inside(ends.at((slice(None), None)), self.hopeless).any(axis=1)
        return np.asarray(is_hopeless | (lengths < np.where(has_nodes, ON_CURVE, NEAR)))

    def _divide(self, pieces: Array, excess: Array) -> None:
        """Evenly, but a piece that ends at a point is halved again and again, down to its neighbourhood."""
        first, last = self.chain.points[pieces], self.chain.points[pieces + 1]
        shares = [np.arange(1, parts) / parts for parts in np.ceil(np.clip(2 * excess, 2, _MOST_PARTS))]
        for near in self.near:
            for ends, others in ((first, last), (last, first)):
                for k in np.flatnonzero(self._is_point(near, ends)):
                    ratio = np.max(np.abs(others[k] - near.centre) / (near.core.high - near.centre))
                    halved = 2.0 ** -np.arange(1, np.clip(np.nan_to_num(np.log2(ratio)), 0, _MOST_PARTS) + 2)
                    shares[k] = halved[::-1] if ends is first else 1 - halved
        self.chain.divide(self.equations, pieces, shares)

    def _test(self, pieces: Array, lengths: Array) -> tuple[Array, Array, Array]:
        """Whether each is an arc, its count of unstable eigenvalues or -1, and about how much too long it is."""
        chain, equations, count = self.chain, self.equations, len(pieces)
        nodes, first, last = np.flatnonzero(np.isnan(chain.radii[:, 0])), chain.points[pieces], chain.points[pieces + 1]
        centres = np.vstack(((first + last) / 2, chain.points[nodes]))
        scale, chords = equations.scale(centres), np.zeros_like(centres)
        along = (np.abs(last - first) / scale[:count]).argmax(axis=1)
        for end in (pieces, pieces + 1):
            along = np.where(chain.is_limit[end], chain.along[end], along)
        chords[:count] = (last - first) / 2 * (1 + NEGLIGIBLE + NOISE / lengths[:, None])
        margins = np.append(NOISE + TOUCHING * lengths, np.full(len(nodes), LEAST_MARGIN))[:, None] * scale
        margins[:count] += 2 * np.nan_to_num(np.fmax(chain.radii[pieces], chain.radii[pieces + 1]), posinf=0)
        arcs = enclose(equations, centres, chords, np.append(along, chain.along[nodes]), margins)
        is_near = arcs.is_arc & (arcs.distance <= SURE * scale).all(axis=1)
        chain.radii[nodes] = np.where(is_near[:, None], arcs.distance, np.inf)[count:]
        chain.low[pieces], chain.high[pieces] = boxes = arcs.boxes.at(slice(count))
        excess = arcs.slices.contraction.rate[:count] / _CONTRACTION
        is_arc = arcs.is_arc[:count] & (excess < 1)
        is_arc &= inside(chain.nodes(pieces), boxes) & inside(chain.nodes(pieces + 1), boxes)
        unstable, width = np.full(count, -1), np.zeros(count)
        if (tried := np.flatnonzero(arcs.is_arc[:count])).size:
            discs = discs_of(equations, arcs.linear.stability.at(tried), centres[tried])
            unstable[tried], width[tried] = discs.unstable()
        if (tried := np.flatnonzero((unstable < 0) & (width > _WORTH_SECOND_ORDER))).size:
            unstable[tried], finer = self._along_tangents(arcs, tried, centres, chords)
            width[tried] = np.minimum(width[tried], finer)
        excess = np.maximum(excess, width)
        return is_arc, unstable, np.where(np.isfinite(excess), excess, 2)

    def _along_tangents(self, arcs: Arcs, rows: Array, centres: Array, chords: Array) -> tuple[Array, Array]:
        """Stability by the mean-value form along each arc. It keeps the cancellations of a stiff model."""
        equations, lengths = self.equations, np.abs(chords[rows, arcs.slices.along[rows], None])
        middles = equations.linearise(around(centres[rows], arcs.distance[rows]))
        moves = interval_of(arcs.slices.tangent().at(rows).times(Ball.exact(lengths)))
        discs = discs_of(equations, middles.stability, centres[rows])
        discs.sweep(equations.changes(arcs.boxes.at(rows), moves).stability)
        return discs.unstable()

    def _is_point(self, near: Neighbourhood, points: Array) -> Array:
        return np.asarray((np.abs(points - near.centre) <= SURE * self.equations.scale(near.centre)).all(axis=1))

    def _halves(self, near: Neighbourhood, pieces: Array, ends: Interval) -> Array:
        """The half-arc that each piece lies on, or -1."""
        chain, halves = self.chain, np.full(len(pieces), -1)
        if (within := np.flatnonzero(inside(ends, near.box))).size:
            index = np.concatenate((pieces[within], pieces[within] + 1))
            nodes = chain.nodes(index)
            found = np.where(inside(nodes, near.box), near.half_of(nodes), -1)
            first, last = np.where(self._is_point(near, chain.points[index]), _POINT, found).reshape(2, -1)
            agree = (first == last) | (first == _POINT) | (last == _POINT)
            halves[within] = np.where(agree, np.maximum(first, last).clip(min=-1), -1)
        return halves

    def _record(self, near: Neighbourhood, pieces: Array, halves: Array) -> None:
        for piece, half in zip(pieces[halves >= 0], halves[halves >= 0].tolist()):
            along = near.halves[half].along
            near.drawn.append((half, *sorted(np.abs(self.chain.points[piece : piece + 2, along] - near.centre[along]))))
