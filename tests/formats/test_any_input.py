"""Round trips, fuzzing and limits: any input gives the right Model or a ContcanniError."""

import subprocess
import sys

import libsbml
import numpy as np
import pytest
from formats.test_sbml import dimerisation
from formats.test_toml import CLEAN
from formats.test_xpp import STOCK
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import contcanni as cc
from contcanni import limits
from contcanni.expressions.expression import FUNCTIONS, NOISES, evaluate, walk
from contcanni.papers import builders
from contcanni.systems.kinds import system_of

STATES, PARAMETERS = ("r", "R", "a_very_long_name"), {"κ": 0.7312871, "t": -1.5432197, "sum": "2*κ"}
LEAVES = st.sampled_from([*STATES, *PARAMETERS, "2", "0.5", "1e-3", "pi"])
UNARY = [name for name, (count, _) in FUNCTIONS.items() if count == 1 and name not in NOISES]


def combinations(parts):
    operators = st.sampled_from(["+", "-", "*", "/", "^", "<", ">=", "!=", " and ", " or ", "*-"])
    return st.one_of(
        st.builds("{}{}{}".format, parts, operators, parts),
        st.builds("{}({})".format, st.sampled_from([*UNARY, "", "-"]), parts),
        st.builds("{}({}, {}, {})".format, st.sampled_from(["if", "min", "max"]), parts, parts, parts),
        st.builds("{}({}, {})".format, st.sampled_from(["mod", "atan2"]), parts, parts),
    )


def field(model, point):
    return [float(model.evaluate(text, dict(zip(model.states, point)))) for text in model.equations.values()]


@settings(max_examples=200)
@given(
    st.lists(st.recursive(LEAVES, combinations, max_leaves=8), min_size=3, max_size=3), st.sampled_from(["ode", "map"])
)
def test_export_and_compiling_keep_the_vector_field(tmp_path, texts, kind):
    try:
        model = cc.Model(kind, dict(zip(STATES, texts)), PARAMETERS)
    except cc.InputError:
        assume(False)
    point = np.sqrt([0.1, 3, 0.33]) * (1, 1, -1)  # not round, or it would lie on the jumps of mod and floor
    expected = field(model, point)
    for extension in ("toml", "ode"):
        cc.export(model, tmp_path / f"m.{extension}")
        again = cc.load(tmp_path / f"m.{extension}")
        assert (again.kind, again.states) == (kind, STATES)
        assert field(again, point) == pytest.approx(expected, rel=1e-6, abs=1e-9, nan_ok=True)
    # Compiling simplifies, which may give a value where the text has none, so only defined parts are compared.
    parts = [part for node in model.structure.equations.values() for part in walk(node)]
    values = {**model.values, **dict(zip(STATES, point))}
    if all(abs(evaluate(part, values)) < 1e8 for part in parts):
        assert system_of(model, {}).rhs(point) == pytest.approx(expected, rel=1e-6, abs=1e-9)


@pytest.mark.filterwarnings("ignore:XPPAUT cannot load")
@pytest.mark.parametrize("name", [*builders(), "leslie:n=150"])
def test_built_in_models_survive_export(name, tmp_path):
    model = cc.load(name)
    point = np.array(list(model.start_values.values()))
    for extension in ("toml", "ode"):
        cc.export(model, tmp_path / f"m.{extension}")
    assert cc.load(tmp_path / "m.toml") == model
    again = cc.load(tmp_path / "m.ode")
    assert system_of(again, {}).rhs(point) == pytest.approx(field(model, point)) and again.box == model.box
    assert (again.free, again.range) == (model.free, model.range)
    assert max(map(len, (tmp_path / "m.ode").read_text().splitlines())) < 1000


SAMPLES = {"toml": CLEAN, "ode": STOCK, "xml": libsbml.writeSBMLToString(dimerisation())}
PIECES = st.sampled_from(
    [
        *"()[]{}=,.'\"#%\\^*/-!@<>\n\t x0",
        "..",
        "[1..3]",
        "9e999",
        "²",
        "if",
        "\0",
        "t",
        "nan",
        "[[",
        "ci>",
        "# contcanni {",
    ]
) | st.text(max_size=3)


@pytest.mark.parametrize("extension", SAMPLES)
@settings(max_examples=400)
@given(edits=st.lists(st.tuples(st.integers(0, 10_000), st.integers(0, 8), PIECES), min_size=1, max_size=4))
def test_damaged_files(extension, edits, saved):
    text = SAMPLES[extension]
    for place, length, piece in edits:
        place %= len(text)
        text = text[:place] + piece + text[place + length :]
    try:
        model = cc.load(saved(f"m.{extension}", text))
    except cc.ContcanniError as error:
        assert f"m.{extension}" in str(error)
    else:
        assert model.states


@settings(max_examples=1000)
@given(st.lists(PIECES | LEAVES | st.sampled_from(["min(", " else ", " not ", "exp("]), max_size=12).map("".join))
def test_any_expression(text):
    try:
        computed = system_of(cc.Model.ode(dict.fromkeys(STATES, text), PARAMETERS), {}).rhs(np.ones(3))
    except cc.ContcanniError as error:
        assert "equation" in str(error)
    else:
        assert computed.shape == (3,)


def toml(equation, extra=""):
    return f'kind = "ode"\n[parameters]\np = 1\n[equations]\nx = "{equation}"\n{extra}'


BOMBS = {
    "size.toml": "#" * 6_000_000,
    "brackets.toml": toml("(" * 100_000 + "x" + ")" * 100_000),
    "powers.toml": toml("x^" * 50_000 + "x"),
    "conditions.toml": toml("x and " * 50_000 + "x"),
    "constant.toml": toml("x*9^9^9^9"),
    "digits.toml": toml("x", "[start]\nx = " + "9" * 100_000),
    "tables.toml": "a = " + "[" * 100_000,
    "quotes.toml": "a = " + "“'\"" * 500_000,
    "states.toml": toml("x", "".join(f'x{k} = "x"\n' for k in range(limits.STATES + 1))),
    "doubling.toml": toml(
        "a60", '[definitions]\na0 = "x"\n' + "".join(f'a{k + 1} = "sin(a{k})*cos(a{k})"\n' for k in range(60))
    ),
    "chain.toml": toml(
        "a9000", '[definitions]\na0 = "x"\n' + "".join(f'a{k + 1} = "sin(a{k})"\n' for k in range(9000))
    ),
    "array.ode": "x[1..999999999]'=1",
    "block.ode": "%[1..5000]\n" + "x[j]'=1\n" * 5000 + "%",
    "functions.ode": "f0(u)=u*u\n" + "".join(f"f{k + 1}(u)=f{k}(f{k}(u))\n" for k in range(60)) + "x'=f60(x)",
    "calls.ode": "f0(u)=u\n" + "".join(f"f{k + 1}(u)=f{k}(u)+1\n" for k in range(5000)) + "x'=f5000(x)",
    "spaces.ode": "par a" + " " * 3_000_000 + "/",
    "word.ode": "@ " + "a" * 2_000_000 + "\n" + "d" * 2_000_000,
}
UNDER_A_CAP = """
import resource, sys
import contcanni as cc
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (40, 40))
for path in sys.argv[1:]:
    try:
        cc.load(path)
    except cc.InputError as error:
        print(path, len(str(error)) < 500, flush=True)
"""


def test_limits_refuse_within_a_cap_on_memory_and_time(saved):
    paths = [str(saved(name, text)) for name, text in BOMBS.items()]
    done = subprocess.run([sys.executable, "-c", UNDER_A_CAP, *paths], capture_output=True, text=True)
    assert done.stdout.splitlines() == [f"{path} True" for path in paths], done.stderr[-500:]


def test_nested_powers_of_a_state_stay_in_range():
    def tower(base):
        return system_of(cc.Model.ode({"x": "(" * 12 + base + ")^64" * 12}), {}).rhs(np.array([0.1]))[0]

    assert tower("x") == 0 and not tower("x + x") > 0
