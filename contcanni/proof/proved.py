"""What the search has established so far about the drawn points and branches."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..checker.intervals import Interval, around, joined, overlap, stacked
from ..checker.links import drawn_part
from ..tolerances import BESIDE, NEAR
from .branches import Refinement
from .chain import Chain, Drawn, State, corrected
from .equations import CountedEquations
from .lanes import Lanes
from .points import Enclosed, Hint, Listed, enclose_point
from .reasons import Doubts

_FOR_BRANCHES = 0.65  # the greatest share of the work that is left


class Proved:
    """All zeros in the boxes `covered` are drawn. The boxes `hopeless` are undecided already."""

    def __init__(self, equations: CountedEquations) -> None:
        self.equations, self.lanes, self.doubts = equations, Lanes(equations), Doubts()
        self.covered = self.hopeless = self.lanes.tubes
        self.hints, self.stars, self._chains = list[Hint | None](), list[Enclosed](), list[Chain]()

    def add_point(self, point: Listed) -> None:
        equations = self.equations
        found = enclose_point(equations, point) if equations.work.allows_points else None
        self.doubts.is_exhausted |= not equations.work.allows_points
        if found and any(overlap(found.star.enclosure, other.star.enclosure) for other in self.stars):
            found = None
        self.hints.append(found.hint if found else None)
        if found and found.star.box is not None:
            self.stars.append(found)
        else:  # beside a pitchfork, the states move as the root of the parameter
            radii = np.append(np.full(equations.n, BESIDE), NEAR) * equations.scale(point.z)
            self.hopeless = joined(self.hopeless, around(point.z[None], radii))
            self.doubts.points.append(point)

    def add_branches(self, branches: Sequence[Drawn], limit: Interval | None) -> None:
        """No work is spent on what lies well outside the `limit`."""
        refinement = Refinement(self.equations, branches, self.stars, self.hopeless, self.doubts)
        if limit is not None:
            refinement.leave_outside(limit)
        chain = refinement.run(self.equations.work.left * (1 - _FOR_BRANCHES))
        self.hopeless = joined(self.hopeless, chain.failures())
        self._chains.append(chain.pruned())
        self.lanes.add(self._chains[-1], branches)
        chain = self.chain
        parts = [
            drawn_part(self.equations, star.star, chain.nodes, chain.proved_extents, chain.at_star == number)[0]
            for number, star in enumerate(self.stars)
        ]
        self.covered = stacked(parts, self.equations.n + 1)

    @property
    def chain(self) -> Chain:
        return Chain.joined(self._chains)

    def on_undrawn_rays(self) -> list[Array]:
        """A zero on each ray that stays within the bounds and is not proved, of each star that has too few links."""
        chain, domain, found = self.chain, self.equations.domain, []
        is_link = chain.state != State.GAP
        for number, star in enumerate(self.stars):
            is_point, (low, high), part = chain.at_star == number, star.star.enclosure, self.covered.at(number)
            seeds, staying = [], 0
            for _, along, sign, _, tangent in star.star.rays:
                end = part.high[along] if sign > 0 else part.low[along]
                staying += bool(end != (star.box.high if sign > 0 else star.box.low)[along])
                if low[along] <= end <= high[along]:
                    way = sign * tangent.centre
                    high, low = np.minimum(star.box.high, domain.high), np.maximum(star.box.low, domain.low)
                    walls = np.where(way > 0, high, low)
                    reach = np.min(((walls - star.centre) / way)[tangent.least_size > 0]) / 2
                    seeds.append((star.centre + reach * way, np.eye(len(way))[along]))
            if seeds and (is_point & is_link).sum() + (is_point & np.roll(is_link, 1)).sum() < staying:
                found += list(corrected(self.equations, *map(np.array, zip(*seeds))))
        return found
