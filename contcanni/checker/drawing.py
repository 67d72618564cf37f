"""The comparison of a result's branches with what is proved: every row, every count of unstable eigenvalues."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..arrays import Array
from .arcs import unstable_along
from .entries import indices, numbers, require
from .equations import Equations
from .intervals import Interval, hull, is_finite, where
from .links import IN_STAR, UNPROVED, Links, everywhere, prove_nodes, prove_on_rays, prove_tubes
from .stars import Star


def tour_of(lengths: Sequence[int], closed: Sequence[bool]) -> Array:
    """The nodes of all branches in order. A closed branch is gone round twice, so that a run can pass its seam."""
    tour, first = list[int](), 0
    for length, is_closed in zip(lengths, closed):
        tour += [*range(first, first + length - 1)] * (1 + is_closed) + [first + length - 1]
        first += length
    return np.array(tour, dtype=int)


class Drawing:
    """All the branches of equilibria as one chain. Link i joins the nodes i and i + 1, and none joins two branches.

    `chain` gives the nodes, and the node of each row. A node that is a star's point has the centre of that star.
    """

    def __init__(
        self,
        equations: Equations,
        branches: Sequence[Mapping[str, Any]],
        chain: Mapping[str, Any],
        stars: Sequence[Star],
        centres_of_stars: Sequence[Array],
    ) -> None:
        self.equations, width = equations, equations.n + 1
        tables = [numbers([branch["values"][name] for name in equations.names], width, None).T for branch in branches]
        self.rows, ends = np.vstack(tables), np.cumsum([len(table) for table in tables]) - 1
        self.shown = np.concatenate([numbers(b["unstable"], len(table)) for b, table in zip(branches, tables)])
        self.first_rows = np.append(0, ends[:-1] + 1)
        self.centres = numbers(chain["centres"], None, width)
        count, self.node_of = len(self.centres), indices(chain["rows"], len(self.centres), len(self.rows))
        firsts, lasts = self.node_of[self.first_rows], self.node_of[ends]
        is_tiled = np.array_equal(np.append(firsts, count), np.append(0, lasts + 1)) and (firsts < lasts).all()
        require(is_tiled and (np.diff(self.node_of) >= 0).all(), "the nodes do not follow the rows")
        closed = np.array(["closed" in branch["ends"] for branch in branches])
        self.tour, self.is_link = tour_of(lasts + 1 - firsts, list(closed)), ~np.isin(np.arange(count), lasts)
        # The last node of a closed branch is its first, and the link before that is its last.
        self._same, self._before = np.arange(count), np.arange(count) - 1
        self._same[lasts[closed]], self._before[firsts[closed]] = firsts[closed], lasts[closed] - 1
        self.nodes, self.at_star = self._nodes(chain, stars, centres_of_stars)
        self.links = self._links(chain, stars)

    def _nodes(
        self, chain: Mapping[str, Any], stars: Sequence[Star], places: Sequence[Array]
    ) -> tuple[Interval, Array]:
        count, width = self.centres.shape
        along = indices(chain["node_along"], width, count, least=UNPROVED)
        room = numbers(chain["node_room"], count, width)
        nodes, at_star, placed = everywhere(count, width), np.full(count, -1), along >= 0
        nodes.put(placed, prove_nodes(self.equations, self.centres[placed], along[placed], room[placed]))
        may_be_point = (along == IN_STAR) & np.isin(np.arange(count), self.node_of)
        for number, (star, place) in enumerate(zip(stars, places)):
            is_point = may_be_point & (self.centres == place).all(axis=1)
            nodes.put(is_point, star.enclosure)
            at_star[is_point] = number
        return nodes.at(self._same), at_star[self._same]

    def _links(self, chain: Mapping[str, Any], stars: Sequence[Star]) -> Links:
        equations, nodes, (count, width) = self.equations, self.nodes, self.centres.shape
        along = indices(chain["link_along"], width, count, least=UNPROVED)
        room = numbers(chain["link_room"], count, width)
        extents, unstable = everywhere(count, width), np.full(count, -1)
        is_tried = self.is_link & is_finite(nodes) & np.roll(is_finite(nodes), -1)
        placed = np.flatnonzero(is_tried & (along >= 0))
        links, arcs, _ = prove_tubes(equations, nodes.at(placed), nodes.at(placed + 1), along[placed], room[placed])
        if (again := np.flatnonzero(arcs.is_arc & (links.unstable < 0))).size:
            links.unstable[again] = unstable_along(equations, arcs, again)[0]
        extents.put(placed, links.extents)
        unstable[placed] = links.unstable
        placed = np.flatnonzero(is_tried & (along == IN_STAR))
        at_stars = self.at_star[np.array([placed, placed + 1])]
        links = prove_on_rays(equations, stars, nodes.at(placed), nodes.at(placed + 1), at_stars)
        extents.put(placed, links.extents)
        unstable[placed] = links.unstable
        return Links(extents, np.where(is_finite(extents), unstable, -1))

    def faults(self) -> Interval:
        """A box for each link that is not proved to be as drawn. It holds any proved arc, and lies between its rows."""
        (extents, counts), before, links = self.links, self._before, np.flatnonzero(self.is_link)
        # A link has the lesser count of the rows about it, and a row has the greater count of the links about it.
        row = np.searchsorted(self.node_of, links, side="right") - 1
        is_right = counts[links] == np.minimum(self.shown[row], self.shown[row + 1])
        node = self._same[self.node_of]
        odd = node[self.shown != np.maximum(counts[before[node]], counts[node])]
        is_right &= (counts[links] >= 0) & ~np.isin(links, odd) & ~np.isin(self._same[links + 1], odd)
        links, row = links[~is_right], row[~is_right]
        between = hull(*(Interval(end, end) for end in (self.rows[row], self.rows[row + 1])))
        first, last = (np.clip(self.centres[end], *between) for end in (links, links + 1))
        places = hull(Interval(first, first), Interval(last, last))
        return where(is_finite(extents.at(links)), hull(places, extents.at(links)), places)
