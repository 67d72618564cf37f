"""The condition under which an invasion is backward, and the place in a plane at which its direction turns."""

from contextlib import suppress
from dataclasses import replace
from itertools import compress

import numpy as np

from ..arrays import numerical_work
from ..continuation.scales import scale_at
from ..expressions.expression import CONSTANTS, to_text
from ..expressions.parser import parse
from ..formulas.derivation import Derivation
from ..formulas.reading import Reader
from ..formulas.ring import Ratio, Ring, TooHard
from ..formulas.solving import solved
from ..formulas.writing import deciding_part, written
from ..model.model import Model
from ..results.branch import SpecialPoint
from ..results.formula import Formula
from ..stationary.invasions import Invasion, invasion_at
from ..stationary.point_types import BP
from ..systems.system import System
from ..tolerances import TOUCHING
from .restarts import place_of
from .tracking import Sample, Samples, origin_in, relocated


def _invasion(point: SpecialPoint, sample: Sample | None = None) -> tuple[System, Invasion | None]:
    point = point if sample is None else relocated(point, sample)
    system = origin_in(point, point.branch.model, point.ranges).system
    z = place_of(system, point)
    return system, invasion_at(system.piece_at(z), z, scale_at(system, z))


def invasion_under(cusp: SpecialPoint) -> SpecialPoint | None:
    """The cusp as a BP in the first parameter, if it is where a curve of folds ends on one of invasions."""
    (first, value), (second, level) = cusp.parameters.items()
    branch = replace(cusp.branch, model=cusp.branch.model.with_parameters({second: level}), type=None)
    point = replace(cusp, type=BP.code, branch=branch, parameters={first: value}, ranges={first: cusp.ranges[first]})
    with numerical_work():
        return point if cusp.branch.period is None and _invasion(point)[1] else None


def backward_condition(point: SpecialPoint, samples: Samples, derivation: Derivation, found: Formula) -> Ratio | None:
    """What is positive where the invasion is backward. The whole coefficient must agree with the numerical one."""
    system, drawn = _invasion(point, samples.found[-1])
    if drawn is None:
        return None
    names, ring = system.coordinates.names, derivation.ring
    shares = np.abs(drawn.v * drawn.w)
    invaders = sorted(compress(names, shares > TOUCHING**2), key=lambda name: -shares[names.index(name)])
    threshold = derivation.threshold(parse(found.value or ""))
    coefficient = ring.substituted(derivation.backward(invaders), derivation.free, threshold)
    if not coefficient:
        return None
    text, unit, pairs = to_text(written(coefficient)), names.index(invaders[0]), []
    for sample in samples.found:
        if (there := _invasion(point, sample)[1]) is None:
            return None
        computed = there.a / (there.v[unit] * there.w[unit] ** 2)
        pairs.append((float(point.branch.model.evaluate(text, sample.parameters)), computed))
    derived, numerical = np.transpose(pairs)
    return (
        deciding_part(coefficient) if np.abs(derived - numerical).max() <= TOUCHING * np.abs(numerical).max() else None
    )


def solved_for(model: Model, condition: str, name: str) -> str | None:
    """The parameter in the others, on the root of the condition that the model's values lie on."""
    plain = [other for other in model.parameters if other == name or name not in model.structure.needed_by([other])]
    with suppress(TooHard):
        ring = Ring({"pi": CONSTANTS["pi"]} | {k: model.values[k] for k in plain}, {name: abs(model.values[name]) or 1})
        known = {other: ring.symbol(ring.names.index(other)) for other in plain}
        for factor in ring.vanishing_factors(Reader(ring, model.structure, known, set())(parse(condition)).above):
            return to_text(written(solved(ring, factor, ring.names.index(name))))
    return None
