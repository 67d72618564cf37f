"""What an attractor in the plane looks like in a figure."""

import numpy as np
from scipy.spatial import ConvexHull

from ...analysis.simulate import simulate
from ...model.model import Model

_SETTLING, _DRAWN = 2000, 20_000  # steps
_COARSE, _FINE = 16, 128  # boxes a side; the finer are about as wide as a printed line
_REACH = 0.05  # of the outline's length, to either side of a corner


def shape_of(model: Model) -> tuple[float, float]:
    """Its box dimension log(N_fine/N_coarse)/log(fine/coarse), and its outline's sharpest corner, in degrees."""
    orbit = simulate(model, _SETTLING + _DRAWN, progress=False)
    points = np.column_stack([orbit[name][_SETTLING:] for name in model.states])
    points = (points - points.min(axis=0)) / np.ptp(points, axis=0)
    coarse, fine = (len(np.unique(np.floor(points * 0.999 * boxes), axis=0)) for boxes in (_COARSE, _FINE))
    outline = points[ConvexHull(points).vertices] @ (1, 1j)
    along = np.cumsum(np.abs(outline - np.roll(outline, 1)))
    before, after = (np.interp(along + side * _REACH * along[-1], along, outline, period=along[-1]) for side in (-1, 1))
    corners = np.abs(np.angle((before - outline) / (after - outline), deg=True))
    return float(np.log(fine / coarse) / np.log(_FINE / _COARSE)), float(corners.min())
