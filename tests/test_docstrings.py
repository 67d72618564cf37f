"""Every public call has an example that runs, and says what it takes and gives."""

import doctest
import inspect

import pytest

import contcanni as cc
from contcanni.interactive.explorer import Explorer
from contcanni.results.attractors import OrbitDiagram
from contcanni.results.phase_plane import PhasePlane
from contcanni.results.sensitivity import Sensitivity
from contcanni.results.solutions import Solution, Solutions
from contcanni.results.sweep_table import SweepTable
from contcanni.results.trajectory import Trajectory
from contcanni.validation.report import Report

CALLS = [
    *(value for name in cc.__all__ if inspect.isfunction(value := getattr(cc, name))),
    *(
        cc.Model.ode,
        cc.Model.map,
        cc.Model.from_function,
        cc.Model.evaluate,
        cc.Model.with_parameters,
        cc.Model.with_start,
        cc.Threshold,
    ),
    *(
        cc.Result.plot,
        Sensitivity.plot,
        Trajectory.plot,
        OrbitDiagram.plot,
        SweepTable.plot,
        cc.Branch.orbit,
        Report.write,
    ),
    *(cc.Result.save, cc.Result.to_csv, cc.Result.to_json, cc.Result.to_frame, cc.Result.at, PhasePlane.plot),
    *(Explorer.save, Solution.plot, Solutions.plot),
]


@pytest.mark.parametrize("call", CALLS, ids=lambda call: call.__qualname__)
def test_docstring(call, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(call)
    described = " ".join(line for line in text.partition("Parameters\n")[2].splitlines() if not line.startswith(" "))
    assert [name for name in inspect.signature(call).parameters if name != "self" and name not in described] == []
    assert "Returns\n" in text or inspect.isclass(call)
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, call.__qualname__, None, 0))
    assert outcome.attempted > 1 and not outcome.failed
