"""Seeded families of models whose points and equilibria are known exactly, and not from any solver of ours.

Each takes a NumPy generator and gives a Case.
"""

import itertools

import numpy as np
from generated.case import Case
from numpy.polynomial import Polynomial

import contcanni as cc


def number(value):
    return f"({float(value)!r})"


def polynomial(coefficients, variable):
    return " + ".join(f"{number(c)}*{variable}^{k}" for k, c in enumerate(coefficients))


def real_roots(function, low, high):
    roots = function.roots()
    return [root.real for root in roots if abs(root.imag) < 1e-12 and low < root.real < high]


def linear(rng, kind, rows):
    """The origin of a linear model with these rows of text, in skewed variables of unlike units."""
    n = len(rows)
    basis = (np.eye(n) + rng.uniform(-0.3, 0.3, (n, n))) * 10 ** rng.uniform(-3, 3, (n, 1))
    definitions = {
        f"u{i}": " + ".join(f"{number(w)}*x{j}" for j, w in enumerate(row))
        for i, row in enumerate(np.linalg.inv(basis))
    }
    equations = {f"x{i}": " + ".join(f"{number(w)}*({rows[j]})" for j, w in enumerate(basis[i])) for i in range(n)}
    return cc.Model(kind, equations, {"p": 0.05}, dict.fromkeys(equations, 0), definitions)


def close_crossings(rng):
    """A real eigenvalue and a pair cross a small gap apart, in a flow or at either end of a map's unit circle."""
    first, gap = rng.uniform(0.2, 0.8), 10 ** rng.uniform(-5, -1.5) * rng.choice([-1, 1])
    real = f"{number(rng.uniform(0.3, 1.5) * np.sign(gap))}*(p - {first})"
    pair = f"{number(rng.uniform(0.3, 1.5) * rng.choice([-1, 1]))}*(p - {first + gap})"
    side = rng.choice([0, 1, -1])
    if side:  # the determinant is 1 + pair, and the characteristic polynomial at `side` is real
        rows, types = ["u1", f"-(1 + {pair})*u0 + {side}*(2 + {pair} - {real})*u1"], ("BP" if side > 0 else "PD", "NS")
    else:
        rows, types = ["u1", f"-{real}*u0 + {pair}*u1"], ("BP", "H")
    rows += [f"{number(rng.uniform(-0.8, -0.1))}*u2 + u0"] * rng.integers(2)
    doubt = "touches zero" if abs(gap) < 1e-4 else "\0"  # both points must be found even so
    points = list(zip(types, (first, first + gap)))
    return Case(linear(rng, "map" if side else "ode", rows), (0, 1), points, {}, "trace", doubt)


def narrow_window(rng):
    """A real eigenvalue crosses and comes back, between two meetings with another one."""
    middle, half = rng.uniform(0.2, 0.8), 10 ** rng.uniform(-4, -1.5)
    damping, sign = 10 ** rng.uniform(-3, 0), rng.choice([-1, 1])
    rows = ["u1", f"{sign}*((p - {middle})^2 - {half}^2)*u0 - {damping}*u1"]
    return Case(linear(rng, "ode", rows), (0, 1), [("BP", middle - half), ("BP", middle + half)], {}, "trace")


def lienard(rng):
    """x' = y, y' = p - g(x) + h(x) y: folds at the zeros of g', and Hopf points at those of h where g' > 0."""
    folds = np.sort(rng.uniform(-1, 1, rng.choice([2, 4])))
    g = Polynomial.fromroots(folds).integ()
    h = Polynomial.fromroots([rng.choice(folds) + 10 ** rng.uniform(-3, -1) * rng.choice([-1, 1]), rng.uniform(-1, 1)])
    span = (min(g(folds)) - 0.05, max(g(folds)) + 0.05)
    points = [("LP", g(x)) for x in folds] + [("H", g(x)) for x in h.roots() if g.deriv()(x) > 0]
    x, y, rate = map(number, 10 ** rng.uniform(-4, 4, 3))
    equations = {
        "x": f"{rate}*{x}*v",
        "y": f"{rate}*{y}*(p - ({polynomial(g.coef, 'u')}) + ({polynomial(h.coef, 'u')})*v)",
    }
    model = cc.Model.ode(equations, {"p": 0}, definitions={"u": f"x/{x}", "v": f"y/{y}"})
    counts = {}
    for p in rng.uniform(*span, 4):
        roots = real_roots(g - p, -9, 9)
        counts[p] = len(roots), sum(g.deriv()(x) > 0 > h(x) for x in roots)
    return Case(model, span, [point for point in points if span[0] < point[1] < span[1]], counts)


def competitors(rng):
    """Lotka-Volterra with symmetric competition: on each face the equilibrium is linear in p, and no pair crosses."""
    n = rng.integers(2, 5)
    matrix = np.eye(n) + (half := rng.uniform(0, 0.7, (n, n)) * (1 - np.eye(n))) + half.T
    base, slope, units = rng.uniform(0.2, 1, n), rng.uniform(-1, 1, n), 10 ** rng.uniform(-6, 6, n)
    faces = [list(face) for k in range(n + 1) for face in itertools.combinations(range(n), k)]

    def state(face, p):
        x = np.zeros(n)
        x[face] = np.linalg.solve(matrix[np.ix_(face, face)], (base + slope * p)[face])
        return x, base + slope * p - matrix @ x

    points = []
    for face in faces:
        for invader in set(range(n)) - set(face):
            first, last = (state(face, p)[1][invader] for p in (0, 1))
            if first * last < 0 and (state(face, p := first / (first - last))[0][face] > 0).all():
                points.append(("BP", p))
    counts = {}
    for p in rng.uniform(0, 1, 3):
        present = [(face, *state(face, p)) for face in faces if (state(face, p)[0][face] > 0).all()]
        growths = [np.linalg.eigvals(np.diag(rates) - x[:, None] * matrix).real.max() for _, x, rates in present]
        counts[p] = len(present), sum(growth < 0 for growth in growths)
    equations = {
        f"x{i}": f"x{i}*({base[i]} + {number(slope[i])}*p - "
        + " - ".join(f"{number(matrix[i, j] / units[j])}*x{j}" for j in range(n))
        + ")"
        for i in range(n)
    }
    return Case(cc.Model.ode(equations, {"p": 0.5}, nonnegative=True), (0, 1), points, counts)


def patches(rng):
    """n identical patches u' = p - u^2, all coupled alike. Each state is one of two roots of the same quadratic."""
    n, d, unit = rng.integers(2, 5), rng.uniform(0.1, 0.4), number(10 ** rng.uniform(-3, 3))
    mean = f"({' + '.join(f'u{i}' for i in range(n))})/{n}"
    equations = {f"u{i}": f"{unit}*p - u{i}^2/{unit} + {d}*({mean} - u{i})" for i in range(n)}
    # With k patches at -d/2 + s and the rest at -d/2 - s: p = d^2/4 + s^2 - d s (2k - n)/n.
    points, leans = [("LP", 0), ("BP", d * d / 4)], []
    for k in range(1, n):
        ways = len(list(itertools.combinations(range(n), k)))
        leans += [(2 * k - n) / n] * ways
        points += [("LP", d * d / 4 * (1 - ((2 * k - n) / n) ** 2))] * ways * int(2 * k > n)
    counts = {}
    for p in rng.uniform(0, d * d / 2, 3):
        split = sum(len(real_roots(Polynomial([d * d / 4 - p, -d * lean, 1]), 0, 9)) for lean in leans)
        counts[p] = 2 + split, 1
    return Case(cc.Model.ode(equations, {"p": 0}), (-d * d / 3, d * d), points, counts)


def epidemic(rng):
    """SIRS in any units, with a cumulative count; the total is the free parameter, and the threshold is g/b."""
    size, g, w, unit = 10 ** rng.uniform(-12, 9), rng.uniform(0.1, 2), rng.uniform(0.01, 1), 10 ** rng.uniform(-3, 3)
    threshold = size * rng.uniform(1.5, 9)
    equations = {"S": "w*R/c - b*S*I", "I": "b*S*I - g*I", "R": "c*g*I - w*R", "cases": "b*S*I"}
    equations = {name: equations[name] for name in rng.permutation(list(equations)).tolist()}
    parameters = {"p": 5 * size, "b": g / threshold, "g": g, "w": w, "c": unit}
    start = {"S": f"p - {size / 100!r}", "I": size / 100, "R": 0, "cases": 0}
    model = cc.Model.ode(equations, parameters, start, nonnegative=True)
    counts = {1.2 * size: (1, 1), 9.5 * size: (2, 1)}
    return Case(model, (size, 10 * size), [("BP", threshold)], counts, may_warn="accumulate")


def ratio_dependent(rng):
    """x' = x (1 - x) - p x y/(x + y), y' = e y (x/(x + y) - m), which is 0/0 at the origin, in any units."""
    m, e = rng.uniform(0.2, 0.8), rng.uniform(0.2, 3)
    x, y = map(number, 10 ** rng.uniform(-5, 5, 2))
    equations = {"x": "x*(1 - u - p*v/(u + v))", "y": f"{e}*y*(u/(u + v) - {m})"}
    model = cc.Model.ode(equations, {"p": 1}, definitions={"u": f"x/{x}", "v": f"y/{y}"}, nonnegative=True)
    hopf, collapse = (1 + e * m * (1 - m)) / (1 - m * m), 1 / (1 - m)
    counts = {0.9 * min(hopf, collapse): (2, 1), 1.1 * collapse: (1, 0)}
    return Case(model, (0.1, 1.3 * collapse), [("H", hopf)] * int(hopf < collapse), counts, may_warn="undefined")


def rational(rng):
    """x' = p - a(x)/b(x), with poles: the folds are the zeros of a'b - ab', and no point lies at a pole."""
    a, b = Polynomial.fromroots(rng.uniform(-2, 2, 3)), Polynomial.fromroots(rng.uniform(-2, 2, rng.integers(1, 3)))
    slope, unit = a.deriv() * b - a * b.deriv(), number(10 ** rng.uniform(-6, 6))
    text = f"{unit}*(p - ({polynomial(a.coef, 'u')})/({polynomial(b.coef, 'u')}))"
    points = [("LP", a(x) / b(x)) for x in real_roots(slope, -99, 99) if abs(a(x) / b(x)) < 3]
    counts = {}
    for p in rng.uniform(-3, 3, 4):
        roots = real_roots(a - p * b, -99, 99)
        counts[p] = len(roots), sum(slope(x) > 0 for x in roots)
    return Case(cc.Model.ode({"x": text}, {"p": 0}, definitions={"u": f"x/{unit}"}), (-3, 3), points, counts)


def ring(rng):
    """The even state of a ring of patches, along which modes k and n - k cross together."""
    n, d = rng.integers(3, 9), rng.uniform(0.05, 0.3)
    equations = {f"u{i}": f"p - u{i}^2 + {d}*(u{(i - 1) % n} + u{(i + 1) % n} - 2*u{i})" for i in range(n)}
    points = [("BP" if k else "LP", (d * (1 - np.cos(2 * np.pi * k / n))) ** 2) for k in range(n // 2 + 1)]
    return Case(cc.Model.ode(equations, {"p": 0.25}, dict.fromkeys(equations, 0.5)), (-1, 1), points, {}, "trace")


def yields(rng):
    """A closed culture, in which S + X/p is conserved and the yield p is free. It persists where S0 + X0/p > k."""
    unit, k, threshold = 10 ** rng.uniform(-12, 6), rng.uniform(1, 2), rng.uniform(0.2, 0.8)
    equations = {"S": "(k - S)*X/(p*k)", "X": "(S - k)*X/k"}
    start = {"S": k * unit / 2, "X": k * unit * threshold / 2}
    model = cc.Model.ode(equations, {"p": 0.15, "k": k * unit}, start, nonnegative=True)
    return Case(model, (0.1, 1), [("BP", threshold)], {0.13: (2, 1), 0.9: (1, 1)})


FAMILIES = [
    rational,
    ring,
    yields,
    close_crossings,
    narrow_window,
    lienard,
    competitors,
    patches,
    epidemic,
    ratio_dependent,
]
