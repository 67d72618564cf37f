"""Whole two-parameter diagrams: curves away from the starting line, and regions."""

import math

import pytest
import shapely
from helpers import hopf, ode

import contcanni as cc

BUDWORM = "p*x*(1 - x/q) - x^2/(1 + x^2)"


def name_at(result, p, q):
    regions = result.regions
    return regions.names[regions.cells[regions.edges[1].searchsorted(q) - 1, regions.edges[0].searchsorted(p) - 1]]


def area(result, name):
    rings = map(shapely.LinearRing, result.regions.outlines[result.regions.names.index(name)])
    return sum(shapely.Polygon(ring).area * (1 if ring.is_ccw else -1) for ring in rings)


@pytest.mark.parametrize(("low", "q"), [(0.01, 4), (0, 10)])
def test_budworm_has_its_cusp_and_wedge_from_any_line(low, q):
    result = cc.curve(cc.diagram(ode(BUDWORM, p=0.5, nonnegative=True, q=q), "p", (low, 1)), "q", (1, 40))
    assert result["CP1"].parameters == pytest.approx({"p": 3 * math.sqrt(3) / 8, "q": 3 * math.sqrt(3)})
    assert name_at(result, 0.4, 20) == "bistable: persistence (two equilibria)"
    assert name_at(result, 0.8, 20) == name_at(result, 0.1, 10) == "persistence" and not result.warnings


def test_regions_are_bounded_by_the_curves_and_saved(tmp_path):
    result = cc.curve(cc.trace(ode("p + q*x - x^3", 1, q=-0.5), "p", (-1, 1)), "q", (-1, 1))
    result.save(tmp_path / "plane.json")
    for own in (result, cc.read(tmp_path / "plane.json")):
        assert area(own, "two stable equilibria") == pytest.approx(8 / 15 / math.sqrt(3), rel=3e-3)
        assert sum(area(own, name) for name in own.regions.names) == pytest.approx(4, rel=1e-6)


def test_curve_parallel_to_the_starting_line_is_found():
    result = cc.curve(
        cc.trace(ode({"x": "p - x^2", "z": "z*(q - 0.3 - z^2)"}, (1, 0), p=0.5, q=0), "p", (0.2, 1)), "q", (-1, 1)
    )
    assert (name_at(result, 0.5, 0.29), name_at(result, 0.5, 0.31)) == (
        "one stable equilibrium",
        "two stable equilibria",
    )
    assert not result.warnings


def test_a_line_without_equilibria_is_no_failure():
    result = cc.curve(cc.trace(ode("x*(1 - x) - p - q", 1, q=0), "p", (0, 0.5)), "q", (0, 1))
    assert area(result, "one stable equilibrium") == pytest.approx(1 / 32, rel=1e-3) and not result.warnings
    assert name_at(result, 0.4, 0.9) == "no stable equilibrium"


def test_boundary_that_is_no_curve_is_warned_of():
    """The stable equilibrium leaves through infinity at q = 0.3."""
    result = cc.curve(cc.trace(ode("1 + p^2 - (q - 0.3)*x", 1, q=0.9), "p", (-1, 1)), "q", (-1, 1))
    assert any("none of the curves" in warning for warning in result.warnings)
    assert (name_at(result, 0, -0.9), name_at(result, 0, 0.9)) == ("no stable equilibrium", "one stable equilibrium")


def test_regions_are_named_by_their_species():
    model = ode({"A": "A*(1 - A - p*B)", "B": "B*(1 - B - q*A)"}, p=0.5, nonnegative=True, q=0.5)
    result = cc.curve(cc.diagram(model, "p", (0.1, 2)), "q", (0.1, 2.2))
    names = [name_at(result, p, q) for p in (0.5, 1.5) for q in (0.5, 1.5)]
    assert names == ["coexistence", "A alone", "B alone", "bistable: A alone or B alone"]


def test_plane_of_a_result_with_cycles_has_their_curves_and_counts_them():
    model = ode(hopf("p", cubic="q - x^2 - y^2"), p=-1, q=-0.5)
    result = cc.curve(cc.diagram(model, "p", (-1.5, 1), cycles=True), "q", (-1, 2))
    assert [branch.type for branch in result.branches] == ["H", "LPC"] and [p.label for p in result] == ["GH1"]
    assert area(result, "one stable equilibrium and one stable cycle") == pytest.approx(2 / 3, rel=3e-3)
    assert name_at(result, 0.5, 0) == "one stable cycle" and not result.warnings
