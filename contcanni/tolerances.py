"""The tolerances that the numerical methods share. A constant of one method alone stands at the top of its module.

Lengths are in scaled variables, in which each state and the parameter's range are of size 1, so that no tolerance
depends on a model's units.
"""

TINY = 1e-300  # keeps a divisor or a logarithm's argument from being zero, and changes no other number
HUGE = 1e100  # a larger state has blown up; its cube is the last power that fits in a double

ROUNDING = 1e-13  # of the terms that a value was computed from: a few hundred roundings, so a smaller value has no sign
CONVERGED = 1e-12  # Newton's method is quadratic, so after a correction this short the next would be rounding
NOISE = 1e-11  # rounding as a linear solve magnifies it: what is left of a residual or a margin at a solution
SAME_PLACE = 1e-9  # two regular points this close are one, found twice
SURE = 1e-8  # the error that we stand for; a point with a larger estimate is marked doubtful
ON_CURVE = 1e-7  # a solution this close to a curve lies on it, even where the curve is ill-conditioned
TOUCHING = 1e-6  # the root of CONVERGED, all that a singular point can be told to: branches this close meet
SHORT_STEP = 1e-5  # ten times TOUCHING: a shorter step would resolve nothing more, so what it shows is accepted
NEAR = 1e-4  # within this of a point, its normal form holds and Newton's method finds no other

BESIDE = 0.01  # how far to look beside a point, for sizes that may happen to vanish at the point itself
NEGLIGIBLE = 0.01  # a share of a step, or of a change over one, that is within the error of the step's cubic
FAINT = 1e6  # times its noise: an eigenvalue below this magnifies rounding until solutions are no longer ON_CURVE
CLEARLY = 1e3  # times its noise, a value is surely not zero
