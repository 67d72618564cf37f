"""The explorer's logic without a browser: what it would draw, against exact values."""

import json
import math
import queue
import threading
import time
from types import SimpleNamespace

import nbclient
import nbformat
import numpy as np
import pytest

import contcanni as cc
from contcanni.analysis import diagram as diagram_module
from contcanni.interactive import explorer, offline
from contcanni.interactive.downloads import file_of
from contcanni.interactive.live import Live
from contcanni.interactive.worker import Job, Worker
from contcanni.plotting.canvas import BLUE, INK
from contcanni.stopping import is_stopped

HOPF = cc.Model.ode(
    {"x": "(p - a)*x - w*y - x*(x^2 + y^2)", "y": "w*x + (p - a)*y - y*(x^2 + y^2)"},
    {"p": 0.2, "a": 0.5, "w": "1/a"},
    {"x": 0.5, "y": 0},
    name="'); raise SystemExit  # ",
)


class Session:
    """It stands for the server's event loop."""

    def __init__(self, *arguments, **options):
        self.updates = queue.Queue()
        self.live = Live(cc.explore(*arguments, **options)._view, {}, self.updates.put)
        self.settle()

    def settle(self):
        while any(worker.is_busy for worker in self.live.workers.values()) or not self.updates.empty():
            try:
                self.updates.get(timeout=0.01)()
            except queue.Empty:
                continue

    def __getitem__(self, name):
        return self.live.feed.picture.get(name)

    def set(self, name, value):
        self.live.layout.select_one({"name": name}).value = value
        self.settle()

    def click(self, name, x, y):
        plot, window = getattr(self.live.panels, name), self[f"{name} window"]
        for axis, (start, end) in ((plot.x_range, window["x"]), (plot.y_range, window["y"])):
            axis.update(start=start, end=end)
        for side in ("inner_width", "inner_height"):
            plot.set_from_json(side, 300)
        getattr(self.live, f"_click_{name}")(SimpleNamespace(x=x, y=y))
        self.settle()

    @property
    def roots(self):
        return sorted(self["roots"]["x"] + 1j * self["roots"]["y"], key=lambda root: (root.real, root.imag))


def test_every_panel_follows_the_sliders():
    page = Session(HOPF, "p", (0, 1))
    assert page["points"]["x"] == pytest.approx([0.5]) and page["proof"].startswith("proved")
    page.set("slider", 0.3)
    assert page.roots == pytest.approx([-0.2 - 2j, -0.2 + 2j])
    time, x = page["series"]["xs"][0], page["series"]["ys"][0]
    assert x == pytest.approx(np.cos(2 * time) / np.sqrt(9 * np.exp(0.4 * time) - 5), abs=1e-6)
    page.live.layout.select_one({"name": "slider a"}).value = 0.25
    assert "proved" not in page["proof"]
    page.settle()
    assert page["points"]["x"] == pytest.approx([0.25]) and page.roots == pytest.approx([0.05 - 4j, 0.05 + 4j])
    assert page.live.layout.select_one({"name": "box w"}).value == "4"
    page.set("free", "a")
    assert page["points"]["x"] == pytest.approx([0.3]) and page["diagram x"] == "a"


def test_clicks_give_cycles_a_curve_and_an_orbit_and_the_script_repeats_them(capsys, tmp_path):
    page = Session(HOPF, "p", (0, 1))
    assert set(page["roots"]["colour"]) == {BLUE}
    page.click("diagram", 0.505, 0.01)
    assert set(page["roots"]["colour"]) == {INK}
    page.live._ask_cycles()
    page.settle()
    assert not page.live.offer.cycles.visible and page.live.offer.about.text.startswith(
        "H1 at p = 0.5: Hopf, supercritical"
    )
    page.live._ask_curve()
    page.settle()
    assert page["curves"]["xs"][0] == pytest.approx(page["curves"]["ys"][0])
    page.click("diagram", 0.75, 0.45)
    assert page["chosen"]["y"] == pytest.approx([0.5, -0.5], abs=1e-3)
    assert page.roots == pytest.approx([math.exp(-0.5 * math.pi)]) and page["spectrum is round"]
    page.set("slider a", 0.39)  # the cycles, the choice and the curve all stay
    assert page["chosen"]["y"] == pytest.approx([0.6, -0.6], abs=1e-3) and page["place"] == {"x": [0.75], "y": [0.39]}
    page.click("phase", 0.1, -0.2)
    assert (page["orbit"]["x"][0], page["orbit"]["y"][0]) == pytest.approx((0.1, -0.2))
    exec(page["script"].removesuffix("plt.show()"), names := {})
    assert names["solution"].eigenvalues == pytest.approx(page.roots) and names["model"].name == HOPF.name
    assert names["orbit"]["x"][-1] == pytest.approx(page["orbit"]["x"][-1])
    (tmp_path / "saved.json").write_bytes(file_of(page.live.diagram.result, "x", ".json")[1])
    assert [branch.kind for branch in cc.read(tmp_path / "saved.json").branches] == ["equilibrium", "cycle"]


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("box a", "many", "a must be a number"),
        ("box a", "0", "1/a is undefined"),
        ("box", "1e999", "finite"),
        ("from", "7", "reversed"),
        ("duration", "-1", "must be positive"),
        ("box k", "-1", "with k = -1: a search found no equilibrium"),
    ],
)
def test_a_bad_value_gives_a_message_and_the_view_stays(name, text, words):
    page = Session(cc.Model.ode({"x": "k - p - w*x^2"}, {"p": 0.2, "k": 1, "a": 1, "w": "1/a"}, {"x": 1}), "p", (0, 2))
    before, script = page.live.layout.select_one({"name": name}).value, page["script"]
    page.set(name, text)
    assert words in page["message"] and page["script"] == script and page["points"]["x"] == pytest.approx([1])
    assert page.live.layout.select_one({"name": name}).value == before and page["proof"].startswith("proved")
    page.set("slider", 0.75)
    assert not page["message"] and page["chosen"]["y"] == pytest.approx([0.5])


def test_a_map_and_the_cycles_beyond_its_diagram(command):
    page = Session(cc.Model.map({"x": "r*x*(1 - x)"}, {"r": 3.2}, {"x": 0.3}), "r", (2.5, 3.567))
    assert page.roots == pytest.approx([4 + 2 * 3.2 - 3.2**2]) and len(page["chosen"]["y"]) == 2
    assert page["iterates"]["y"] == pytest.approx(3.2 * page["iterates"]["x"] * (1 - page["iterates"]["x"]))
    diagram = page.live.diagram
    assert [point.label for point in diagram.result if diagram.offers_cycles(point)] == ["PD4"]
    page.live.offer.show(diagram, diagram.result["PD4"])
    page.live._ask_cycles()
    page.settle()
    assert "period 16" in page["branches"]["label"]
    page.live.diagram.result.save("saved.json")
    assert command("verify saved.json")[0] == 0


def test_a_delay_equation():
    page = Session(cc.Model.ode({"x": "x*(1 - delay(x, tau))"}, {"tau": 1}, {"x": 0.5}), "tau", (0.5, 2))
    assert page["points"]["x"] == pytest.approx([math.pi / 2]) and "no proofs" in page["proof"]
    root = page.roots[-1]
    assert root + np.exp(-root) == pytest.approx(0, abs=1e-9) and page["series"]["ys"][0][-1] == pytest.approx(
        1, abs=0.01
    )


def test_nullclines_lie_where_a_rate_is_zero_and_warnings_are_shown():
    page = Session(cc.Model.ode({"x": "p - x^2 - y", "y": "x - y"}, {"p": 2}), "p", (1, 3))
    (x, y), (u, v) = zip(page["guides"]["xs"], page["guides"]["ys"])
    assert np.nanmax(np.abs(2 - x**2 - y)) < 0.01 > np.nanmax(np.abs(u - v)) and len(x) > 20
    assert "warning: no start was given" in page["warnings"]


def test_slow_work_reports_progress_and_is_dropped_for_newer(monkeypatch):
    monkeypatch.setattr("contcanni.progress._SECONDS_BETWEEN_UPDATES", 0)
    monkeypatch.setattr(diagram_module, "_SECONDS_BETWEEN_PARTS", 0)
    pieces, statuses, moved_on, ended = [], [], threading.Event(), []
    worker = Worker("work", lambda update: update(), statuses.append)

    def slow(deliver):
        def found(part):
            deliver(len(part.branches))
            if len(pieces) == 2:
                worker.submit(Job(lambda deliver: deliver("newer"), pieces.append, pieces.append))
                moved_on.set()

        try:
            diagram_module.explore(cc.load("rault"), None, None, diagram_module.Search(), on_found=found)
            deliver("whole")
        finally:
            ended.append(is_stopped())

    worker.submit(Job(slow, pieces.append, pieces.append))
    assert moved_on.wait(60)
    while worker.is_busy:
        time.sleep(0.01)
    assert (
        pieces == [1, 2, "newer"]
        and ended == [True]
        and any("steps" in text for text in statuses)
        and statuses[-1] == ""
    )


def test_a_page_stays_within_its_limit_or_is_refused(monkeypatch, tmp_path):
    monkeypatch.setattr(offline, "_FREE_VALUES", 4)
    page, path = cc.explore(HOPF, "p", (0, 1), sliders=[]), tmp_path / "page.html"
    page.save(path)
    whole = path.stat().st_size
    assert whole < offline._BOKEH_BYTES + 100_000
    monkeypatch.setattr("contcanni.limits.PAGE_BYTES", offline._BOKEH_BYTES + 100)
    with pytest.raises(cc.InputError, match="fewer sliders"):
        page.save(path)
    assert path.stat().st_size == whole


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("--free kapa", "did you mean 'kappa'"),
        ("--y N3", "unknown name"),
        ("--slider e=1", "NAME=LO:HI"),
        ("--port 70000", "the port must be"),
        ("--html page.txt", "must end in .html"),
        ("--html mine.html", "will not be overwritten"),
        ("--html p.html --slider e --slider d1 --slider d2 --slider m1", "at most 3 sliders"),
    ],
)
def test_bad_arguments(command, saved, line, words):
    saved("mine.html", "<p>notes</p>")
    code, _, error = command(f"explore rault --no-browser {line}")
    assert code == 2 and words in error


def test_without_the_extra_one_line_says_how_to_get_it(command, monkeypatch):
    monkeypatch.setattr(explorer, "find_spec", lambda name: None)
    code, _, error = command("explore rault")
    assert code == 2 and error.count("\n") == 1 and 'pip install ".[explore]"' in error


def test_a_notebook_displays_it_and_goes_on(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    cells = ['import contcanni as cc\ncc.explore(cc.load("khirzada"))', "1 + 1"]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    nbclient.NotebookClient(notebook).execute()
    shown, after = (cell.outputs for cell in notebook.cells)
    assert "Free parameter" in json.dumps(shown) and all(output.output_type == "display_data" for output in shown)
    assert after[0].data["text/plain"] == "2"
