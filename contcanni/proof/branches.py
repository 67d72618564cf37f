"""Dividing drawn branches until the checker's lemmas hold for each link: by a tube of its own, or on a star's ray."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..checker.arcs import unstable_along
from ..checker.intervals import Interval, around, hull, inside, inside_any, is_finite, overlap
from ..checker.links import IN_STAR, Links, everywhere, line_between, prove_on_rays, prove_tubes
from ..tolerances import NEAR, NOISE, ON_CURVE, TOUCHING
from .chain import Chain, Drawn, State
from .equations import CountedEquations
from .fitting import fit_nodes, room_about
from .points import Enclosed
from .reasons import Doubts, Fault
from .work import most_at_once

_CONTRACTION = 0.15  # so strong that the hull of a few links is regular too, as the exclusion needs
_WORTH_SECOND_ORDER = 3  # times too wide; with less, dividing is cheaper
_MOST_PARTS = 16  # that one link is divided into at once
_AMPLY = 1.5  # times the parts that would just do, since another round costs more than a few spare links
_LINK_COST, _LINK_SOLVES = 10, 20  # with its node and eigenvalues: work for each node of the Jacobian, and solves


class Refinement:
    """`hopeless` are boxes about the points that could not be proved; no work is spent within them."""

    def __init__(
        self,
        equations: CountedEquations,
        branches: Sequence[Drawn],
        stars: Sequence[Enclosed],
        hopeless: Interval,
        doubts: Doubts,
    ) -> None:
        self.equations, self.stars, self.hopeless, self.doubts = equations, stars, hopeless, doubts
        self.chain = chain = Chain.of(equations, branches, stars)
        for number, star in enumerate(stars):
            chain.nodes.put(chain.at_star == number, star.star.enclosure)

    def leave_outside(self, box: Interval) -> None:
        """Spend no work on the links that lie well outside it."""
        links = np.flatnonzero(self.chain.state == State.PENDING)
        self._fail(links[~overlap(self._surroundings(links), box)])

    def run(self, reserve: float) -> Chain:
        """Until all is decided, or only `reserve` of the work is left."""
        chain, equations = self.chain, self.equations
        each = _LINK_COST * equations.first.size + _LINK_SOLVES * equations.work.of_solving(equations.n)
        while (links := np.flatnonzero(chain.state == State.PENDING)).size:
            if equations.work.left - each * len(links) < reserve:
                self.doubts.is_exhausted = True
                self._fail(links)
            else:
                self._round(links[: most_at_once(equations.n)])
        return chain

    def _surroundings(self, links: Array) -> Interval:
        first, last = self.chain.centres[links], self.chain.centres[links + 1]
        scale = self.equations.scale(first)
        length = (np.abs(last - first) / scale).max(axis=1, keepdims=True)
        return around((first + last) / 2, np.abs(last - first) + (length / 4 + ON_CURVE) * scale)

    def _fail(self, links: Array) -> None:
        self.chain.state[links] = State.FAILED
        self.chain.extents.put(links, self._surroundings(links))

    def _round(self, links: Array) -> None:
        chain, equations = self.chain, self.equations
        if (new := np.intersect1d(np.flatnonzero(np.isnan(chain.node_low[:, 0])), [links, links + 1])).size:
            nodes, chain.node_room[new] = fit_nodes(equations, chain.centres[new], chain.node_along[new])
            chain.nodes.put(new, nodes)
        ends = hull(*(Interval(end, end) for end in (chain.centres[links], chain.centres[links + 1])))
        lengths = ((ends.high - ends.low) / equations.scale(ends.low)).max(axis=1)
        on_rays = self._on_rays(links)
        is_on_ray = is_finite(on_rays.extents)
        is_short, tubes, along, room, excess = self._tubes(links, lengths, ~is_on_ray)
        in_core, meets_core = np.zeros((2, len(links)), dtype=bool)
        for core in (star.core for star in self.stars if star.is_junction):
            in_core, meets_core = in_core | inside(ends, core), meets_core | overlap(ends, core)
        # Short links must carry on from a junction's core, and end a branch, so that lanes overlap what is covered.
        is_short &= is_on_ray | ~meets_core
        is_lost = self._is_lost(links, ends, lengths)
        is_joined = is_on_ray & (is_lost | (in_core & ~chain.is_limit[links] & ~chain.is_limit[links + 1]))
        is_tube = is_finite(tubes.extents) & (tubes.unstable >= 0)
        unstable = np.where(is_tube, tubes.unstable, on_rays.unstable)
        is_known = (is_short | is_joined) & (is_tube | is_on_ray)
        is_right = is_known & (unstable == chain.shown[links])
        for is_own, proved in ((is_right & is_tube, tubes), (is_right & ~is_tube, on_rays)):
            chain.extents.put(links[is_own], proved.extents.at(is_own))
        chosen = links[is_right]
        chain.state[chosen] = np.where(is_short, State.ARC, State.JOINED)[is_right]
        chain.link_along[chosen] = np.where(is_tube, along, IN_STAR)[is_right]
        chain.link_room[chosen] = (room * is_tube[:, None])[is_right]
        if (is_wrong := is_known & ~is_right & ~is_lost).any():
            self.doubts.faults.setdefault(Fault.STABILITY, ends.low[is_wrong.argmax()])
        if (is_outside := ~is_known & (tubes.unstable >= 0) & ~is_tube & self._starts_outside(links)).any():
            self.doubts.out_of_bounds = ends.low[is_outside.argmax()]
        self._fail(links[~is_right & (is_known | is_lost | is_outside)])
        self.doubts.links.append(ends.at(~is_known & is_lost))
        if (again := ~is_known & ~is_lost & ~is_outside).any():
            self._divide(links[again], excess[again])

    def _starts_outside(self, links: Array) -> Array:
        """Whether one of its nodes may be past a bound, which no division would mend."""
        states, domain = (..., slice(-1)), self.equations.domain
        first, last = (inside(self.chain.nodes.at(end).at(states), domain.at(states)) for end in (links, links + 1))
        return np.asarray(~(first & last))

    def _on_rays(self, links: Array) -> Links:
        chain, stars = self.chain, [star.star for star in self.stars]
        first, last, at_stars = chain.nodes.at(links), chain.nodes.at(links + 1), chain.at_star[[links, links + 1]]
        return prove_on_rays(self.equations, stars, first, last, at_stars)

    def _tubes(self, links: Array, lengths: Array, needs_count: Array) -> tuple[Array, Links, Array, Array, Array]:
        """Whether each is short enough, what is proved, the tube's coordinate and room, and how much too long it is."""
        chain, equations, count = self.chain, self.equations, len(links)
        is_short, excess, room = np.zeros(count, dtype=bool), np.zeros(count), np.zeros((count, equations.n + 1))
        proved, scale = Links(everywhere(*room.shape), np.full(count, -1)), equations.scale(chain.centres[links])
        along = (np.abs(chain.centres[links + 1] - chain.centres[links]) / scale).argmax(axis=1)
        if (chosen := np.flatnonzero(is_finite(chain.nodes.at(links)) & is_finite(chain.nodes.at(links + 1)))).size:
            first, last = chain.nodes.at(links[chosen]), chain.nodes.at(links[chosen] + 1)
            margins = (NOISE + TOUCHING * lengths[chosen, None]) * scale[chosen]
            room[chosen] = room_about(equations, *line_between(first, last), along[chosen], margins)
            tubes, arcs, width = prove_tubes(equations, first, last, along[chosen], room[chosen])
            again = np.flatnonzero((tubes.unstable < 0) & (width > _WORTH_SECOND_ORDER) & needs_count[chosen])
            if again.size:
                tubes.unstable[again], finer = unstable_along(equations, arcs, again)
                width[again] = np.minimum(width[again], finer)
            rate = arcs.slices.contraction.rate / _CONTRACTION
            is_short[chosen], excess[chosen] = arcs.is_arc & (rate < 1), np.maximum(rate, width * needs_count[chosen])
            if equations.guard:  # it must hold on the hull of neighbours too
                is_smooth = equations.guarding(around(arcs.centres, 3 * np.abs(arcs.chords))).high[:, 0] == 0
                is_short[chosen] &= is_smooth | (lengths[chosen] < NEAR)
            proved.extents.put(chosen, tubes.extents)
            proved.unstable[chosen] = tubes.unstable
            chain.tubes.put(links[chosen], arcs.inner)
        return is_short, proved, along, room, np.where(np.isfinite(excess), excess, 2)

    def _is_lost(self, links: Array, ends: Interval, lengths: Array) -> Array:
        """Whether no division could help."""
        has_nodes = is_finite(self.chain.nodes.at(links)) & is_finite(self.chain.nodes.at(links + 1))
        is_hopeless = inside_any(ends, self.hopeless)
        return np.asarray(is_hopeless | (lengths < np.where(has_nodes, ON_CURVE, NEAR)))

    def _divide(self, links: Array, excess: Array) -> None:
        """Evenly, but a link that ends at a point is halved again and again, down to the core of its star."""
        chain = self.chain
        shares = [np.arange(1, parts) / parts for parts in np.ceil(np.clip(_AMPLY * excess, 2, _MOST_PARTS))]
        for ends, others in ((links, links + 1), (links + 1, links)):
            for k in np.flatnonzero(chain.at_star[ends] >= 0):
                star = self.stars[chain.at_star[ends[k]]]
                ratio = np.max(np.abs(chain.centres[others[k]] - star.centre) / (star.core.high - star.centre))
                halved = 2.0 ** -np.arange(1, np.clip(np.nan_to_num(np.log2(ratio)), 0, _MOST_PARTS) + 2)
                shares[k] = halved[::-1] if ends is links else 1 - halved
        chain.divide(self.equations, links, shares)
