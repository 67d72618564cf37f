"""Wright's equation x'(t) = -p x(t - tau) (1 + x(t)) as a new kind of system, defined here and nowhere else."""

import cmath
import math

import numpy as np
import pytest
from helpers import assert_points
from scipy.special import lambertw

import contcanni as cc
from contcanni.spectra.boundary import IMAGINARY_AXIS
from contcanni.spectra.linearisation import Linearisation, Mode
from contcanni.systems.kinds import KINDS, Feature, Kind
from contcanni.systems.system import System

# A delayed state equals the present one at an equilibrium, so this text serves Newton's method.
MODEL = cc.Model.ode({"x": "-p*x*(1 + x) + 0*tau"}, {"p": 1, "tau": 1}, {"x": 0}, name="wright")


class WrightAtZero(Linearisation):
    """Δ(λ) = λ + p exp(-λ tau), whose roots are the branches of Lambert's W(-p tau), over tau."""

    boundary = IMAGINARY_AXIS

    def __init__(self, system, z):
        values = {**system.model.values, **dict(zip(system.free, z[1:]))}
        self.p, self.tau, self.free = values["p"], values["tau"], system.free

    def depth(self):
        return 1.0

    def roots(self, depth):
        roots = lambertw(-self.p * self.tau, np.arange(-60, 60)) / self.tau
        return roots[roots.real > -depth]

    def _delayed(self, root):
        return cmath.exp(-root * self.tau)

    def _slope(self, root):
        return 1 - self.p * self.tau * self._delayed(root)

    def eigenvectors(self, near):
        roots = self.roots(self.depth())
        root = complex(roots[np.abs(roots - near).argmin()])
        return Mode(root, np.ones(1, dtype=complex)), np.array([1 / self._slope(root)])

    def solve(self, root, right):
        return right / (root + self.p * self._delayed(root))

    def quadratic(self, first, second):
        return -self.p * (self._delayed(first.root) + self._delayed(second.root)) * first.vector * second.vector

    def cubic(self, mode):
        return np.zeros(1)

    def pair_condition(self, choose):
        roots = self.roots(self.depth())
        root = roots[choose(roots)[0]]
        changes = {"p": self._delayed(root), "tau": -root * self.p * self._delayed(root)}
        return root.real, np.array([0, *((-changes[name] / self._slope(root)).real for name in self.free)])


class Wright(System):
    boundary = IMAGINARY_AXIS

    def linearisation(self, z, jacobian=None):
        return WrightAtZero(self, z)


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    kind = Kind("delay equations", lambda model: model.name == "wright", {Feature.EQUILIBRIA})
    monkeypatch.setitem(KINDS, Wright, kind)


def test_its_hopf_point_is_at_half_pi():
    result = cc.trace(MODEL, "p", (0.5, 3))
    assert_points(result, [("H", math.pi / 2)], 1e-13)
    # Its cycles have the amplitude sqrt(40 (p - π/2)/(3π - 2)), and Re λ' = 2π/(4 + π²) (Chow and Mallet-Paret 1977).
    l1 = -(2 * math.pi / (4 + math.pi**2)) * (3 * math.pi - 2) / 10 / (math.pi / 2)
    assert [result["H1"].data[key] for key in ("omega", "l1")] == pytest.approx([math.pi / 2, l1], rel=1e-12)
    assert result["H1"].data["criticality"] == "supercritical"


def test_roots_come_into_sight_along_the_branch():
    result = cc.trace(MODEL, "p", (0.2, 30))
    assert_points(result, [("H", math.pi / 2 + 2 * math.pi * k) for k in range(5)])
    assert result.branches[0].unstable[[0, -1]].tolist() == [0, 10]
    assert [warning for warning in result.warnings if "depend on tau" not in warning] == []


def test_its_hopf_curve_is_a_hyperbola():
    (curve,) = cc.curve(cc.trace(MODEL, "p", (0.5, 3))["H1"], "tau", (0.6, 2)).branches
    assert curve.values["p"] * curve.values["tau"] == pytest.approx(math.pi / 2) and curve.ends == ("range", "range")


def test_it_is_not_proved_as_if_it_were_an_ode():
    proof = cc.diagram(cc.Model.from_dict(MODEL.to_dict() | {"bounds": {"x": [-0.5, 1]}}), "p", (0.5, 3)).proof
    assert (proof["status"], proof["reason"]) == ("none", "contcanni has no proofs for delay equations")


@pytest.mark.parametrize(
    ("what", "call"),
    [
        ("simulations", lambda point: cc.simulate(MODEL)),
        ("orbit diagrams or Lyapunov exponents", lambda point: cc.orbit_diagram(MODEL, "p", (1, 2))),
        ("limit cycles", cc.cycles),
        ("limit cycles", lambda point: cc.diagram(MODEL, "p", (1, 2), cycles=True)),
        ("formulas", cc.formula),
        ("phase planes", lambda point: cc.phase_plane(MODEL)),
        ("exports", lambda point: cc.export(MODEL, "wright.ode")),
        ("exports", lambda point: cc.to_pydstool(MODEL)),
        ("continuation by PyCont", lambda point: cc.trace(MODEL, "p", (1, 2), engine="pycont")),
    ],
)
def test_all_else_is_refused_by_name(what, call):
    with pytest.raises(cc.InputError, match=f"contcanni has no {what} for delay equations"):
        call(cc.trace(MODEL, "p", (0.5, 3))["H1"])
