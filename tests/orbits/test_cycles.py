import math

import numpy as np
import pytest
from helpers import HALF_TWIST, LORENZ, RADIUS, ROSENZWEIG, ROSSLER, assert_points, from_hopf, hopf, ode
from scipy.integrate import solve_ivp

import contcanni as cc

TURN = 2 * math.pi


def row_at(branch, value, free="p"):
    return np.flatnonzero(branch.values[free] == value)[0]


def assert_closes(branch, row, tolerance=1e-6):
    """An independent integration over one period comes back to its start."""
    orbit = branch.orbit(row)
    model, first = orbit.model, [column[0] for column in orbit.values.values()]

    def rates(t, x):
        return [model.evaluate(text, dict(zip(model.states, x))) for text in model.equations.values()]

    last = solve_ivp(rates, (0, orbit.time[-1]), first, "DOP853", rtol=1e-10, atol=1e-12).y[:, -1]
    assert last == pytest.approx(first, abs=tolerance)


@pytest.fixture(scope="module")
def rault():
    return cc.cycles(cc.trace(cc.load("rault"))["H1"], at=[0.66, 0.67, 0.7, 0.8, 0.9])


@pytest.mark.parametrize(
    ("kappa", "period", "least", "greatest"),
    [
        (0.66, 7.0892012954, 0.34078793769, 0.5625663272),
        (0.67, 27.6860618167, 1.06893121e-4, 0.9735512544),
        (0.7, 23.6285874910, 1.44712803e-5, 0.9791354958),
        (0.8, 17.0930273935, 7.07259203e-7, 0.9840240196),
        (0.9, 14.3974164191, 8.91596284e-8, 0.9861859840),
        (1.0, 12.9549265861, 1.55359760e-8, 0.9876166862),
    ],
)
def test_rault_through_the_canard_against_shooting(rault, kappa, period, least, greatest):
    branch = rault.branches[0]
    row = row_at(branch, kappa, "kappa")
    assert branch.period[row] == pytest.approx(period, rel=1e-8)
    assert branch.minimum["R"][row] == pytest.approx(least, rel=1e-4, abs=0)
    assert branch.maximum["R"][row] == pytest.approx(greatest, rel=1e-6)


def test_rault_has_no_false_points_and_accurate_multipliers(rault):
    branch = rault.branches[0]
    assert not rault.points and not rault.warnings and branch.stable.all() and branch.ends == ("hopf", "range")
    first, second = branch.multipliers[row_at(branch, 0.66, "kappa")].real
    assert first == pytest.approx(0.415237, rel=1e-5) and second == pytest.approx(2.75e-9, rel=1e-2, abs=0)


def test_normal_form_amplitude_period_and_multipliers():
    model = ode(hopf("p", f"1 + {RADIUS}") | {"z": "x - 3*z"}, (0, 0, 0))
    branch = from_hopf(model, (-1, 1)).branches[0]
    p = branch.values["p"]
    assert branch.period == pytest.approx(TURN / (1 + p), rel=1e-9)
    assert branch.maximum["x"] == pytest.approx(np.sqrt(np.abs(p)), abs=1e-6)
    assert branch.multipliers.real == pytest.approx(
        np.exp(-branch.period[:, None] * np.column_stack((2 * p, 3 + 0 * p))), rel=1e-4
    )


def test_fold_of_cycles_changes_stability():
    result = from_hopf(ode(hopf("p", cubic=f"1 - {RADIUS}"), (0, 0)), (-1, 1), at=[-0.1])
    assert_points(result, [("LPC", -0.25)])
    branch, row = result.branches[0], result["LPC1"].row
    assert branch.unstable[: row + 1].all() and not branch.unstable[row + 1 :].any()
    assert (branch.values["p"] == -0.1).sum() == 2 and result["LPC1"].data["period"] == pytest.approx(TURN)


def test_torus_and_branch_point_of_cycles():
    model = ode(hopf("p") | hopf(f"{RADIUS} - 0.3", 0.37, "u", "v") | {"z": f"z*({RADIUS} - 0.6 - z^2)"}, (0,) * 5)
    result = from_hopf(model, (-1, 1))
    assert_points(result, [("NS", 0.3), ("BPC", 0.6)], 1e-7)
    assert result["NS1"].data["angle"] == pytest.approx(0.37 * TURN)
    other = cc.cycles(result["BPC1"]).branches[0]
    assert np.abs(other.values["z"]) == pytest.approx(np.sqrt(np.abs(other.values["p"] - 0.6)), abs=1e-3)
    assert other.values["p"].max() == 1


def test_period_doubling_and_the_doubled_cycle():
    result = from_hopf(ode(hopf("p") | HALF_TWIST, (0,) * 4), (-1, 1))
    assert_points(result, [("PD", 0.25)], 1e-7)
    doubled = cc.cycles(result["PD1"]).branches[0]
    assert doubled.period == pytest.approx(2 * TURN) and doubled.stable.all() and doubled.ends == ("merged", "range")
    assert doubled.maximum["u"][-1] == pytest.approx(math.sqrt(0.5), rel=1e-6)


def test_rossler_cascade():
    first = cc.cycles(cc.simulate(ode(ROSSLER, (1, 1, 0), p=2.5), 300), "p", (2, 4.3))
    second = cc.cycles(first["PD1"])
    third = cc.cycles(second["PD1"])
    values = [result["PD1"].parameters["p"] for result in (first, second, third)]
    assert values == pytest.approx([2.832, 3.837, 4.124], abs=2e-3)
    assert_closes(third.branches[0], 5)


def test_branch_between_two_hopf_points():
    model = ode(hopf("0.25 - p^2"), (0, 0))
    branch = from_hopf(model, (-1, 1)).branches[0]
    assert branch.ends == ("hopf", "hopf") and branch.values["p"][[0, -1]] == pytest.approx([-0.5, 0.5], abs=1e-12)
    assert branch.stable.all()
    assert [b.kind for b in cc.diagram(model, "p", (-1, 1), cycles=True).branches] == ["equilibrium", "cycle"]


def test_period_grows_to_max_period_at_a_saddle_node_on_the_cycle():
    result = from_hopf(ode(hopf("p", "1 - x"), (0, 0)), (-1, 2), max_period=300)
    branch = result.branches[0]
    assert branch.ends[1] == "max_period" and branch.period[-1] == pytest.approx(300)
    assert_points(result, [("SNIC", 1)], 1e-12)
    assert branch.period == pytest.approx(TURN / np.sqrt(1 - branch.values["p"]), rel=1e-6)


def test_planar_homoclinic_orbit_gives_no_false_folds():
    model = ode({"x": "y", "y": "p - x + x^2 - x*y"}, (0, 0))
    result = from_hopf(model, (-1, 0.2))
    assert result.branches[0].ends[1] == "max_period" and [p.type for p in result] == ["HOM"] and not result.warnings


def test_lorenz_cycle_ends_at_the_homoclinic_explosion():
    result = from_hopf(ode(LORENZ, (5, 5, 9), p=10), (5, 30), max_period=20)
    branch = result.branches[0]
    assert branch.values["p"][-1] == pytest.approx(13.926557407, rel=1e-8)
    assert_points(result, [("HOM", 13.9265574075)])
    assert branch.ends[1] == "max_period" and (branch.unstable == 1).all()


@pytest.mark.parametrize("slowness", [0.1, 0.01, 0.001])
def test_van_der_pol_canard(slowness):
    model = ode({"x": "(y - x^3/3 + x)/e", "y": "p - x"}, (1.2, -0.6), p=1.2, e=slowness)
    result = from_hopf(model, (0, 1.5))
    branch = result.branches[0]
    assert not result.points and not result.warnings and branch.stable.all() and branch.ends[1] == "range"
    explosion = branch.values["p"][np.argmax(branch.minimum["x"] < -0.5)]
    assert explosion == pytest.approx(1 - slowness / 8 - 3 * slowness**2 / 32, abs=0.4 * slowness**3 + 1e-8)
    assert branch.period[-1] == pytest.approx(3 - 2 * math.log(2) + 7.0143 * slowness ** (2 / 3), abs=5 * slowness)


def test_oregonator_is_stiff_in_three_dimensions():
    model = ode(
        {"x": "77.27*(y - x*y + x - 8.375e-6*x^2)", "y": "(-y - x*y + p*z)/77.27", "z": "0.161*(x - z)"},
        (488, 1, 488),
        p=1,
        nonnegative=True,
    )
    result = from_hopf(model, (0.3, 1), max_period=1000)
    assert result.branches[0].period[-1] == pytest.approx(302.858044, rel=1e-7)
    assert result.branches[0].stable[-1] and all(point.type == "LPC" for point in result.points)


@pytest.mark.parametrize("unit", [1e-7, 1e8])
def test_units_do_not_matter(unit):
    scaled = {"N": "(N*(1 - N/(u*p)) - 3*N*P/(1 + N/u))*u", "P": "(3*N*P/(u + N) - P)*u"}
    plain = from_hopf(ode(ROSENZWEIG, (0.5, 0.25), p=1), (1, 30)).branches[0]
    other = from_hopf(ode(scaled, (0.5 * unit, 0.25), p=1, u=unit), (1, 30)).branches[0]
    assert other.period[-1] * unit == pytest.approx(plain.period[-1], rel=1e-8)
    assert (
        other.minimum["N"][-1] / unit == pytest.approx(plain.minimum["N"][-1], rel=1e-4, abs=0)
        and plain.minimum["N"][-1] < 1e-20
    )


def test_cycle_with_a_conserved_total_and_one_that_meets_a_bound():
    model = ode(hopf("p") | {"a": "b - a + x", "b": "a - b - x"}, (0, 0, 1, 1))
    branch = from_hopf(model, (-1, 1)).branches[0]
    assert branch.values["a"] + branch.values["b"] == pytest.approx(2) and branch.period == pytest.approx(TURN)
    bounded = cc.Model.ode(hopf("p"), {"p": 0}, {"x": 0, "y": 0}, bounds={"x": (-0.5, 2)})
    branch = from_hopf(bounded, (-1, 1)).branches[0]
    assert branch.ends[1] == "bound" and branch.values["p"][-1] == pytest.approx(0.25, rel=1e-5)


def test_species_invades_a_cycle_on_a_face():
    """On the cycle the mean of x^2 is p/2, so the third species grows from p = 0.6."""
    model = cc.Model.ode(
        hopf("p") | {"z": "z*(x^2 - 0.3 - z)"}, {"p": 0}, dict.fromkeys("xyz", 0), bounds={"z": (0, math.inf)}
    )
    result = from_hopf(model, (-1, 1))
    assert_points(result, [("BPC", 0.6)], 1e-7)
    assert not result.branches[0].maximum["z"].any()
    invaded = cc.cycles(result["BPC1"]).branches[0]
    assert sorted(invaded.ends) == ["bound", "range"] and invaded.minimum["z"].max() > 0.1


def test_predator_and_prey_cycle_without_the_top_predator():
    equations = {**ROSENZWEIG, "P": ROSENZWEIG["P"] + " - P*Z", "Z": "Z*(P - 5)"}
    branch = from_hopf(ode(equations, (0.5, 0.25, 0), p=1, nonnegative=True), (1, 6)).branches[0]
    assert branch.ends == ("hopf", "range") and not branch.maximum["Z"].any() and branch.stable.all()


def test_cycle_across_a_kink():
    branch = from_hopf(ode({"x": "p*x - y - 2*max(x - 0.1, 0) - x^3", "y": "x"}, (0, 0)), (-0.5, 0.5)).branches[0]
    assert branch.ends[1] == "range"
    assert_closes(branch, -1, 1e-4)


def test_isola_of_cycles_from_a_simulation():
    model = ode(hopf(f"0.25 - p^2 - ({RADIUS} - 1)^2", cubic="0"), (1.3, 0))
    result = cc.cycles(cc.simulate(model, 60), "p", (-1, 1))
    assert_points(result, [("LPC", -0.5), ("LPC", 0.5)])
    assert result.branches[0].ends == ("closed", "closed")


def test_centre_gives_a_vertical_branch_and_a_warning():
    result = from_hopf(ode({"x": "y", "y": "p*y - x + x^2"}, (0, 0)), (-1, 1), max_period=20)
    assert [p.type for p in result] == ["HOM"] and np.abs(result.branches[0].values["p"]).max() < 1e-8
    assert any("conservative" in warning for warning in result.warnings)


def test_bad_starts():
    result = cc.trace(cc.load("rault"))
    with pytest.raises(cc.InputError, match="BP1 is none"):
        cc.cycles(result["BP1"])
    with pytest.raises(cc.InputError, match="below the period"):
        cc.cycles(result["H1"], max_period=1)
    with pytest.raises(cc.ComputationError, match=r"not settled|spiralling"):
        cc.cycles(cc.simulate(cc.load("rault"), 100))
