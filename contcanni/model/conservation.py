"""Linear conservation laws, which make every Jacobian singular until they are removed."""

from collections.abc import Mapping

import numpy as np
from scipy import linalg

from ..arrays import Array
from ..errors import InputError
from .kernel import Law
from .model import Model
from .system import System

_SAMPLES = 6


def equilibrated(matrix: Array) -> tuple[Array, Array]:
    """The matrix with rows and columns scaled to like size, and the factor that divides each row."""
    factors = np.ones(len(matrix))
    for _ in range(2):
        rows = np.abs(matrix).max(axis=1)
        rows[rows == 0] = 1
        factors = factors * rows
        matrix = matrix / rows[:, None]
        columns = np.abs(matrix).max(axis=0)
        matrix = matrix / np.where(columns == 0, 1, columns)
    return matrix, factors


def _conserved_weights(system: System, sizes: Array) -> Array:
    """Rows c with c . residual = 0 at scattered states and parameters, on every piece."""
    n, spread = system.n, np.random.default_rng(0)
    columns = []
    for _ in range(_SAMPLES * 4):
        shares = spread.uniform(0.05, 0.95, system.width)
        z = np.concatenate((sizes * shares[:n], system.ranges[:, 0] + shares[n:] * system.typical[n:]))
        piece = system.on(spread.choice([-1.0, 1.0], len(system.kernel.switches))) if system.kinked else system
        value, jacobian = piece.evaluate(z)
        sample = np.column_stack((jacobian[:, :n] * sizes, value))
        if np.isfinite(sample).all():
            columns.append(sample)
            first_is_regular = len(columns) == 1 and linalg.svdvals(equilibrated(sample)[0])[-1] > 1e-8
            if first_is_regular:
                return np.zeros((0, n))
        if len(columns) == _SAMPLES:
            matrix, factors = equilibrated(np.hstack(columns))
            left, singular, _ = np.linalg.svd(matrix, full_matrices=False)
            weights = left[:, singular <= 1e-13 * max(singular[0], 1)].T
            return np.where(np.abs(weights) < 1e-13, 0, weights) / factors
    return np.zeros((0, n))


def reduced_system(model: Model, ranges: Mapping[str, tuple[float, float]]) -> System:
    """The model's System, less one state for each conserved total. The start gives the totals."""
    system = System(model, ranges)
    start = np.array([model.start_values.get(name, 0.0) for name in model.states])
    sizes = np.where(start != 0, start, system.typical[: system.n])
    weights = _conserved_weights(system, sizes)
    if not len(weights):
        return system
    if len(weights) == system.n:
        raise InputError("no state of the model ever changes, so every point is an equilibrium")
    # Removing the largest states keeps the small ones free of cancellation.
    scaled = linalg.orth((weights * np.abs(sizes)).T / np.abs(weights * sizes).max(axis=1)).T
    removed = linalg.qr(scaled, mode="r", pivoting=True)[1][: len(weights)].tolist()
    solved = np.linalg.solve(scaled[:, removed], scaled)
    laws, totals = [], []
    for index, row in zip(removed, solved):
        members = [i for i in np.flatnonzero(np.abs(row) > 1e-11).tolist() if i != index]
        law = Law(index, tuple((i, float(f"{row[i] * abs(sizes[index] / sizes[i]):.13g}")) for i in members))
        if missing := [model.states[i] for i in (index, *members) if model.states[i] not in model.start]:
            raise InputError(
                f"{describe(model, law)} is conserved and the start fixes its total: give a start for {missing[0]}"
            )
        laws.append(law)
        totals.append(start[index] + sum(weight * start[i] for i, weight in law.others))
    return System(model, ranges, laws, totals)


def describe(model: Model, law: Law) -> str:
    terms = sorted([(law.removed, 1.0), *law.others])
    text = " + ".join(f"{weight:.6g}*" * (weight != 1) + model.states[i] for i, weight in terms)
    return text.replace("+ -", "- ").replace(" 1*", " ")
