"""The state, or the periodic response, that a model has without the infection."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import ComputationError, InputError, assignments
from ..expressions.expression import to_text
from ..model.model import Model
from ..orbits.problems.cycle import Cycle
from ..simulation.responses import response_meant, response_through
from ..simulation.settling import equilibrium_near
from ..stationary.known import each_once
from ..stationary.search import search
from ..stationary.starts import damped_newton, guess_of
from ..systems.conservation import laws_of, with_spare_parameter
from ..systems.kinds import system_of
from ..systems.system import System

_GUESSES = 1500


class InfectionFree(NamedTuple):
    state: dict[str, float]  # of the uninfected states; of a response, at time 0
    model: Model | None = None  # of those alone
    system: System | None = None  # its system; None if the state is just its start, at which nothing moves
    response: Cycle | None = None
    warnings: Sequence[str] = ()


def uninfected_model(model: Model, infected: Sequence[str]) -> Model:
    """The infected are held at 0. Where a total is conserved, those of the start join its largest other state."""
    others, start = [name for name in model.states if name not in infected], dict(model.start)
    for law in laws_of(system_of(model, {})) if any(start.get(name) for name in infected) else ():
        weights = {model.states[i]: w for i, w in ((law.removed, 1.0), *law.others) if i < len(model.states)}
        if hosts := [name for name in weights if name in others and name in start]:
            host = max(hosts, key=model.start_values.__getitem__)
            for name in (name for name in infected if name in weights and start.get(name)):
                share = f"({to_text(weights[name])})/({to_text(weights[host])})"
                start[host], start[name] = f"({start[host]}) + {share}*({start[name]})", 0.0
    tables = {key: {k: v for k, v in getattr(model, key).items() if k in others} for key in ("equations", "bounds")}
    entries = model.to_dict() | tables | {"thresholds": [], "start": {k: v for k, v in start.items() if k in others}}
    pulses = ({**pulse.to_dict(), "set": {k: v for k, v in pulse.set.items() if k in others}} for pulse in model.pulses)
    entries["events"] = [pulse for pulse in pulses if pulse["set"]]
    rest = Model.from_dict(entries | {"parameters": {**model.parameters, **dict.fromkeys(infected, 0.0)}})
    is_forced = rest.pulses or rest.structure.time_dependence(rest.fixed_values(()))
    return rest if is_forced else replace(rest, forcing_period=None)


def _never_moves(rest: Model) -> bool:
    """Then each state is conserved."""
    return len(laws_of(system := system_of(rest, {}))) >= system.coordinates.phase


def infection_free(model: Model, infected: Sequence[str], near: Mapping[str, float] | None = None) -> InfectionFree:
    """The one that the start leads to, or else the only stable one. Given `near`, the one beside that state."""
    if len(infected) == len(model.states):
        return InfectionFree({})
    rest = uninfected_model(model, infected)
    if _never_moves(rest):
        if missing := [name for name in rest.states if name not in rest.start]:
            raise InputError(
                f"without the infection nothing changes, so R0 depends on the start; give {missing[0]} one"
            )
        return InfectionFree(dict(rest.start_values), rest)
    system = with_spare_parameter(rest)
    guess = guess_of(system) if near is None else system.coordinates.point(near, system.model.values)
    if rest.forcing_period:
        meant = response_meant(system, guess, 1) if near is None else (response_through(system, guess, 1),)
        if meant is None or (cycle := meant[0]) is None:
            raise ComputationError("no infection-free response was found; give a start near one")
        z, is_unstable = cycle.states[0], bool(cycle.unstable)
    else:
        cycle, z = None, _equilibrium(system, guess) if near is None else damped_newton(system, guess)
        if z is None:
            raise ComputationError("no stable infection-free state was found; give a start near the one that is meant")
        is_unstable = bool(system.linearisation(z).count_unstable())
    state = system.coordinates.named(z)
    warning = f"the infection-free state, {assignments(state)}, is unstable even without the infection"
    return InfectionFree(state, rest, system, cycle, [warning] if is_unstable else [])


def _equilibrium(system: System, guess: Array) -> Array | None:
    if system.model.start and (reached := equilibrium_near(system, guess)):
        return reached.z
    found = each_once(system, search(system, np.zeros(1), _GUESSES))
    stable = [z for z in found if not system.linearisation(z).count_unstable()]
    if len(stable) > 1:
        places = " and ".join(f"({assignments(system.coordinates.named(z))})" for z in stable[:2])
        raise InputError(f"several infection-free states are stable, such as {places}; give a start near one")
    return next(iter(stable), None)
