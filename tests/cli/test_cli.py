import json
import subprocess
import sys

import pytest
from helpers import hopf, ode

import contcanni as cc
from contcanni import progress


def test_trace_prints_the_point_and_writes_only_what_was_asked(command, tmp_path):
    code, out, err = command("trace rault --json r.json --csv r.csv --plot r.svg --y N1+N2 --at 0.7")
    assert (code, err) == (0, "") and "0.657960275490" in out
    assert sorted(path.name for path in tmp_path.iterdir()) == ["r.csv", "r.json", "r.svg"]
    assert command("plot r.json r.pdf --logy")[0] == 0 and (tmp_path / "r.pdf").exists()


def points(command, line):
    code, out, _ = command(line + " --json -")
    assert code == 0
    return {point["label"]: list(point["parameters"].values()) for point in json.loads(out)["points"]}


def test_settings_reach_the_model(command):
    assert points(command, "trace ricker --set mu2=0.25 --start x1=0 --start x2=0 --free F --range -1e-1 1")[
        "BP1"
    ] == pytest.approx([0.25])
    assert points(command, "diagram leslie:n=2 --range 0.05 20 --max-period 1")["NS1"] == pytest.approx(
        [11.813668693463685]
    )


def test_cycles_and_curves(command, tmp_path):
    code, out, _ = command("cycles rault --at 0.7 --json - --plot c.png")
    branch = json.loads(out)["branches"][0]
    assert code == 0 and branch["period"][branch["values"]["kappa"].index(0.7)] == pytest.approx(23.628587491)
    command("trace lifeboat --json l.json")
    assert points(command, "curve l.json --from LP1 --second g12 --second-range 0.1 1.2")["CP1"] == pytest.approx(
        [5 / 9, 35 / 81]
    )
    assert "regions" in json.loads(
        command("curve lifeboat --second g12 --second-range 0.1 1.2 --json - --plot p.png")[1]
    )


def test_simulate_orbits_sweep_export_and_models(command, tmp_path):
    assert command("simulate ricker --steps 2 --csv -")[1].splitlines()[:2] == ["time,x1,x2", "0.0,1.0,1.0"]
    assert command("simulate rault --time 20 --phase N1,N2,R --plot s.png")[0] == 0
    assert "invariant curve" in command("orbits ricker --count 8 --plot o.png")[1]
    assert "2 sets: 1 ok, 1 warning" in command("sweep rault --grid Rh 0.1 0.2 2 --plot w.png")[1]
    assert command("export rault m.ode --set Rh=0.2")[0] == 0 and "par Rh=0.2" in (tmp_path / "m.ode").read_text()
    assert points(command, "trace m.ode --free KAPPA --set rh=0.1")["H1"] == pytest.approx([0.657960275490085])
    assert "neomysis" in command("models")[1] and "no cannibalism" in command("models rault")[1]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("trace raut", "did you mean 'rault'"),
        ("trace rault --set kapa=1", "did you mean 'kappa'"),
        ("trace rault --set kappa", "NAME=VALUE"),
        ("trace rault --set kappa=0,5", "decimal comma"),
        ("trace rault --range 1 0.3", "reversed"),
        ("trace rault --range a 1", "must be a number"),
        ("trace rault --at 2", "outside the range"),
        ("trace rault --plot f.jpg", "must end in"),
        ("trace rault --json nowhere/r.json", "folder does not exist"),
        ("trace rault --plot f.png --y Q", "unknown name"),
        ("trace missing.toml", "No such file"),
        ("cycles ricker", "unknown point 'H1'"),
        ("curve rault --from H1", "second parameter"),
        ("sweep rault", "exactly one way"),
        ("validate rault --set nothing=1", "unknown parameter"),
        ("validate rualt", "did you mean 'rault'"),
        ("plot missing.json f.png", "No such file"),
    ],
)
def test_bad_input_gets_one_line_and_exit_2(line, message, command, tmp_path):
    code, out, err = command(line)
    assert (code, out, err.count("\n")) == (2, "", 1) and message in err and not list(tmp_path.iterdir())


def test_a_failed_computation_exits_with_1_and_warnings_go_to_standard_error(command, saved):
    saved("none.ode", "x'=1+x^2+a^2\npar a")
    assert command("diagram none.ode --range 0 1")[0] == 1
    saved("jump.ode", "x'=a-x-heav(x-1)\npar a")
    code, out, err = command("trace jump.ode --range 0 3")
    assert code == 0 and "warning: a branch ends at a discontinuity" in err and "warning" not in out


def test_the_input_is_never_overwritten(command, saved):
    path = saved("m.ode", "x'=a-x\npar a")
    assert command("trace m.ode --range 0 1 --json m.ode")[0] == command("export m.ode m.ode")[0] == 2
    assert path.read_text() == "x'=a-x\npar a"


def test_long_runs_show_progress(command, monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    assert "diagram: 0 steps, searching for starts" in command("diagram rault")[2]


def test_help_loads_neither_scipy_nor_pydstool():
    script = (
        "import sys; from contcanni.cli import main; main(['--help']); main(['sweep', '--help']); print({'scipy',"
        " 'PyDSTool', 'numpy'} & set(sys.modules))"
    )
    out = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "diagram" in out and out.endswith("set()\n")


def test_curves_of_cycles_from_the_command_line(command, tmp_path):
    cc.export(ode(hopf("p", cubic="q - x^2 - y^2"), (0, 0), p=-1, q=1), tmp_path / "m.toml")
    box = "curve m.toml --free p --range -1.5 1 --second q --second-range -1 2 --at 1.5 --json - "
    for way in ("--from H1,GH1 --type LPC", "--cycles --from LPC1"):
        code, out, _ = command(box + way)
        (branch,) = json.loads(out)["branches"]
        assert code == 0 and dict(zip(branch["values"]["q"], branch["values"]["p"]))[1.5] == pytest.approx(-9 / 16)
