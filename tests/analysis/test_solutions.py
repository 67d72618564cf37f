"""Equilibria at one value, solutions along a result, and phase planes."""

import math

import numpy as np
import pytest
from helpers import ROSENZWEIG, discrete, hopf, ode

import contcanni as cc

PREDATORS = ode(ROSENZWEIG, p=1.5, nonnegative=True)


def test_equilibria_with_their_types():
    found = cc.equilibria(PREDATORS)
    assert [(list(e.state.values()), e.type) for e in found] == [
        ([0, 0], "saddle"),
        (pytest.approx([0.5, 1 / 3]), "stable focus"),
        (pytest.approx([1.5, 0]), "saddle"),
    ]
    assert found[2].eigenvalues == pytest.approx([0.8, -1]) and "proved: these are all" in str(found)
    assert found.to_frame()["stable"].tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("model", "types"),
    [
        (ode("-x^2"), ["degenerate"]),
        (ode("1 + x^2"), []),
        (ode({"x": "y", "y": "-x"}), ["centre"]),
        (discrete("p*x*(1 - x)", p=3.5), ["unstable node", "unstable node"]),
        (ode({"S": "I - 2*S*I", "I": "2*S*I - I"}, (0.9, 0.1)), ["stable node", "unstable node"]),
    ],
)
def test_equilibria_that_are_awkward(model, types):
    assert [own.type for own in cc.equilibria(model)] == types


def test_a_line_of_equilibria_is_not_listed_as_points():
    with pytest.warns(cc.ContcanniWarning, match="line or surface"):
        assert not cc.equilibria(ode({"S": "-S*I", "I": "S*I - I"}, nonnegative=True))


def test_at_keeps_to_each_side_of_a_fold():
    result = cc.diagram(ode("p - x^2"), "p", (-1, 1))
    for value in (0.3, 1e-9, 1):
        assert [(e.state["x"], e.stable) for e in result.at(p=value)] == [
            (pytest.approx(-math.sqrt(value), rel=1e-6), False),
            (pytest.approx(math.sqrt(value), rel=1e-6), True),
        ]
    assert not result.at(p=-0.5) and len(result.at(result["LP1"].parameters)) == 1
    for wrong, message in (({"p": 2}, "outside the range"), ({"q": 0}, "unknown parameter"), ({}, r"at\(p=0\)")):
        with pytest.raises(cc.InputError, match=message):
            result.at(**wrong)


def test_at_gives_cycles_and_simulate_starts_from_them(tmp_path):
    """The cycles have R = r^2 with p + R - R^2 = 0."""
    model = ode(hopf("p", cubic="1 - x^2 - y^2"), (0, 0), p=-1)
    cc.cycles(cc.trace(model, "p", (-1, 1))).save(tmp_path / "cycles.json")
    result = cc.read(tmp_path / "cycles.json")
    for value in (-0.2499, -0.1, -1e-4):
        found = sorted(result.at(p=value), key=lambda cycle: cycle.stable)
        radii = np.sqrt(0.5 + np.array([-1, 1]) * math.sqrt(0.25 + value))
        assert [cycle.maximum["x"] for cycle in found] == pytest.approx(radii, rel=1e-5)
        assert [cycle.type for cycle in found] == ["unstable cycle", "stable cycle"]
    run = cc.simulate(found[1].model, found[1].period, start=found[1])
    assert (run["x"][-1], run["y"][-1]) == pytest.approx(tuple(found[1].state.values()), abs=1e-6)


def test_at_gives_the_cycles_of_a_map():
    *_, cycle = cc.diagram(discrete("p*x*(1 - x)"), "p", (2.5, 3.4), max_period=2).at(p=3.2)
    assert (cycle.period, cycle.eigenvalues[0]) == (2, pytest.approx(4 + 2 * 3.2 - 3.2**2))


def test_simulate_takes_points_and_lists():
    point = cc.trace(PREDATORS.with_start([0.5, 0.3]), "p", (1, 3))["H1"]
    with pytest.warns(cc.ContcanniWarning, match="found at p = 2, but the model has p = 1.5"):
        assert cc.simulate(PREDATORS, 1, start=point)["P"][0] == point.state["P"]
    assert np.ptp(cc.simulate(point.model, 5)["P"]) < 1e-9
    assert cc.simulate(PREDATORS, 1, start=np.array([1, 2]))["P"][0] == 2
    with pytest.raises(cc.InputError, match="a value for each of"):
        cc.simulate(PREDATORS, 1, start=[1])


def grid_of(plane):
    return np.meshgrid(*(np.linspace(*ends, 2 * len(plane.basins) + 1)[1::2] for ends in plane.limits.values()))


def test_the_separatrix_of_two_competitors_parts_their_basins(tmp_path):
    plane = cc.phase_plane(ode({"x": "x*(1 - x - 2*y)", "y": "y*(1 - y - 2*x)"}, nonnegative=True))
    (x, y), names = grid_of(plane), [name for name, _ in plane.attractors]
    assert names == ["x = 0, y = 1", "x = 1, y = 0"] and not plane.warnings
    assert (plane.basins == (x > y))[abs(x - y) > 1e-9].all()
    into = np.vstack([own.points for own in plane.separatrices if own.stable])
    assert into[:, 0] == pytest.approx(into[:, 1], abs=1e-4) and np.ptp(into) > 1.2
    labels = {text.get_text() for text in plane.plot(path=tmp_path / "plane.png").get_legend().get_texts()}
    assert {"saddle", "stable node", "$x$ nullcline", "into a saddle", "basin of x = 1, y = 0"} < labels


def test_an_unstable_cycle_parts_two_basins():
    plane = cc.phase_plane(ode(hopf("p", cubic="1 - x^2 - y^2"), p=-0.16), {"x": (-1, 1)})
    found = {cycle.type: cycle.maximum["x"] ** 2 for cycle in plane.cycles}
    assert found == pytest.approx({"stable cycle": 0.8, "unstable cycle": 0.2}, rel=1e-5)
    square = sum(own**2 for own in grid_of(plane))
    assert plane.limits["x"] == (-1, 1) and (plane.basins == (square > 0.2))[abs(square - 0.2) > 2e-3].all()


def test_the_phase_plane_of_a_map(command):
    plane = cc.phase_plane(discrete({"x": "x + x*(1 - x^2)/2", "y": "y/2"}), {"x": (-1.5, 1.5)})
    assert (plane.basins == (grid_of(plane)[0] > 0)).all()
    assert [(own.stable, round(own.points[-1, 0], 3)) for own in plane.separatrices] in (
        [(False, 1), (False, -1)],
        [(False, -1), (False, 1)],
    )
    cc.export(plane.model, "map.toml")
    assert "basins for x from -2 to 2" in command("phase map.toml --limits x -2 2 --plot map.png")[1]
    assert command("equilibria map.toml --nonnegative")[1].count("x = ") == 2
    assert "needs two states, and this model has 3" in command("phase rault")[2]
