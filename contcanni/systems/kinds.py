"""The one table of the kinds of system and of what each supports. Whatever is not listed here is refused by name."""

from collections.abc import Callable, Mapping, Sequence
from enum import Enum
from typing import NamedTuple

from ..errors import InputError
from ..model.model import Model
from .delay import Constrained, Delay
from .flow import Flow, Forced
from .kernel import Law
from .map import Map
from .pulsed import Pulsed
from .system import System


class Feature(Enum):
    EQUILIBRIA = "equilibria"  # with their points, curves and sensitivities
    LIMIT_CYCLES = "limit cycles"
    MAP_CYCLES = "cycles of a map"
    RESPONSES = "periodic responses"
    SIMULATION = "simulations"
    DRIVEN = "dependence on the time t, or noise,"
    ATTRACTORS = "orbit diagrams or Lyapunov exponents"
    CONNECTION_CURVES = "curves of homoclinic or heteroclinic orbits"
    REPRODUCTION = "R0"
    PHASE_PLANE = "phase planes"
    PROOF = "proofs"
    FORMULA = "formulas"
    EXPORT = "exports"
    PYCONT = "continuation by PyCont"


class Kind(NamedTuple):
    name: str
    fits: Callable[[Model], bool]
    features: set[Feature]
    steady_states: tuple[str, str] = "equilibrium", "equilibria"  # what one is called, and several


_USUAL = set(Feature) - {Feature.LIMIT_CYCLES, Feature.MAP_CYCLES, Feature.RESPONSES}
_OF_FORCED = _USUAL - {Feature.EQUILIBRIA, Feature.PHASE_PLANE, Feature.PROOF, Feature.FORMULA, Feature.PYCONT}
_OF_DELAYS = {Feature.EQUILIBRIA, Feature.LIMIT_CYCLES, Feature.SIMULATION}
KINDS: dict[type[System], Kind] = {  # a model is of the last that fits it
    Flow: Kind("ODEs", lambda m: m.kind == "ode", _USUAL | {Feature.LIMIT_CYCLES}),
    Map: Kind("maps", lambda m: m.kind == "map", _USUAL | {Feature.MAP_CYCLES}, ("fixed point", "fixed points")),
    Forced: Kind("forced models", lambda m: m.forcing_period is not None, _OF_FORCED | {Feature.RESPONSES}),
    Pulsed: Kind("models with pulses", lambda m: bool(m.forcing_period and m.pulses), _OF_FORCED | {Feature.RESPONSES}),
    Constrained: Kind("models with constraints", lambda m: bool(m.constraints), _OF_DELAYS),
    Delay: Kind("models with delays or integrals", lambda m: m.structure.has_memory, _OF_DELAYS),
}
_REASONS: dict[tuple[type[System], Feature], str] = {  # where there is more to say than the names
    (Forced, Feature.EQUILIBRIA): "a forced model has responses, not equilibria; `at` gives them from its diagram",
    (Forced, Feature.PHASE_PLANE): "a forced model has no phase plane, since its flow keeps changing; simulate it, and"
    " plot with phase",
    (Forced, Feature.PROOF): "proofs cover equilibria, and not forced responses",
    (Forced, Feature.PYCONT): "the engine pycont follows only equilibria and fixed points; use the default for a forced"
    " model",
}


def class_of(model: Model) -> type[System]:
    return next(kind for kind in reversed(KINDS) if KINDS[kind].fits(model))


def system_of(model: Model, ranges: Mapping[str, tuple[float, float]], laws: Sequence[Law] = ()) -> System:
    return class_of(model).of(model, ranges, laws)


def supports(model: Model, feature: Feature) -> bool:
    return feature in KINDS[class_of(model)].features


def refusal_of(model: Model, feature: Feature) -> str | None:
    """Why a model cannot have a feature; None if it can."""
    unlisted = f"contcanni has no {feature.value} for {KINDS[class_of(model)].name}"
    reasons = (_REASONS[kind, feature] for kind in class_of(model).__mro__ if (kind, feature) in _REASONS)
    return None if supports(model, feature) else next(reasons, unlisted)


def require(model: Model, feature: Feature) -> None:
    if refusal := refusal_of(model, feature):
        raise InputError(refusal)
