"""What a one-parameter diagram shows to be stable: where, of which kind, and with which species."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..results.branch import Branch, SpecialPoint
from ..results.stretches import stability_runs
from ..systems.system import System
from ..tolerances import CONVERGED, NEAR

_NUMBERS = ("no", "one", "two", "three", "four", "five", "six")


class Attractor(NamedTuple):
    present: tuple[str, ...]  # of the states that cannot be negative
    is_cycle: bool
    multiple: int = 0  # of the forcing's period


def steps_past(column: Array, value: float) -> list[int]:
    """The first row of each step that passes a value."""
    return list(np.flatnonzero((column[:-1] <= value) != (column[1:] <= value)).tolist())


def stable_steps(branch: Branch, free: str, value: float) -> list[int]:
    return [row for row in steps_past(branch.values[free], value) if not branch.unstable[row : row + 2].min()]


def gaps(
    branches: Iterable[Branch], points: Iterable[SpecialPoint], free: str, span: tuple[float, float]
) -> list[tuple[float, float]]:
    """The stretches of the range on which nothing is stable. A branch reaches as far as the connection at its end."""
    covered, points = [(span[1], span[1])], list(points)
    for branch in branches:
        column = branch.values[free].copy()
        for point in (point for point in points if point.branch is branch):
            column[point.row] = point.parameters[free]
        covered += [(column[rows].min(), column[rows].max()) for stable, rows in stability_runs(branch) if stable]
    found, reached = [], span[0]
    for low, high in sorted(covered):
        found += [(float(reached), float(low))] * bool(low - reached > NEAR * (span[1] - span[0]))
        reached = max(reached, high)
    return found


def _populations(system: System) -> Array:
    return np.array(system.model.states)[system.bounds[:, 0] == 0]


def attractors_at(system: System, branches: Iterable[Branch], free: str, value: float) -> tuple[Attractor, ...]:
    least = dict(zip(system.model.states, CONVERGED * system.for_all_states(system.typical)))
    found = []
    for branch in branches:
        columns = branch.maximum or branch.values
        for row in stable_steps(branch, free, value):
            present = (
                name for name in _populations(system).tolist() if columns[name][row : row + 2].max() > least[name]
            )
            found.append(Attractor(tuple(present), branch.kind == "cycle", branch.multiple or 0))
    return tuple(sorted(found, key=lambda attractor: (len(attractor.present), attractor)))


def _counted(attractors: Sequence[Attractor], is_map: bool, adjective: str) -> str:
    if attractors[0].multiple:
        multiples = [str(attractor.multiple) for attractor in attractors]
        return f"period{'s' * (len(multiples) > 1)} {', '.join(multiples)}"
    nouns = ("fixed point", "fixed points") if is_map else ("equilibrium", "equilibria"), ("cycle", "cycles")
    counts = sorted(Counter(attractor.is_cycle for attractor in attractors).items())
    return " and ".join(
        f"{_NUMBERS[count] if count < len(_NUMBERS) else count} {adjective}{nouns[kind][count > 1]}"
        for kind, count in counts
    )


def _who(system: System, present: tuple[str, ...]) -> str:
    """States that can only vanish all together are the stages of one species."""
    everyone = _populations(system).tolist()
    if not present:
        return "extinction"
    if len(present) == len(everyone):
        z = np.append(system.typical[: system.n], system.ranges.mean(axis=1))
        n = system.n - system.is_forced
        can_part = any(system.absent(z, np.arange(system.n) != kept).any() for kept in range(n))
        return "coexistence" if can_part or n < len(everyone) else "persistence"
    if len(missing := [name for name in everyone if name not in present]) < len(present) - 1:
        return f"all but {', '.join(missing)}"
    return f"{' and '.join(present)} alone"


def name_of(system: System, attractors: Sequence[Attractor], with_cycles: bool) -> str:
    if not attractors and system.is_forced:
        return "no stable response found"
    if not attractors:
        return f"no stable {'fixed point' if system.is_map else 'equilibrium'}{' or cycle found' * with_cycles}"
    if not len(_populations(system)):
        return _counted(attractors, system.is_map, "stable ")
    parts = []
    for present in dict.fromkeys(attractor.present for attractor in attractors):
        own = [attractor for attractor in attractors if attractor.present == present]
        is_plain = len(own) == 1 and not own[0].is_cycle
        parts.append(_who(system, present) + ("" if is_plain else f" ({_counted(own, system.is_map, '')})"))
    return {1: "", 2: "bistable: "}.get(len(attractors), f"{len(attractors)} attractors: ") + " or ".join(parts)
