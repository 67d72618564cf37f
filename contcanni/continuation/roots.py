"""A zero within a bracket, by Chandrupatla's method (1997). Importing scipy.optimize would take longer than a trace."""

from collections.abc import Callable

_MOST_STEPS = 100
_EPSILON = 2.3e-16


def bracketed_zero(function: Callable[[float], float], low: float, high: float, tolerance: float) -> float:
    """The function must have opposite signs at the ends. Inverse quadratics are used where they are monotone."""
    (a, fa), (b, fb) = ((x, function(x)) for x in (low, high))
    share = fa / (fa - fb) if fa != fb else 0.0
    for _ in range(_MOST_STEPS):
        best, value = (a, fa) if abs(fa) < abs(fb) else (b, fb)
        if value == 0 or (least := (tolerance / 2 + 2 * _EPSILON * abs(best)) / abs(b - a)) > 1 / 2:
            break
        x = a + min(max(share, least), 1 - least) * (b - a)
        if ((fx := function(x)) > 0) == (fa > 0):
            c, fc = a, fa
        else:
            c, fc, b, fb = b, fb, a, fa
        a, fa = x, fx
        along, rise = (a - b) / (c - b), (fa - fb) / (fc - fb)
        is_monotone = rise * rise < along and (1 - rise) ** 2 < 1 - along
        share = (
            fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
            if is_monotone
            else 0.5
        )
    return best
