"""Mesh points where an orbit crosses a kink. With one there, each polynomial follows one smooth piece."""

import numpy as np

from ...arrays import Array
from ...systems.logarithmic import LogFlow
from ...systems.system import Earlier
from ...tolerances import NEAR, ON_CURVE, SAME_PLACE
from .mesh import MOVABLE, Mesh
from .orbit import Orbit

_SAMPLES = np.linspace(0, 1, 12, endpoint=False)  # on each interval
_ROUNDS, _PARTS = 7, 32  # of narrowing a crossing down


def _earlier(flow: LogFlow, orbit: Orbit, times: Array) -> Earlier:
    def points(lags: Array) -> Array:
        moments = times.reshape(-1, 1) - lags / orbit.period
        return flow.from_logs(orbit.points(orbit.at(moments))).reshape(*moments.shape, -1)

    return points


def sides_at(flow: LogFlow, points: Array) -> Array:
    """For rows of (states, parameters) in the flow's own variables, the side of each kink."""
    return flow.system.kernel.sides.many(flow.system.inputs_of_many(flow.from_logs(points)))


def _sides(flow: LogFlow, orbit: Orbit, times: Array) -> Array:
    return (sides := flow.system.sides_along(_earlier(flow, orbit, times))).reshape(*times.shape, sides.shape[1])


def crossings(flow: LogFlow, orbit: Orbit) -> Array:
    """The scaled times at which the orbit passes from one piece to another, apart from the mesh's breaks."""
    if not flow.system.has_kinks_in_states:
        return np.zeros(0)
    times = np.append(orbit.mesh.edges[:-1, None] + orbit.mesh.widths[:, None] * _SAMPLES, 1)
    sides = _sides(flow, orbit, times)
    places, switches = np.nonzero(sides[:-1] != sides[1:])
    low, width, rows = times[places], np.diff(times)[places], np.arange(len(places))
    for _ in range(_ROUNDS if len(places) else 0):
        width = width / _PARTS
        inner = _sides(flow, orbit, low[:, None] + width[:, None] * np.arange(1, _PARTS))[rows, :, switches]
        low = low + width * np.cumprod(inner == sides[places, switches][:, None], axis=1).sum(axis=1)
    found = np.sort(low)
    if orbit.mesh.breaks is not None:
        found = found[np.abs(found[:, None] - orbit.mesh.breaks.times).min(axis=1) > SAME_PLACE]
    return found[np.diff(found, prepend=-1) > SAME_PLACE]


def misalignment(mesh: Mesh, times: Array) -> float:
    """The largest distance of a crossing from a mesh point, as a share of its interval."""
    interval = np.minimum(mesh.edges.searchsorted(times, "right") - 1, mesh.size - 1)
    shares = (times - mesh.edges[interval]) / mesh.widths[interval]
    return float(np.minimum(shares, 1 - shares).max(initial=0))


def aligned(mesh: Mesh, times: Array) -> Mesh:
    """The mesh with a point at each of the times: a near one is moved there, or else one is added."""
    edges, held = mesh.edges.copy(), set(mesh.held.tolist())
    added = []
    for time in times.tolist():
        interval = min(int(mesh.edges.searchsorted(time, "right")) - 1, mesh.size - 1)
        share = (time - mesh.edges[interval]) / mesh.widths[interval]
        nearest = interval + (share > 1 / 2)
        if min(share, 1 - share) < MOVABLE and nearest not in held:
            edges[nearest] = time
            held.add(nearest)
        elif abs(edges[nearest] - time) > ON_CURVE * mesh.widths[interval]:
            added.append(time)
    return Mesh(np.sort(np.append(edges, added)), mesh.breaks)


def aligned_with(flow: LogFlow, orbit: Orbit, mesh: Mesh) -> Mesh:
    """A new mesh for an orbit, with points on its crossings."""
    return aligned(mesh, times) if (times := crossings(flow, orbit)).size else mesh


def jumps(flow: LogFlow, orbit: Orbit, times: Array) -> bool:
    """Whether the equations are discontinuous at any of these crossings."""
    before, after = (
        flow.system.rates_along(_earlier(flow, orbit, times + shift)) for shift in (-SAME_PLACE, SAME_PLACE)
    )
    usual = np.abs(flow.system.rates_along(_earlier(flow, orbit, orbit.mesh.times))).max(axis=0)
    return bool((np.abs(after - before) > 10 * NEAR * usual).any())
