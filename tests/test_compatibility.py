"""What was released keeps working. The files in data/released were written by cd57c7e and are never regenerated."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import contcanni as cc

RELEASED = Path(__file__).parent / "data" / "released"


def holds_all_of(new, old):
    """Later releases may add keys."""
    if isinstance(old, dict):
        return all(holds_all_of(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds_all_of, new, old))
    return new == old


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*.json")), ids=lambda path: path.stem)
def test_a_saved_result_opens_whole(path):
    result = cc.read(path)
    assert holds_all_of(result.to_dict(), json.loads(path.read_text()))
    assert str(result) and result.to_csv() and result.plot(Figure().add_subplot()).lines


def test_saved_points_can_be_continued():
    hopf = cc.read(RELEASED / "trace.json")["H1"]
    assert cc.cycles(hopf).branches[0].ends == ("hopf", "range")
    assert cc.curve(hopf, "d", (0.5, 1)).branches[0].values["K"].min() == pytest.approx(1.4)


@pytest.mark.parametrize("name", ["model.toml", "model.ode"])
def test_a_model_file_opens(name):
    assert [p.parameters["K"] for p in cc.trace(cc.load(RELEASED / name)).points] == pytest.approx([0.5, 2])


def test_a_sweep_resumes(tmp_path):
    path = shutil.copy(RELEASED / "sweep.csv", tmp_path)
    table = cc.sweep(cc.load(RELEASED / "model.toml"), grid={"d": [0.5, 1, 0.75]}, path=path)
    assert Path(path).read_bytes().startswith((RELEASED / "sweep.csv").read_bytes())
    assert [row["K"] for row in table if row["type"] == "H"] == pytest.approx([1.4, 2, 5 / 3])


def test_a_script_that_uses_the_whole_released_api(tmp_path):
    def axes():
        return Figure().add_subplot()

    assert len(cc.load(source="leslie", n=4).states) == 4 and isinstance(cc.__version__, str)
    model = cc.Model.ode(
        equations={"N": "N*(1 - N/K) - eaten", "P": "eaten - d*P"},
        parameters={"K": 1, "a": 3, "d": 1},
        start={"N": 0.5, "P": 0.25},
        definitions={"eaten": "a*N*P/(1 + N)"},
        nonnegative=True,
    )
    logistic = cc.Model.map({"x": "r*x*(1 - x)"}, {"r": 3}, {"x": 0.3}, bounds={"x": (0, 1)})
    assert (model.kind, model.states, dict(model.values)) == ("ode", ("N", "P"), {"K": 1, "a": 3, "d": 1})
    assert model.with_parameters({"a": 4}, d=2).with_start({"N": 1}, P=2).evaluate("eaten", {"N": 1, "P": 2}) == 4
    cc.export(model=model, path=tmp_path / "m.toml")
    assert cc.load(tmp_path / "m.toml").equations == model.equations
    assert cc.to_pydstool(model=model).names["N"] == "x000"

    result = cc.trace(model=model, free="K", span=(0.1, 3), at=[1.5], progress=False)
    assert isinstance(result, cc.Result) and (result.model, dict(result.ranges)) == (model, {"K": (0.1, 3)})
    assert result.settings["at"] == [1.5] and "numpy" in result.versions and result.regions is None
    hopf, (branch,) = result["H1"], result.branches
    assert isinstance(hopf, cc.SpecialPoint) and isinstance(branch, cc.Branch) and hopf.branch is branch
    assert (repr(hopf.type), hopf.label, hopf.data["criticality"]) == ("'H'", "H1", "supercritical")
    assert (hopf.parameters["K"], hopf.state["N"], branch.values["K"][hopf.row]) == pytest.approx((2, 0.5, 2))
    assert hopf.eigenvalues == pytest.approx([0.5**0.5 * 1j, -(0.5**0.5) * 1j])
    assert (branch.kind, repr(branch.ends)) == ("equilibrium", "('bound', 'range')")
    assert (branch.unstable[-1], branch.stable[1]) == (2, True)
    result.plot(axes(), y="P", logx=True, logy=False, labels=False, legend=False, path=tmp_path / "a.png")

    whole = cc.diagram(model=model, free="K", span=(0.1, 3), at=[1], max_period=50, cycles=True, progress=False)
    assert [b.kind for b in whole.branches] == ["equilibrium"] * 3 + ["cycle"]
    (family,) = cc.cycles(start=hopf, free="K", span=(1, 3), at=[2.5], max_period=50, progress=False).branches
    assert family.period[0] == pytest.approx(8.885765876) and abs(family.multipliers[-1, 0]) < 1
    assert family.minimum["N"][-1] < family.orbit(row=-1)["N"].mean() < family.maximum["N"][-1]
    (locus,) = cc.curve(start=hopf, second="d", span=(0.5, 1), progress=False).branches
    assert (locus.kind, locus.type, set(locus.data)) == ("curve", "H", {"omega", "l1"})
    assert "coexistence" in cc.curve(result, "d", (0.5, 1)).regions.names

    run = cc.simulate(model=model, duration=2, start={"N": 1}, at=[1, 2], progress=False)
    assert list(run.time) == [0, 1, 2] and run["N"] is run.values["N"] and run.logarithms["N"][0] == 0
    run.plot(axes(), y="N", phase=True, logx=False, logy=False, path=None)
    orbits = cc.orbit_diagram(model=logistic, free="r", span=(2.8, 3.2), count=2, steps=500, branches=True)
    assert (orbits.free, list(orbits.values), list(orbits.classes)) == ("r", [2.8, 3.2], ["fixed point", "2-cycle"])
    assert len(orbits.samples["x"]) == len(orbits.lyapunov) == 2 and orbits.branches["PD1"]
    orbits.plot(axes(), y="x", logx=False, logy=False, path=None)

    with ThreadPoolExecutor(1) as pool:
        table = cc.sweep(model=model, free="K", span=(0.1, 3), sets=[{"d": 1}], analysis="diagram", executor=pool)
    assert table["K"] == pytest.approx([0.5, 2]) and [row["type"] for row in table] == ["BP", "H"]
    table.plot(axes(), x="d", logx=False, logy=False, path=None)
    drawn = cc.sweep(model, "K", (0.1, 3), random={"d": (0.5, 1)}, count=2, seed=1, workers=1, path=tmp_path / "s.csv")
    assert len(drawn) == 4

    threshold = cc.Threshold("H", "K", (0.1, 3), "(a + d)/(a - d)", None, "enrichment", 0)
    report = cc.validate(model, parameters={"d": 0.5}, thresholds=[threshold], report=tmp_path / "a", progress=False)
    report.write(folder=tmp_path / "b")
    assert report.ok and not report.skipped and report.claims[0].computed == pytest.approx(1.4)

    for value in (result, run, orbits, table, report):
        value.save(path=tmp_path / "v.json")
        assert json.loads(value.to_json()) == value.to_dict() and value.to_csv(path=tmp_path / "v.csv")
        assert not value.warnings and "<table>" in value._repr_html_()
    assert issubclass(cc.InputError, cc.ContcanniError) and issubclass(cc.ComputationError, cc.ContcanniError)
