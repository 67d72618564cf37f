"""Gauss's rule on panels of [0, 1], and the panels that an integrand needs."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.legendre import leggauss

from ..arrays import Array
from ..tolerances import ROUNDING

POINTS = 16  # on each panel
RADIANS = 10  # of an oscillation across one panel; even at twice that, the rule's error is near 1e-12
MOST_PANELS = 48
_FIRST_LOOK = 64  # panels on which the integrand is first seen, so that a narrow peak is not passed over
_NODES, _WEIGHTS = (leggauss(POINTS)[0] + 1) / 2, leggauss(POINTS)[1] / 2


def rule_on(edges: Array) -> tuple[Array, Array]:
    """The nodes and the weights for panels with these edges, along the last axis."""
    widths, shape = np.diff(edges)[..., None], (*edges.shape[:-1], -1)
    return (edges[..., :-1, None] + widths * _NODES).reshape(shape), (widths * _WEIGHTS).reshape(shape)


def subdivided(edges: Array, density: float) -> Array:
    """The edges with more between them, so that there are at least `density` panels to a unit of length."""
    counts = np.maximum(np.ceil(np.diff(edges) * density), 1)
    return np.interp(np.arange(counts.sum() + 1), np.append(0, counts.cumsum()), edges)


def panels_for(integrand: Callable[[Array], Array]) -> Array | None:
    """Edges on which the rule is exact to rounding for g(ξ), and for g(ξ) times an oscillation; None if too many.

    `integrand` gives a row for each node and a column for each sample of what else g depends on. A panel is halved
    until its rule agrees with a finer one.
    """

    def terms(edges: Array) -> tuple[Array, Array]:
        nodes, weights = rule_on(edges)
        return nodes, weights[:, None] * np.nan_to_num(integrand(nodes), nan=0, posinf=0, neginf=0)

    def moments(edges: Array) -> Array:
        nodes, parts = terms(edges)
        return np.exp(1j * np.outer((0, RADIANS / (edges[-1] - edges[0])), nodes - edges[0])) @ parts

    allowed = ROUNDING * np.abs(terms(np.linspace(0, 1, _FIRST_LOOK + 1))[1]).sum(axis=0)
    done, pending = [0.0], [1.0]
    while pending:
        panel = np.array([done[-1], pending[-1]])
        finer = subdivided(panel, max(_FIRST_LOOK, 2 / np.ptp(panel)))
        if (np.abs(moments(panel) - moments(finer)) <= allowed).all():
            done.append(pending.pop())
        else:
            pending.append(float(panel.mean()))
        if len(done) + len(pending) > MOST_PANELS:
            return None
    return np.array(done)
