"""A cycle is known by its parameter and its whole orbit."""

import pytest
from helpers import hopf, ode

import contcanni as cc


def test_hopf_points_that_share_a_parameter_value_each_get_their_branch():
    result = cc.cycles(cc.diagram(ode(hopf("p") | {"z": "z - z^3"}), "p", (-1, 1)))
    assert sorted(branch.maximum["z"][-1] for branch in result.branches) == pytest.approx([-1, 0, 1], abs=1e-9)


def test_two_hopf_points_at_the_ends_of_one_branch_give_it_once():
    (branch,) = cc.cycles(cc.diagram(ode(hopf("p*(1 - p)")), "p", (-1, 2))).branches
    assert branch.ends == ("hopf", "hopf")


def test_two_frequencies_at_one_equilibrium_and_value_give_two_branches():
    result = cc.cycles(cc.diagram(ode(hopf("p*(1 - p)") | hopf("p - 1", "3", "u", "v")), "p", (-1, 2), prove=False))
    assert sorted(round(branch.period[0], 6) for branch in result.branches) == [2.094395, 6.283185]
