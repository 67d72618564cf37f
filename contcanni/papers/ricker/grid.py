"""The loss of stability on a grid of the two rates, by continuation; and the size of the attractor beyond it."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ...analysis.diagram import explore
from ...analysis.tracking import moved, relocated
from ...arrays import Array, numerical_work
from ...errors import ComputationError
from ...model.model import Model
from ...results.branch import SpecialPoint
from ...survey.diagram import Search
from ...systems.kinds import system_of
from ...validation.measures import point_of

RATES = np.linspace(0.05, 0.95, 19).round(2)
MU1, MU2 = np.meshgrid(RATES, RATES, indexing="ij")
HARVESTS = {
    name: {"h1": first, "h2": second}
    for name, first, second in (("none", 0, 0), ("h₁", 0.25, 0), ("h₂", 0, 0.25), ("both", 0.25, 0.25))
}
_GUESSES = 120  # there are only two branches to find
_BEYOND = (2, 5)  # times the threshold
_SETTLING, _MEASURED = 5000, 2000  # steps


@dataclass(frozen=True, eq=False)
class Thresholds:
    """Each array is indexed by μ₁ and μ₂."""

    model: Model
    F: Array
    total: Array
    l1: Array


@cache
def thresholds_on_grid(model: Model) -> Thresholds:
    """In the logarithm of F, which spans 16 decades here."""
    first, last, shares = float(RATES[0]), float(RATES[-1]), np.linspace(0, 1, len(RATES))
    parameters = {**model.parameters, "F": "exp(logF)", "logF": 2, "mu1": last, "mu2": last}
    result = explore(
        replace(model, parameters=parameters, free=None), "logF", (0.5, 8), Search(max_period=1, guesses=_GUESSES)
    )
    corner = point_of(result, "NS")

    def line(start: SpecialPoint, name: str) -> list[SpecialPoint]:
        found = moved(start, {name: first}, shares[1:].tolist())
        if None in found:
            raise ComputationError("the Neimark-Sacker point could not be followed over the whole grid")
        return [*(relocated(start, sample) for sample in reversed(found) if sample), start]

    points = [line(start, "mu1") for start in line(corner, "mu2")]
    table = [[(p.parameters["logF"], sum(p.state.values()), p.data["l1"]) for p in row] for row in points]
    logarithms, totals, l1 = np.array(table, dtype=float).T
    return Thresholds(model, np.exp(logarithms), totals, l1)


@cache
def radii(variant: Thresholds, reference: Thresholds) -> Array:
    """The root mean square distance of each attractor from its centre, at multiples of the reference's threshold."""
    births = np.multiply.outer(_BEYOND, reference.F)
    system = system_of(variant.model, dict.fromkeys(("F", "mu1", "mu2"), (0.0, 1.0)))
    z = np.stack(np.broadcast_arrays(variant.total / 2, variant.total / 2, births, MU1, MU2), axis=-1).reshape(-1, 5)
    orbit = np.empty((_MEASURED, len(z), 2))
    with numerical_work():
        for step in range(_SETTLING + _MEASURED):
            z[:, :2] = orbit[step % _MEASURED] = system.rhs(z)
    return np.sqrt(orbit.var(axis=0).sum(axis=1)).reshape(births.shape)
