import math

import pytest

import contcanni as cc

STOCK = """# Größe
% a comment in another style
" {h=0.2} a remark
DX/dT = Growth(x, cap) - \\
   H   # the harvest
growth(h,K)=r*h*(1-h/k)
p h=.1e0 r = 1, Half=1.
num two=2
!cap=two*half
aux Yield=h*X
aux clock=t
i x=1.5
set big {h=.4}
@ total=10,parmin=0 PARMAX=2,xlo=-.6.xhi=1
d
this is not read
"""


@pytest.fixture
def read(saved):
    return lambda text: cc.load(saved("m.ode", text))


def test_a_file_with_most_constructs(read):
    model = read(STOCK)
    assert (model.states, model.free, model.range) == (("X",), "h", (0, 2))
    assert cc.diagram(model)["LP1"].parameters == pytest.approx({"h": 0.5})
    result = cc.trace(model.with_parameters(H=0.2).with_start(x=1.4), "HALF", (0.1, 2))
    assert result["LP1"].parameters == pytest.approx({"Half": 0.4}) and model.evaluate(
        "yield", {"X": 3}
    ) == pytest.approx(0.3)


@pytest.mark.parametrize(
    "content",
    [
        STOCK.encode("cp1252"),
        STOCK.replace("\n", "\r\n").encode("utf-16"),
        STOCK.replace("1-h", "1\u00a0−\u00a0h").replace("r*h", "r×h"),
    ],
    ids=range(3),
)
def test_files_as_saved(content, read):
    assert read(content) == read(STOCK)


# The right-hand column is what XPPAUT 6.11 prints.
MEANINGS = {
    "2^3^2": 64,
    "-2^2": -4,
    "2**3": 8,
    "1+2>2": 1,
    "3-1<1": 3,
    "2*3>4": 0,
    "-1<0": 0,
    "2^3>4": 1,
    "1|0&0": 1,
    "2*1&1": 1,
    "1+1|0": 1,
    "LOG(10)": math.log(10),
    "heav(0)": 1,
    "sign(0)": 0,
    "mod(-1,3)": 2,
    "flr(-1.5)": -2,
    "not(2)": 0,
    "atan2(1,1)": math.pi / 4,
    "if(1>2)then(3)ELSE(if(1)then(4)else(5))": 4,
    "max(1,2)-min(1,2)": 1,
    "lgamma(4)": math.log(6),
    "PI": math.pi,
    "8/2/2": 2,
}


@pytest.mark.parametrize("text", MEANINGS)
def test_xppauts_own_meaning(text, read):
    model = read(f"x'={text}")
    assert model.evaluate(model.equations["x"]) == pytest.approx(MEANINGS[text])


def test_arrays(read):
    model = read(
        "u0'=-u0\nu[1..2]'=u[j-1]*[j]\n%[1..2]\na[j]'=b[j*1]\nb[j]'=[j-2]\n%\ninit u[1..2]=3,a[j]=[j]\nb[1..2](0)=7"
    )
    assert dict(model.equations) == {
        "u0": "-u0",
        "u1": "u0*1",
        "u2": "u1*2",
        "a1": "b1",
        "b1": "-1",
        "a2": "b2",
        "b2": "0",
    }
    assert list(model.start.values()) == [0, 3, 3, 1, 7, 2, 7]


@pytest.mark.parametrize(
    "text",
    ["x(t+1)=r*x*(1-x)\npar r", "x'=r*x*(1-x)\npar r\n@ meth=disc", "@ METHOD=Discrete\nx'=r*x*(1-x)\nparams r=0"],
)
def test_maps(text, read):
    assert cc.diagram(read(text), "R", (2, 3.2))["PD1"].parameters["r"] == pytest.approx(3)


def test_names_that_look_like_declarations(read):
    assert read("w '=-w\nd = 1\np=2\ndx'=d+p\ni(0)=1\ni'=-i").states == ("w", "dx", "i")


def test_an_argument_does_not_capture_a_global_name(read):
    model = read("g(y)=v*y\nf(v)=g(v)\nx'=f(5)\npar v=2")
    assert model.evaluate(model.equations["x"]) == 10


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("u=w+1\nw=5\nx'=u-x", "stale"),
        ("x'=1-x-heav(x)", "not smooth"),
        ("x'=-x\nbdry x-1", "bdry"),
        ("x'=-x\naux z=ran(1)", "only an output"),
    ],
)
def test_warnings_reach_the_result(text, note, read):
    assert note in cc.simulate(read(text + "\ninit x=1"), 0.01).warnings[0]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("table f data.tab\ny'=f(x)", "table"),
        ("markov z 2", "markov"),
        ("global 1 x {x=0}", "global"),
        ("volt u=1", "Volterra"),
        ("u(t)=int{exp(-t)#u}", "Volterra"),
        ("0=x-1", "1 constraints .0=. for 0 states"),
        ("solv y=1", "solv"),
        ("special k=conv(even,1)", "special"),
        ("export {x} {y}", "export"),
        ("#include other.ode", "include"),
        ("y'=delay(x,y)", "state-dependent"),
        ("y'=sum(0,x)of(i')", "limit of a sum"),
        ("y'=shift(x,5)", "shift"),
        ("y'=besselj(1.5,x)", "whole number"),
        ("par b=1/4", "leading digits"),
        ("x(0)=b/4", "unknown name"),
        ("par A=2", "defined twice"),
        ("par b=0,5", "decimal comma"),
        ("y'=2x", "2\\*x"),
        ("y'=b", "unknown name"),
        ("init y=1", "unknown state"),
        ("f(u)=f(u)\ny'=f(1)", "circular"),
        ("u=v\nv=u\ny'=u", "circular"),
        ("%[1..3]", "never closed"),
    ],
)
def test_refusals_name_the_construct_and_the_line(line, message, read):
    with pytest.raises(cc.InputError, match=f"line 3: .*{message}"):
        read(f"par a=1\nx'=-x\n{line}\ndone")


def test_an_exported_file_holds_no_backslash_since_xppaut_would_join_the_next_line_on(tmp_path):
    model = cc.Model.ode({"x": "κ - x"}, {"κ": 2}, description="a \\ b")
    cc.export(model, tmp_path / "m.ode")
    assert b"\\" not in (tmp_path / "m.ode").read_bytes()
    assert dict(cc.load(tmp_path / "m.ode").parameters) == {"κ": 2}


def test_a_start_stays_a_formula_through_export_unless_its_number_is_edited(tmp_path, read):
    model = read("par a=2\n!b=a/4\nx'=-x\ny'=x\nx(0)=b+t\ninit y=a")
    assert dict(model.with_parameters(a=8).start_values) == {"x": 2, "y": 8}
    cc.export(model, tmp_path / "again.ode")
    text = (tmp_path / "again.ode").read_text()
    assert read(text).start == model.start and read(text.replace("init y=2", "init y=3")).start["y"] == 3
