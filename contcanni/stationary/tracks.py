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
from ..errors import ComputationError
from ..tolerances import NEGLIGIBLE, NOISE, ROUNDING, SHORT_STEP, SURE, TOUCHING
from .defining import BranchPointSystem
from .loci import Locus
from .origins import Origin


class Track(Locus):
    """A locus on which only the point itself matters. Nothing is sought or drawn, so its steps can be long."""

    step_limits = Locus.step_limits._replace(first=0.05, longest=0.2, most_steps=500)

    def begun(self, start: OnCurve) -> Self:
        """An invader's row of the Jacobian is zero all along, so its roughness would be the cubic's own error."""
        curve = super().begun(start)
        curve._rounding[self.pinned] *= NEGLIGIBLE / NOISE
        return curve

    def tests(self, z: Array, tangent: Array) -> dict[str, tuple[float, float]]:
        return {}

    def watched(self, roots: Array) -> Array:
        return roots[:0]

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
        if isinstance(curve.defining, BranchPointSystem):
            curve.defining.anchor(z, curve.scales.scale)
            if curve.defining.gap(z) > SHORT_STEP:  # the two branches have come apart
                break
        if z[column] < before[column]:
            break
        rows.append((z, data))
    return rows


def slopes_at(origin: Origin, sizes: Array) -> Array:
    """How the first parameter of a point moves with each further one, which have these sizes.

    By the implicit function theorem on the defining system G(u, q) = 0, du/dq = -G_u^-1 G_q.
    """
    locus, n = origin.locus(), origin.system.n
    scale = np.append(locus.scales.scale[: n + 1], sizes)
    locus.anchor(origin.z, scale)
    jacobian = locus.equations(origin.z)[1] * scale
    jacobian /= np.abs(jacobian[:, : n + 1]).max(axis=1, keepdims=True)
    if not np.isfinite(jacobian[:, : n + 1]).all() or not np.linalg.cond(jacobian[:, : n + 1]) < 1 / NOISE:
        raise ComputationError(f"{origin.name} is degenerate, so it need not move smoothly with a parameter")
    moves = np.vstack((-np.linalg.solve(jacobian[:, : n + 1], jacobian[:, n + 1 :]), np.eye(len(sizes))))
    # On a face, or at a junction, the defining system leaves out equations that must go on holding.
    plain = locus.system.evaluate(origin.z)[1] * scale
    rows = np.abs(plain).max(axis=1) if not isinstance(locus.defining, BranchPointSystem) else locus.rows
    allowed = TOUCHING * np.outer(np.maximum(rows, SURE * locus.rows), np.abs(moves).max(axis=0))
    holds = ~(np.abs(plain @ moves) > allowed).any(axis=0)
    slopes = np.where(np.abs(moves[n]) > ROUNDING / 100 * np.abs(moves).max(axis=0), moves[n], 0) * scale[n] / sizes
    return np.where(holds, slopes, np.nan)
