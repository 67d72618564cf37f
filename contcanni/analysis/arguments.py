"""Checks of the arguments that the analyses share."""

import numbers
from collections.abc import Iterable, Mapping
from typing import Any

from ..calls import is_outermost, spelt
from ..errors import InputError, shorten, unknown
from ..expressions.parser import parse
from ..model.inputs import Span, as_number, as_range
from ..model.model import Model
from ..model.time.forcing import angle_hints
from ..stationary.engine import AUDITED, Engine
from ..stopping import Stopping
from ..systems.conservation import reduced_system

ENGINES = ("audited", "pycont")


def as_model(model: Any) -> Model:
    if not isinstance(model, Model):
        raise InputError(f"expected a Model, as from load or Model.ode, not {shorten(model)}")
    return model


def engine_named(name: Any) -> Engine:
    if not isinstance(name, str) or name not in ENGINES:
        raise InputError(unknown("engine", name, ENGINES))
    if name == AUDITED.name:
        return AUDITED
    from ..pydstool.engine import PyContEngine

    return PyContEngine()


def free_range(model: Model, free: str | None, span: Span | None) -> tuple[str, Span]:
    """The free parameter's declared name and its range, with the model's defaults filled in."""
    if free is None and as_model(model).free is None:
        raise InputError(
            f"name the free parameter ({spelt('free', '--free')}), one of: "
            f"{', '.join(list(model.parameters)[:20]) or 'none'}"
        )
    name = as_model(model).resolve(model.free if free is None else free, model.parameters, "parameter")
    if span is None and (model.range is None or model.free not in (None, name)):
        raise InputError(f"give the range of {name} ({spelt('span=(low, high)', '--range LO HI')})")
    return name, as_range(model.range if span is None else span, f"the range of {name}")


def model_warnings(model: Model, ranges: Mapping[str, Span]) -> list[str]:
    return [*_idle_warnings(model, ranges), *angle_hints(model, ranges)]


def _idle_warnings(model: Model, ranges: Mapping[str, Span]) -> list[str]:
    if not (idle := [name for name in ranges if name not in model.whole_structure.used]):
        return []
    in_totals = model.structure.needed_by(parse(text) for text in model.start.values() if isinstance(text, str))
    if not in_totals.isdisjoint(idle) and reduced_system(model, ranges).coordinates.totals_move:
        idle = [name for name in idle if name not in in_totals]
    return [f"the equations do not depend on {name}" for name in idle]


def requested_values(at: Iterable[float] | float | None, name: str, span: Span) -> list[float]:
    if at is None:
        return []
    if isinstance(at, numbers.Real | str) or not isinstance(at, Iterable):
        at = [at]  # type: ignore[list-item]
    values = sorted({as_number(value, "each value of at") for value in at})
    for value in values:
        if not span[0] <= value <= span[1]:
            raise InputError(f"at = {value:g} lies outside the range of {name}, {span[0]:g} to {span[1]:g}")
    return values


def stopping_at(time_limit: Any) -> Stopping:
    """Ctrl-C ends a call that is part of a sweep or a report together with that."""
    seconds = None if time_limit is None else as_number(time_limit, spelt("time_limit", "--time-limit"))
    if seconds is not None and seconds <= 0:
        raise InputError(f"the time limit must be a positive number of seconds, not {seconds:g}")
    return Stopping(seconds, on_interrupt=is_outermost())
