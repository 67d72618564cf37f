"""Newton's method on a boundary-value problem, with its mesh adapted until the error estimate is met."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...tolerances import NOISE, SAME_PLACE, SHORT_STEP, TOUCHING
from . import kinks
from .collocation import Collocation
from .mesh import Mesh
from .orbit import Orbit

MOST_INTERVALS = 600
_ACCEPTED_DEFECT = 30  # times the one aimed at; the mesh follows the orbit a step behind
_ALIGNMENTS = 5
_ON_A_KINK = 1e-8  # of an interval; the multipliers are off by about as much as a crossing is from its mesh point
_CONTRACTION = 0.8  # each correction must be this share of the last
_PATIENT_MOVE = 0.3  # the longest correction from a rough guess


class Solved(NamedTuple):
    orbit: Orbit
    tangent: Orbit
    errors: Array
    first_correction: float


def correct_on_mesh(problem: Collocation, guess: Orbit, direction: Orbit, patient: bool) -> Solved | None:
    """As `correct_orbit`, on the guess's own mesh. `patient` damps long corrections and allows more of them."""
    plane, orbit, lengths = problem.plane(guess, direction), problem.timed(guess), [math.inf]
    absent = problem.flow.absent & ~guess.values.any(axis=(0, 1))
    moving = 1 - guess.shape(np.broadcast_to(absent, guess.values.shape)).z if absent.any() else 1
    for _ in range(25 if patient else 8):
        change, tangent = problem.newton_step(orbit, plane) * moving
        length, previous = problem.norm(guess.like(change)), lengths[-1]
        lengths.append(length)
        share = min(1, _PATIENT_MOVE / length if patient and length else 1)
        orbit = problem.timed(orbit.like(orbit.z - change * share))
        stuck = not length < _CONTRACTION * previous
        # Convergence is quadratic, so the next correction would be about length^3 / previous^2.
        finished = previous < 1 and length < 3 * SHORT_STEP and length**3 < 10 * NOISE * previous**2
        if finished or length < (TOUCHING if stuck else SAME_PLACE):
            return Solved(orbit, problem.unit(orbit.like(tangent)), problem.errors(orbit), lengths[1])
        if not math.isfinite(length) or (not patient and (stuck or length > 1)):
            break
    return None


def on_kinks(problem: Collocation, solved: Solved, direction: Orbit, patient: bool) -> Solved | None:
    """The same with a mesh point on each crossing. The crossings move a little with the mesh."""
    for _ in range(_ALIGNMENTS if problem.flow.system.kinked else 0):
        if (mesh := problem.mesh_for(solved.orbit)) is solved.orbit.mesh:
            if kinks.misalignment(mesh, times := kinks.crossings(problem.flow, solved.orbit)) < _ON_A_KINK:
                break
            mesh = kinks.aligned(mesh, times)
        if (again := correct_on_mesh(problem, solved.orbit.on(mesh), direction.on(mesh), patient)) is None:
            return None
        solved = again
    return solved


def adapted_mesh(problem: Collocation, orbit: Orbit, errors: Array) -> Mesh:
    return kinks.aligned_with(problem.flow, orbit, orbit.mesh.adapted(errors, MOST_INTERVALS))


def correct_orbit(problem: Collocation, guess: Orbit, direction: Orbit, patient: bool = False) -> Solved | None:
    """The orbit in the plane through `guess` at right angles to `direction`, on a mesh that meets the estimate."""
    if (mesh := problem.mesh_for(guess)) is not guess.mesh:
        guess, direction = guess.on(mesh), direction.on(mesh)
    # Otherwise the first correction would measure the mesh's error at the kinks, and not the guess's.
    if (mesh := kinks.aligned_with(problem.flow, guess, guess.mesh)) is not guess.mesh:
        guess, direction = guess.on(mesh), direction.on(mesh)
    solved = first = correct_on_mesh(problem, guess, direction, patient)
    for attempt in range(8):
        solved = solved and on_kinks(problem, solved, direction, patient)
        if solved is None or first is None:
            break
        if solved.errors.max() < _ACCEPTED_DEFECT:
            return solved._replace(first_correction=first.first_correction)
        mesh = adapted_mesh(problem, solved.orbit, solved.errors * 4**attempt)
        solved = correct_on_mesh(problem, solved.orbit.on(mesh), direction.on(mesh), patient)
    return None
