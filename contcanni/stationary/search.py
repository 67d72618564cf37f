"""Finding equilibria from nothing: Newton's method on many seeded guesses at once.

Guesses are spread over orders of magnitude and over the faces on which species are absent. Positive states may move
as logarithms, on the equations per head, f(x)/x = 0, which have no root at extinction to be drawn to.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ..arrays import Array, numerical_work, uneven
from ..linear import solve_each
from ..model.model import Model
from ..stopping import checkpoint
from ..systems.conservation import with_spare_parameter
from ..systems.system import System
from ..tolerances import BESIDE, HUGE, NOISE, ON_CURVE, ROUNDING, SAME_PLACE, SURE, TOUCHING

MOST_FACES = 256
_ITERATIONS = 60
_LONGEST_MOVE = 1.5  # in one iteration, against a state's size
_LEAST_UNIT = 0.3  # of its typical size, so that a state can pass through zero
_FAR_ABOVE, _FAR_BELOW = 1e14, 1e-30  # its typical size: a guess that gets there is running away
_OFF_ROUND, _OFF_ROUND_FACTOR = 0.4142, 1.0271  # round values are avoided, since bifurcations favour them
_LOWEST_SLICE = 1e-4  # of a range that starts at zero
_SPREADS, _COMMON_SPREAD = (0.2, 0.6, 1.5), 0.7  # in decades: of each state on its own, and of all together
_SIGNED, _ROAMING = 0.6, 0.2  # the shares of guesses with negative states, and with a moving parameter
_IN_LOGS = {True: 0.6, False: 0.25}  # and of those that move in logarithms, by whether all states are populations


class Seeds(NamedTuple):
    """Guesses, a row each, and how each is to move."""

    points: Array
    normals: Array  # scaled; the guess stays in the plane at right angles to this
    logs: Array  # the states that move by factors, which keeps them positive and away from extinct states
    zeros: Array  # the states that are held at zero
    roaming: Array  # rows whose plane turns to face the nearest curve of solutions


def seeds_at(system: System, points: Array, logs: bool = False, normals: Array | None = None) -> Seeds:
    """Guesses that keep their parameter, or stay in the planes given by `normals`."""
    count, states = len(points), points[:, system.states]
    normals = np.tile(np.eye(system.width)[-1], (count, 1)) if normals is None else normals
    in_logs = (states > 0) & logs & ~system.angles.mask
    return Seeds(points, normals, in_logs, np.zeros_like(in_logs), np.zeros(count, dtype=bool))


def newton_steps(system: System, seeds: Seeds, units: Array) -> tuple[Array, Array]:
    """For each seed, the correction and the tangent from [J; normal] [s, v] = [f, 0; 0, 1], over `units`."""
    z, n, width = seeds.points, system.n, system.width
    residual, jacobian = map(np.asfortranarray, system.evaluate(z))
    both = np.zeros((len(z), width, width + 2), order="F")
    matrix, right, diagonal = both[..., :width], both[..., width:], np.arange(n)
    matrix[:, :n], matrix[:, n], right[:, n, 1] = jacobian * units[:, None, :], seeds.normals, 1
    matrix[:, diagonal, diagonal] -= seeds.logs * residual  # per head, the equations have no root at extinction
    right[:, :n, 0] = np.where(seeds.logs, system.per_head(residual, z[:, :n]), residual)
    np.copyto(both[:, :n], np.eye(n, width + 2), where=seeds.zeros[:, :, None])
    both /= np.abs(matrix).max(axis=2, keepdims=True)
    matrix += _nudge(width)
    solution = solve_each(both)
    np.copyto(solution[:, :n], 0, where=seeds.zeros[:, :, None])
    return solution[:, :, 0], solution[:, :, 1]


@cache
def _nudge(width: int) -> Array:
    """What makes a singular matrix regular, and changes no other."""
    return ROUNDING / 10 * np.diag(np.linspace(1, 2, width)) + np.eye(width)[::-1] / HUGE


def _kept(seeds: Seeds, rows: Array) -> Seeds:
    """These rows, stored by columns. NumPy is several times slower along a short last axis."""
    return Seeds(*(part.T.take(rows, axis=-1).T for part in seeds))


def converge(system: System, seeds: Seeds, scale: Array | None = None) -> Array:
    """The solutions that the seeds lead to, in their order. One parameter must be free."""
    n, sizes = system.n, system.typical
    order, found, places = np.arange(len(seeds.points)), [np.zeros((0, system.width))], [np.zeros(0, dtype=int)]
    seeds = _kept(seeds, order)
    for _ in range(_ITERATIONS):
        if not len(order):
            break
        checkpoint()
        z, units = seeds.points, np.full_like(seeds.points, sizes if scale is None else scale)
        if scale is None:
            units[:, :n] = np.abs(system.angles.sized(z[:, :n])) + _LEAST_UNIT * sizes[:n] * ~seeds.logs
        try:
            steps, tangents = newton_steps(system, seeds, units)
        except np.linalg.LinAlgError:
            seeds = seeds._replace(points=z * (1 + SAME_PLACE))
            continue
        steps[~seeds.roaming & (seeds.normals[:, -1] == 1), -1] = 0
        lengths = np.abs(steps).max(axis=1)
        steps = steps * np.minimum(1, _LONGEST_MOVE / lengths)[:, None]
        moved = z - steps * units
        moved[:, :n] = np.where(seeds.logs, z[:, :n] * np.exp(-steps[:, :n]), moved[:, :n])
        turned = tangents / np.sqrt(np.square(tangents).sum(axis=1, keepdims=True))
        seeds = seeds._replace(points=moved, normals=np.where(seeds.roaming[:, None], turned, seeds.normals))
        done = lengths < 10 * NOISE
        valid = done.copy()
        if system.kinked:  # a face may hold its species at zero on one piece only
            valid[done] = ~(seeds.zeros[done] & (system.rhs(moved[done]) != 0)).any(axis=1)
        found.append(moved[valid])
        places.append(order[valid])
        going = ~done & (np.abs(moved[:, :n]) < _FAR_ABOVE * sizes[:n]).all(axis=1)
        going &= ~(seeds.logs & (moved[:, :n] < _FAR_BELOW * sizes[:n])).any(axis=1)
        seeds, order = _kept(seeds, np.flatnonzero(going)), order[going]
    return np.ascontiguousarray(np.concatenate(found)[np.argsort(np.concatenate(places))])


def faces(system: System) -> list[Array]:
    """Masks of states that can be absent together, the interior first."""
    n, bounds = system.n, system.coordinates.bounds
    z = system.coordinates.usual_point
    found = {bytes(n): np.zeros(n, dtype=bool)}
    pending = [(bounds[:, 0] <= 0) & (bounds[:, 1] >= 0)]
    while pending and len(found) < MOST_FACES:
        face = system.absent(z, pending.pop(0))
        if face.tobytes() not in found:
            found[face.tobytes()] = face
            pending += [face & (np.arange(n) != i) for i in np.flatnonzero(face)]
    return list(found.values())


def slices(low: float, high: float) -> Array:
    """Values across a range, with its ends."""
    values = [low, high, *(low + (high - low) * (np.arange(9) + _OFF_ROUND) / 9)]
    if low >= 0 and high > 30 * low:
        values += [*np.geomspace(low or _LOWEST_SLICE * high, high, 8)[1:-2] * _OFF_ROUND_FACTOR]
    return np.array(values)


def scattered(system: System, values: Array, count: int, roam: bool) -> Seeds:
    """About `count` reproducible guesses, over the faces, the parameter values and several orders of magnitude."""
    n, random, masks = system.n, np.random.default_rng(0), faces(system)
    shares = [len(values) if face.all() else max(2 * len(values), count // (2 * len(masks))) for face in masks]
    shares[0] += count // 2
    zeros = np.repeat(masks, shares, axis=0)
    total = len(zeros)
    low, high = system.coordinates.bounds.T
    spread = random.choice(_SPREADS, (total, 1))
    decades = spread * random.normal(size=(total, n)) + _COMMON_SPREAD * random.normal(size=(total, 1))
    states = system.typical[:n] * 10**decades
    states[: len(values)] = system.typical[:n]
    signed = random.random((total, 1)) < _SIGNED
    signed[: len(values)] = False
    states *= np.where(signed & (low < 0), random.choice([-1, 1], (total, n)), 1)
    inside = np.where(np.isfinite(low), low + np.abs(states), high - np.abs(states))
    inside = np.where(np.isfinite(high - low), low + (high - low) * random.random((total, n)), inside)
    states = np.where((states > low) & (states < high), states, inside) * ~zeros
    if angles := system.angles:
        states[:, angles.index] = angles.low + angles.period * random.random((total, len(angles.index)))
    roaming = (random.random(total) < _ROAMING * roam) & ~zeros.all(axis=1)
    anywhere = system.ranges[0, 0] + system.typical[-1] * random.random(total)
    parameter = np.where(roaming, anywhere, np.resize(values, total))
    logs = (states > 0) & (random.random((total, 1)) < _IN_LOGS[bool((low >= 0).all())]) & ~angles.mask
    return seeds_at(system, np.column_stack((states, parameter)))._replace(logs=logs, zeros=zeros, roaming=roaming)


def _are_tiny(system: System, points: Array) -> Array:
    return np.asarray(np.abs(points[:, system.states]) < SAME_PLACE * system.typical[system.states])


def _least_terms(system: System, points: Array, jacobians: Array) -> Array:
    """For each point and equation, a residual that is small beside the terms that the states make."""
    return np.asarray(SURE * np.abs(jacobians[..., system.states]) @ np.abs(points[:, system.states, None]))[..., 0]


def _snapped(system: System, points: Array) -> Array:
    """The points with exact zeros for the species that are absent but for rounding."""
    tiny, exact, faces_of = _are_tiny(system, points), points.copy(), dict[bytes, Array]()
    rows = np.flatnonzero((tiny & (points[:, system.states] != 0)).any(axis=1))
    for row in rows:
        if (key := tiny[row].tobytes()) not in faces_of or system.kinked:  # else the place does not matter
            faces_of[key] = system.absent(points[row], tiny[row])
        exact[row, system.states][faces_of[key]] = 0
    if not rows.size or system.pattern.is_sparse:
        return exact
    # A state that is tiny in earnest balances its own equation, and is large enough to change the Jacobian.
    (residuals, jacobians), at_zero = system.evaluate(points[rows]), system.evaluate(exact[rows])[1]
    gone = (exact != points)[rows, system.states]
    is_balanced = ((np.abs(residuals) < _least_terms(system, points[rows], jacobians)) | ~gone).all(axis=1)
    differs = ~np.isclose(jacobians, at_zero, rtol=TOUCHING, atol=0)[..., system.states]
    rows = rows[is_balanced & (differs & gone[:, None] & gone[..., None]).any(axis=(1, 2))]
    exact[rows] = points[rows]
    return exact


def _have_values(system: System, points: Array) -> Array:
    """Whether each solves the equations, and Newton's method was not only drawn to 0/0, as with x*y/(x + y)."""
    tiny, on_faces = _are_tiny(system, points), points.copy()
    on_faces[:, system.states][tiny] = 0
    have = np.asarray(~tiny.any(axis=1) | np.isfinite(system.rhs(on_faces)).all(axis=1))
    if not have.all():
        residuals, jacobians = system.evaluate(points[~have])
        have[~have] = (np.abs(residuals) <= _least_terms(system, points[~have], jacobians)).all(axis=1)
    return have


def _are_lost_to_rounding(system: System, points: Array) -> Array:
    """Whether an equation is exactly zero all about each point, as exp(-x^2) is far out, though no kink makes it so."""
    aside = BESIDE * uneven(system.width) * system.coordinates.sizes_at(points)
    is_lost = np.zeros(len(points), dtype=bool)
    for beside in (points + aside, points - aside):
        residuals, jacobians = system.evaluate(beside)
        is_lost |= ((residuals == 0) & (jacobians.any(axis=2) | (not system.kinked))).any(axis=1)
    return is_lost


def distinct(system: System, points: Array) -> list[Array]:
    """The solutions within the bounds, each once."""
    points = system.angles.wrapped(points)
    if len(points) > 1:
        sizes = np.abs(points) + TOUCHING * system.typical
        keys = np.round(points / sizes * np.log(sizes / (ON_CURVE * system.typical)), 5) + 0.0
        points = points[np.sort(np.unique(keys, axis=0, return_index=True)[1])]
    if len(points):
        points = points[system.are_within_bounds(points)]
    if len(points) and not system.pattern.is_sparse:
        points = points[~_are_lost_to_rounding(system, points)]
    return list(_snapped(system, points[_have_values(system, points)])) if len(points) else []


def search(system: System, values: Array, effort: int, roam: bool = False) -> list[Array]:
    """Equilibria at the given parameter values, and with `roam` between them. A small model gets `effort` guesses."""
    count = max(2 * len(values), int(effort * min(1, (12 / system.n) ** 2)))
    return distinct(system, converge(system, scattered(system, values, count, roam)))


def equilibria_of(model: Model) -> list[tuple[Array, bool]]:
    """The equilibria that a search finds at the model's own parameter values, and whether each is stable."""
    if model.events or model.forcing_period or model.structure.time_dependence(model.values):
        return []
    with numerical_work():
        system = with_spare_parameter(model)
        found = search(system, np.zeros(1), 400)
        return [(system.coordinates.expand(z), not system.linearisation(z).count_unstable()) for z in found]
