"""Work that is stopped keeps what it has, and says so."""

import itertools
import signal
from types import SimpleNamespace

import pytest
from helpers import ode

import contcanni as cc
from contcanni import stopping
from contcanni.cli import main
from contcanni.progress import Progress

FOLDS = ode("p + q*x - x^3", 1.0, q=1.0)
HOPF = ode({"x": "x*(p - x^2 - y^2) - y", "y": "y*(p - x^2 - y^2) + x"}, (0, 0))


@pytest.fixture
def ticking(monkeypatch):
    """A clock that gains a second whenever it is read."""
    monkeypatch.setattr(stopping, "time", SimpleNamespace(monotonic=itertools.count().__next__))


@pytest.fixture
def interrupts(monkeypatch):
    """Ctrl-C is pressed so many times, once the cycles are reached. Returns the tasks that were named."""
    before, named = signal.signal(signal.SIGINT, signal.default_int_handler), []

    def press(count):
        def name_task(self, text):
            named.append(text)
            for _ in range(count * text.startswith("searching for further")):
                signal.raise_signal(signal.SIGINT)

        monkeypatch.setattr(Progress, "name_task", name_task)
        return named

    yield press
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("limit", [0.5, 60, 110])
def test_a_diagram_stopped_anywhere_is_a_result_like_any_other(ticking, limit, tmp_path):
    with pytest.warns(cc.ContcanniWarning):
        result = cc.diagram(HOPF, "p", (-1, 1), cycles=True, time_limit=limit)
    assert result.settings["unfinished"] == "time limit" and result.proof["status"] != "proved"
    assert "unfinished" in str(result) and not any("no attractor" in warning for warning in result.warnings)
    result.save(tmp_path / "stopped.json")
    result.to_csv(tmp_path / "stopped.csv")
    assert "unfinished" in result.plot(path=tmp_path / "stopped.svg").get_title("right")
    assert cc.read(tmp_path / "stopped.json").to_dict() == result.to_dict()


def test_a_curve_keeps_its_rows(request):
    fold = cc.trace(FOLDS, "p", (-1, 1))["LP1"]
    request.getfixturevalue("ticking")
    with pytest.warns(cc.ContcanniWarning):
        (curve,) = cc.curve(fold, "q", (0.1, 2), time_limit=4).branches
    assert "unfinished" in curve.ends and len(curve.values["q"]) > 2
    assert 27 * curve.values["p"] ** 2 == pytest.approx(4 * curve.values["q"] ** 3)


@pytest.mark.parametrize("limit", [0.5, 40, 300])
def test_a_plane_that_is_stopped_names_no_regions(request, limit, tmp_path):
    line = cc.diagram(FOLDS, "p", (-1, 1), prove=False)
    request.getfixturevalue("ticking")
    with pytest.warns(cc.ContcanniWarning):
        plane = cc.curve(line, "q", (-1, 2), time_limit=limit)
    plane.plot(path=tmp_path / "stopped.svg")
    assert plane.settings["unfinished"] and plane.regions is None and "unfinished" in str(plane)


def test_a_limit_that_is_not_reached_changes_nothing():
    limited, free = (cc.diagram(FOLDS, "p", (-1, 1), time_limit=limit) for limit in (1e4, None))
    assert limited.to_dict() == free.to_dict()


@pytest.mark.parametrize("limit", [0, -1, "soon"])
def test_a_limit_is_a_positive_number(limit):
    with pytest.raises(cc.InputError, match="limit"):
        cc.diagram(FOLDS, "p", (-1, 1), time_limit=limit)


def test_ctrl_c_keeps_the_cycles_so_far_and_progress_names_them(interrupts):
    named = interrupts(1)
    with pytest.warns(cc.ContcanniWarning, match="Ctrl-C"):
        result = cc.diagram(HOPF, "p", (-1, 1), cycles=True, prove=False)
    assert [branch.kind for branch in result.branches] == ["equilibrium", "cycle"]
    assert any(text.startswith("the cycles from the H at p = ") and text.endswith("0 waiting") for text in named)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_second_ctrl_c_abandons_the_work(interrupts):
    interrupts(2)
    with pytest.raises(KeyboardInterrupt):
        cc.diagram(HOPF, "p", (-1, 1), cycles=True, prove=False)


def test_an_interrupted_command_saves_its_result(interrupts, tmp_path):
    interrupts(1)
    assert main(["diagram", "rault", "--cycles", "--json", str(tmp_path / "r.json")]) == 130
    assert cc.read(tmp_path / "r.json").settings["unfinished"] == "interrupt"


def test_no_curve_starts_from_a_result_that_was_stopped_at_once():
    empty = cc.diagram(cc.load("rault"), time_limit=1e-9)
    with pytest.raises(cc.InputError, match="before it had a branch"):
        cc.curve(empty, "Rh", (0.05, 0.2))
