"""Arguments in shapes that users give by habit, and files that a command must not destroy."""

import pickle
import shutil
from pathlib import Path

import pandas as pd
import pytest
from helpers import ode

import contcanni as cc

STOCK = Path(__file__).parents[1] / "examples" / "stock.toml"
DECAY = cc.Model.ode({"x": "-x", "y": "-k*y"}, {"k": 1}, nonnegative=True)


@pytest.fixture
def stock(command):
    shutil.copy(STOCK, "stock.toml")
    return cc.load(STOCK)


def test_a_series_is_read_by_its_labels():
    start = pd.Series({"y": 2, "x": 1})
    assert cc.simulate(DECAY, 1, start=start, at=[0])["x"][0] == 1 == DECAY.with_start(start).start["x"]
    assert DECAY.with_start(pd.Series([3, 4])).start["y"] == 4
    assert DECAY.with_parameters(pd.Series({"k": 5.0})).values["k"] == 5
    assert cc.Model.ode({"x": "-k*x"}, pd.Series({"k": 2}), start[["x"]]).evaluate("k*x", start[["x"]]) == 2


def test_a_sweep_keeps_its_rows_after_a_change_of_folder(stock, monkeypatch):
    table = cc.sweep(stock, grid={"A": [100]}, path="t.csv", workers=1)
    Path("other").mkdir()
    monkeypatch.chdir("other")
    cc.sweep(stock, grid={"A": [300]}, path="t.csv", workers=1)
    assert set(table["A"]) == {100}
    assert table.plot(label="$x_$", path="t.png").get_legend().get_texts()[0].get_text().startswith(r"\$x_\$")


def test_names_that_would_be_set_alike_are_told_apart():
    model = cc.Model.ode({"x": "k1 - k_1 - h - x^2"}, {"k1": 2, "k_1": 1, "h": 0})
    assert cc.formula(cc.diagram(model, "h", (0, 2))["LP1"]).latex == r"h = \mathit{k1} - \mathit{k\_1}"
    assert "k_{1}" not in model._repr_latex_()


def test_a_count_that_rests_on_a_search_is_a_lower_bound(monkeypatch):
    monkeypatch.setattr("contcanni.analysis.equilibria._MOST", 2)
    found = [cc.equilibria(ode(text)).warnings for text in ("x - x^3", "erf(x) - x^3")]
    assert found == [["only 2 of 3 equilibria are listed"], ["only 2 of at least 3 equilibria are listed"]]


def test_a_steep_function_has_no_degenerate_equilibrium():
    assert [own.type for own in cc.equilibria(ode("1 - exp(300*(x - 2))", 2))] == ["stable node"]
    assert [own.type for own in cc.equilibria(ode("-(x - 2)^3", 2))] == ["degenerate"]


def test_a_column_with_no_heading_is_warned_of_unless_it_is_an_index(stock):
    Path("a.csv").write_text("A,\n100,1500\n")
    Path("b.csv").write_text(",A,\n0,100,\n")
    assert "no heading" in cc.sweep(stock, sets="a.csv", workers=1).warnings[0]
    assert not cc.sweep(stock, sets="b.csv", workers=1).warnings


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda stock: cc.sweep(stock, grid={"A": "100"}), "needs a list of values for A"),
        (lambda stock: cc.sweep(stock, grid={"A": [1]}, prove="no"), "prove must be True or False"),
        (lambda stock: cc.diagram(stock, cycles="False"), "cycles must be True or False"),
        (lambda stock: cc.orbit_diagram(stock, branches="no"), "branches must be True or False"),
        (lambda stock: cc.phase_plane(DECAY, {"x": (-2, -1)}), "limits of x lie outside its bounds"),
        (lambda stock: stock.with_parameters([1, 2]), "must map names to values"),
    ],
)
def test_an_argument_of_the_wrong_kind_is_refused(stock, call, words):
    with pytest.raises(cc.InputError, match=words):
        call(stock)


def test_one_threshold_is_taken_and_a_report_pickles(tmp_path):
    model = ode("x*(1 - x) - p", 1)
    report = cc.validate(model, thresholds=cc.Threshold("LP", "p", (0, 1), value=0.25))
    again = pickle.loads(pickle.dumps(report))
    again.write(tmp_path / "report")
    assert again.to_dict() == report.to_dict() and again.ok


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("sweep stock.toml --sets mine.csv --json mine.csv", "mine.csv"),
        ("sweep stock.toml --sets mine.csv --csv mine.csv", "mine.csv"),
        ("trace stock.toml --csv mine.csv", "mine.csv"),
        ("simulate stock.toml --csv mine.csv", "mine.csv"),
        ("trace stock.toml --json mine.json", "mine.json"),
        ("trace stock.toml --plot mine.pdf", "mine.pdf"),
        ("validate stock.toml --report .", "index.html"),
        ("validate stock.toml --report .", "claims.json"),
        ("export rault stock.toml", "stock.toml"),
        ("export rault mine.ode", "mine.ode"),
    ],
)
def test_no_command_overwrites_a_file_that_it_did_not_write(stock, command, line, name):
    if not Path(name).exists():
        Path(name).write_text("time,A\n0,100\n")
    before = Path(name).read_bytes()
    code, _, err = command(line)
    assert code == 2 and "will not be overwritten" in err and Path(name).read_bytes() == before


@pytest.mark.parametrize(
    "line",
    [
        "trace stock.toml --json a.json --csv a.csv --plot a.png",
        "diagram stock.toml --csv a.csv --plot a.svg",
        "simulate stock.toml --csv a.csv --plot a.pdf",
        "equilibria stock.toml --json a.json --csv a.csv",
        "orbits ricker --count 3 --steps 200 --no-branches --csv a.csv",
        "formula stock.toml --csv a.csv",
        "sensitivity stock.toml --csv a.csv",
        "validate stock.toml --csv a.csv --report site",
    ],
)
def test_a_command_replaces_its_own_files(stock, command, line):
    assert [command(line)[0] for _ in range(2)] == [0, 0]


@pytest.mark.parametrize("name", ["m.toml", "m.ode"])
def test_export_says_when_it_replaces_another_export(command, name):
    assert [command(f"export rault {name}")[::2] for _ in range(2)] == [(0, "")] * 2
    code, _, err = command(f"export jang {name}")
    assert code == 0 and "has been replaced" in err and cc.load(name).kind == "map"
