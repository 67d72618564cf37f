"""Linear parts with random, wavy entries, whose eigenvalues collide and swerve. Dense sampling gives the answer."""

from functools import cache

import numpy as np

import contcanni as cc

GRID = np.linspace(0, 1, 8001)


@cache
def _model(kind, n):
    def term(i, j):
        return f"(a{i}_{j} + b{i}_{j}*p + c{i}_{j}*sin(k*p + {i + 2 * j}))*x{j}"

    equations = {f"x{i}": " + ".join(term(i, j) for j in range(n)) + f" - x{i}^3" for i in range(n)}
    names = [f"{letter}{i}_{j}" for letter in "abc" for i in range(n) for j in range(n)]
    return getattr(cc.Model, kind)(equations, dict.fromkeys(names, 1.0) | {"k": 1, "p": 0.5}, [0] * n), names


def missed(kind, n, seed):
    """Where the count of unstable eigenvalues changes and no point is listed; and how often it changes in all."""
    random = np.random.default_rng(seed)
    parts, k = random.normal(size=(3, n, n)) / np.sqrt(n), random.uniform(0, 25)
    parts[1:] *= np.reshape([2, random.uniform()], (2, 1, 1))
    parts[:, : n // 2, n // 2 :] *= 1e-3 if seed % 2 else 1  # weakly coupled halves have eigenvalues that nearly cross
    p = GRID[:, None, None]
    values = np.linalg.eigvals(parts[0] + parts[1] * p + parts[2] * np.sin(k * p + np.c_[:n] + 2 * np.arange(n)))
    changes = GRID[1:][np.diff((values.real > 0 if kind == "ode" else np.abs(values) > 1).sum(axis=1)) != 0]
    model, names = _model(kind, n)
    result = cc.trace(model.with_parameters(dict(zip(names, parts.ravel().tolist()), k=k)), "p", (0, 1))
    listed = np.array([point.parameters["p"] for point in result])
    return [change for change in changes if not (np.abs(listed - change) < 1.5 * GRID[1]).any()], len(changes)


if __name__ == "__main__":
    import sys

    for size in (2, 3, 4, 6, 10):
        found = [missed(kind, size, seed) for kind in ("ode", "map") for seed in range(int(sys.argv[1]))]
        print(f"{size} states: {sum(len(own) for own, _ in found)} of {sum(count for _, count in found)} missed")
