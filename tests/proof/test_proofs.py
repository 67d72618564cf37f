"""What `diagram` proves, what it leaves open, and that a wrong diagram is noticed."""

import json
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from helpers import LORENZ, ROSENZWEIG, assert_points, census, discrete, hopf, is_undecided, judged, ode

import contcanni as cc

ISOLA = "(p - x)*((x - 2)^2 + (p - 0.21)^2 - 0.003^2)"
SIRS = {"S": "R/10 - p*S*I", "I": "p*S*I - 0.3*I", "R": "0.3*I - R/10"}
UNITS = SIRS | {"S": "R/10/491.9224950758 - p*S*I", "R": "491.9224950758*0.3*I - R/10"}
STAGES = {"x": "p*y*exp(-y) - 1.1*x", "y": "x - 0.7*y"}
INFECTION = "p*S*I/(S + E + I + R)"
SEIR = {"S": f"10 - {INFECTION} - S/50", "E": f"{INFECTION} - 0.22*E", "I": "0.2*E - 0.17*I", "R": "I/10 - R/50"}
PROVED = {
    "isola": (ode(ISOLA), (0, 1), ["0.207", "0.213"]),
    "invasion and Hopf": (ode(ROSENZWEIG, nonnegative=True), (0.1, 4), ["1/2", "2"]),
    "stages that vanish together": (ode(STAGES, nonnegative=True), (0.1, 3), ["0.77"]),
    "conserved total": (ode(SIRS, [0.99, 0.01, 0], 1, True), (0.1, 2), ["0.3"]),
    "a total with awkward weights": (ode(UNITS, [0.99, 0.01, 0], 1, True), (0.1, 2), ["0.3"]),
    "a sharp fold far out": (ode("0.357 - p + (2771 + x)^2", -2771.5), (0, 1), ["0.357"]),
    "flip": (discrete("p*x*(1 - x)"), (0.5, 3.3), ["1", "3"]),
    "Neimark-Sacker": (discrete({"x": "p*x*(1 - y)", "y": "x"}, nonnegative=True), (0.6, 2.5), ["1", "2"]),
    "no factor to see": (discrete("p*(1 - exp(-x))", nonnegative=True), (0.3, 3), ["1"]),
    "face at a bound": (cc.Model.ode({"x": "x*(1 - x)*(p - x)"}, {"p": 0}, bounds={"x": (0, 1)}), (-1, 2), ["0", "1"]),
    "fold at a kink": (ode("p - 0.3 - abs(x - 1)"), (0, 1), ["0.3"]),
    "a kink in passing": (ode("p - x - max(x - 0.3, 0)"), (0, 1), ["0.3"]),
    "neutral saddle": (ode({"x": "y", "y": "x - 1 + p*y"}), (-1, 1), []),
    "like stages in series": (ode({"x": "p - x", "y": "x - y", "z": "y - z"}), (0, 1), []),
    "an end on a bound": (cc.Model.ode({"x": "p - (x - 7)^2"}, {"p": 1}, bounds={"x": (5, 7.3)}), (-1, 2), ["0"]),
    "a corner of the bounds": (ode({"x": "p - x", "y": "x - y/3"}, nonnegative=True), (0, 1), []),
    "a continuous switch": (ode("p - x - if(x > 0.3, 2*x - 0.6, 0)"), (0, 1), ["0.3"]),
    "a steep invader": (ode("x*(p - 3e7*x)", nonnegative=True), (-1, 0.002), ["0"]),
    "four stages of an epidemic": (ode(SEIR, nonnegative=True), (0.05, 2), ["0.187"]),
    "branch point at the end of the range": (ode("x*(p - x)", nonnegative=True), (0, 1), ["0"]),
}


@pytest.mark.parametrize("name", PROVED)
def test_it_is_proved_and_each_exact_value_is_enclosed(name):
    model, span, exact = PROVED[name]
    result = cc.diagram(model, "p", span, max_period=1)
    assert (result.proof["status"], result.proof["undecided"], result.warnings) == ("proved", [], [])
    assert len(result.points) == len(exact)
    for point, value in zip(result.points, exact):
        low, high = point.data["enclosure"]
        assert Fraction(low) <= Fraction(value) <= Fraction(high) and 0 < high - low < 1e-11


def test_raults_hopf_point():
    result = cc.diagram(cc.load("rault"))
    low, high = result["H1"].data["enclosure"]
    assert 0.65796027549006 < low < 0.6579602754900846 < high < 0.65796027549011  # as docs/proofs.md has it
    assert result.proof["box"] == {name: [0, math.inf] for name in ("R", "N1", "N2")} | {"kappa": [0.3, 1]}
    assert "proved: these are all the equilibria, with" in str(result)


def test_a_flip_of_a_cycle_is_enclosed_but_cycles_are_not_claimed():
    result = cc.diagram(discrete("p*x*(1 - x)"), "p", (2.5, 3.5))
    low, high = result["PD2"].data["enclosure"]
    assert (Fraction(low) - 1) ** 2 < 6 < (Fraction(high) - 1) ** 2 and high - low < 1e-11
    assert "the cycles rest on a search" in str(result)


def test_a_food_chain_of_four_by_default():
    eaten = ("5*a*b/(1 + 3*a)", "0.8*b*c/(1 + 2*b)", "0.6*c*d/(1 + c)", "0")
    gains = ("a*(1 - a/p)", f"{eaten[0]} - 0.4*b", f"{eaten[1]} - 0.05*c", f"{eaten[2]} - 0.03*d")
    model = ode({name: f"{gain} - {loss}" for name, gain, loss in zip("abcd", gains, eaten)}, nonnegative=True)
    result = cc.diagram(model, "p", (0.05, 2))
    low, high = result["BP1"].data["enclosure"]
    assert result.proof["status"] == "proved" and low < Fraction(2, 19) < high


def test_the_stated_distances_hold_and_are_small():
    result = cc.diagram(ode("p - x^2"), "p", (-1, 1))
    (branch,), distances = result.branches, result.proof["distances"]
    for x, p in zip(*(map(Fraction, branch.values[name]) for name in "xp")):
        assert abs(p - x * x) <= distances["rows"]["p"] + 2 * distances["rows"]["x"]
    assert abs(result["LP1"].state["x"]) <= distances["points"]["x"]
    assert all(0 < distance < 1e-10 for table in distances.values() for distance in table.values())


def test_five_states_on_request():
    equations = {"a": "a*(p - a - b)", "b": "b*(a - 0.1 - c)", "c": "c*(b - 0.2 - d)", "d": "d*(c - 0.3 - e)"}
    result = cc.diagram(ode(equations | {"e": "e*(d - 0.4)"}, nonnegative=True), "p", (0.05, 1.5), prove=True)
    assert_points(result, [("BP", 0.1), ("BP", 0.3), ("BP", 0.6), ("BP", 1)])
    assert result.proof["status"] == "proved"


def test_a_pitchfork_stays_a_small_box():
    result = cc.diagram(ode(LORENZ), "p", (0.1, 30))
    (box,) = result.proof["undecided"]
    assert result.proof["status"] == "partial" and 0.9 < box["p"][0] < 1 < box["p"][1] < 1.1
    assert all("enclosure" in point.data for point in result) and "cannot resolve the BP at p = 1" in str(result)


def test_a_degenerate_point_at_the_end_of_the_range_spoils_only_its_surroundings():
    proof = cc.diagram(ode("-1 - p - x^3"), "p", (-1, 2)).proof
    assert is_undecided(proof, -1, x=0) and all(box["p"][1] < -0.99 for box in proof["undecided"])


def test_a_branch_to_infinity_leaves_a_finite_box():
    result = cc.diagram(ode("1 - p*x"), "p", (-1, 1))
    assert result.proof["status"] == "proved" and np.isfinite(result.proof["box"]["x"]).all()
    assert "all the equilibria with -" in str(result) and len(result.branches) == 2 and not result.warnings


@pytest.mark.parametrize(
    "model",
    [
        ode("p - x - heav(x - 0.5)/4"),
        ode({"x": "x*(1 - x) - p*x*y/(x + y)", "y": "y*(x/(x + y) - 0.5)"}, nonnegative=True),
        ode({"x": "y", "y": "p - x"}),
    ],
    ids=["a jump", "0/0", "a centre"],
)
def test_what_intervals_cannot_decide_is_not_claimed(model):
    result = cc.diagram(model, "p", (0.1, 1))
    assert result.proof["status"] == "partial" and "rest on a search alone" in str(result)


@pytest.mark.parametrize(
    ("model", "prove", "reason"),
    [
        (ode("p - erf(x) - x"), None, "no proved bounds for the function erf"),
        (ode("p - x"), False, "none was asked for"),
        (ode({f"x{i}": f"p - x{i}" for i in range(13)}), None, "too large for the default work"),
    ],
)
def test_no_proof_says_why(model, prove, reason):
    result = cc.diagram(model, "p", (0, 1), prove=prove)
    assert result.proof["status"] == "none" and reason in result.proof["reason"]
    assert "rests on a search alone" in str(result) and reason in " ".join(str(result).split())


def test_a_branch_that_only_the_exclusion_finds():
    model = ode("(p - x)*(1 - 2*exp(-(x^2 - 4*x + 4 + (p - 0.21)^2)/0.01^2))")
    half = 0.01 * math.sqrt(math.log(2))
    result = cc.diagram(model, "p", (0, 1), prove=True)
    assert_points(result, [("LP", 0.21 - half), ("LP", 0.21 + half)])
    assert census(result, 0.2101) == (3, 2)


@pytest.fixture(scope="module", params=["isola", "invasion and Hopf", "fold at a kink", "Neimark-Sacker"])
def right(request):
    model, span, _ = PROVED[request.param]
    result = cc.diagram(model, "p", span, max_period=1)
    assert judged(result).proof["status"] == "proved"
    return result


def test_a_branch_that_is_removed_or_cut_short_is_missed(right):
    for branch in right.branches:
        others = [other for other in right.branches if other is not branch]
        values = {name: column[:-4] for name, column in branch.values.items()}
        cut = replace(branch, values=values, unstable=branch.unstable[:-4], ends=("range", "stalled"))
        assert is_undecided(judged(right, [*others, cut]).proof, branch.values["p"][-3])
        if others:
            without = judged(right, others)
            assert is_undecided(without.proof, branch.values["p"][-3]) and "proved to exist" in without.warnings[0]


def test_a_point_that_is_moved_removed_or_misnamed_is_noticed(right):
    for point in right.points:
        others, value = [other for other in right.points if other is not point], point.parameters["p"]
        moved = replace(point, parameters={"p": value + 1e-6})
        for wrong in ([moved], [replace(point, type="PD")], []):
            result = judged(right, points=[*others, *wrong])
            assert is_undecided(result.proof, value) and sum("enclosure" in p.data for p in result) == len(others)


def test_a_wrong_stability_or_a_moved_row_is_noticed(right):
    branch, others = right.branches[0], right.branches[1:]
    is_changed = np.isin(np.arange(len(branch)), (3, 4))
    result = judged(right, [replace(branch, unstable=branch.unstable + is_changed), *others])
    assert is_undecided(result.proof, branch.values["p"][3]) and "proved wrong" in result.warnings[0]
    state = right.model.states[0]
    moved = replace(branch, values={**branch.values, state: branch.values[state] + 1e-6 * is_changed})
    assert is_undecided(judged(right, [moved, *others]).proof, branch.values["p"][3])


def test_a_window_between_two_rows_is_noticed():
    steady = cc.diagram(ode(hopf("-1")), "p", (0, 1))
    window = replace(steady, model=ode(hopf("1e-8 - (p - 0.4321)^2")))
    result = judged(window)
    assert is_undecided(result.proof, 0.4321) and "a close pair" in result.warnings[0]


def test_a_jump_between_branches_is_noticed():
    result = cc.diagram(ode("-(x - 1)*(x - 1.01)*(x - 1.02)*(1 + p)"), "p", (0, 1), at=[0.5])
    low, middle, high = sorted(result.branches, key=lambda branch: branch.values["x"][0])

    def spliced(first, second):
        before, after = first.values["p"] < 0.5, second.values["p"] >= 0.5
        values = {name: np.append(first.values[name][before], second.values[name][after]) for name in "px"}
        return replace(first, values=values, unstable=np.zeros(len(values["p"]), dtype=int))

    assert judged(result).proof["status"] == "proved"
    assert is_undecided(judged(result, [spliced(low, high), middle, spliced(high, low)]).proof, 0.4999)


def test_the_proof_is_saved_and_read(tmp_path):
    result = cc.diagram(ode("x*(p - x^2)"), "p", (-1, 1))
    result.save(tmp_path / "result.json")
    assert json.loads(result.to_json())["proof"]["box"]["x"] == [None, None]
    again = cc.read(tmp_path / "result.json")
    assert (again.proof, again["BP1"].data, str(again)) == (result.proof, result["BP1"].data, str(result))
    assert again.to_json() == cc.diagram(ode("x*(p - x^2)"), "p", (-1, 1)).to_json()


def test_the_command_line_and_sweeps(command, tmp_path):
    cc.export(ode("x*(p - x - k*x^2)", [1], k=0.0), tmp_path / "m.toml")
    assert "\nproved:" in command("diagram m.toml --free p --range 0.1 1 --prove")[1]
    assert "\nnot proved" in command("diagram m.toml --free p --range 0.1 1 --no-prove")[1]
    model = ode("x*(p - k*x - x^2)", [1], k=0.0)
    plain, proving = (
        cc.sweep(model, "p", (-0.1, 1), grid={"k": [0, 1]}, analysis="diagram", workers=1, prove=prove)
        for prove in (False, True)
    )
    assert list(plain["status"]) == ["ok", "ok"] and list(proving["status"]) == ["warning", "ok"]
    assert proving["message"][0].startswith("partly proved")
    with pytest.raises(cc.InputError, match="prove must be"):
        cc.diagram(model, "p", (0, 1), prove="yes")


def test_a_branch_that_would_lie_wholly_beside_its_branch_point_is_missed():
    result = cc.diagram(ode("x*(p - x)", nonnegative=True), "p", (-1, 0.001))
    extinct = [branch for branch in result.branches if not branch.values["x"].any()]
    assert judged(result).proof["status"] == "proved" and is_undecided(judged(result, extinct).proof, 0.0005)
