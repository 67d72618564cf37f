"""The result whose point a command starts from."""

from typing import Any

import contcanni as cc

from ..errors import InputError
from .options import is_nonnegative, load_model


def earlier_result(
    source: str,
    changes: Any,
    start: Any,
    free: Any,
    span: Any,
    label: str | None,
    cycles: bool = False,
    engine: str = "audited",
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
    return uninterrupted(
        cc.diagram(model, free, span, max_period=1 if label is None and model.kind == "map" else None, **settings)
    )


def uninterrupted(result: "cc.Result") -> "cc.Result":
    """Ctrl-C makes a call return early. The command must then end too."""
    if result.settings.get("unfinished") == "interrupt":
        raise KeyboardInterrupt
    return result
