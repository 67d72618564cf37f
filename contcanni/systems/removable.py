"""Quotients N/(exp(u) - 1) in which N and u vanish together, as in gating rates and rates of maturation.

Whole branches can lie on their 0/0. Near it they become (N/u) u/(exp(u) - 1): the common factor is cancelled from the
first part, and the second is Bernoulli's series.
"""

import math
from collections.abc import Sequence
from typing import Any

import symengine as se

from ..tolerances import ROUNDING

_SERIES = {0: 1, 1: -1 / 2, 2: 1 / 12, 4: -1 / 720, 6: 1 / 30240, 8: -1 / 1209600, 10: 1 / 47900160}
_REACH = 0.1  # of u, within which that is exact to rounding


def _factors(value: Any) -> list[Any]:
    return list(value.args) if value.is_Mul else [value]


def _quotient(above: Any, below: Any) -> Any:
    """With no common zero left, if their numerators are in proportion; else None."""
    (top, over), (bottom, under) = above.as_numer_denom(), below.as_numer_denom()
    first, second = ({k: c for k, c in se.expand(side).as_coefficients_dict().items() if c} for side in (top, bottom))
    if not first or first.keys() != second.keys():
        return None
    ratio, *others = (float(first[key] / second[key]) for key in first)
    return ratio * under / over if all(math.isclose(ratio, other, rel_tol=ROUNDING) for other in others) else None


def near_common_zero(numerator: Sequence[Any], u: Any, states: set[Any]) -> tuple[Any, Any] | None:
    """The product of `numerator` over exp(u) - 1, and where that holds. None if no factor in `states` cancels."""
    aboves, belows = [inner for factor in numerator for inner in _factors(factor)], _factors(u)
    for i, above in enumerate(aboves):
        for j, below in enumerate(belows):
            if above.free_symbols & below.free_symbols & states and (ratio := _quotient(above, below)) is not None:
                rest = se.Mul(*aboves[:i], *aboves[i + 1 :]) / se.Mul(*belows[:j], *belows[j + 1 :])
                return ratio * rest * sum(factor * u**power for power, factor in _SERIES.items()), u**2 < _REACH**2
    return None
