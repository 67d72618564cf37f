"""M x' = A x + B x(t - tau) in random units, with tau free. Its crossings are known with no characteristic root.

At one, exp(-iωτ) = z has modulus 1, and A + zB and A + B/z have the opposite eigenvalues ±iω. So z solves a quadratic
eigenvalue problem in Kronecker products (Chen, Gu and Nett 1995).
"""

import warnings
from functools import cache

import numpy as np
from scipy.linalg import eigvals

import contcanni as cc

LONGEST = 12


@cache
def _model(n, algebraic):
    def row(i):
        return " + ".join(f"a{i}_{j}*x{j}" + (f" + b{i}_{j}*delay(x{j}, tau)" if j < n else "") for j in range(size))

    size = n + algebraic
    names = [f"{letter}{i}_{j}" for letter in "ab" for i in range(size) for j in range(size)]
    equations, constraints = ({f"x{i}": row(i) for i in part} for part in (range(n), range(n, size)))
    parameters = dict(zip(names, np.sin(np.arange(len(names)) ** 2).tolist()), tau=0)
    return cc.Model.ode(equations, parameters, [0] * size, constraints=constraints), names


def crossings(a, b):
    """Each (tau, ω, change in the number of unstable roots) of x' = a x + b x(t - tau)."""
    one, zero, found = np.eye(len(a)), np.zeros((a.size, a.size)), []
    square, linear, constant = np.kron(b, one), np.kron(a, one) + np.kron(one, a), np.kron(one, b)
    pencil = (
        np.block([[zero, np.eye(a.size)], [-constant, -linear]]),
        np.block([[np.eye(a.size), zero], [zero, square]]),
    )
    for z in (z for z in eigvals(*pencil) if abs(abs(z) - 1) < 1e-7):
        for root in (root for root in eigvals(a + z * b) if abs(root.real) < 1e-7 < root.imag):
            later = eigvals(a + z * np.exp(-1e-6j) * b)
            change = 2 * int(np.sign(later[np.abs(later - root).argmin()].real))
            first = -np.angle(z) % (2 * np.pi) / root.imag
            found += [(tau, root.imag, change) for tau in np.arange(first, LONGEST, 2 * np.pi / root.imag)]
    return sorted(found)


def faults(n, algebraic, seed):
    """What is wrong with a trace, and how many crossings there are."""
    random, size = np.random.default_rng(seed), n + algebraic
    a, b = random.normal(size=(2, size, size)) / np.sqrt(size)
    a -= np.diag([random.uniform(0, 1)] * n + [2] * algebraic)
    b *= (np.arange(size) < n) * 10 ** random.uniform(-0.7, 0.3)
    solved = a[:n, n:] @ np.linalg.inv(a[n:, n:])
    reduced = [part[:n, :n] - solved @ part[n:, :n] for part in (a, b)]
    units, rate = 10 ** random.uniform(-4, 4, size), 10 ** random.uniform(-3, 3)
    model, names = _model(n, algebraic)
    values = np.array([a, b]) * units[:, None] / units * rate
    result = cc.trace(model.with_parameters(dict(zip(names, values.ravel().tolist()))), "tau", (0, LONGEST / rate))
    exact = crossings(*reduced)
    found = [(point.parameters["tau"] * rate, point.data.get("omega", 0) / rate) for point in result]
    wrong = list(result.warnings)
    if len(found) != len(exact) or not np.allclose(found, [row[:2] for row in exact], rtol=1e-8):
        wrong.append(f"{len(found)} points for {len(exact)}")
    first = int((eigvals(sum(reduced)).real > 0).sum())
    if result.branches[0].unstable[[0, -1]].tolist() != [first, first + sum(row[2] for row in exact)]:
        wrong.append("the counts of unstable roots")
    return wrong, len(exact)


if __name__ == "__main__":
    import sys

    warnings.simplefilter("ignore", cc.ContcanniWarning)
    for shape in ((1, 0), (2, 0), (2, 1), (3, 1), (4, 0), (6, 2)):
        results = {seed: faults(*shape, seed) for seed in range(int(sys.argv[1]))}
        bad = {seed: wrong for seed, (wrong, _) in results.items() if wrong}
        crossed = sum(count for _, count in results.values())
        print(f"{shape}: {len(bad)} wrong of {len(results)}, with {crossed} crossings", bad or "", flush=True)
