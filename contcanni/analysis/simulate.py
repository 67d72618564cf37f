"""Solutions in time."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from .. import limits
from ..arrays import Array, numerical_work
from ..calls import public
from ..errors import InputError, assignments
from ..expressions.expression import TIME
from ..model.inputs import as_count, as_number
from ..model.model import Model
from ..model.time.forcing import with_angles_checked
from ..model.time.pulses import just_after_pulses
from ..model.time.timing import after_last_step, schedule, with_clock
from ..progress import Progress
from ..results.trajectory import Trajectory
from ..simulation.driven import Driven
from ..simulation.integration import time_scales
from ..simulation.simulators import SIMULATORS
from ..stationary.starts import guess_of
from ..systems.kinds import Feature, require, system_of
from ..systems.system import System
from .arguments import as_model, requested_values

MAP_STEPS = 200
_PULSES = 20  # that a run of the default length has at least
MOST_STEPS = 1_000_000


@public
def simulate(
    model: Model,
    duration: float | None = None,
    *,
    start: Any = None,
    at: Iterable[float] | None = None,
    progress: bool | None = None,
) -> Trajectory:
    """The orbit from the model's start.

    Parameters
    ----------
    model : Model
    duration : float
        A time, or a number of steps. By default a map takes 200 steps, and a flow runs for about 100 of its slowest
        time scales at the start, counted from the last step in time if it has any.
    start : mapping, list, equilibrium or point
        Values that replace those of the model's start. The parameters stay the model's. A response's state is
        that after any pulse at time 0, so that pulse is skipped.
    at : floats
        For a flow, the times of the rows after time 0; by default the integrator's own steps.
    progress : bool
        As in `trace`.

    Returns
    -------
    trajectory
        With `time` and a column for each state.

    Examples
    --------
    >>> import contcanni as cc
    >>> decay = cc.Model.ode({"x": "-x"}, start={"x": 1})
    >>> print(cc.simulate(decay, at=[1, 2])["x"].round(6))
    [1.       0.367879 0.135335]
    """
    elsewhere = _other_parameters(as_model(model), start)
    model = just_after_pulses(model).with_start(start.state) if hasattr(start, "state") else model.with_start(start)
    require(model, Feature.SIMULATION)
    with_angles_checked(model, {})
    with numerical_work(), Progress("simulate", progress) as shown:
        driven = bool(model.events or model.forcing_period or model.structure.time_dependence(model.values))
        if driven:
            require(model, Feature.DRIVEN)
        system = system_of(with_clock(model) if driven else model, {})
        z, simulator = guess_of(system), SIMULATORS[type(system)]
        warnings = [*model.notes, *elsewhere, *start_warnings(system, z)]
        if not np.isfinite(system.rhs(z)).all():
            raise InputError(f"the equations are undefined at the start, {assignments(dict(zip(model.states, z)))}")
        last = _last_step(model) if driven else 0.0
        duration, times = (_steps if simulator.counts_steps else _times)(system, z, duration, at, last)
        most = min(MOST_STEPS, limits.SIMULATED_VALUES // system.n)
        if driven:
            run = Driven(model, z[:-1], shown.advance).run(duration, most, times)
        else:
            run = simulator.run(system, z, duration, most, on_steps=shown.advance, times=times)
    vanished = [name for name, column in zip(model.states, run.points.T) if column.any() and not column[-1]]
    if run.underflowed and vanished:
        warnings.append(f"{', '.join(vanished)} became exactly 0, perhaps only by underflow or rounding")
    if run.stopped:
        warnings.append(f"stopped at time {run.times[-1]:.6g}: {run.stopped.value}")
    logarithms = {model.states[i]: column for i, column in run.logarithms.items()}
    for name, column in logarithms.items():
        if column.min() < -708:
            warnings.append(
                f"{name} falls below the smallest double and shows as 0; `logarithms` holds it, down to ln {name} ="
                f" {column.min():.6g}"
            )
    states = np.clip(run.points, *system.coordinates.model_bounds[: len(model.states)].T)
    return Trajectory(model, run.times, dict(zip(model.states, states.T)), logarithms, warnings)


def _other_parameters(model: Model, start: Any) -> list[str]:
    found_at = start.model.values if hasattr(start, "state") else {}
    if not (other := {name: value for name, value in found_at.items() if model.values.get(name, value) != value}):
        return []
    return [
        f"the start was found at {assignments(other)}, but the model has"
        f" {assignments({name: model.values[name] for name in other})}; to use the start's values, simulate start.model"
    ]


def start_warnings(system: System, z: Array) -> list[str]:
    chosen = {name: value for name, value in zip(system.given.states, z) if name not in system.model.start}
    return [f"no start was given, so the orbit starts at {assignments(chosen)}"] if chosen else []


def _last_step(model: Model) -> float:
    steps = after_last_step(model, {})[1] if TIME not in model.structure.names else 0.0
    pulses = [model.evaluate(f"({pulse.at}) + {_PULSES}*({pulse.every})") for pulse in model.pulses]
    return max([steps, *pulses, *(time for time, _ in schedule(model))])


def _steps(
    system: System, z: Array, steps: float | None, at: Iterable[float] | None, last: float
) -> tuple[float, None]:
    if at is not None:
        raise InputError("a map has a row at every step, so it takes no `at`")
    steps = MAP_STEPS + math.ceil(last) if steps is None else steps
    return as_count(steps, "the number of steps", 1, limits.SIMULATED_VALUES // system.n), None


def _times(
    system: System, z: Array, duration: float | None, at: Iterable[float] | None, last: float
) -> tuple[float, Array | None]:
    times = None if at is None else np.union1d(np.zeros(1), requested_values(at, "time", (0, math.inf)))
    if duration is None:
        duration = last + float(f"{100 * time_scales(system, z)[1]:.0e}") if times is None else times[-1]
    if (duration := as_number(duration, "the duration")) <= 0 or (times is not None and times[-1] > duration):
        raise InputError(f"the duration must be positive and reach every time in `at`, and it is {duration:g}")
    return duration, times
