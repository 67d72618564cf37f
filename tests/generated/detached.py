"""Seeded families with a branch that nothing leads to: small, far away, or hidden by a change of variables."""

import symengine as se
from generated.case import Case

import contcanni as cc

P = se.Symbol("p")


def _decimal(rng, low, high, digits=3):
    return se.Rational(round(rng.uniform(low, high) * 10**digits), 10**digits)


def _with_isola(rng, u):
    """A rate for u with a stable line of equilibria and an ellipse beside it. Also the ellipse's span in p."""
    middle, half = _decimal(rng, 0.1, 0.9), se.Rational(int(rng.integers(10, 99)), 10 ** int(rng.integers(3, 6)))
    line = _decimal(rng, -1.5, 1.5) * P + _decimal(rng, -1, 1)
    centre = line.subs({P: middle}) + _decimal(rng, 0.7, 2) * int(rng.choice([-1, 1]))
    offset = u - centre - _decimal(rng, -2, 2) * (P - middle)
    q = ((P - middle) / half) ** 2 + se.expand(offset / (half * _decimal(rng, 0.5, 3, 1))) ** 2
    shape = [q - 1, (q - 1) / (q + 1), 1 - 2 / (1 + q), 1 - 2 ** (1 - q)][rng.integers(4)]
    return (line - u) * shape, middle - half, middle + half


def _case(equations, low, high, kind="ode", **options):
    model = cc.Model(kind, {str(name): str(rate) for name, rate in equations.items()}, {"p": 0.5}, **options)
    counts = {float(low) / 2: (1, 1), float(0.6 * low + 0.4 * high): (3, 2), float(1 + high) / 2: (1, 1)}
    return Case(model, (0, 1), [("LP", low), ("LP", high)], counts)


def isolas(rng):
    x, unit = se.Symbol("x"), se.Integer(10) ** int(rng.integers(-4, 5))
    rate, low, high = _with_isola(rng, x / unit)
    return _case({x: unit * rate}, low, high)


def hidden(rng):
    """The same for u0, with one to three states that follow it, in curved and mixed coordinates."""
    n = int(rng.integers(2, 5))
    states, in_logs = se.symbols(f"x0:{n}"), bool(rng.integers(2))
    plain = [(se.log if in_logs else se.expand)(x / int(rng.integers(1, 90))) * _decimal(rng, 1, 2, 1) for x in states]

    def bent(value):
        return _decimal(rng, -0.9, 0.9, 2) * [se.sin(value), se.tanh(value), value][rng.integers(3)]

    u = [plain[i] + (bent(plain[int(rng.integers(i + 1, n))]) if i + 1 < n else 0) for i in range(n)]
    first, low, high = _with_isola(rng, u[0])
    rates = [first, *(_decimal(rng, 0.5, 2, 1) * (bent(u[0]) + _decimal(rng, -1, 1, 2) - own) for own in u[1:])]
    equations = {}
    for i in reversed(range(n)):
        equations[states[i]] = (rates[i] - sum(u[i].diff(x) * rate for x, rate in equations.items())) / u[i].diff(
            states[i]
        )
    return _case(equations, low, high, nonnegative=in_logs)


def far(rng):
    """A parabola of equilibria, up to 10,000 times further out than the line."""
    x, fold, distance = se.Symbol("x"), _decimal(rng, 0.2, 0.8), int(rng.choice([-1, 1]) * 10 ** rng.uniform(1, 4))
    gap = (x - distance) ** 2 - P + fold
    model = cc.Model.ode({"x": str((P - x) * gap / (gap + 2))}, {"p": 0.5})
    return Case(model, (0, 1), [("LP", fold)], {0.1: (1, 1), 0.9: (3, 2)})


def detached_fixed_points(rng):
    """A map whose steps are so short that nothing flips."""
    x = se.Symbol("x")
    middle, half = _decimal(rng, 0.1, 0.9), _decimal(rng, 0.001, 0.05)
    q = ((P - middle) ** 2 + (x - _decimal(rng, 2, 3)) ** 2) / half**2
    return _case({x: x + half / 4 * se.tanh(P - x) * (q - 1) / (q + 1)}, middle - half, middle + half, "map")


FAMILIES = [isolas, hidden, far, detached_fixed_points]
