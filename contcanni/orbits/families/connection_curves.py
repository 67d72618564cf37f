"""From the long cycles that were followed to the curves of connections, parted where a saddle meets a fold.

Along a homoclinic curve the parameters are smooth functions of the saddle's weak rate, which is zero at that meeting.
So it is found by extrapolation, and put on the fold curve by Newton's method.
"""

from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import TypeAlias

import numpy as np
from numpy.polynomial import Polynomial

from ...arrays import Array
from ...continuation.curve import Event, Located
from ...continuation.outcomes import Doubt, End
from ...continuation.path import Path
from ...continuation.scales import scale_at
from ...stationary.defining import SingularSystem
from ...stationary.point_types import HOM, SNIC, PointType
from ...systems.system import System
from ...tolerances import ON_CURVE, SURE
from ..problems.cycle import Cycle
from .connections import Connection, connection_of
from .slow_points import is_fold, singular_beside

_NODES = 6  # of the extrapolation
_APART = 1.08  # the least ratio of their rates


Stretch: TypeAlias = tuple[PointType, Path[Array]]


def _on_fold(system: System, z: Array, held: int) -> Array | None:
    return SingularSystem(system.piece_at(z)).solution_near(z, np.eye(len(z))[held])


def _seen(cycle: Cycle, at: Sequence[float]) -> Connection | None:
    """A saddle-node keeps the parameter that was asked for, or else the one along which its curve runs."""
    if found := connection_of(cycle):
        return found
    system, (first, second) = cycle.system, cycle.orbit.parameters
    is_steep = np.abs(cycle.tangent.parameters / cycle.problem.scalars[1:]).argmax()
    keeps_second = second in (*at, *system.ranges[1]) or (is_steep and first not in system.ranges[0])
    fold = singular_beside(cycle, 0 if keeps_second else 1)
    return None if fold is None or not is_fold(cycle, fold) else Connection(SNIC, [fold], [], 0.0)


def _meeting(system: System, loops: Sequence[Connection], at: Sequence[float]) -> list[Array] | None:
    """The rows from the last of these homoclinic orbits to the meeting: those asked for, and the meeting itself."""
    nodes = [loops[-1]]
    for loop in (loop for loop in reversed(loops) if loop.saddles):  # its other end may be joined already
        nodes += (
            [loop] if loop.saddles[0].weakest > _APART * nodes[-1].saddles[0].weakest and len(nodes) < _NODES else []
        )
    if len(nodes) < _NODES - 2:
        return None
    rates, points = [node.saddles[0].weakest for node in nodes], np.array([node.equilibria[0] for node in nodes])
    fits = [Polynomial.fit(rates, column, len(nodes) - 1) for column in points.T]
    end = np.array([fit(0) for fit in fits])
    held = -2 + int(np.abs((end - points[0]) / scale_at(system, end))[-2:].argmax())
    between = [(root.real, value) for value in at for root in (fits[-1] - value).roots().tolist() if not root.imag]
    inside = [(rate, value) for rate, value in sorted(between, reverse=True) if 0 < rate < rates[0]]
    rows = [np.array([*(fit(rate) for fit in fits[:-1]), value]) for rate, value in inside]
    return None if (meeting := _on_fold(system, end, held)) is None else [*rows, meeting]


def _path(rows: Sequence[Connection], ends: tuple[End, End]) -> Path[Array]:
    path: Path[Array] = Path(ends=ends)
    for row in rows:
        path.add(row.equilibria[0], 0, {} if row.kind is SNIC else {"saddle_quantity": row.quantity})
        if row.error > SURE:
            path.doubts.setdefault(Doubt.LOOSE, row.equilibria[0][-2:])
    return path


def _join(system: System, loops: list[Connection], folds: list[Connection], at: Sequence[float]) -> bool:
    """End both at their meeting. It comes after the last of the `loops` and before the first of the `folds`."""
    accurate = loops[: max((k + 1 for k, loop in enumerate(loops) if loop.error <= SURE), default=0)]
    if not accurate or (rows := _meeting(system, accurate, at)) is None:
        return False
    last, meeting = accurate[-1], rows[-1]
    scale = scale_at(system, meeting)[-2:]
    onward = (meeting - last.equilibria[0])[-2:] / scale**2
    skipped = [loop.equilibria[0] for loop in loops[len(accurate) :] if loop.equilibria[0][-1] in at]
    asked = [_on_fold(system, np.append(meeting[:-1], z[-1]), -1) for z in skipped if (z - meeting)[-2:] @ onward > 0]
    beyond = next((k for k, fold in enumerate(folds) if (fold.equilibria[0] - meeting)[-2:] @ onward > 0), len(folds))
    loops[:] = [*accurate, *(last._replace(equilibria=[z], saddles=[]) for z in rows)]
    folds[:beyond] = [Connection(SNIC, [z], [], 0.0) for z in (meeting, *asked) if z is not None]
    return True


def stretches_of(path: Path[Cycle], at: Sequence[float]) -> list[Stretch]:
    system = path.points[0].system
    seen = [found for cycle in path.points if (found := _seen(cycle, at))]
    groups = [(kind, list(rows)) for kind, rows in groupby(seen, key=lambda found: found.kind)]
    ends, meetings = [path.ends[0]], []
    for (before, earlier), (after, later) in pairwise(groups):
        if before is SNIC:
            earlier.reverse()
            later.reverse()
        pair = (later, earlier) if before is SNIC else (earlier, later)
        meetings.append({before, after} == {HOM, SNIC} and _join(system, *pair, at))
        ends.append(End.NCH if meetings[-1] else End.STALLED)
        if before is SNIC:
            earlier.reverse()
            later.reverse()
    stretches = [(kind, _path(rows, two)) for (kind, rows), two in zip(groups, pairwise([*ends, path.ends[1]]))]
    for (_, stretch), meets in zip(stretches, meetings):
        if meets:
            stretch.mark(
                Event(
                    "NCH", Located(stretch.points[-1], 1, ON_CURVE / 20), system, scale_at(system, stretch.points[-1])
                )
            )
    return stretches
