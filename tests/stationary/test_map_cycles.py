import math
from collections import Counter

import pytest
from helpers import assert_points, discrete

import contcanni as cc

LOGISTIC = discrete("p*x*(1 - x)", 0.5, p=3.83, nonnegative=True)
WINDOW = [("LP", 1 + math.sqrt(8)), ("PD", 3.841499007543508)]


def periods(result):
    return Counter(int(branch.period[0]) for branch in result.branches if branch.kind == "cycle")


def test_a_window_is_found_because_it_attracts():
    result = cc.diagram(LOGISTIC, "p", (3.82, 3.845))
    assert [point.parameters["p"] for point in result.points] == pytest.approx([value for _, value in WINDOW])


def test_every_cycle_of_the_full_logistic_map_is_found():
    # At p = 4 there are as many as binary necklaces: 1, 2, 3, 6 and 9. Each fold joins two of them.
    result = cc.diagram(LOGISTIC, "p", (2, 4), max_period=6)
    ends = Counter(int(b.period[0]) for b in result.branches[2:] for row in (0, -1) if b.values["p"][row] == 4)
    assert ends == {2: 1, 3: 2, 4: 3, 5: 6, 6: 9} and not result.warnings
    assert {point.type for point in result.points} == {"LP", "PD"}


def test_unstable_cycles_are_searched_for_when_max_period_is_given():
    assert periods(cc.diagram(LOGISTIC, "p", (3.97, 3.98), max_period=3)) == {2: 1, 3: 2}


def test_a_window_on_a_face():
    model = discrete({"x": "p*x*(1 - x)", "y": "3*x*y + y"}, (0.5, 0.1), p=3.83, nonnegative=True)
    assert ("LP", round(WINDOW[0][1], 9)) in [
        (point.type, round(point.parameters["p"], 9)) for point in cc.diagram(model, "p", (3.82, 3.845)).points
    ]


def test_cycles_from_an_orbit_and_from_its_flip():
    window = cc.cycles(cc.simulate(LOGISTIC), "p", (3.82, 3.85))
    assert_points(window, WINDOW)
    (doubled,) = cc.cycles(window["PD1"]).branches
    assert set(doubled.period) == {6} and doubled.values["p"][0] == pytest.approx(WINDOW[1][1], abs=1e-4)


@pytest.mark.parametrize("value", [2.5, 3.99])
def test_an_orbit_that_is_no_cycle_is_refused(value):
    with pytest.raises(cc.ComputationError, match="does not settle on a cycle"):
        cc.cycles(cc.simulate(LOGISTIC.with_parameters(p=value)), "p", (2, 4))


def test_a_cascade_is_followed_to_its_longest_cycles():
    result = cc.diagram(LOGISTIC, "p", (3.5698, 3.56994), max_period=128)
    assert [point.parameters["p"] for point in result.points] == pytest.approx([3.5698912594, 3.5699340184], abs=1e-9)


def test_a_cycle_is_left_once_it_is_too_unstable_to_compute():
    result = cc.cycles(cc.simulate(LOGISTIC.with_parameters(p=3.5698)), "p", (3.5, 4))
    (branch,) = result.branches
    assert branch.period[0] == 64 and branch.ends == ("merged", "unstable") and "too unstable" in result.warnings[0]
