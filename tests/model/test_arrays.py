"""Indexed equations, against the same models typed out and against exact thresholds."""

import math
import pickle

import numpy as np
import pytest
from helpers import assert_points

import contcanni as cc
from contcanni.expressions import indexed

AGES = """kind = "map"
nonnegative = true
[sizes]
n = 6
[parameters]
f = 0.9
s = 0.8
[definitions]
total = "sum(x[j], j, 1, n)"
[equations]
"x[1]" = "f*sum(x[j], j, 3, n)*exp(-total)"
"x[i=2..n]" = "s*x[i-1]"
[start]
"x[i=1..n]" = "0.15*s^(i - 1)"
"""


def loaded(tmp_path, text=AGES):
    (tmp_path / "m.toml").write_text(text)
    return cc.load(tmp_path / "m.toml")


def persistence(n):
    return 1 / sum(0.8 ** (j - 1) for j in range(3, n + 1))


def array(equations, n=3, **options):
    return cc.Model.ode(equations, options.pop("parameters", {"a": 1}), sizes={"n": n}, **options)


@pytest.mark.parametrize(
    ("written", "plain"),
    [
        ({"u[i=1..n]": "i*u[mod(i, n) + 1]"}, {"u_1": "1*u_2", "u_2": "2*u_3", "u_3": "3*u_1"}),
        ({"u[i=1..n]": "if(i > 1, u[i-1], a)"}, {"u_1": "a", "u_2": "u_1", "u_3": "u_2"}),
        ({"u[i=1..n]": "a*sum(u[j], j, i + 1, n)"}, {"u_1": "a*(u_2 + u_3)", "u_2": "a*u_3", "u_3": "a*0"}),
        ({"u[i=-1..0]": "i^2 - i*u[i]"}, {"u_m1": "(-1)^2 - (-1)*u_m1", "u_0": "0^2 - 0*u_0"}),
        ({"u[i=1..2, j=1..i]": "u[j, 1]"}, {"u_1_1": "u_1_1", "u_2_1": "u_1_1", "u_2_2": "u_2_1"}),
        ({"u[n]": "n²", "u[i=4..n]": "v", "y": "sum(sum(k, k, 1, j), j, 1, 2)"}, {"u_3": "3^2", "y": "1 + (1 + 2)"}),
    ],
)
def test_lines_are_written_out(written, plain):
    assert list(array(written).equations.items()) == list(plain.items())


def test_the_threshold_follows_the_size(tmp_path, command):
    model = loaded(tmp_path)
    for n in (6, 5, 12):
        assert_points(cc.trace(model.with_parameters(n=n, f=2), "f", (0.1, 2)), [("BP", persistence(n))])
    assert len(cc.load(tmp_path / "m.toml", n=9).states) == 9
    code, out, _ = command("trace m.toml --set n=4 --start x[i=1..n]=0.1 --free f --range 0.1 2")
    assert code == 0 and f"{persistence(4):.10f}"[:-1] in out


def test_diffusion_shifts_the_second_hopf_point_by_its_eigenvalue():
    model = array(
        {
            "u[i=1..n]": "2 - (B + 1)*u[i] + u[i]^2*v[i] + 0.008*n^2*(u[i-1] - 2*u[i] + u[i+1])",
            "v[i=1..n]": "B*u[i] - u[i]^2*v[i] + 0.004*n^2*(v[i-1] - 2*v[i] + v[i+1])",
        },
        n=12,
        parameters={"B": 4},
        start={"u[i=1..n]": 2, "v[i=1..n]": 2},
        definitions={"u[0]": "u[1]", "u[n+1]": "u[n]", "v[0]": "v[1]", "v[n+1]": "v[n]"},
    )
    shift = 0.012 * 144 * 4 * math.sin(math.pi / 24) ** 2
    assert_points(cc.trace(model, "B", (3.9, 5.3)), [("H", 5), ("H", 5 + shift)])


def test_outputs_thresholds_and_r0_take_indices(tmp_path):
    model = loaded(tmp_path)
    result = cc.trace(model, "f", (0.1, 2))
    assert result.at(f=1)[0].mean("sum(x[j], j, 1, n)") == pytest.approx(-math.log(persistence(6)))
    assert result.where("sum(x[j], j, 1, n) = 1")[0].parameters["f"] == pytest.approx(math.e * persistence(6))
    births = {"x[1]": "f*sum(x[j], j, 3, n)*exp(-total)"}
    assert cc.r0(model, ["x[i=1..n]"], new=births).value == pytest.approx(0.9 / persistence(6))
    stated = cc.Threshold("BP", "f", (0.1, 2), value="1/sum(s^(j - 1), j, 3, n)")
    assert cc.validate(model.with_parameters(n=4), thresholds=[stated]).claims[0].verdict == "confirmed"


def test_values_that_were_set_outlast_a_change_of_size():
    model = array({"u[i=1..n]": "k[i] - u[i]"}, parameters={"k[2]": 7, "k[i=1..n]": "i/n", "D": 1})
    assert list(model.values.values()) == [7, 1 / 3, 1, 1]
    changed = model.with_parameters({"k[1]": 5, "k[3]": 9, "D": "n^2"}).with_start({"u[i=1..n]": "i"})
    assert dict(changed.with_parameters(n=2).values) == {"k_1": 5, "k_2": 7, "D": 4}
    larger = changed.with_start(u_1=8).with_parameters(n=4)
    assert dict(larger.start_values) == {"u_1": 8, "u_2": 2, "u_3": 3, "u_4": 4}
    assert larger.values["k_3"] == 9 and larger.values["k_4"] == 1


def test_a_list_gives_one_value_for_each_element():
    model = array({"u[i=1..n]": "k[i] - u[i]"}, parameters={"k[i=1..n]": np.array([4, 5, 6])})
    assert list(cc.equilibria(model)[0].state.values()) == pytest.approx([4, 5, 6])
    assert list(model.with_parameters({"n": 2, "k[i=1..n]": [1, 2]}).values.values()) == [1, 2]
    with pytest.raises(cc.InputError, match="it has 4 elements, but the list has 3 values"):
        model.with_parameters(n=4)


def test_events_angles_bounds_and_delays_take_indices():
    pulsed = array({"u[i=1..n]": "-u[i]"}, events=[{"at": 0, "every": "1/n", "set": {"u[i=1..n]": "u[i] + i"}}])
    response = cc.trace(pulsed.with_parameters(n=2).with_start([1, 1]), "a", (0, 2)).at(a=1)[0]
    assert list(response.state.values()) == pytest.approx(np.array([1, 2]) / -math.expm1(-0.5))
    ring = array({"u[i=1..n]": "sin(u[i])"}, angles=["u[i=1..n]"], bounds={"u[i=2..n]": [0, math.inf]})
    assert len(ring.with_parameters(n=5).angles) == 5 and ring.bounds["u_3"] == (0, math.inf)
    lagged = array({"u[i=1..n]": "-a*delay(u[i], i)"}, start={"u[i=1..n]": 0})
    assert_points(cc.trace(lagged, "a", (0.1, 1)), [("H", math.pi / 6), ("H", math.pi / 4)])


def test_the_written_form_is_printed_exported_and_saved(tmp_path):
    model = loaded(tmp_path).with_parameters(s=0.8, f=2)
    assert "x[i=2..n] -> s*x[i-1]" in str(model) and "n = 6, f = 2" in str(model)
    cc.export(model, tmp_path / "out.toml")
    cc.trace(model, "f", (0.1, 2)).save(tmp_path / "r.json")
    copies = cc.load(tmp_path / "out.toml"), cc.read(tmp_path / "r.json").model, pickle.loads(pickle.dumps(model))
    assert all(copy.with_parameters(n=4) == model.with_parameters(n=4) for copy in copies)


def test_a_rewritten_model_shows_what_it_is_and_cannot_be_resized():
    model = array({"u[i=1..n]": "a - u[i]", "count": "u[n]"})
    used = cc.trace(model, "a", (0, 2)).model
    assert "count" not in str(used) and "u_3' = a - u_3" in str(used)
    with pytest.raises(cc.InputError, match="rewritten"):
        used.with_parameters(n=5)
    with pytest.raises(cc.InputError, match="written cannot hold"):
        cc.Model.from_dict(model.to_dict() | {"written": {"start": [0, 0]}})


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('"u[i=1..n]" = "u[i+1]"', r"the equation for u\[i=1\.\.n\], at i = 5: u\[6\] is not defined"),
        ('"u[i=1..n]" = "1/(i - 3)"', r"u\[i=1\.\.n\], at i = 3: the constant"),
        ('"u[i=1..n]" = "b*u[i]"', "at i = 1: unknown name 'b'"),
        ('"u[i=1..n]" = "a - u"', "u is an array"),
        ('"u[a=1..n]" = "u[a]"', "a is taken"),
        ('"u[i=1..n]" = "u[i/2]"', "must be a whole number, and i/2 is 0.5"),
        ('"u[i=1..n]" = "u[a]"', "only sizes and other indices"),
        ('"u[1..n]" = "1"', r"a range u\[i=1\.\.n\]"),
        ('"u[i=1..n]" = "sum(u[j], 1, n)"', "a sum is written"),
        ('u[i=1..n] = "1"', "goes in quotes"),
        ('"u[i=1..n]" = 1 - u[i]', "go in quotes"),
        ('"y[i=1..n]" = "1"', r"y_2 is defined twice, here and by 'y\[2\]'"),
    ],
)
def test_an_error_names_the_line_as_it_was_written(tmp_path, line, words):
    with pytest.raises(cc.InputError, match=f"line 8: .*{words}"):
        loaded(tmp_path, f'kind = "ode"\n[sizes]\nn = 5\n[parameters]\na = 1\n[equations]\n"y[2]" = "1"\n{line}\n')


def test_a_line_of_many_brackets_does_not_stall_the_search_for_an_error(tmp_path):
    with pytest.raises(cc.InputError, match="line 5"):
        loaded(tmp_path, f'kind = "ode"\nnotes = [\n0,{"[1,2]," * 100}\n]\nstray = 1\n')


def test_a_size_is_whole_and_never_free(tmp_path):
    model = loaded(tmp_path)
    with pytest.raises(cc.InputError, match="n is a size"):
        cc.trace(model, "n", (3, 9))
    with pytest.raises(cc.InputError, match="whole number"):
        model.with_parameters(n=2.5)
    with pytest.raises(cc.InputError, match="defined twice"):
        array({"n": "1"})


@pytest.mark.parametrize(
    ("key", "text", "n"),
    [("u[i=1..n]", "1", 10_001), ("u[i=1..n, j=1..n]", "1", 9000), ("u[i=1..n]", "sum(u[j], j, 1, n)", 5000)],
)
def test_a_size_past_a_limit_is_refused_before_anything_is_written_out(monkeypatch, key, text, n):
    monkeypatch.setattr(indexed.Expander, "__call__", None)
    with pytest.raises(cc.InputError, match="limit of"):
        array({key: text}, n=n)


def test_a_profile_has_the_states_without_the_boundary(tmp_path, command):
    model = array({"u[i=1..n]": "u[i-1] + 1 - u[i]"}, definitions={"u[0]": "0", "w[i=1..n]": "u[i]^2"})
    (solution,) = cc.equilibria(model)
    for options, heights in (({}, [1, 2, 3]), ({"y": "u"}, [1, 2, 3]), ({"y": "w"}, [1, 4, 9])):
        (line,) = solution.plot(path=tmp_path / "p.png", **options).lines
        assert line.get_xydata() == pytest.approx(np.column_stack(([1, 2, 3], heights)))
    with pytest.raises(cc.InputError, match="needs indexed states"):
        cc.equilibria(cc.load("rault")).plot()
    loaded(tmp_path)
    assert command("equilibria m.toml --plot ages.png")[0] == 0 and (tmp_path / "ages.png").exists()


def test_patterned_branches_do_not_crowd_out_bare_soil(monkeypatch):
    monkeypatch.setattr("contcanni.survey.steady_states.MOST_BRANCHES", 6)
    model = array(
        {
            "w[i=1..n]": "a - w[i] - w[i]*b[i]^2 + 100*(w[i-1] - 2*w[i] + w[i+1])",
            "b[i=1..n]": "w[i]*b[i]^2 - 0.45*b[i] + b[i-1] - 2*b[i] + b[i+1]",
        },
        n=20,
        parameters={"a": 3},
        definitions={"w[0]": "w[1]", "w[n+1]": "w[n]", "b[0]": "b[1]", "b[n+1]": "b[n]"},
        nonnegative=True,
    )
    result = cc.diagram(model, "a", (0.2, 3), prove=False)
    assert "incomplete" in result.warnings[0] and "without b_1, b_2, b_3, b_4, b_5, ..., b_20" in " ".join(
        str(result).split()
    )


def test_the_ring_of_eigenvalues_of_a_chain_is_not_crept_along():
    model = array(
        {"z[0]": "P*z[n]*exp(-z[n]) - 0.175*z[0]", "z[i=1..n]": "n/15*(z[i-1] - z[i])"},
        n=40,
        parameters={"P": 1},
        start={"z[i=0..n]": 2},
        nonnegative=True,
    )
    assert len(cc.trace(model, "P", (0.1, 10)).branches[0]) < 100
