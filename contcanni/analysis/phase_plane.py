"""The phase plane of two states."""

from collections.abc import Mapping

from ..arrays import numerical_work
from ..calls import public
from ..errors import InputError, shorten
from ..model.inputs import Span, as_range
from ..model.model import Model
from ..results.phase_plane import PhasePlane, Separatrix, attractor_name
from ..results.solutions import Solution
from ..results.trajectory import Trajectory
from ..simulation.basins import UNDECIDED
from ..survey.portrait import FlowCycle, Portrait
from ..survey.steady_states import Seed
from ..systems.conservation import with_spare_parameter
from ..systems.kinds import Feature, require
from ..tolerances import BESIDE
from .arguments import as_model
from .equilibria import equilibria
from .solutions import solution_at

_MOST_STATES = 16  # before conserved totals are removed; a larger model is refused without a search


@public
def phase_plane(model: Model, limits: Mapping[str, Span] | None = None) -> PhasePlane:
    """Nullclines, flow, equilibria, separatrices, cycles and basins, at the model's own parameter values.

    Parameters
    ----------
    model : Model
        A flow or a map with two states, once conserved totals are removed.
    limits : mapping
        The range to show of either state; by default one that holds the equilibria, the cycles and the start.

    Returns
    -------
    phase plane
        With `equilibria`, `cycles`, `separatrices`, `basins` and `plot()`.

    Examples
    --------
    >>> import contcanni as cc
    >>> plane = cc.phase_plane(cc.Model.ode({"x": "y", "y": "(1 - x^2)*y - x"}))
    >>> [round(cycle.period, 6) for cycle in plane.cycles]
    [6.663287]
    """
    if not isinstance(limits := {} if limits is None else limits, Mapping):
        raise InputError(f"limits must map states to (low, high), not {shorten(limits)}")
    require(as_model(model), Feature.PHASE_PLANE)
    if len(model.states) > _MOST_STATES:
        _check_count(len(model.states))
    found = equilibria(model)
    with numerical_work():
        _check_count((system := with_spare_parameter(model := found.model)).n)
        names = system.coordinates.names
        given = {model.resolve(k, names, "state"): as_range(ends, f"the limits of {k}") for k, ends in limits.items()}
        for name, (low, high) in given.items():
            if high <= (bounds := model.box[name])[0] or low >= bounds[1]:
                raise InputError(f"the limits of {name} lie outside its bounds, {bounds[0]:g} to {bounds[1]:g}")
        points = [(system.coordinates.point(one.state, {system.free[0]: 0}), one.type) for one in found]
        portrait = Portrait(system, points, given)
        separatrices, changes = portrait.separatrices(), portrait.changes()
        cycles = [_solution(cycle, model) for cycle in portrait.cycles]
    labels = [attractor_name(one, names) for one in found if one.stable]
    labels += ["an invariant curve or chaos" if k is None else attractor_name(cycles[k], []) for k in portrait.sources]
    warnings = list(found.warnings)
    if (share := (portrait.basins == UNDECIDED).mean()) > 2 * BESIDE:
        warnings.append(f"from {share:.0%} of the window, orbits reach no attractor that is known; that is left white")
    window = {name: (low, high) for name, (low, high) in zip(names, portrait.window.tolist())}
    curves = [Separatrix(*curve) for curve in separatrices]
    clouds = [(label, cloud[:, :2]) for label, cloud in zip(labels, portrait.attractors)]
    return PhasePlane(model, window, list(found), cycles, curves, clouds, portrait.basins, changes, warnings)


def _check_count(count: int) -> None:
    if count != 2:
        raise InputError(
            f"a phase plane needs two states, and this model has {count}; simulate it, and plot with phase"
        )


def _solution(found: FlowCycle | Seed, model: Model) -> Solution:
    if not isinstance(found, FlowCycle):
        return solution_at(*found, model)
    (times, states), values = found.cycle.closed_path, found.cycle.multipliers.values
    if found.backwards:
        times, states, values = times[-1] - times[::-1], states[::-1], 1 / values
    state, least, greatest = (dict(zip(model.states, row.tolist())) for row in (states[0], *found.cycle.extremes()))
    orbit = Trajectory(model := model.with_start(state), times, dict(zip(model.states, states.T)))
    return Solution(state, values, model, orbit, least, greatest)
