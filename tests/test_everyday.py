"""What a new user meets: figures and answers that could mislead, messages, layout, threads and files."""

import os
import pickle
import subprocess
import sys
import threading
import traceback
import warnings
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from pathlib import Path

import nbclient
import nbformat
import numpy as np
import pytest
from helpers import LORENZ, ROSENZWEIG, discrete, hopf, ode
from matplotlib.figure import Figure

import contcanni as cc

STOCK = Path(__file__).parent.parent / "examples" / "stock.toml"
EATEN = "0.02*N*P/(1 + 0.01*N)"


def axes():
    return Figure().add_subplot()


def lines_of(ax, style):
    return [line.get_xydata() for line in ax.lines if line.get_linestyle() == style]


@pytest.fixture(scope="module")
def enriched():
    equations = {"N": f"0.5*N*(1 - N/K) - {EATEN}", "P": f"0.2*{EATEN} - 0.15*P"}
    model = cc.Model.ode(equations, {"K": 100, "R0": "K/60"}, nonnegative=True, meanings={"P": "predators"})
    return cc.diagram(model, "K", (0, 600), cycles=True, prove=False)


def test_branches_that_coincide_are_dashed_once(enriched):
    for logx in (False, True):
        on_axis = [
            line for line in lines_of(enriched.plot(axes(), y="P", logx=logx), "--") if np.nanmax(line[:, 1]) < 1e-9
        ]
        for value in (100, 300, 550):
            assert sum(((line[:-1, 0] - value) * (line[1:, 0] - value) < 0).any() for line in on_axis) == 1


def test_zeros_do_not_set_a_logarithmic_axis(enriched):
    ax = cc.diagram(enriched.model, "K", (0, 600), prove=False).plot(axes(), y="P", logy=True)
    assert 0.1 < ax.get_ylim()[0] < 10 and ax.get_ylabel() == "predators, $P$"
    least = enriched.branches[-1].minimum["N"].min()
    assert least / 10 < enriched.plot(axes(), y="N", logy=True).get_ylim()[0] < 2 * least


def test_expressions_on_the_axes(enriched):
    ax = enriched.plot(axes(), x="R0", y="1000/period")
    (line,), cycles = lines_of(ax, "-"), enriched.branches[-1]
    assert line[[0, -1]] == pytest.approx(np.column_stack((cycles.values["K"] / 60, 1000 / cycles.period))[[0, -1]])
    with pytest.raises(cc.InputError, match="varies along a cycle"):
        enriched.plot(axes(), x="N")


def test_curves_have_no_corners_and_labels_are_tied_to_their_points():
    result = cc.cycles(cc.trace(ode(hopf("p", cubic="1 - x^2 - y^2"), (0, 0), p=-1), "p", (-0.3, 0.1))["H1"])
    p, x = np.vstack([line for style in ("-", "--") for line in lines_of(result.plot(axes()), style)]).T
    assert len(p) > 8 * len(result.branches[0]) and p == pytest.approx(x**4 - x**2, abs=1e-3)
    ax = cc.diagram(discrete("p*x*(1 - x)"), "p", (0, 3.57), prove=False).plot(axes())
    tied = {own.xy for own in ax.texts if own.arrow_patch}
    assert tied and all(own.xy in tied or np.hypot(*own.xyann) < 20 for own in ax.texts)


def test_several_results_share_axes():
    ax, colours = axes(), []
    for size, options in ((1, {"label": "small"}), (3, {}), (2, {"color": "red", "label": "$x"})):
        cc.trace(ode("k - p - x^2", 1, k=size), "p", (-size, size + 1)).plot(ax, **options)
        colours.append(next(line for line in reversed(ax.lines) if line.get_linestyle() == "-").get_color())
    assert ax.get_xlim() == (-3, 4) and ax.get_ylim()[1] > 6**0.5 and len(set(colours)) == 3 and colours[2] == "red"
    assert {"LP1", "LP1′", "LP1′′"} <= {text.get_text() for text in ax.texts}
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [
        "stable",
        "unstable",
        "small",
        r"\$x",
        "LP: fold",
    ]


def test_options_of_figures(tmp_path):
    run = cc.simulate(ode(LORENZ, (1, 1, 1), p=28), 1)
    ax = run.plot(axes(), phase=True, y="z", color="red", label="orbit 1", path=tmp_path / "run.png", dpi=50)
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.lines[0].get_color()) == ("$x$", "$z$", "red")
    assert int.from_bytes((tmp_path / "run.png").read_bytes()[16:20]) == 50 * ax.figure.get_figwidth()
    for call, message in (
        (lambda: run.save(tmp_path / "x.png"), r"use plot\(path="),
        (lambda: run.plot(colour="red"), "no option colour; it takes ax, y, phase"),
        (lambda: run.plot(color="reddish"), "color must be"),
        (lambda: run.plot(phase=("x", "y"), y="z"), "y can only name the vertical state"),
    ):
        with pytest.raises(cc.InputError, match=message):
            call()


def test_negative_branches_get_a_hint_and_a_flag(command, saved):
    path = saved("chain.ode", "par K=1\nN'=N*(1-N/K)-3*N*P/(1+N)\nP'=3*N*P/(1+N)-P\ninit N=1,P=1\n")
    assert "--nonnegative leaves them out" in " ".join(command(f"diagram {path} --range 0.1 4")[1].split())
    assert "hint" not in command(f"diagram {path} --range 0.1 4 --nonnegative --json result.json")[1]
    assert min(branch.values["P"].min() for branch in cc.read("result.json").branches) == 0
    assert "hint" not in str(cc.trace(ode("p - x", 1, p=1), "p", (-1, 1)))


def test_a_sweep_whose_trace_falls_onto_another_branch():
    with pytest.warns(cc.ContcanniWarning, match="3 set"):
        table = cc.sweep(cc.load(STOCK), grid={"A": [400, 450, 500]})
    assert table.to_frame()[table.layout.free].tolist() == pytest.approx([0.09, 0.075625, 0.0625])


def test_a_chaotic_transient_is_not_called_chaos():
    equations = {"x": "v", "v": "-v/3.9 - sin(x) + p*cos(phase)", "phase": "2/3"}
    orbits = cc.orbit_diagram(ode(equations, (0, 0, 0)), "p", (0.61, 0.655), count=39, steps=2000, branches=False)
    assert "chaos" not in orbits.classes and sum("limit cycle" in name for name in orbits.classes) > 35


def test_an_orbit_diagram_counts_loops():
    rossler = ode({"x": "-y - z", "y": "x + 0.1*y", "z": "0.1 + z*(x - p)"}, (1, 1, 0))
    classes = cc.orbit_diagram(rossler, "p", (4, 8), count=3, branches=False).classes
    assert classes == ["limit cycle", "limit cycle, 2 loops", "limit cycle, 4 loops"]


def test_a_start_on_a_fixed_point_is_named():
    model = discrete("p*x*(1 - x)", 0, p=3.2, nonnegative=True)
    (warning,) = cc.orbit_diagram(model, "p", (2, 3), count=3, steps=200, branches=False).warnings
    assert "the start is an unstable fixed point" in warning
    with pytest.raises(cc.ComputationError, match="the start is a fixed point"):
        cc.cycles(cc.simulate(model), "p", (3, 3.4))


@pytest.mark.parametrize("duration", [20, 31, 45])
def test_cycles_from_chaos_say_so(duration):
    with pytest.raises(cc.ComputationError, match="is not periodic"):
        cc.cycles(cc.simulate(ode(LORENZ, (1, 1, 1), p=28), duration), "p", (25, 30))


def test_a_table_marks_changes_of_stability_and_shows_zero_as_zero():
    table = str(cc.trace(discrete({"x": "-p*x", "y": "-p*y/2"}, (0, 0)), "p", (0, 3)))
    first, second = " ".join(table.split()).split("PD2")
    assert "stability changes" in first and "stability changes" not in second
    assert "LP1    0.00000000000 " in str(cc.trace(ode("p - (x - 0.3)^2/3", 1, p=0.1), "p", (-1, 1)))


def test_a_resonance_has_a_label_that_can_be_read():
    model = discrete({"x": "y", "y": "q*y - p*x + y^2"}, (0, 0), p=0.5, q=-0.9)
    result = cc.curve(cc.trace(model, "p", (0.5, 1.5))["NS1"], "q", (-1.2, -0.5))
    assert result["R31"].label == "R3-1" and "R31" in result and "R3-1" in result


def test_a_warning_shows_once_at_the_callers_line():
    with pytest.warns(cc.ContcanniWarning, match="the orbit starts at P = ") as seen:
        cc.simulate(ode(ROSENZWEIG, p=1), 1, start={"N": 1}).plot(axes())
        cc.sweep(ode("p - x^2 + 0*a", 1, p=1, a=0), "p", (-1, 1), grid={"a": [1]})
    assert [own.filename for own in seen] == [__file__]
    with pytest.warns(cc.ContcanniWarning) as seen:
        cc.orbit_diagram(discrete("x/2 + 1", 1), "p", (0, 1), count=2, steps=128)
    assert [str(own.message) for own in seen] == ["the equations do not depend on p"]


def test_a_program_that_makes_warnings_errors_keeps_running():
    model = ode("-x")
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("error")
        assert cc.simulate(model, 1).warnings and len(seen) == 1
        warnings.simplefilter("error", cc.ContcanniWarning)
        with pytest.raises(cc.ContcanniWarning):
            cc.simulate(model, 1)


@pytest.mark.parametrize(
    ("equations", "message"),
    [
        ({"N": "r*N(1 - N/K)"}, r"if a \* is missing, write N\*\(\.\.\.\) at column"),
        ({"N": "rN"}, r"write r\*N"),
        ({"N": "np.exp(N)"}, "leave out 'np.', and write exp alone"),
        ({"dN/dt": "r"}, "the key is the state alone, N"),
        ({"N'": "r"}, "the key is the state alone, N"),
    ],
)
def test_a_slip_gets_its_likely_fix(equations, message):
    with pytest.raises(cc.InputError, match=message):
        cc.Model.ode(equations, {"r": 1, "K": 1})


def test_an_error_names_the_argument_that_the_caller_has(command, saved):
    with pytest.raises(cc.InputError, match=r"\(span=\(low, high\)\)") as caught:
        cc.trace(ode("p - x"), "p")
    assert len(traceback.extract_tb(caught.tb)) == 2
    cc.export(ode("p - x"), "model.toml")
    assert "(--range LO HI)" in command("trace model.toml --free p")[2]


@pytest.mark.parametrize(
    "line",
    [
        "trace rault --engine pycont",
        "diagram jang-prey --no-prove --max-period 2",
        "curve rault --from H1 --second Rh --second-range 0.02 0.5",
        "equilibria rault",
        "simulate rault --time 5",
        "models",
        "models rault",
        f"validate {STOCK}",
        "sensitivity rault --from H1",
        "curve --help",
    ],
)
def test_output_fits_80_columns(line, command):
    assert [own for own in command(line)[1].splitlines() if len(own) > 80] == []


NOTEBOOK = """
import contcanni as cc, contcanni.progress
contcanni.progress.QUIET_SECONDS = 0
model = cc.Model.ode({"N": "r*N*(1 - N/K) - h"}, {"r": 1, "K": 4, "h": 0.1}, start={"N": 4})
model
---
result = cc.trace(model, "h", (0, 2))
result
---
result.plot(path="stock.png");
---
table = cc.sweep(model, "h", (0, 2), grid={"r": [1, 1.5]})
---
orbits = cc.orbit_diagram(model, "h", (0, 0.5), count=2, steps=128, branches=False)
---
cc.trace(model, "H", (0, 2))
"""


def test_a_notebook(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, NOTEBOOK.split("---"))))
    nbclient.NotebookClient(notebook, allow_errors=True, resources={"metadata": {"path": tmp_path}}).execute()
    model, result, figure, sweep, orbits, error = (cell.outputs for cell in notebook.cells)
    assert r"\frac{dN}{dt} &= r N \left(1 - \frac{N}{K}\right) - h" in model[0].data["text/latex"]
    assert "<td" in result[-1].data["text/html"] and "white-space:pre-wrap" in result[-1].data["text/html"]
    assert "image/png" in figure[0].data and (tmp_path / "stock.png").exists()
    assert [own.data for own in (*sweep, *orbits)] == [{"text/plain": ""}] * 2  # progress was shown, and is gone
    assert len(error[-1].traceback) == 1 and "did you mean 'h'?" in error[-1].traceback[0]


def test_two_threads_cannot_sweep_to_one_file(tmp_path):
    model, writing, refused = ode("a - p - x^2", 1, a=1), threading.Event(), threading.Event()

    def sets():
        yield {"a": 1}
        writing.set()
        refused.wait(60)
        yield {"a": 2}

    with ThreadPoolExecutor() as pool:
        first = pool.submit(cc.sweep, model, "p", (0, 3), sets=sets(), path=tmp_path / "table.csv", workers=1)
        writing.wait(60)
        try:
            with pytest.raises(cc.InputError, match="another sweep is writing"):
                cc.sweep(model, "p", (0, 3), sets=[{"a": 1}], path=tmp_path / "table.csv")
        finally:
            refused.set()
    assert first.result()["p"] == pytest.approx([1, 2])


def test_overlapping_simulations_leave_the_warning_filters_alone():
    model = ode(ROSENZWEIG, (1, 1), p=3)
    cc.simulate(model, 1)
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda duration: cc.simulate(model, duration), [20, 60, 40, 80]))
    assert warnings.filters == before


def test_a_worker_that_is_killed():
    from distributed import KilledWorker

    class Dying(Executor):
        def submit(self, *arguments):
            (future := Future()).set_exception(KilledWorker("task", None, 3))
            return future

    with pytest.raises(cc.ComputationError, match=r"the workers stopped \(KilledWorker\)"):
        cc.sweep(ode("a - p - x^2", 1, a=1), "p", (0, 3), grid={"a": [1]}, executor=Dying())


def test_a_pickled_table_keeps_its_rows_and_a_read_only_file_stays(saved):
    table = pickle.loads(pickle.dumps(cc.sweep(ode("a - p - x^2", 1, a=1), "p", (0, 3), grid={"a": [2]})))
    assert table["p"] == pytest.approx([2])
    (path := saved("kept.json", "mine")).chmod(0o444)
    with pytest.raises(cc.InputError, match="it is read-only"):
        table.save(path)
    assert path.read_text() == "mine"


def test_a_pipe_gets_utf8_and_a_garbled_title_a_warning(saved):
    path = saved("greek.toml", 'kind = "map"\n[equations]\n"κ" = "κ/2"\n[start]\n"κ" = 1\n')
    line = [sys.executable, "-m", "contcanni", "simulate", path, "--csv", "-"]
    assert subprocess.check_output(line, env=os.environ | {"PYTHONIOENCODING": "cp1252"}).startswith("time,κ".encode())
    for title, encoding, count in (("Хищник", "cp1251", 1), ("捕食者", "gbk", 1), ("Prédateur", "cp1252", 0)):
        model = cc.load(
            saved("title.toml", f'name = "{title}"\nkind = "ode"\n[equations]\nx = "-x"\n'.encode(encoding))
        )
        assert sum("save it as UTF-8" in note for note in model.notes) == count


def test_an_array_within_the_limit_is_read(saved):
    text = "!a[1..19000]=[j]*p+p*p*p+p*p*p*p\npar p=1\nx'=a19000-x\n"
    assert cc.load(saved("long.ode", text)).values["a19000"] == 19002
