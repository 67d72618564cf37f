import copy
import csv
import json
import pickle
from pathlib import Path

import pytest
from helpers import hopf, ode
from hypothesis import given, settings
from hypothesis import strategies as st

import contcanni as cc
from contcanni.files import csv_text

RAULT = cc.load("rault")
MAKERS = {
    "trace": lambda: cc.trace(RAULT),
    "cascade": lambda: cc.diagram(cc.load("jang-prey"), max_period=4),
    "cycles": lambda: cc.cycles(cc.trace(ode(hopf("p", cubic="1 - x^2 - y^2"), (0, 0)), "p", (-1, 1))["H1"]),
    "plane": lambda: cc.curve(cc.trace(cc.load("lifeboat")), "g12", (0.1, 1.2)),
    "trajectory": lambda: cc.simulate(cc.load("jang"), 50),
    "orbits": lambda: cc.orbit_diagram(cc.load("ricker"), count=5, steps=200),
}


@pytest.mark.parametrize("name", MAKERS)
def test_saving_and_reading_loses_nothing(name, tmp_path):
    result = MAKERS[name]()
    result.save(tmp_path / "r.json")
    json.loads((tmp_path / "r.json").read_text(), parse_constant=pytest.fail)
    again = cc.read(tmp_path / "r.json")
    assert again.to_dict() == result.to_dict() and str(again) == str(result) and again.to_csv() == result.to_csv()
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
    assert [path.name for path in tmp_path.iterdir()] == ["r.json"]


def test_a_file_of_format_1_opens_and_can_be_continued():
    result = cc.read(Path(__file__).parents[1] / "data" / "format-1.json")
    assert [point.label for point in result.points] == ["LPC1", "H1"]
    assert [branch.kind for branch in result.branches] == ["equilibrium", "cycle"]
    assert result.branches[1].orbit(-1).time[-1] == pytest.approx(6.283185307)
    assert cc.cycles(result["H1"])["LPC1"].parameters["p"] == pytest.approx(-0.01)


def test_json_has_the_documented_shape():
    entries = cc.trace(RAULT).to_dict()
    (branch,), point = entries["branches"], entries["points"][1]
    assert (entries["format"], entries["warnings"], branch["kind"], branch["ends"]) == (
        1,
        [],
        "equilibrium",
        ["bound", "range"],
    )
    assert list(branch["values"]) == ["kappa", "R", "N1", "N2"] and len(branch["unstable"]) == len(
        branch["values"]["R"]
    )
    assert (point["type"], point["label"]) == ("H", "H1") and branch["values"]["kappa"][point["row"]] == point[
        "parameters"
    ]["kappa"]


def test_the_table_answers_the_question():
    result = cc.trace(RAULT)
    assert "0.657960275490" in str(result) and "supercritical" in str(result) and len(str(result).splitlines()) < 13
    assert "stable for kappa from 0.544271 to 0.65796" in str(result) and "<td" in result._repr_html_()
    with pytest.raises(cc.InputError, match="did you mean 'H1'"):
        result["H2"]


def test_a_name_stays_text_in_a_notebook():
    model = cc.Model.ode({"x": "p - x"}, {"p": 0}, name="<script>alert(1)</script>")
    assert "<script>" not in cc.trace(model, "p", (0, 1))._repr_html_()


def test_csv_marks_points_and_keeps_clashing_names_apart():
    model = cc.Model.ode({"branch": "point - branch^2"}, {"point": 1}, {"branch": 1})
    rows = list(csv.DictReader(cc.trace(model, "point", (-1, 1)).to_csv().splitlines()))
    (fold,) = (row for row in rows if row["(point)"] == "LP1")
    assert float(fold["point"]) == pytest.approx(0) and fold["(branch)"] == "0"


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "r.json"
    path.write_text("old")

    def fail(*arguments):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.replace", fail)
    with pytest.raises(cc.InputError, match="No space"):
        cc.trace(RAULT).save(path)
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"format": 1, "bra', "damaged"),
        ("[1]", "no format number"),
        ('{"format": 2}', "upgrade"),
        ('{"format": 1}', "'model' is missing"),
        ("[" * 100_000, "damaged"),
    ],
    ids=range(5),
)
def test_damaged_and_newer_files(content, message, saved):
    with pytest.raises(cc.InputError, match=message):
        cc.read(saved("r.json", content))


SOUND = json.loads((Path(__file__).parents[1] / "data" / "format-1.json").read_text())


@settings(max_examples=300)
@given(st.data(), st.sampled_from([None, "x", -1, 1e308, [], {}, [[]], True, "__import__('os')"]))
def test_any_damage_gives_a_result_or_a_clear_error(tmp_path, data, junk):
    entries = node = copy.deepcopy(SOUND)
    while True:
        key = data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        if not (isinstance(node[key], dict | list) and node[key] and data.draw(st.integers(0, 3))):
            break
        node = node[key]
    node[key] = junk
    (tmp_path / "r.json").write_text(json.dumps(entries))
    try:
        result = cc.read(tmp_path / "r.json")
    except cc.InputError as error:
        assert "r.json" in str(error)
    else:
        assert str(result) and result.to_csv()


@pytest.mark.parametrize("first", "=+-@\t")
def test_no_text_in_a_csv_can_be_a_formula(first):
    assert csv_text([[f"{first}x", -1.5]]) == f"'{first}x,-1.5\n"
