"""What a one-parameter diagram shows to be stable: where, of which kind, and with which species."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import compress, pairwise
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..systems.kinds import KINDS, Feature, supports
from ..systems.system import System
from ..tolerances import CONVERGED, NEAR
from .survey import Followed

_NUMBERS = ("no", "one", "two", "three", "four", "five", "six")


class Attractor(NamedTuple):
    present: tuple[str, ...]  # of the states that cannot be negative
    is_cycle: bool
    multiple: int = 0  # of the forcing's period
    period: int = 1  # of a map's cycle


def steps_past(column: Array, value: float) -> list[int]:
    """The first row of each step that passes a value."""
    return list(np.flatnonzero((column[:-1] <= value) != (column[1:] <= value)).tolist())


def gaps(branches: Iterable[Followed[Any]], system: System) -> list[tuple[float, float]]:
    """The stretches of the range on which nothing is stable. A branch reaches as far as the connection at its end."""
    (reached, end), covered, found = system.ranges[0], [], []
    for branch in branches:
        column = branch.rows[:, -1].copy()
        for event in (event for event in branch.path.events if event.equilibria):
            column[event.row] = event.equilibria[0][-1]
        covered += [sorted(column[k : k + 2]) for k, counts in enumerate(pairwise(branch.path.unstable)) if 0 in counts]
    for low, high in sorted([*covered, [end, end]]):
        if low - reached > NEAR * np.ptp(system.ranges):
            found.append((float(reached), float(low)))
        reached = max(reached, high)
    return found


def _populations(system: System) -> Array:
    return np.array(system.model.states)[system.coordinates.model_bounds[:, 0] == 0]


def attractors_at(branches: Iterable[Followed[Any]], value: float) -> tuple[Attractor, ...]:
    found = []
    for branch in branches:
        coordinates, points = branch.system.coordinates, branch.path.points
        for row in (k for k in steps_past(branch.rows[:, -1], value) if 0 in branch.path.unstable[k : k + 2]):
            greatest = coordinates.expand(np.vstack((branch.solution(row), branch.solution(row + 1)))).max(axis=0)
            is_present = greatest > CONVERGED * coordinates.for_all_states(coordinates.typical)
            present = tuple(compress(branch.system.model.states, is_present & (coordinates.model_bounds[:, 0] == 0)))
            multiple = points[row].multiple if branch.has_orbits else None
            period = branch.system.period
            found.append(Attractor(present, branch.has_orbits or period > 1, multiple or 0, period))
    return tuple(sorted(found, key=lambda attractor: (len(attractor.present), attractor)))


def _counted(attractors: Sequence[Attractor], steady: tuple[str, str], adjective: str) -> str:
    if attractors[0].multiple:
        multiples = [str(attractor.multiple) for attractor in attractors]
        return f"period{('s' if len(multiples) > 1 else '')} {', '.join(multiples)}"
    parts = []
    for (is_cycle, period), count in sorted(Counter((one.is_cycle, one.period) for one in attractors).items()):
        noun = f"{period}-cycle" if period > 1 else "cycle"
        nouns = (noun, f"{noun}s") if is_cycle else steady
        parts.append(f"{_NUMBERS[count] if count < len(_NUMBERS) else count} {adjective}{nouns[count > 1]}")
    return " and ".join(parts)


def _who(system: System, present: tuple[str, ...]) -> str:
    """States that can only vanish all together are the stages of one species."""
    everyone = _populations(system).tolist()
    if not present:
        return "extinction"
    if len(present) == len(everyone):
        z = system.coordinates.usual_point
        n = system.coordinates.phase
        can_part = any(system.absent(z, np.arange(system.n) != kept).any() for kept in range(n))
        return "coexistence" if can_part or n < len(everyone) else "persistence"
    if len(missing := [name for name in everyone if name not in present]) < len(present) - 1:
        return f"all but {', '.join(missing)}"
    return f"{' and '.join(present)} alone"


def name_of(system: System, attractors: Sequence[Attractor], with_cycles: bool) -> str:
    steady = KINDS[type(system)].steady_states
    if not attractors and supports(system.given, Feature.RESPONSES):
        return "no stable response found"
    if not attractors:
        return f"no stable {steady[0]}{' or cycle found' if with_cycles else ''}"
    if not len(_populations(system)):
        return _counted(attractors, steady, "stable ")
    parts = []
    for present in dict.fromkeys(attractor.present for attractor in attractors):
        alike = [attractor for attractor in attractors if attractor.present == present]
        is_plain = len(alike) == 1 and not alike[0].is_cycle
        parts.append(_who(system, present) + ("" if is_plain else f" ({_counted(alike, steady, '')})"))
    return {1: "", 2: "bistable: "}.get(len(attractors), f"{len(attractors)} attractors: ") + " or ".join(parts)
