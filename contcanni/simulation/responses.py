"""First periodic responses of a forced flow: the one that a start means, and those that a search finds.

The search shoots, with Newton's method on many orbits at once. Collocation then makes each response exact.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from ..arrays import Array
from ..expressions.expression import TIME
from ..model.time.pulses import JUMP_WIDTH
from ..orbits.families.starts import collocation_near, fitted
from ..orbits.problems.clock import clock_of
from ..orbits.problems.corrector import correct_orbit
from ..orbits.problems.cycle import Cycle
from ..orbits.problems.mesh import Mesh
from ..orbits.problems.orbit import Orbit
from ..stationary.search import scattered, search
from ..systems.conservation import reduced_system
from ..systems.system import System
from ..tolerances import NEAR, ROUNDING, SAME_PLACE, SHORT_STEP
from .batch import BESIDE_IT
from .flow_cycles import repeats
from .settling import Way, is_close, is_like
from .strobe import Strobe

_STEPS, _STEPS_AN_INTERVAL = 48, 3  # in each period of an orbit that becomes a guess
_ROUNDS = (30, 70, 200)  # periods for which a start's orbit settles, before each look at it
_RETURNED, _ON_IT = 0.05, 1e-3  # scaled: an orbit is near enough to a response for Newton's method, or is on it
_SEEDS, _SETTLING = 28, 60  # at each value, and the periods that they run for
_SHORT_PERIOD = 100  # steps
_PROMISING = 0.5  # the scaled miss up to which an orbit is shot from, for a subharmonic
_SHOTS, _LONGEST_SHOT = 10, 1.0
_SHOT_BLINDLY = 3  # the longest response for which the seeds themselves are shot from
_SPREADS = (0.1, 0.5, 3.0)  # of seeds around a response
_PATIENCE = 1.5
_ROUGHLY = 3e-5  # the tolerance of orbits that only settle, or that only bring a shot near
_ROUGHLY_IF_STIFF = 1e-3  # and that of such shots by the implicit method, if it takes fewer steps than the explicit
_ROUGH_SHOT = 0.03  # a correction this short is still well above the errors of those orbits
_FROZEN_PHASES = (0.13, 0.62)


class Candidate(NamedTuple):
    z: Array  # at time 0
    multiple: int
    is_stable: bool


def _corrected(system: System, phases: Array, points: Array) -> Cycle | None:
    """The response near an orbit, which is given from phase 0 to a whole one."""
    problem, n, turns = collocation_near(system, points[-1]), system.n, round(phases[-1])
    states, shares = problem.flow.to_logs(points)[:, :n], phases / phases[-1]
    if not np.isfinite(states).all():
        return None
    gap = system.angles.whole_turns(states[-1] - states[0])
    states -= shares[:, None] * (states[-1] - states[0] - gap)
    mesh = Mesh(np.append(shares[:-1:_STEPS_AN_INTERVAL], 1))
    if system.given.pulses:
        mesh = mesh.through(clock_of(system).breaks(points[0, n:], turns))
    guess = Orbit.closed(mesh, PchipInterpolator(shares, states)(mesh.times), 1, *points[0, n:], gap=gap)
    solved = correct_orbit(problem := fitted(problem, guess), problem.timed(guess), guess.axis(0), patient=True)
    if solved is None:
        return None
    cycle = Cycle(problem, solved.orbit.with_parameter(0, guess.parameter), solved.tangent)
    if turns > 1 and (count := repeats(system.angles, cycle.orbit, problem.sizes.max())) > 1:
        shares = np.append((times := count * cycle.orbit.mesh.times.ravel())[times < 1 - ROUNDING], 1)
        shorter = problem.states(cycle.orbit, cycle.orbit.at(shares / count))
        return _corrected(system, shares * (turns // count), shorter)
    return cycle if all(map(system.within_bounds, cycle.states[:: len(cycle.states) // 8])) else None


def response_through(system: System, z: Array, multiple: int) -> Cycle | None:
    """Near the orbit from z over that many periods."""
    strobe = Strobe(system, z[None], np.zeros((0, system.coordinates.phase)), _STEPS)
    strobe.trail = [strobe.batch.points[0, 0].copy()]
    if not np.isfinite(strobe.run(multiple).points).all():
        return None
    points = strobe.batch.states(np.array(strobe.trail)[:, None])[:, 0]
    points = points[np.append(np.diff(points[:, system.coordinates.phase]) > JUMP_WIDTH / 2, True)]
    points[0, system.coordinates.phase], points[-1, system.coordinates.phase] = 0, multiple
    return _corrected(system, points[:, system.coordinates.phase], points)


def _response_beside(system: System, z: Array) -> Cycle | None:
    """From a constant guess, which serves where every orbit runs away within one period."""
    marks = clock_of(system).marks(z[system.parameters])
    phases = np.interp(np.arange(2 * len(marks) - 1) / 2, np.arange(len(marks)), marks)
    points = np.tile(z, (len(phases), 1))
    points[:, system.coordinates.phase] = phases
    return _corrected(system, phases, points)


def _returns(strobe: Strobe, points: Array, longest: int, within: float) -> Iterator[int]:
    """The numbers of periods after which the first row comes back, twice running."""
    periods = range(1, min(longest, (len(points) - 1) // 2) + 1)
    return (k for k in periods if strobe.misses(points, k)[[-1, -1 - k], 0].max() < within)


def response_reached(system: System, z: Array, longest: int) -> Cycle | None:
    """The one on which the orbit from z settles. z may be at any phase."""
    strobe = Strobe(system, z[None], np.zeros((0, system.coordinates.phase)))
    for count in _ROUNDS:
        points = strobe.run(count + 2 * longest).points
        if not np.isfinite(points).all():
            break
        states = strobe.batch.states(points[:, 0])[:, 0]
        peaks, last = np.abs(states).max(axis=0), states[-1]
        # A species that is dying out never repeats as a logarithm. The multipliers tell whether it stays away.
        faded = system.absent(last, (np.abs(states[-longest:]).max(axis=0) < _ON_IT * peaks)[system.states])
        points[..., system.states] *= ~faded
        for multiple in _returns(strobe, points, longest, _RETURNED):
            cycle = response_through(system, np.append(last[system.states] * ~faded, last[system.parameters]), multiple)
            is_held = strobe.batch.absent.any() and not faded[~strobe.batch.absent[0]].any()  # invaders cannot come
            if cycle and (is_held or not cycle.unstable):
                return cycle
    return None


def response_meant(system: System, z: Array, longest: int) -> tuple[Cycle, Way] | None:
    """The one beside a start, stable or not; or else the one that its orbit reaches."""
    strobe = Strobe(system, z[None], np.zeros((0, system.coordinates.phase)))
    points = np.vstack((strobe.batch.points[None].copy(), strobe.run(longest).points))
    misses = [strobe.misses(points[: k + 1], k)[0, 0] for k in range(1, longest + 1)]
    multiple = next((k for k, miss in enumerate(misses, 1) if miss < _ON_IT), 1)
    newton = response_through(system, z, multiple)
    if not (newton and is_close(system, z, newton.states[0])):
        newton = _response_beside(system, z) or newton
    if newton and is_close(system, z, newton.states[0]):
        return newton, Way.NEWTON
    if reached := response_reached(system, system.launched(z[None])[0], longest):
        return reached, Way.ORBIT
    return (newton, Way.NEWTON) if newton and is_like(system, z, newton.states[0]) else None


def _shot(system: System, starts: Array, multiple: int, is_stiff: bool) -> list[Candidate]:
    """Newton's method on the map over that many periods. Most starts fail or merge, so that is first done roughly."""
    n = system.coordinates.phase
    for is_rough in (True, False):
        if not len(starts):
            return []
        strobe = _rough_strobe(system, starts, np.eye(n), is_stiff) if is_rough else Strobe(system, starts, np.eye(n))
        found = _fixed_points(strobe, multiple, _ROUGH_SHOT if is_rough else NEAR)
        starts = _distinct(system, np.reshape([candidate.z for candidate in found], (-1, system.width)))
    return [candidate for candidate in found if candidate.multiple == multiple and system.within_bounds(candidate.z)]


def _rough_strobe(system: System, starts: Array, offsets: Array, is_stiff: bool) -> Strobe:
    strobe = Strobe(system, starts, offsets, tolerance=_ROUGHLY_IF_STIFF if is_stiff else _ROUGHLY)
    strobe.batch.is_stiff = is_stiff
    return strobe


def _fixed_points(strobe: Strobe, multiple: int, within: float) -> list[Candidate]:
    """Those to which the strobe's rows converge, each with its least period."""
    batch, system, found = strobe.batch, strobe.batch.flow.system, list[Candidate]()
    n = system.coordinates.phase
    for _ in range(_SHOTS):
        first = batch.points[0].copy()
        first[:, n] = 0
        seen = strobe.run(multiple, _PATIENCE).points
        last, units = seen[-1, :, :, :n] / batch.units[:n], batch.units[:n]
        monodromy = np.nan_to_num(np.moveaxis(last[1:] - last[0], 0, 2) / BESIDE_IT, posinf=0, neginf=0)
        misses = system.angles.shortest(seen[-1, 0] - first)[:, :n] / units
        steps = (np.linalg.pinv(np.eye(n) - monodromy, ROUNDING) @ np.nan_to_num(misses)[..., None])[..., 0]
        steps *= ~batch.absent[:, :n]
        sizes = np.where(batch.flow.mask[:n], 1, np.maximum(1, np.abs(system.angles.sized(first)[:, :n]) / units))
        lengths = np.maximum(np.abs(steps / sizes).max(axis=1), np.abs(misses / sizes).max(axis=1) * SHORT_STEP / NEAR)
        first[:, :n] += steps * units * np.minimum(1, _LONGEST_SHOT / lengths)[:, None].clip(0)
        periods = np.full(len(first), multiple)
        for shorter in (k for k in range(multiple - 1, 0, -1) if multiple % k == 0):
            periods[strobe.misses(seen, shorter)[-1] < _ON_IT] = shorter
        done = lengths < within
        is_stable = np.abs(np.linalg.eigvals(monodromy[done])).max(axis=1) < 1
        found += map(Candidate, batch.states(first)[done], periods[done].tolist(), is_stable.tolist())
        if not (going := (lengths >= within) & np.isfinite(first).all(axis=1)).any():
            break
        strobe.keep(going)
        batch.place(first[going])
    return found


def _distinct(system: System, points: Array) -> Array:
    keys = np.round(np.arcsinh(points / (SAME_PLACE * system.typical)), 2)
    return np.asarray(points[np.sort(np.unique(keys, axis=0, return_index=True)[1])])


def _around(system: System, centres: Array, count: int) -> Array:
    """Subharmonics ring the responses of one period, at any distance. Populations move by factors."""
    random, n = np.random.default_rng(0), system.coordinates.phase
    seeds = np.resize(centres, (count if len(centres) else 0, system.width))
    moves = random.choice(_SPREADS, (len(seeds), n)) * random.normal(size=(len(seeds), n))
    is_population = system.coordinates.model_bounds[system.kernel.kept[:n], 0] == 0
    sizes = system.coordinates.sizes_at(seeds)[:, :n]
    seeds[:, :n] = np.where(is_population, seeds[:, :n] * np.exp(moves), seeds[:, :n] + sizes * np.arcsinh(moves))
    return seeds[system.are_within_bounds(seeds)]


def candidates(system: System, values: Array, longest: int, extra: Array) -> list[Candidate]:
    """At these values of the parameter, from scattered states and the `extra` ones.

    A period that takes many steps is long beside the model's own times. Fewer of them are then needed to settle, and
    fewer seeds can be afforded.
    """
    trial = Strobe(system, extra, np.zeros((0, system.coordinates.phase)))
    trial.run(1, _PATIENCE)
    effort = min(1, _SHORT_PERIOD / (trial.usual_steps + 1))
    implicit = _rough_strobe(system, extra, np.zeros((0, system.coordinates.phase)), is_stiff=True)
    has_worked = implicit.batch.is_compiled and np.isfinite(implicit.run(1, _PATIENCE).points).all()
    is_stiff = bool(has_worked and implicit.usual_steps < trial.usual_steps)
    count = max(4, int(_SEEDS * effort * min(1, 4 / system.n))) * len(values)
    seeds = np.vstack((extra, scattered(system, values, count, roam=False).points))
    seeds[:, system.coordinates.phase] = 0
    found = _shot(system, seeds, 1, is_stiff)
    centres = _distinct(system, np.array([candidate.z for candidate in found]).reshape(-1, system.width))
    fullest = centres[(present := (centres[:, :-2] != 0).sum(axis=1)) == present.max(initial=0)]
    seeds = np.vstack((seeds[: len(extra)], seeds[len(extra) :: 2], _around(system, fullest, count)))
    strobe = Strobe(system, seeds, np.zeros((0, system.coordinates.phase)), tolerance=_ROUGHLY)
    points = strobe.run(math.ceil(_SETTLING * effort) + longest, 2 * _PATIENCE).points
    ends, settled = strobe.batch.states(points[-1, 0]), np.zeros(len(seeds), dtype=bool)
    for multiple in range(1, longest + 1):
        misses = strobe.misses(points[-multiple - 1 :], multiple)[0]
        near = _distinct(system, ends[(misses < (np.inf if multiple == 1 else _PROMISING)) & ~settled])
        is_blind = 1 < multiple <= _SHOT_BLINDLY * effort
        found += _shot(system, np.vstack((near, seeds)) if is_blind else near, multiple, is_stiff)
        settled |= misses < NEAR
    return found


def beside_frozen_equilibria(system: System, values: Array) -> Iterator[Cycle]:
    """The responses near the equilibria of the model with its time stopped, which may be too unstable to shoot."""
    model, clock = system.given, clock_of(system)
    for value in () if model.pulses else values.tolist():
        for phase in _FROZEN_PHASES:
            parameters = {**model.parameters, TIME: phase * clock.period(np.array([value]))}
            frozen = reduced_system(replace(model, parameters=parameters, forcing_period=None), system.spans)
            for z in search(frozen, np.array([value]), 100):
                rates = np.linalg.eigvals(np.nan_to_num(frozen.evaluate(z)[1][:, : frozen.n])).real
                start = system.coordinates.point(frozen.coordinates.named(z), {system.free[0]: value})
                if rates.max() * clock.period(z[-1:]) > 1 and (cycle := _response_beside(system, start)):
                    yield cycle
