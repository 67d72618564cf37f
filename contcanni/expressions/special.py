"""Special functions as sums of elementary ones, which SymEngine can both differentiate and compile."""

import math
from typing import Any

import numpy as np
import symengine as se

BESSEL_REACH = 40.0  # largest sqrt(x^2 + order^2) for which the rules below are exact to rounding
_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360)
_SHIFT = 12


def _only_where(condition: Any, value: Any) -> Any:
    return se.Piecewise((value, condition), (se.nan, True))


def lgamma(x: Any) -> Any:
    """The logarithm of |Γ(x)|; below zero by the reflection formula."""
    reflected = math.log(math.pi) - se.log(se.sin(math.pi * x) ** 2) / 2 - _lgamma_of_positive(1 - x)
    return se.Piecewise((_lgamma_of_positive(x), x > 0), (reflected, True))


def _lgamma_of_positive(x: Any) -> Any:
    """Stirling's series at x + 12, brought back by the recurrence."""
    y = x + _SHIFT
    series = sum(coefficient / y ** (2 * k + 1) for k, coefficient in enumerate(_STIRLING))
    stirling = (y - 0.5) * se.log(y) - y + 0.5 * math.log(2 * math.pi) + series
    return stirling - sum(se.log(x + k) for k in range(_SHIFT))


def _gauss(count: int) -> list[tuple[float, float]]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return list(zip(((nodes + 1) / 2).tolist(), (weights / 2).tolist()))


def bessel(kind: str, order: Any, x: Any) -> Any:
    """Bessel's integrals for a whole order, by quadrature; undefined past BESSEL_REACH."""
    angles = [math.pi * (k + 0.5) / 64 for k in range(64)]
    if kind == "besselj":
        value = sum(se.cos(order * a - x * math.sin(a)) for a in angles) / 64.0
    elif kind == "besseli":
        value = sum(se.exp(x * math.cos(a)) * se.cos(order * a) for a in angles) / 64.0
    else:
        end = se.asinh((50.0 + 5.0 * order) / x)
        parity = se.cos(math.pi * order)
        value = sum(
            w * se.sin(x * math.sin(math.pi * s) - order * math.pi * s)
            - w * end / math.pi * (se.exp(order * end * s) + parity * se.exp(-order * end * s))
            * se.exp(-x * se.sinh(end * s))
            for s, w in _gauss(96)
        )  # fmt: skip
    is_whole = se.sin(math.pi * order) ** 2 < 1e-24
    return _only_where(x**2 + order**2 <= BESSEL_REACH**2, _only_where(is_whole, value))
