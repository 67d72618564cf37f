"""A cycle is known by its parameter and its whole orbit."""

import numpy as np
import pytest
from helpers import hopf, ode

import contcanni as cc
from contcanni.stationary.known import surely_on
from contcanni.systems.conservation import reduced_system


def test_hopf_points_that_share_a_parameter_value_each_get_their_branch():
    result = cc.cycles(cc.diagram(ode(hopf("p") | {"z": "z - z^3"}), "p", (-1, 1)))
    assert sorted(branch.maximum["z"][-1] for branch in result.branches) == pytest.approx([-1, 0, 1], abs=1e-9)


def test_two_hopf_points_at_the_ends_of_one_branch_give_it_once():
    (branch,) = cc.cycles(cc.diagram(ode(hopf("p*(1 - p)")), "p", (-1, 2))).branches
    assert branch.ends == ("hopf", "hopf")


def test_two_frequencies_at_one_equilibrium_and_value_give_two_branches():
    result = cc.cycles(cc.diagram(ode(hopf("p*(1 - p)") | hopf("p - 1", "3", "u", "v")), "p", (-1, 2), prove=False))
    assert sorted(round(branch.period[0], 6) for branch in result.branches) == [2.094395, 6.283185]


def test_seeds_are_recognised_on_their_own_branch_and_not_on_one_beside_it():
    model = cc.Model.ode({"x": "(x - sin(p))*(x - sin(p) - 1e-4)"}, {"p": 0})
    system, values = reduced_system(model, {"p": (0, 3)}), np.linspace(0.1, 2.9, 20)
    rows, own = (np.column_stack((np.sin(p), p)) for p in (np.linspace(0, 3, 30), values))
    assert surely_on(system, rows, own).all() and not surely_on(system, rows, own + np.array([1e-4, 0])).any()
