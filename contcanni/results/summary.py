"""The short table that a Result prints as."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..calls import spelt
from ..continuation.outcomes import End
from ..errors import assignments, listed
from ..stationary.point_types import POINT_TYPES
from ..tolerances import ROUNDING
from .branch import Branch, SpecialPoint, stability_runs
from .fields import ResultFields
from .proof import proof_line

_MOST_BRANCHES = 12
_MOST_TRIED = 100  # states, for the hint
_ENDS = {end.code: end.sentence for end in End}


def _changes_stability(point: SpecialPoint) -> bool:
    """Whether its branch is stable on just one side of it."""
    if len(point.parameters) > 1:
        return False
    if "direction" in point.data:  # the branch without the invader counts, and the other may be unstable on both sides
        return bool((point.other_growth < 0).all())
    counts = point.branch.unstable
    steps = (row for row in (point.row - 1, point.row) if 0 <= row < len(counts) - 1)
    sides = [counts[row : row + 2].min() == 0 for row in steps]
    return bool(sum(sides) == 1)


def _cleaned(values: Mapping[str, float], branch: Branch) -> dict[str, float]:
    """With 0 for what is only rounding."""
    return {k: 0.0 if abs(x) < ROUNDING / 100 * np.abs(branch.values[k]).max() else x + 0.0 for k, x in values.items()}


def _details(point: SpecialPoint) -> str:
    data = point.data
    keys: Sequence[str] = ("period", "omega", "angle", "l1", "c", "a", "b", "saddle_quantity")
    keys = keys[:1] if data.get("direction") == "forward" else keys  # the usual case needs no numbers
    numbers = {key.replace("_", " "): data[key] for key in keys if data.get(key) is not None}
    words = [POINT_TYPES[point.type].name, data.get("criticality"), data.get("direction"), assignments(numbers)]
    if "resonance" in data:
        words.append(f"{data['resonance']} resonance")
    if "multiplicity" in data:
        words.append(f"multiplicity {data['multiplicity']}")
    if "fold" in data:
        words.append("the branch turns" if data["fold"] else "no turn")
    words.append("stability changes" if _changes_stability(point) else "")
    return ", ".join(filter(None, [*words, ("DOUBTFUL" if data.get("doubtful") else "")]))


def _title(branch: Branch, is_map: bool) -> str:
    if branch.kind == "curve":
        return f"{POINT_TYPES[str(branch.type)].name} curve"
    if branch.kind == "equilibrium":
        return "fixed points" if is_map else "equilibria"
    assert branch.period is not None
    turns = ", ".join(f"{count} in {name}" for name, count in branch.winding.items() if count)
    winding = f" with winding number {turns}" if turns else ""
    if is_map:
        return f"{branch.period[0]:g}-cycles{winding}"
    if branch.multiple:
        return f"responses of {branch.multiple} period{('s' if branch.multiple > 1 else '')} of the forcing{winding}"
    noun = "rotations" if turns else "cycles"
    return f"{noun} of period {branch.period.min():.6g} to {branch.period.max():.6g}{winding}"


def _stable_stretches(branch: Branch, free: str) -> str:
    spans = [branch.values[free][rows] for stable, rows in stability_runs(branch) if stable]
    if len(spans) > 1 and "closed" in branch.ends and branch.stable[0]:  # the first goes on from the last
        spans = [np.append(spans[0], spans[-1]), *spans[1:-1]]
    ends = ([_cleaned({free: extreme(values)}, branch)[free] for extreme in (np.min, np.max)] for values in spans)
    stretches = list(dict.fromkeys(f"{low:.6g} to {high:.6g}" for low, high in ends))
    more = " ..." if len(stretches) > 4 else ""
    return f"stable for {free} from {' and '.join(stretches[:4])}{more}" if stretches else "unstable"


def _describe(result: ResultFields, number: int, branch: Branch) -> str:
    places = (_cleaned({name: branch.values[name][row] for name in result.ranges}, branch) for row in (0, -1))
    ends = [f"{_ENDS.get(reason, reason)} at {assignments(place)}" for reason, place in zip(branch.ends, places)]
    absent = [
        name for name in result.model.states if not (branch.values[name].any() or np.any(branch.maximum.get(name)))
    ]
    title = _title(branch, result.model.kind == "map")
    if absent:
        title += " at the origin" if len(absent) == len(result.model.states) else f" without {listed(absent)}"
    if branch.kind != "curve":
        title += f", {_stable_stretches(branch, next(iter(result.ranges)))}"
    return f"branch {number}: {title}\n  {'; '.join(dict.fromkeys(ends))}"


def _has_needless_negatives(result: ResultFields) -> bool:
    """Whether branches are negative although the start is positive, and no state can fall through zero."""
    model, start = result.model, np.array(list(result.model.start_values.values()))
    lowest = (branch.values[name].min() for branch in result.branches for name in model.states)
    if not start.any() or start.min() < 0 or min(lowest, default=0) >= 0 or model.angles or len(start) > _MOST_TRIED:
        return False
    if model.constraints or model.structure.has_memory:  # their rates at rest do not tell
        return False
    shares = np.random.default_rng(0).lognormal(size=(len(model.states), 20))
    points = {name: (model.start_values.get(name) or start.max()) * share for name, share in zip(model.states, shares)}
    values = model.fixed_values(()) | points | {name: np.linspace(*ends, 20) for name, ends in result.ranges.items()}
    with np.errstate(all="ignore"):
        rates = (model.structure.value(node, values | {name: 0.0}) for name, node in model.structure.equations.items())
        return not any(np.any(rate < 0) for rate in rates)


def point_table(points: Sequence[SpecialPoint]) -> list[list[str]]:
    rows, free = [], list(points[0].ranges)
    for point in points:
        values = (f"{value + 0.0:#.12g}" for value in _cleaned(point.parameters, point.branch).values())
        state = point.state if point.branch.kind == "cycle" else _cleaned(point.state, point.branch)
        rows.append([point.label, *values, _details(point), assignments(state, 6, 3)])
    header = ["point", *free, "what", "state"]
    if all("pycont" in point.data for point in points):
        keys = ("pycont", "pycont2")[: len(free)]
        header[-2:-2] = ["unpolished"] if len(keys) == 1 else [f"unpolished {name}" for name in free]
        for row, point in zip(rows, points):
            row[-2:-2] = [f"{point.data[key] + 0.0:#.12g}" for key in keys]
    return [header, *rows]


def summarise(result: ResultFields) -> list[str | list[list[str]]]:
    ranges = " and ".join(f"{name} from {low:g} to {high:g}" for name, (low, high) in result.ranges.items())
    engine = ", continued by PyCont" if result.settings.get("engine") == "pycont" else ""
    parts: list[str | list[list[str]]] = [f"{result.model.name or result.model.kind}: {ranges}{engine}"]
    if result.settings.get("start") == "orbit":
        solution = "response" if result.model.forcing_period else "equilibrium"
        parts.append(f"through the {solution} that the start's orbit reaches")
    parts.append(point_table(result.points) if result.points else "no special points")
    parts += [_describe(result, number, branch) for number, branch in enumerate(result.branches[:_MOST_BRANCHES])]
    if len(result.branches) > _MOST_BRANCHES:
        parts.append(f"and {len(result.branches) - _MOST_BRANCHES} more branches")
    if result.regions:
        parts.append("regions: " + "; ".join(result.regions.names[k] for k in np.unique(result.regions.cells)))
    if _has_needless_negatives(result):
        advice = spelt("nonnegative=True", "--nonnegative")
        parts.append(f"hint: no orbit from positive states reaches the negative branches; {advice} leaves them out")
    if result.settings.get("analysis") == "diagram":
        has_cycles = any(branch.kind == "cycle" for branch in result.branches)
        parts.append(proof_line(result.proof, result.model, next(iter(result.ranges)), has_cycles))
    return parts
