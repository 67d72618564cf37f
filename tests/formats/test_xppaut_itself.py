"""The reader and the writer against the real program."""

import dataclasses
import os
import shutil
import subprocess

import numpy as np
import pytest
from helpers import ode

import contcanni as cc

pytestmark = pytest.mark.skipif(not shutil.which("xppaut") and not os.environ.get("CI"), reason="needs xppaut")
RUN = "@ total=2,dt=0.001,nout=500,bound=1e9,maxstor=10000\n"


@pytest.fixture
def xppaut(tmp_path):
    """The states at the last time."""

    def run(text):
        (tmp_path / "run.ode").write_text(RUN + text)
        command = ["xppaut", "run.ode", "-silent"]
        subprocess.run(command, cwd=tmp_path, stdin=subprocess.DEVNULL, capture_output=True, timeout=60, check=True)
        return np.loadtxt(tmp_path / "output.dat", ndmin=2)[-1, 1:]

    return run


def ours(model):
    orbit = cc.simulate(model, 2)
    return [orbit[name][-1] for name in model.states]


AGREED = [
    "x[1..2]'=a-x[j]*[j+1]\ninit x[1]=1\ninit x[2]=3",
    "x[1..3]'=a-x[j]*[j]\ny'=sum(0,2)of(i'*shift(x1,i'))+sum(3,2)of(1)+shift(a,1)",
    "x'=mod(0.5,-3)+10*mod(-0.5,-3)+100*mod(4,-b)+1000*mod(-4,b)",
    "x'=lgamma(-0.5)+besselj(1,a)",
    "x'=not(a)+3*(not(0))+((not(a))==b)",
    "x'=2^3^2-2*3>4-a^2",
    "wiener w\npar s=0\nx'=a-x+s*w",
    "x'=-x+heav(t-0.5)*heav(1-t)",
    "x'=-x\ny'=b\ninit x=1\nglobal 1 {t-a/3} {x=y+1;y=x;b=5}",
    "x'=-x\nglobal -1 1.0005-t {x=x+4}\nglobal -1 t-1.5005 {x=9}\nglobal 1 t {x=7}",
    "par k=-1\nx'=0\ny'=0\nglobal -1 k*t+1.0135 {x=3}\nglobal 1 k*t+1.0135 {y=3}",
    "x'=0\ny'=0\nglobal 1 t-1.0135 {a=a+1;x=a;y=x}",
    "x'=0\ny'=b\nz'=0\nglobal 1 t-1.0135 {a=5;z=2}\nglobal 1 t-1.0135 {x=a+z;b=a}",
    "x'=t\ny'=0\n@ t0=5\nglobal 1 t-1.0135 {y=1}\nglobal 1 t-6.0135 {x=x+t}",
    "x'=-x\ninit x=1\n@ meth=discrete\n@ method=rungekutta",
    "table f % 2001 0 4 t^2\nx'=a-f(x)",
]


@pytest.mark.parametrize("text", AGREED)
def test_a_file_means_what_it_means_in_xppaut(text, xppaut, saved):
    text = f"par a=2,b=3\n{text}\ndone\n"
    assert ours(cc.load(saved("m.ode", text))) == pytest.approx(xppaut(text), rel=2e-3)


@pytest.mark.parametrize(
    "text",
    [
        "x'=not(a)==b",
        "x'=2*not(0)*3",
        "x'=0\n# old \\\ninit x=5",
        "x'=0.5\n@ meth = discrete",
        "x[1..2]'=[2*j]",
        "x'=0\nx(0)=a",
    ],
)
def test_where_xppaut_reads_otherwise_a_note_says_so(text, xppaut, saved):
    text = f"par a=2,b=3\n{text}\ndone\n"
    model = cc.load(saved("m.ode", text))
    assert ours(model) != pytest.approx(xppaut(text), rel=2e-3) and "while XPPAUT" in model.notes[0]


EXPORTED = [
    cc.load("rault"),
    ode({"κ_long_name": "mod(0.5, -3) + ceil(p) - κ_long_name", "y": "log1p(max(y, p, 2)) + (p != 1)"}, (1, 2), p=0.3),
    ode("a*wiener(1) - x + if(t < 1, 2, 0)", 1, a=0),
    dataclasses.replace(ode({"x": "-x", "y": "p"}, (1, 2), p=1), events=[{"at": "p", "set": {"x": "y", "y": "x"}}]),
]


@pytest.mark.parametrize("model", EXPORTED)
def test_an_exported_file_means_the_same_in_xppaut_and_when_read_again(model, xppaut, tmp_path):
    cc.export(model, tmp_path / "m.ode")
    assert xppaut((tmp_path / "m.ode").read_text()) == pytest.approx(ours(model), rel=2e-3)
    assert ours(cc.load(tmp_path / "m.ode")) == pytest.approx(ours(model), rel=1e-7)


@pytest.mark.parametrize(("plain", "derived"), [(10, 200), (294, 0)])
def test_export_warns_just_where_xppaut_gives_up(plain, derived, xppaut, tmp_path, recwarn):
    def exported(more):
        parameters = {f"a{k}": 1 for k in range(plain + more * (not derived))}
        parameters |= {f"b{k}": "a0" for k in range(derived + more * bool(derived))}
        cc.export(cc.Model.ode({"x": list(parameters)[-1]}, parameters), tmp_path / "m.ode")
        return (tmp_path / "m.ode").read_text()

    assert xppaut(exported(0)) == pytest.approx([2]) and not recwarn
    with pytest.warns(UserWarning, match="XPPAUT cannot load"):
        too_many = exported(1)
    (tmp_path / "output.dat").unlink()
    with pytest.raises((FileNotFoundError, subprocess.CalledProcessError)):
        xppaut(too_many)
