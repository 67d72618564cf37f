"""The curves of many points of steady states, and those that branch off them, each followed once."""

from collections import deque

import numpy as np

from ..arrays import Array
from ..continuation.follower import Request
from ..stationary.engine import Engine
from ..stationary.known import lies_on
from ..stationary.origins import Origin, curve_from, into_box, switch_at
from ..stationary.point_types import POINT_TYPES, eigenvalue_of
from ..stationary.tracing import drop_repeats
from ..tolerances import TOUCHING
from .survey import Followed, Survey

MOST_CURVES = 60


class Curves(Survey[Origin, Array]):
    limit = f"the diagram is incomplete: it was stopped at {MOST_CURVES} curves"

    def __init__(self, request: Request, engine: Engine) -> None:
        super().__init__(request)
        self.engine = engine

    def has_room(self, start: Origin) -> bool:
        return len(self.followed) < MOST_CURVES

    def name(self, start: Origin) -> str:
        return f"the {start.kind.code} curve through {start.system.place(start.z)}"

    def contains(self, start: Origin) -> bool:
        start = into_box(start, self.request, self.engine)
        return any(_passes_through(known, start) for known in self.followed)

    def follow(self, start: Origin) -> list[Followed[Array]]:
        path = curve_from(start, self.request, self.engine)
        drop_repeats(path, [event for known in self.followed for event in known.path.events])
        return [Followed(start.system, path, start.kind)]

    def branch_out(self, start: Origin, followed: Followed[Array], pending: deque[Origin]) -> None:
        for event in followed.path.events:
            name = f"the {event.type} point at {start.system.place(event.point)}"
            other = switch_at(name, POINT_TYPES[event.type], start.kind.code, start.system, event.point, event.data)
            if other:
                pending.append(other)


def _passes_through(known: Followed[Array], origin: Origin) -> bool:
    if (known.kind, known.system.period) != (origin.kind, origin.system.period):
        return False
    rows = known.rows
    for z in np.vstack([origin.system.angles.copies(point, rows) for point in origin.system.orbit(origin.z)]):
        locus = origin._replace(z=z).locus()
        locus.anchor(z, scale := locus.scales.scale)
        if lies_on(locus.equations, rows, z, scale):
            # Through a double Hopf point pass two curves of one type, which only their frequencies tell apart.
            root = eigenvalue_of(known.path.data[np.abs((rows - z) / scale).max(axis=1).argmin()])
            values = locus.all_roots(z)
            if not (origin.switched and origin.eigenvalue.imag > TOUCHING * np.abs(values).max()):
                return True
            return bool(np.abs(values - root).argmin() == np.abs(values - origin.eigenvalue).argmin()) or not root
    return False
