"""Deriving a threshold, and checking it against continuation before it is shown."""

from contextlib import suppress
from dataclasses import replace
from itertools import compress

import numpy as np

from ..arrays import numerical_work
from ..calls import public
from ..errors import ComputationError, InputError
from ..expressions.expression import to_text
from ..formulas.agreement import evaluated, floor_of, relative, size_of_terms
from ..formulas.derivation import Candidate, Derivation, Place
from ..formulas.ring import TooHard
from ..formulas.writing import signed
from ..results.branch import SpecialPoint
from ..results.formula import Formula
from ..stationary.point_types import BP, eigenvalue_of
from ..systems.kinds import Feature, require
from ..tolerances import SAME_PLACE, SURE
from .tracking import Sample, Samples, check_point, columns, origin_in, parameters_of, samples_beside
from .turning import backward_condition, invasion_under, solved_for

_MOST_STATES = 30
_NOT_ELIMINATED = (
    "{} could not be eliminated, in closed form and within the work allowed; the condition holds together with the"
    " equations of the equilibrium"
)


@public
def formula(point: SpecialPoint) -> Formula:
    """The threshold in closed form, from the equations alone; or else the condition that holds there.

    The states are eliminated, within a bounded amount of work. The result is checked against continuation at seeded
    parameter sets around the given one.

    Parameters
    ----------
    point : SpecialPoint
        Of equilibria, or of a map's cycles; or the CP of a plane at which an invasion turns backward.

    Returns
    -------
    formula
        `value` is text for the free parameter in the others, or None. `condition` is text that is zero at the point,
        and `states` lists any states that are left in it. `latex` has the equation. At an invasion, `backward` is text
        that is positive where it is backward.

    Examples
    --------
    >>> import contcanni as cc
    >>> stock = cc.Model.ode({"x": "r*x*(1 - x/K) - h"}, {"r": 1, "K": 4, "h": 0.1}, start={"x": 4})
    >>> cc.formula(cc.trace(stock, "h", (0, 2))["LP1"]).value
    'r*K/4'
    """
    if isinstance(point, SpecialPoint) and point.type == "CP" and (invasion := invasion_under(point)):
        return _turning(point, invasion)
    point = check_point(point, "formula")
    require(point.branch.model, Feature.FORMULA)
    if len(point.state) > _MOST_STATES:
        raise InputError(f"formula takes models of up to {_MOST_STATES} states, not {len(point.state)}")
    zeros, found, refusals = [name for name in parameters_of(point) if _is_zero(point, name)], list[Formula](), []
    for samples in samples_beside(point, zeros):
        if samples.ranges.keys().isdisjoint(zeros) or 2 * len(samples.found) > samples.tried:
            try:
                found.append(_with_direction(point, samples, derived(point, samples)))
            except ComputationError as refusal:
                refusals.append(refusal)
        if found and found[-1].value:
            break
    if not found:
        raise refusals[-1]
    return min(found, key=lambda formula: (formula.value is None, bool(formula.states)))


def _is_zero(point: SpecialPoint, name: str) -> bool:
    return point.branch.model.parameters[name] == 0


def derived(point: SpecialPoint, samples: Samples) -> Formula:
    """The parameters that are zero in all the samples are taken as zero."""
    zeros = frozenset(name for name in parameters_of(point) if _is_zero(point, name) and name not in samples.ranges)
    cause = "it is too long to write, or the point is degenerate"
    with numerical_work():
        try:
            for candidate in _derivation(point, samples, zeros).candidates():
                if found := _checked(point, samples, candidate, zeros):
                    return found
        except TooHard as error:
            cause = str(error) or cause
        except RecursionError:
            cause = "the equations are nested too deeply"
    raise ComputationError(f"no condition for {point.label} could be derived and checked: {cause}")


def _derivation(point: SpecialPoint, samples: Samples, zeros: frozenset[str]) -> Derivation:
    """At a drawn set, since round values make factors vanish by accident."""
    sample: Sample = samples.found[-1]
    model = point.branch.model.with_parameters(sample.parameters)
    system = origin_in(point, model, point.ranges).system
    z = system.coordinates.point(sample.state, sample.parameters)
    names, sizes = [*(model.states[i] for i in system.kernel.kept), *system.free], system.coordinates.sizes_at(z)
    sizes[-1] = max(abs(z[-1]), floor_of(*point.ranges.values()))
    is_absent = system.absent(z, np.abs(z[:-1]) < SAME_PLACE * sizes[:-1])
    sizes = np.where(np.abs(z) > SAME_PLACE * sizes, np.abs(z), sizes)
    neutral = system.boundary.neutral
    critical = eigenvalue_of(sample.data) or (-1 if point.type == "PD" else neutral)
    values, absent = {**model.values, **sample.state}, list(compress(names, is_absent))
    place = Place(point.type, values, dict(zip(names, sizes.tolist())), absent, complex(critical) - neutral)
    return Derivation(system, place, zeros)


def _checked(point: SpecialPoint, samples: Samples, candidate: Candidate, zeros: frozenset[str]) -> Formula | None:
    model, ((free, span),), values = point.branch.model, point.ranges.items(), columns(samples.found)
    condition, value = to_text(candidate.condition), None if candidate.value is None else to_text(candidate.value)
    try:
        sizes = size_of_terms(model, condition, values, {free: floor_of(span)})
        misses = relative(evaluated(model, condition, values), sizes)
        if value is not None:
            gaps = evaluated(model, value, values) - values[free]
            misses = relative(gaps, np.maximum(np.abs(values[free]), floor_of(span)))
    except InputError:  # it passes the limits of an expression
        return None
    if not misses.max() <= SURE:
        return None
    needed = model.structure.needed_by([candidate.condition])
    states = [name for name in model.states if name in needed]
    warnings = [_NOT_ELIMINATED.format(", ".join(states))] if states else []
    if samples.tried > len(samples.found) == 1:
        warnings.append(f"{point.label} could not be followed to other parameters, so it is checked at these alone")
    held = [name for name in model.parameters if name in zeros]
    worst = float(misses.max())
    found = Formula(point.label, free, value, condition, states, held, len(misses), worst, samples.ranges, warnings)
    return replace(found, symbols=model.symbols)


def _with_direction(point: SpecialPoint, samples: Samples, found: Formula) -> Formula:
    if point.type == BP.code and found.value is not None:
        with numerical_work(), suppress(TooHard, RecursionError, InputError):
            if part := backward_condition(point, samples, _derivation(point, samples, frozenset(found.zeros)), found):
                return replace(found, backward=to_text(signed(part)))
    return found


def _turning(point: SpecialPoint, invasion: SpecialPoint) -> Formula:
    """The second parameter at which the invasion's coefficient a is zero."""
    (_, _), (second, value) = point.parameters.items()
    found, model = formula(invasion), invasion.branch.model
    if found.backward is None:
        raise ComputationError(f"no condition for {point.label} could be derived and checked within the work allowed")
    solution = solved_for(model, found.backward, second)
    slack = SURE * max(abs(value), floor_of(point.ranges[second]))
    is_right = solution is not None and abs(model.evaluate(solution) - value) <= slack
    return replace(
        found, label=point.label, free=second, value=solution if is_right else None, condition=found.backward
    )
