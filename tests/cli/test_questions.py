"""The commands for R0, outputs and going on."""

from pathlib import Path

import pytest
from helpers import SATURATED

import contcanni as cc


@pytest.fixture
def run(command):
    cc.export(SATURATED, "seir.toml")

    def printed(line, *more):
        code, out, errors = command(*line.split(), *more)
        assert code == 0, errors
        return " ".join(out.split())

    return printed


def test_r0(run):
    assert "R0 = 0.641025641" in run("r0 seir.toml E I --new E=b*S*I --plot bars.png --size 3.4 2.5 --csv bars.csv")


def test_questions_to_a_saved_diagram(run):
    run("diagram seir.toml --free b --range 0.01 0.3 --json d.json --csv d.csv --output b*S*I")
    assert Path("d.csv").read_text().splitlines()[0].endswith(",b*S*I")
    assert "0.0856320522843 minimum" in run("extrema d.json b")
    assert "0.2 saddle" in run("where d.json I=0.1 --output 2*I")
    assert run("at d.json b=0.12").count("stable") == 2
    assert "without E, I" in run("trace d.json --from BP1")
    assert "k from 7 to 9" in run("trace d.json --solution-at b=0.12 --solution 1 --free k --range 7 9")
    assert "elasticity" in run("sensitivity d.json --output I --solution-at b=0.2")
    run("plot d.json d.svg --points LP1 --label LP1=collapse --stable-only --branches 0,1")
    assert [key in Path("d.svg").read_text() for key in ("LP: fold", "BP: branch", "unstable")] == [True, False, False]


def test_a_choice_of_solutions_is_listed(run, command):
    code, _, errors = command("sensitivity", "seir.toml", "--output", "I")
    assert code == 2 and "choose a solution with --solution N, out of 0:" in errors


def test_chart(run):
    cc.export(cc.Model.map({"x": "x*exp(r - x) + s*x"}, {"r": 1, "s": 0}, {"x": 1.1}), "map.toml")
    assert "2-cycle" in run(
        "chart map.toml --free r --range 1 3 --second s --second-range 0 0.2 --count 5 --plot c.png"
    )


def test_a_threshold_is_listed_by_its_name():
    stock = cc.Model.ode({"x": "x*(1 - x) - h"}, {"h": 0.1}, {"x": 1})
    claim = cc.Threshold("LP", "h", (0, 1), value=0.25, name="the greatest quota")
    assert cc.validate(stock, thresholds=[claim]).claims[0].id == "the greatest quota"
