"""Where a long cycle spends its time: beside saddles, or beside the ghost of a fold.

A cycle that stays for a time τ beside a saddle whose weakest rate is λ differs from the connection by about exp(-λτ).
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...continuation.scales import scale_at
from ...stationary.defining import SingularSystem
from ...stationary.normal_forms import NormalForms
from ...stationary.starts import damped_newton
from ...systems.system import System
from ...tolerances import BESIDE, NEAR, TINY, TOUCHING
from ..problems.cycle import Cycle, once_for_each_cycle

ENOUGH = 19.0  # λτ at which the parameters are those of the connection to within 1e-8, times a small constant
_BESIDE = 0.05  # of the cycle's extent: it is beside a saddle
_GHOST = 0.25  # and it is passing where a fold has been
_ABOUT = 2.5  # a factor; a doubled cycle passes twice
_SLOW = 0.05  # of its greatest speed
_AT_REST = 1e-3  # of its greatest rate per head
_PASSED = 0.3  # of the longest stay: a saddle off the axes with a shorter one is only passed
_CANDIDATES = 6
_LONG, _VERY_LONG = 2, 100  # times the first period


class Saddle(NamedTuple):
    z: Array
    leaving: float  # the weakest unstable rate
    arriving: float  # and the weakest stable one, which is negative
    is_beside: Array  # for each node of the cycle
    stay: float  # λτ

    @property
    def weakest(self) -> float:
        return min(self.leaving, -self.arriving)


def extent(cycle: Cycle) -> Array:
    """The spread of each state, in the model's own variables; a little more for one that hardly moves."""
    states = cycle.states[:, : cycle.orbit.layout.states]
    spread = np.where(cycle.orbit.gap == 0, np.ptp(states, axis=0), np.abs(cycle.orbit.gap))
    sizes = np.abs(cycle.system.angles.sized(states)).max(axis=0) + NEAR * cycle.system.typical[cycle.system.states]
    return np.maximum(spread, BESIDE * (spread / sizes).max() * sizes) + TINY


def durations(cycle: Cycle) -> Array:
    """The time that each node stands for."""
    return np.broadcast_to(cycle.orbit.mesh.weights[..., 0], cycle.orbit.mesh.times.shape).ravel() * cycle.orbit.period


@once_for_each_cycle
def speeds(cycle: Cycle) -> Array:
    """At each node, against the greatest.

    A cycle that all but stops with all its species present owes its length to that place. It may also pass close to
    saddles on the axes, but there the logarithms keep moving, and so those do not count as slow.
    """
    velocities, rates = cycle.problem.velocities(cycle.orbit)
    found = np.abs(velocities / extent(cycle)).max(axis=1)
    found, rates = np.nan_to_num(found / np.nanmax(found), nan=1), np.abs(rates[:, cycle.problem.flow.mask])
    per_head = (rates / (rates.max(axis=0) + NEAR * rates.max(initial=0) + TINY)).max(axis=1, initial=0)
    return np.asarray(np.maximum(found, per_head) if per_head.min() < _AT_REST else found)


def _distances(system: System, offsets: Array, sizes: Array) -> Array:
    return np.asarray(np.abs(system.angles.shortest(offsets)[..., system.states] / sizes).max(axis=-1))


def _rates_within(system: System, z: Array, present: Array) -> Array:
    """The growth of each mode of an equilibrium that leaves out the species that a cycle lacks."""
    linearisation, sizes = system.linearisation(z), system.coordinates.sizes_at(z)[system.states]
    roots = linearisation.spectrum()
    if present.all():
        return roots.real
    shapes = [
        np.abs(linearisation.eigenvectors(complex(root.real, abs(root.imag)))[0].vector / sizes) for root in roots
    ]
    return roots.real[[shape[~present].max() <= TOUCHING * shape.max() for shape in shapes]]


@once_for_each_cycle
def saddles_of(cycle: Cycle) -> list[Saddle]:
    """The saddles beside the cycle's slowest nodes, each with its rates and the cycle's stay λτ."""
    system, states, sizes, slowness = cycle.system, cycle.states, extent(cycle), speeds(cycle)
    found, left = list[Saddle](), slowness < _SLOW
    for _ in range(_CANDIDATES):
        if not left.any():
            break
        slow = states[np.where(left, slowness, np.inf).argmin()]
        left &= _distances(system, states - slow, sizes) > 2 * _BESIDE
        z = damped_newton(system, slow, 3 * _BESIDE * sizes)
        if z is None or _distances(system, z - slow, sizes) > _BESIDE:
            continue
        rates = _rates_within(system, z, cycle.present)
        is_new = all(_distances(system, z - known.z, sizes) > TOUCHING for known in found)
        if is_new and rates.min(initial=0) < 0 < rates.max(initial=0):
            is_beside = _distances(system, states - z, sizes) < _BESIDE
            leaving, arriving = float(rates[rates > 0].min()), float(rates[rates < 0].max())
            stay = min(leaving, -arriving) * float(durations(cycle) @ is_beside)
            found.append(Saddle(z, leaving, arriving, is_beside, stay))
    longest, on_cycle = max((saddle.stay for saddle in found), default=0), cycle.problem.flow.mask
    return [one for one in found if one.stay >= _PASSED * longest or not one.z[system.states][on_cycle].all()]


def singular_beside(cycle: Cycle, moving: int = 0) -> Array | None:
    """The equilibrium with a zero eigenvalue beside the cycle's slowest place. Only the parameter `moving` differs."""
    system, z = cycle.system, cycle.states[speeds(cycle).argmin()]
    held, scale = np.eye(len(z))[-1 - moving] if len(system.free) > 1 else None, scale_at(system, z)
    if (fold := SingularSystem(system.piece_at(z)).solution_near(z, held)) is None:
        return None
    is_near = np.abs((fold - z)[system.states] / extent(cycle)).max() < 2 * _BESIDE
    return fold if is_near and np.abs((fold - z) / scale)[system.parameters].max() < BESIDE else None


def _normal_form(cycle: Cycle, z: Array) -> tuple[Array, float]:
    """a and b of u' = a·δp + b u², on the centre manifold of a singular equilibrium, with u scaled."""
    system = cycle.system.piece_at(z)
    forms = NormalForms(system, z, np.append(extent(cycle), cycle.problem.scalars[1:]), unit_free=True)
    return (forms.mode(0)[1] @ system.evaluate(z)[1][:, system.parameters]).real, forms.fold().value


def is_fold(cycle: Cycle, z: Array) -> bool:
    """Whether the parameters create the equilibria at a singular one. At a branch point they do not: a = 0."""
    push, bend = _normal_form(cycle, z)
    return bool(np.abs(push * cycle.problem.scalars[1:]).max() > TOUCHING * abs(bend) > 0)


def passes_ghost(cycle: Cycle, fold: Array) -> bool:
    """Whether the cycle lingers beside a fold for about the time π/√(b a·δp) that the normal form takes to pass it."""
    push, bend = _normal_form(cycle, fold)
    squared_rate = bend * push @ (cycle.orbit.parameters - fold[cycle.system.parameters])
    stay = durations(cycle) @ (_distances(cycle.system, cycle.states - fold, extent(cycle)) < _GHOST)
    return bool(squared_rate > 0 and 1 / _ABOUT < stay * math.sqrt(squared_rate) / math.pi < _ABOUT)


def drift(cycle: Cycle) -> float:
    """How far the parameter moves, scaled, while the period grows by a factor of e."""
    return abs(cycle.parameter_rate) / cycle.tangent.log_period if cycle.tangent.log_period > 0 else math.inf


def has_arrived(cycle: Cycle, first_period: float) -> bool:
    """Whether a branch of cycles is as good as at a connection."""
    growth, moving = cycle.orbit.period / first_period, drift(cycle)
    if growth > _VERY_LONG and moving < BESIDE:
        return bool(saddles_of(cycle)) or singular_beside(cycle) is not None
    if growth > _LONG and moving < NEAR:  # beside a saddle the tangent is no better than this
        return min((saddle.stay for saddle in saddles_of(cycle)), default=0) > ENOUGH
    return False
