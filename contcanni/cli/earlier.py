"""The result whose point a command starts from."""

from typing import Any, NoReturn

import contcanni as cc

from ..errors import InputError, assignments
from .options import is_nonnegative, load_model, pairs
from .output import tell


def earlier_result(
    source: str,
    changes: Any,
    start: Any,
    free: Any,
    span: Any,
    label: str | None,
    cycles: bool = False,
    engine: str = "audited",
    is_whole: bool = False,
) -> "cc.Result":
    """The saved result, or the one whose point is meant: that of `trace` if it has the label, else of `diagram`."""
    if source.lower().endswith(".json"):
        if changes or start or free or span or cycles or is_nonnegative():
            raise InputError(
                f"{source} is a saved result, so --set, --start, --nonnegative, --free, --range and --cycles"
                " cannot change it"
            )
        if not isinstance(result := cc.read(source), cc.Result):
            raise InputError(f"{source} holds no branches to start from")
        return result
    model = load_model(source, changes, start)
    settings: dict[str, Any] = {"engine": engine, "progress": True}
    if cycles:
        return uninterrupted(cc.diagram(model, free, span, cycles=True, prove=False, **settings))
    if label is not None and model.start and label.upper() in (result := cc.trace(model, free, span, **settings)):
        return result
    longest = 1 if label is None and model.kind == "map" and not is_whole else None
    return uninterrupted(cc.diagram(model, free, span, max_period=longest, **settings))


def tell_warnings(result: "cc.Result") -> "cc.Result":
    for warning in result.warnings:
        tell(f"warning: {warning}")
    return result


def chosen_solution(source: str, changes: Any, start: Any, place: Any, number: Any) -> Any:
    """One of the solutions at a place of a saved result, or one of a model's equilibria. By default the stable one."""
    from ..model.inputs import as_count

    if source.lower().endswith(".json"):
        values: dict[str, Any] = pairs(place, "--solution-at")
        found = earlier_result(source, changes, start, None, None, None).at(values)
    else:
        found = cc.equilibria(load_model(source, [*changes, *place], start))
    if number is not None:
        return found[as_count(number, "--solution", 0, max(len(found) - 1, 0))] if found else _ask_which(found)
    return stable[0] if len(stable := [one for one in found if one.stable]) == 1 else _ask_which(found)


def _ask_which(found: Any) -> NoReturn:
    listed = "; ".join(f"{k}: {one.type} at {assignments(one.state)}" for k, one in enumerate(found[:12]))
    raise InputError(
        f"choose a solution with --solution N, out of {listed}" if listed else "there is no solution there"
    )


def uninterrupted(result: "cc.Result") -> "cc.Result":
    """Ctrl-C makes a call return early. The command must then end too."""
    if result.settings.get("unfinished") == "interrupt":
        raise KeyboardInterrupt
    return result
