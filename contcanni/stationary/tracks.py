"""One bifurcation point followed while the other parameters change."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from ..arrays import Array
from ..continuation.curve import Event
from ..continuation.follower import Follower, Request
from ..continuation.implicit_step import ImplicitStep
from ..continuation.launch import NotIsolated, launch
from ..continuation.newton import OnCurve
from ..tolerances import NEGLIGIBLE, NOISE, SHORT_STEP
from .defining import Junction
from .loci import Locus
from .plane import Origin


class Track(Locus):
    """A locus on which only the point itself matters. Nothing is sought or drawn, so its steps can be long."""

    pace = Locus.pace._replace(first=0.05, longest=0.2, most_steps=500)

    def begun(self, start: OnCurve) -> Self:
        """An invader's row of the Jacobian is zero all along, so its roughness would be the cubic's own error."""
        curve = super().begun(start)
        curve._rounding[self.pinned] *= NEGLIGIBLE / NOISE
        return curve

    def tests(self, z: Array, tangent: Array) -> dict[str, tuple[float, float]]:
        return {}

    def watched(self, eigenvalues: Array) -> Array:
        return eigenvalues[:0]

    def special_points(self, step: ImplicitStep) -> list[Event[Array]]:
        return []


def track(origin: Origin, column: int, at: Sequence[float] = ()) -> list[tuple[Array, dict[str, float]]]:
    """The rows and their data as the coordinate `column` rises, for as long as it does and the point is the same."""
    curve = Track(origin.kind, origin.system.piece_at(origin.z), origin.z, origin.eigenvalue)
    try:
        start = launch(curve, origin.z)
    except NotIsolated:
        return []
    onward = OnCurve(start.z, start.tangent * np.sign(start.tangent[column]))
    path, rows = Follower(curve.begun(onward), Request(at)).follow(), []
    for before, z, data in zip(path.points, path.points[1:], path.data[1:]):
        if isinstance(curve.defining, Junction):
            curve.defining.anchor(z, curve.scales.scale)
            if curve.defining.gap(z) > SHORT_STEP:  # the two branches have come apart
                break
        if z[column] < before[column]:
            break
        rows.append((z, data))
    return rows
