"""The equilibria at a model's own parameters, and the solutions of a result at any value."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial

import numpy as np
from scipy.optimize import brentq

from ..arrays import Array, numerical_work
from ..calls import public
from ..continuation.newton import correct
from ..continuation.region import absent_at
from ..continuation.scales import scale_at
from ..continuation.spectrum import by_growth, noise_among, noise_share, spectrum_at
from ..errors import ComputationError, InputError
from ..model.inputs import as_number
from ..model.model import Model
from ..model.time.forcing import angle_hints
from ..results.branch import Branch
from ..results.result import Result
from ..results.solutions import Solution, Solutions
from ..results.trajectory import Trajectory
from ..stationary.branch import pinned_equations
from ..stationary.degeneracy import has_neighbours
from ..stationary.search import search
from ..systems.conservation import reduced_system, with_spare_parameter
from ..systems.iterate import iterated
from ..systems.system import System
from ..tolerances import CONVERGED, NEAR, ROUNDING, SAME_PLACE, TINY, TOUCHING
from .arguments import as_model, requested_values
from .attractors import steps_past
from .diagram import explore
from .origins import row_of
from .preparation import prepared

_GUESSES = 1500
_MOST = 200


@public
def equilibria(model: Model) -> Solutions:
    """The equilibria, or a map's fixed points, at the model's own parameter values.

    Parameters
    ----------
    model : Model

    Returns
    -------
    sequence
        Each has `state`, `eigenvalues`, `stable`, `type`, and a `model` that starts on it. The table says whether they
        are proved to be all.

    Examples
    --------
    >>> import contcanni as cc
    >>> [(e.state["N"], e.type) for e in cc.equilibria(cc.Model.ode({"N": "N*(1 - N/4)"}))]
    [(0.0, 'unstable node'), (4.0, 'stable node')]
    """
    model = prepared(as_model(model), {})
    if model.forcing_period:
        raise InputError("a forced model has responses, not equilibria; `at` gives them from its diagram")
    with numerical_work():
        system = with_spare_parameter(model)
        points, is_proved = _proved(system)
        if not is_proved:
            points = _each_once(system, [*points, *search(system, np.zeros(1), _GUESSES)])
        lone = [z for z in points if is_proved or not has_neighbours(system, z)]
        warnings = [*model.notes, *angle_hints(model, {})]
        warnings += ["there is a line or surface of equilibria, which is not listed"] * (len(lone) < len(points))
        warnings += [f"only {_MOST} of {'at least ' * (not is_proved)}{len(lone)} equilibria are listed"] * (
            len(lone) > _MOST
        )
        remark = "proved: these are all" if is_proved else "not proved to be all: they rest on a search"
        return Solutions(model, _in_order(solution_at(system, z, model) for z in lone[:_MOST]), remark, warnings)


def _proved(system: System) -> tuple[list[Array], bool]:
    """Each equilibrium is a constant branch in the spare parameter, so the diagram's proof serves."""
    with suppress(ComputationError):
        result = explore(system.model, system.free[0], (0, 1), max_period=1, detached=False, prove=None, guesses=300)
        is_whole = result.proof["status"] == "proved" and all(
            tuple(result.proof["box"][name]) == ends for name, ends in system.model.box.items()
        )
        is_state = np.arange(system.width) < system.n
        return [row_of(system, branch, 0) * is_state for branch in result.branches], is_whole
    return [], False


def _each_once(system: System, points: Iterable[Array]) -> list[Array]:
    """A multiple root is only found to the root of the rounding error."""
    kept: list[Array] = []
    for z in points:
        singular = np.linalg.svd(np.nan_to_num(system.evaluate(z)[1][:, :-1] * system.sizes_at(z)[:-1]))[1]
        near = (NEAR if singular[-1] < NEAR * max(singular[0], 1) else TOUCHING) * system.sizes_at(z)
        if not any((np.abs(system.angles.shortest(system.orbit(z) - own)) < near).all(axis=1).any() for own in kept):
            kept.append(z)
    return kept


def _in_order(found: Iterable[Solution]) -> list[Solution]:
    return sorted(found, key=lambda own: [own.period or 0, *(float(f"{x:.9g}") for x in own.state.values())])


def _rate(system: System, z: Array, eigenvalues: Array) -> float:
    """The rate against which an eigenvalue at z counts as zero.

    It is the size of the Jacobian a tenth of a scale away. For a steep function that is far too large, so it is capped
    by the Jacobian's change close to z.
    """
    sizes = system.sizes_at(z)
    here, near, beside = (system.evaluate(z + step * sizes)[1][:, : system.n] for step in (0, TOUCHING, 0.1))
    units = sizes[: system.n] / sizes[: system.n, None]
    trend = np.abs(here) + np.abs(near - here) / TOUCHING**2
    rate = np.fmin(np.nanmax(np.abs(beside) * units, initial=0), np.max(trend * units))
    noise = noise_among(system, z, eigenvalues, absent_at(system, z))
    return float(np.fmax(rate * noise_share(noise, eigenvalues, system.is_map), TINY))


def solution_at(system: System, z: Array, model: Model) -> Solution:
    """Of an equilibrium, or of a cycle of a map."""
    piece = system.piece_at(z)
    states, typical = system.states(piece.orbit(z)), system.for_all_states(system.typical)
    states[(np.abs(states) < ROUNDING**2 / TOUCHING * typical) & (system.bounds[:, 0] < 0)] = 0  # Newton's last remnant
    state = dict(zip(model.states, states[0].tolist()))
    eigenvalues = by_growth(spectrum_at(piece, z), system.is_map).astype(complex)
    found = Solution(state, eigenvalues, model.with_start(state), rate=_rate(piece, z, eigenvalues))
    if system.period == 1:
        return found
    columns = dict(zip(model.states, np.vstack((states, states[:1])).T))
    least, greatest = (dict(zip(model.states, own(states, axis=0).tolist())) for own in (np.min, np.max))
    orbit = Trajectory(found.model, np.arange(system.period + 1.0), columns)
    return dataclasses.replace(found, orbit=orbit, minimum=least, maximum=greatest)


def _between(system: System, first: Array, last: Array, value: float) -> Array | None:
    """On the arc between two rows. A solve at the value itself could land beyond a fold."""
    last, scale = system.angles.nearest(last, first), scale_at(system, first)
    pinned = absent_at(system, (first + last) / 2)
    equations = partial(pinned_equations, system.piece_at((first + last) / 2), pinned)

    def point(share: float) -> Array:
        if share in (0, 1):
            return last if share else first
        if (found := correct(equations, first + share * (last - first), last - first, scale, pinned)) is None:
            raise ComputationError("")
        return found.z

    with suppress(ComputationError):
        z = point(brentq(lambda share: point(share)[-1] - value, 0, 1, xtol=CONVERGED / 1e3, rtol=CONVERGED / 1e2))
        return np.append(z[:-1], value)
    return None


def _of_cycles(branch: Branch, row: int, model: Model) -> Solution:
    assert branch.multipliers is not None
    state, least, greatest = (
        {name: float(table[name][row]) for name in model.states}
        for table in (branch.values, branch.minimum, branch.maximum)
    )
    return Solution(state, branch.multipliers[row], model.with_start(state), branch.orbit(row), least, greatest)


def _on_branch(result: Result, branch: Branch, value: float, model: Model) -> Iterator[Solution | None]:
    """None for one that could not be computed."""
    ((free, span),) = result.ranges.items()
    column, system = branch.values[free], reduced_system(result.model, result.ranges)
    on_value = np.abs(column - value) <= SAME_PLACE / 1e3 * (span[1] - span[0])
    rows = np.flatnonzero(on_value[: len(branch) - ("closed" in branch.ends)]).tolist()
    steps = [row for row in steps_past(column, value) if not on_value[row : row + 2].any()]
    if branch.multipliers is not None:
        from .stored_cycles import cycle_between

        yield from (_of_cycles(branch, row, model) for row in rows)
        reached = (cycle_between(result, branch, row, value) for row in steps)
        yield from (None if own is None else _of_cycles(own, len(own) - 1, model) for own in reached)
        return
    system = iterated(system, 1 if branch.period is None else int(branch.period[0]))
    points = [_between(system, row_of(system, branch, row), row_of(system, branch, row + 1), value) for row in steps]
    for z in [*(row_of(system, branch, row) for row in rows), *points]:
        yield None if z is None else solution_at(system, z, model)


@public
def solutions_at(result: Result, values: Mapping[str, float]) -> Solutions:
    if len(result.ranges) > 1:
        raise InputError("`at` takes a diagram in one parameter; for points of a curve, pass at=[...] to curve")
    ((free, span),) = result.ranges.items()
    if [result.model.resolve(name, result.model.parameters, "parameter") for name in values] != [free]:
        raise InputError(f"give the value of the free parameter alone, as in at({free}={sum(span) / 2:g})")
    (value,) = requested_values(as_number(next(iter(values.values())), free), free, span)
    model, kept = result.model.with_parameters({free: value}), list[Solution]()
    with numerical_work():
        found = [own for branch in result.branches for own in _on_branch(result, branch, value, model)]
    for own in filter(None, found):  # branches meet at branch points
        sizes = [np.abs(branch.values[name]).max() for name in model.states for branch in result.branches[:1]]
        if not any(_is_same(own, other, np.array(sizes)) for other in kept):
            kept.append(own)
    warnings = [f"{found.count(None)} solution(s) at {free} = {value:g} could not be computed"] * (None in found)
    return Solutions(model, _in_order(kept), warnings=warnings)


def _is_same(first: Solution, second: Solution, sizes: Array) -> bool:
    a, b = (np.array(list(own.state.values())) for own in (first, second))
    is_critical = "degenerate" in (first.type, second.type) or "neutral cycle" in (first.type, second.type)
    return (
        is_critical and first.period == second.period and bool((np.abs(a - b) <= TOUCHING * (sizes + np.abs(a))).all())
    )
