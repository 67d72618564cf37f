"""Each of the checker's tests refuses a case in which only that test stands between it and a false claim."""

import numpy as np
import pytest
from helpers import ode

from contcanni.checker.arcs import enclose
from contcanni.checker.equations import Equations
from contcanni.checker.intervals import Interval
from contcanni.checker.links import drawn_part, prove_tubes
from contcanni.checker.partition import lie_on_runs
from contcanni.checker.stars import crossing_star, is_continuous, levels_of


@pytest.fixture(autouse=True)
def quiet():
    with np.errstate(all="ignore"):
        yield


def equations_of(text, nonnegative=False):
    return Equations(ode(text, nonnegative=nonnegative).to_dict(), "p", (-1, 1), np.ones(2), 1)


def boxes(*corners):
    """Each is the least x and p, then the greatest."""
    return Interval(*np.array(corners, dtype=float).reshape(-1, 2, 2).swapaxes(0, 1))


@pytest.mark.parametrize(
    ("text", "room", "holds"),
    [("p - x", 0.1, True), ("p + 0.2 - x", 0.1, False), ("p - x + heav(x)/1e9", 0.1, False), ("p - x^2", 0.9, False)],
)
def test_an_arc_must_stay_in_a_box_where_the_equations_are_regular(text, room, holds):
    arcs = enclose(equations_of(text), np.zeros((1, 2)), np.full((1, 2), 0.1), 1, np.full((1, 2), room))
    assert arcs.is_arc.tolist() == [holds]


@pytest.mark.parametrize("nonnegative", [False, True])
def test_a_link_may_not_dip_below_a_bound_between_its_nodes(nonnegative):
    ends = [boxes([0.0099, p, 0.0099, p]) for p in (-0.1, 0.1)]
    links, _, _ = prove_tubes(equations_of("p^2 - 0.0001 - x", nonnegative), *ends, np.array([1]), np.ones((1, 2)))
    assert np.isfinite(links.extents).all() != nonnegative


@pytest.mark.parametrize(
    ("box", "extent", "holds"),
    [
        ([-0.1, 0.1, 0.1, 0.2], [0, 0, 0, 0.5], True),
        ([-0.1, 0.1, 1.1, 0.2], [0, 0, 0, 0.5], False),  # it holds the branch x = 1 too
        ([-0.1, 0.1, 0.1, 0.6], [0, 0, 0, 0.5], False),  # it reaches past the run's end
    ],
)
def test_a_box_lies_on_a_run_only_if_that_spans_it_alone(box, extent, holds):
    nodes, run = boxes([0, 0, 0, 0], [0, 0.5, 0, 0.5]), np.array([[0], [1], [1]])
    assert lie_on_runs(equations_of("x*(1 - x)"), boxes(box), nodes, boxes(extent, extent), run).tolist() == [holds]


def test_a_link_that_is_not_proved_closes_no_box():
    nodes, run = boxes([0, 0, 0, 0], [0, 0.5, 0, 0.5]), np.array([[0], [1], [1]])
    unknown = boxes(*[[-np.inf, -np.inf, np.inf, np.inf]] * 2)
    assert not lie_on_runs(equations_of("-x"), boxes([-0.1, 0.1, 0.1, 0.2]), nodes, unknown, run).any()


@pytest.mark.parametrize(
    ("text", "holds"),
    [("if(x > 1, x^2 - 1, 0)", True), ("if(x > 1, x^2 - 1, 1e-300)", False), ("abs(x) + (x == 0)", False)],
)
def test_a_kink_must_be_continuous_in_all_three_cases(text, holds):
    equations = equations_of(text)
    assert is_continuous(equations, levels_of(equations)[0]) == holds


def test_a_star_covers_no_ray_that_is_not_drawn():
    equations = equations_of("p - x^2")
    star = crossing_star(equations, np.zeros(2), {"along": 0, "chords": [[0.1, 0]], "room": [[0, 0.1], [0, 1e-9]]})
    point = star.enclosure.at(None)
    part, _ = drawn_part(equations, star, point, boxes([-np.inf, -np.inf, np.inf, np.inf]), np.array([True]))
    assert star.type == "LP" and star.box.high[0] > 0.09 and np.abs(part.at(0)).max() < 1e-9
