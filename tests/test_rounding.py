"""Results that once hung on the last digits, or on where steps fell. `--nudge` and `--stagger` run every test so."""

from collections import Counter

import pytest
from continuation.test_hard_branches import CASES as BRANCHES
from continuation.test_hard_branches import DOUBTED
from helpers import ROSENZWEIG, assert_points, ode
from nudging import nudging, staggering
from stationary.test_diagram import CASES as DIAGRAMS

import contcanni as cc
from contcanni.analysis.diagram import explore
from contcanni.survey.diagram import Search


def test_every_hard_branch_and_diagram():
    with nudging(1):
        for name, (model, span, points, _) in BRANCHES.items():
            result = cc.trace(model, "p", span)
            assert_points(result, points)
            assert bool(result.warnings) == (name in DOUBTED), name
        for model, span, points, *_ in DIAGRAMS.values():
            assert_points(cc.diagram(model, "p", span), points)


@pytest.mark.parametrize("seed", range(4))
def test_all_cycles_and_no_false_branch_point_where_they_merge(seed):
    with nudging(seed), staggering(1):
        result = explore(cc.load("jang-prey"), None, None, Search(max_period=16, detached=False))
    assert Counter(point.type for point in result.points) == {"NS": 1, "PD": 18} and not result.warnings


@pytest.mark.parametrize("seed", range(5, 9))
def test_no_false_turn_along_a_canard(seed):
    with nudging(seed):
        model = ode({"x": "(y - x^3/3 + x)/e", "y": "p - x"}, (1.2, -0.6), p=1.2, e=0.001)
        result = cc.cycles(cc.trace(model, "p", (0, 1.5))["H1"])
    assert not result.points and not result.warnings


@pytest.mark.parametrize("capacity", range(60, 201, 20))
def test_no_false_blow_up_in_deep_troughs(capacity):
    orbit = cc.simulate(ode(ROSENZWEIG, (1, 1), p=capacity), 2000)
    assert orbit.time[-1] == 2000 and not orbit.warnings
    assert orbit["N"][orbit.time > 1000].max() == pytest.approx(capacity, rel=1e-8)
