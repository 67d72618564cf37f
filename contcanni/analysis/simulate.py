"""Solutions in time."""

import dataclasses
import math
from collections.abc import Iterable, Mapping

import numpy as np

from .. import limits
from ..arrays import Array, numerical_work
from ..bifurcations.search import search
from ..bifurcations.spectrum import count_unstable
from ..errors import InputError
from ..model.conservation import reduced_system
from ..model.inputs import as_count, as_number
from ..model.model import Model
from ..model.system import System
from ..progress import Progress
from ..results.saving import assignments
from ..results.trajectory import Trajectory
from .arguments import as_model, requested_values
from .integration import MapOrbits, Run, integrate, time_scales
from .starts import guess_of

MAP_STEPS = 200
MOST_STEPS = 1_000_000


def simulate(
    model: Model,
    duration: float | None = None,
    *,
    start: Mapping[str, float] | None = None,
    at: Iterable[float] | None = None,
    progress: bool | None = None,
) -> Trajectory:
    """The orbit from the model's start, or from `start`, for a time or a number of steps.

    By default a map takes 200 steps, and a flow runs for about 100 of its slowest time scales at the
    start. A flow has rows at time 0 and at the times `at`, or else at the integrator's own steps.
    """
    model = as_model(model).with_start(start)
    with numerical_work(), Progress("simulate", progress) as shown:
        system = System(model, {})
        z = guess_of(system)
        warnings = [*model.notes, *start_warnings(system, z)]
        if not np.isfinite(system.rhs(z)).all():
            raise InputError(f"the equations are undefined at the start, {assignments(dict(zip(model.states, z)))}")
        if system.is_map:
            if at is not None:
                raise InputError("a map has a row at every step, so it takes no `at`")
            most = limits.SIMULATED_VALUES // system.n
            run = _iterate(
                system,
                z,
                as_count(MAP_STEPS if duration is None else duration, "the number of steps", 1, most),
                warnings,
            )
        else:
            times = None if at is None else np.union1d([0.0], requested_values(at, "time", (0, math.inf)))
            if duration is None:
                duration = float(f"{100 * time_scales(system, z)[1]:.0e}") if times is None else times[-1]
            if (duration := as_number(duration, "the duration")) <= 0 or (times is not None and times[-1] > duration):
                raise InputError(f"the duration must be positive and reach every time in `at`, and it is {duration:g}")
            most = min(MOST_STEPS, limits.SIMULATED_VALUES // system.n)
            run = integrate(system, z, duration, most, on_step=shown.advance, times=times)
    if run.stopped:
        warnings.append(f"stopped at time {run.times[-1]:.6g}: {run.stopped}")
    logarithms = {model.states[i]: column for i, column in run.logarithms.items()}
    for name, column in logarithms.items():
        if column.min() < -708:
            warnings.append(
                f"{name} falls below the smallest double and shows as 0; `logarithms` holds it, down to ln {name} ="
                f" {column.min():.6g}"
            )
    states = np.clip(run.points, *system.bounds.T)
    return Trajectory(model, run.times, dict(zip(model.states, states.T)), logarithms, warnings)


def start_warnings(system: System, z: Array) -> list[str]:
    chosen = {name: value for name, value in zip(system.model.states, z) if name not in system.model.start}
    return [f"no start was given, so the orbit starts at {assignments(chosen)}"] * bool(chosen)


def _iterate(system: System, z: Array, steps: int, warnings: list[str]) -> Run:
    orbits, logarithms, lost = MapOrbits(system, z[None]).run(0, steps + 1)
    points, stopped = orbits[:, 0], ""
    finite = np.asarray(np.isfinite(points).all(axis=1))
    slack = 1e-12 * system.typical
    sound = finite & ((points >= system.bounds[:, 0] - slack) & (points <= system.bounds[:, 1] + slack)).all(axis=1)
    count = len(points) if sound.all() else int(sound.argmin())
    if count < len(points):
        stopped = (
            "the solution leaves the bounds"
            if finite[count]
            else "the solution blows up, or the equations become undefined"
        )
    vanished = [name for name, column in zip(system.model.states, points[:count].T) if column.any() and not column[-1]]
    if lost[0] and vanished:
        warnings.append(f"{', '.join(vanished)} became exactly 0, perhaps only by underflow or rounding")
    logs = {i: column[:count] for i, column in enumerate(logarithms[:, 0].T) if not np.isnan(column).any()}
    return Run(np.arange(float(count)), points[:count], logs, stopped)


def equilibria_of(model: Model) -> list[tuple[Array, bool]]:
    """The equilibria that a search finds at the model's own parameter values, and whether each is stable."""
    spare = "_" * (1 + max(map(len, model.structure.names)))  # the search wants a free parameter
    widened = dataclasses.replace(model, parameters={**model.parameters, spare: 0.0})
    with numerical_work():
        system = reduced_system(widened, {spare: (0.0, 1.0)})
        found = search(system, np.zeros(1), 400)
        return [(system.expand(z), not count_unstable(system, z)) for z in found]
