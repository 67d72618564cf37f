"""Bounds on exp, log, sin, cos, atan and tanh from their own series, since no platform promises an accuracy for them.

Each series is summed by Horner's rule after an argument reduction. With u = 2^-53, the error of the term of degree k
is at most (2k + 2) u of its size (Higham, Accuracy and Stability of Numerical Algorithms, section 5.1). The terms fall
so fast that these add to under 8 u of the result; reduction and remainder add under 16 u. `_ERROR` is 64 u.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from .intervals import SMALLEST, ULP, Interval, add, invert, multiply, outward, subtract

_ERROR = 2.0**-47
_LOG2_HEAD, _LOG2_TAIL = 6.93147180369123816490e-01, 1.90821492927058770002e-10  # the head has 21 trailing zero bits
_LARGEST_EXPONENT = 690.0  # exp of it and of its negative are normal numbers
_LARGEST_ANGLE = 1e9  # beyond it, rounding blurs the phase
_EXP = [1 / math.factorial(k) for k in range(15)]  # |r| < 0.35: remainder under 1e-18
_ATANH = [1 / (2 * k + 1) for k in range(12)]  # r^2 < 0.04: remainder under 1e-18
_SINE = [1 / math.factorial(2 * k + 1) for k in range(12)]  # |r| < 1.6: remainder under 1e-20


def _horner(coefficients: Sequence[float], x: Array) -> Array:
    total = np.full_like(x, coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        total *= x
        total += coefficient
    return total


def exp(a: Interval) -> Interval:
    x = np.clip(np.stack(a), -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
    twos = np.rint(x / _LOG2_HEAD)
    ends = np.ldexp(_horner(_EXP, x - twos * _LOG2_HEAD - twos * _LOG2_TAIL), twos.astype(np.int32))
    low, high = outward(ends[0], ends[1], _ERROR)
    return Interval(np.where(a.low < -_LARGEST_EXPONENT, 0, low), np.where(a.high > _LARGEST_EXPONENT, np.inf, high))


def log(a: Interval) -> Interval:
    """Zero counts as a member, with the value -inf, so that exp(y log 0) is 0^y."""
    mantissa, twos = np.frexp(np.clip(np.stack(a), SMALLEST, 1 / SMALLEST))
    is_small = mantissa < math.sqrt(1 / 2)
    mantissa, twos = np.where(is_small, 2 * mantissa, mantissa), twos - is_small
    ratio = (mantissa - 1) / (mantissa + 1)
    ends = twos * _LOG2_HEAD + (twos * _LOG2_TAIL + 2 * ratio * _horner(_ATANH, ratio * ratio))
    low, high = outward(ends[0], ends[1], _ERROR)
    return Interval(np.where(a.low < SMALLEST, -np.inf, low), np.where(a.high > 1 / SMALLEST, np.inf, high))


def _wave(a: Interval, shift: float) -> Interval:
    """sin(x + shift pi). Its error is absolute, and grows with x as the error of the double pi does."""
    x = np.clip(np.stack(a), -_LARGEST_ANGLE, _LARGEST_ANGLE)
    phase = x / math.pi + shift
    halves, blur = np.rint(phase), 4 * ULP * (np.abs(x) + 2)
    rest = x - (halves - shift) * math.pi
    ends = (1 - 2 * (halves % 2)) * rest * _horner(_SINE, -rest * rest)
    is_far = (a.low < -_LARGEST_ANGLE) | (a.high > _LARGEST_ANGLE)

    def passes(place: float) -> Array:
        return is_far | (np.ceil((phase[0] - blur[0] - place) / 2) <= np.floor((phase[1] + blur[1] - place) / 2))

    low, high = (ends - blur - _ERROR).min(axis=0), (ends + blur + _ERROR).max(axis=0)
    return Interval(np.where(passes(-1 / 2), -1, np.maximum(low, -1)), np.where(passes(1 / 2), 1, np.minimum(high, 1)))


def sin(a: Interval) -> Interval:
    return _wave(a, 0)


def cos(a: Interval) -> Interval:
    return _wave(a, 1 / 2)


def atan(a: Interval) -> Interval:
    x = np.clip(np.stack(a), -1 / ULP**2, 1 / ULP**2)
    for _ in range(3):  # each pass halves the angle
        x = x / (1 + np.sqrt(1 + x * x))
    ends = 8 * x * _horner(_ATANH, -x * x)
    return outward(ends[0] - SMALLEST, ends[1] + SMALLEST, _ERROR)


def _number(value: float) -> Interval:
    return Interval(np.array(value), np.array(value))


def tanh(a: Interval) -> Interval:
    share = invert(add(_number(1.0), exp(add(a, a))))
    low, high = subtract(_number(1.0), add(share, share))
    return Interval(np.maximum(low, -1), np.minimum(high, 1))


def atanh(a: Interval) -> Interval:
    share = invert(subtract(_number(1.0), a))
    low, high = multiply(_number(1 / 2), log(subtract(add(share, share), _number(1.0))))
    return Interval(np.where(a.high < 1, low, -np.inf), np.where(a.high < 1, high, np.inf))


def cube_root(a: Interval) -> Interval:
    """The platform's value, kept only if its cube shows that it lies on the right side."""
    low, high = outward(np.cbrt(a.low), np.cbrt(a.high), _ERROR)
    below, above = (multiply(multiply(end, end), end) for end in (Interval(low, low), Interval(high, high)))
    return Interval(np.where(below.high <= a.low, low, -np.inf), np.where(above.low >= a.high, high, np.inf))
