"""One catalogue of exact problems, crossed with each linearisation: dense and sparse, of flows and of maps."""

import cmath

import numpy as np
import pytest
from helpers import discrete, hopf, ode, rotation

from contcanni.spectra.dense import matched, pairing, split_off_pair
from contcanni.stationary.normal_forms import NormalForms
from contcanni.systems.kinds import system_of

TURN = cmath.exp(1j)
# The equations, the critical root, the coefficient and its value. With q of length 1, a radius is sqrt(2) |z|.
CATALOGUE = {
    "fold": (ode, {"x": "p + 3*x^2"}, 0, lambda forms: forms.fold(), 3),
    "fold of a map": (discrete, {"x": "p + x + 3*x^2"}, 1, lambda forms: forms.fold(), 3),
    "flip": (discrete, {"x": "p - x + 2*x^2 + 5*x^3"}, -1, lambda forms: forms.flip(), 2**2 + 5),
    "Hopf": (ode, hopf("p", "4", cubic="-3"), 4j, lambda forms: forms.lyapunov(4j), -2 * 3 / 4),
    "Hopf with a slaved state": (
        ode,
        {"x": "p - y + x*w", "y": "x + y*w", "w": "x^2 + y^2 - 5*w"},
        1j,
        lambda forms: forms.lyapunov(1j),
        2 / 5,
    ),
    "Neimark-Sacker": (discrete, rotation("1 + p", "1", cubic="-3"), TURN, lambda forms: forms.lyapunov(TURN), -2 * 3),
}


@pytest.mark.parametrize("idle", [0, 160], ids=["dense", "sparse"])
@pytest.mark.parametrize("name", CATALOGUE)
def test_roots_and_coefficients(name, idle):
    build, equations, root, coefficient, exact = CATALOGUE[name]
    system = system_of(build(equations | {f"u{k}": f"-u{k}/2" for k in range(idle)}), {"p": (-1, 1)})
    z = np.zeros(system.width)
    assert system.pattern.is_sparse == bool(idle)
    assert system.linearisation(z).spectrum()[0] == pytest.approx(root, abs=1e-14)
    assert coefficient(NormalForms(system, z, system.typical)).value == pytest.approx(exact, rel=1e-9)


def test_the_block_of_a_pair_has_the_right_derivative_where_the_two_meet():
    matrix, change = np.array([[0.0, 1, 2], [0, 0, 1], [0, 0, -3]]), np.random.default_rng(0).normal(size=(3, 3))

    def choose(roots):
        return np.argsort(np.abs(roots))[:2].tolist()

    _, right, left = split_off_pair(matrix, choose)
    moved = np.trace(split_off_pair(matrix + 1e-7 * change, choose)[0]) / 1e-7
    assert np.trace(left @ change @ right.T) == pytest.approx(moved, rel=1e-5)


@pytest.mark.parametrize("count", [2, 3, 6])
def test_roots_are_matched_with_those_they_continue(count):
    expected = np.exp(1j * np.arange(count)) * np.arange(1, count + 1)
    assert matched(np.roll(expected, 1) + 0.01, expected) == pytest.approx(expected + 0.01)
    assert matched(np.append(-50, expected[::-1]), expected) == pytest.approx(expected)
    assert [indices.tolist() for indices in pairing(expected[1:], expected)] == [
        [*range(1, count)],
        [*range(count - 1)],
    ]
