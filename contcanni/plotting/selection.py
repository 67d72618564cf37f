"""Choosing the branches, points and labels of a figure."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError, shorten
from ..model.inputs import as_count
from ..results.branch import Branch, SpecialPoint
from ..results.result import Result
from ..stationary.point_types import POINT_TYPES
from ..tolerances import TOUCHING

_FEW, _MOST_LABELS, _FEWEST_LABELS = 8, 12, 4  # past a few points, those where stability changes come first


def borders_stable(point: SpecialPoint) -> bool:
    if "direction" in point.data:  # the branch without the invader counts too
        return bool((point.other_growth < 0).all())
    return bool(point.branch.unstable[max(point.row - 1, 0) : point.row + 2].min() == 0)


def _listed(option: str, given: Any) -> list[Any]:
    if isinstance(given, str):
        return [part.strip() for part in given.split(",") if part.strip()]
    if isinstance(given, Iterable):
        return list(given)
    raise InputError(f"{option} must be a list, not {shorten(given)}")


def named_points(result: Result, option: str, given: Any) -> list[SpecialPoint]:
    """True means all, and a type such as "H" means all of that type."""
    if given is None or isinstance(given, bool | np.bool_ | int):
        return list(result.points) if given else []
    found = []
    for name in _listed(option, [given] if isinstance(given, SpecialPoint) else given):
        label = name.label if isinstance(name, SpecialPoint) else str(name)
        try:
            is_type = label.upper() in POINT_TYPES and label.upper() not in result
            found += [point for point in result if point.type == label.upper()] if is_type else [result[label]]
        except InputError as error:
            raise InputError(f"{option}: {error}") from None
    return found


def _lies_on(point: SpecialPoint, branch: Branch) -> bool:
    """A point where branches meet is listed on only one of them."""
    gaps = [
        np.abs(branch.values[k] - x) <= TOUCHING * np.abs(branch.values[k]).max() for k, x in point.parameters.items()
    ]
    tables = (branch.values, point.branch.values) if branch.kind != "cycle" else (branch.maximum, point.branch.maximum)
    for name in point.state:
        ours, theirs = tables[0][name], (tables[1] or point.branch.values)[name]
        gaps.append(np.abs(ours - theirs[point.row]) <= TOUCHING**0.5 * max(np.abs(ours).max(), np.abs(theirs).max()))
    return point.branch is branch or bool(np.all(gaps, axis=0).any())


def selected(result: Result, branches: Any, points: Any, stable_only: bool) -> Result:
    """With only what is to be drawn. Points that were named are kept, even where nothing is stable."""
    kept, shown = list(result.branches), named_points(result, "points", points)
    if branches is not None:
        entries = _listed("branches", [branches] if isinstance(branches, int | Branch) else branches)
        last = len(kept) - 1
        kept = [one if one in kept else kept[as_count(one, "a branch's number", -last - 1, last)] for one in entries]
        if not kept:
            raise InputError("branches is empty, so there is nothing to draw")
        shown = [point for point in shown if any(_lies_on(point, branch) for branch in kept)]
    if stable_only and points is True:
        shown = list(filter(borders_stable, shown))
    if stable_only and len(result.ranges) == 1 and not any(branch.stable.any() for branch in kept):
        raise InputError("nothing is stable here, so stable_only leaves nothing to draw")
    return replace(result, branches=kept, points=shown)


def label_texts(result: Result, shown: Sequence[SpecialPoint], labels: Any) -> dict[str, str]:
    """For each point that gets a label, by its own. A mapping gives some other texts, and a list picks some."""
    texts = {point.label: point.label + ("?" if point.data.get("doubtful") else "") for point in shown}
    if labels is True or isinstance(labels, Mapping):
        if len(shown) > _FEW:
            ranked = sorted(shown, key=lambda point: (not borders_stable(point), point.data.get("period", 0)))
            count = min(max(sum(map(borders_stable, shown)), _FEWEST_LABELS), _MOST_LABELS)
            texts = {point.label: texts[point.label] for point in ranked[:count]}
        for name, text in labels.items() if isinstance(labels, Mapping) else ():
            texts |= {point.label: str(text or "") for point in named_points(result, "labels", [name])}
        return {label: text for label, text in texts.items() if text}
    return {point.label: texts[point.label] for point in named_points(result, "labels", labels) if point.label in texts}
