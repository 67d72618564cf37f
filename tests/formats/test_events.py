"""Triggers and simultaneous events, against the rules of SBML carried out step by step."""

import operator

import libsbml
import numpy as np
import pytest
from formats.test_sbml import add, set_math
from helpers import examples, ode
from hypothesis import given
from hypothesis import strategies as st

import contcanni as cc
from contcanni.formats.sbml import read_sbml
from contcanni.formats.xpp_reader import read_xpp
from contcanni.model.time.timing import schedule

RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "==": operator.eq}


def sbml(*events, **values):
    """x and y start at 1 and 2, and stand still. An event is its trigger, its assignments and any other options."""
    document = libsbml.SBMLDocument(3, 2)
    model = document.createModel()
    for name, value in {"x": 1, "y": 2, **values}.items():
        add(model.createParameter, id=name, value=float(value), constant=name in values)
    for name in "xy":
        set_math(add(model.createRateRule, variable=name), "0")
    for number, (trigger, changes, *rest) in enumerate(events):
        options = {"early": True, "initialValue": True, "persistent": True} | dict(*rest)
        event = add(model.createEvent, id=f"e{number}", useValuesFromTriggerTime=options.pop("early"))
        for key, create in (("delay", event.createDelay), ("priority", event.createPriority)):
            if key in options:
                set_math(create(), options.pop(key))
        set_math(add(event.createTrigger, **options), trigger)
        for name, formula in changes.items():
            set_math(add(event.createEventAssignment, variable=name), formula)
    return read_sbml(libsbml.writeSBMLToString(document), "m")


def final(model):
    orbit = cc.simulate(model, 10)
    return [round(orbit[name][-1], 7) for name in model.states]


small = st.integers(-3, 3)


@examples(300)
@given(
    st.lists(st.tuples(st.integers(-1, 1), st.sampled_from(list(RELATIONS)), small), min_size=1, max_size=3),
    *(st.booleans(), st.booleans(), st.integers(0, 2), st.booleans()),
)
def test_an_event_fires_when_its_trigger_turns_true(tests, held_before, persistent, delay, are_parameters):
    """Whole times are the only ones at which anything changes, so half steps see all."""
    times = np.arange(0, 8, 0.5)
    truths = [all(RELATIONS[op](k * time, b) for k, op, b in tests) for time in times]
    onsets = [k for k, (before, now) in enumerate(zip([held_before, *truths], truths)) if now and not before]
    expected = [k // 2 + delay for k in onsets if persistent or all(truths[k : k // 2 * 2 + 2 * delay + 1])]
    values = {f"{name}{j}": own for j, (k, _, b) in enumerate(tests) for name, own in (("k", k), ("b", b))}
    words = {name: name if are_parameters else f"({value})" for name, value in values.items()}
    trigger = " && ".join(f"{words[f'k{j}']}*time {op} {words[f'b{j}']}" for j, (_, op, _) in enumerate(tests))
    options = {"initialValue": held_before, "persistent": persistent, "delay": str(delay)}
    model = sbml((trigger, {"x": "5"}, options), **dict.fromkeys(values, 1)).with_parameters(values)
    assert [time for time, _ in schedule(model)] == expected


def test_simultaneous_events_take_their_values_as_the_file_says(tmp_path):
    swap = sbml(("time >= a", {"x": "y"}), ("time >= 1", {"y": "x"}), a=1)
    assert final(swap) == [2, 1] and final(swap.with_parameters(a=0.5)) == [2, 2]
    late = sbml(("time >= 1", {"x": "y"}, {"early": False}), ("time >= 1", {"y": "x"}, {"early": False}))
    assert final(late) == [2, 2]
    with pytest.warns(UserWarning, match="XPPAUT will give other values"):
        for name in ("m.toml", "m.ode"):
            cc.export(swap, tmp_path / name)
            assert final(cc.load(tmp_path / name)) == [2, 1]


@pytest.mark.parametrize(
    ("events", "words"),
    [
        ([("time > 1", {"x": "1"}, {"priority": "1"})] * 2, "has a priority"),
        ([("time > 1", {"x": "y"}, {"delay": "1"})], "keeps values from the time of its trigger"),
        ([("time > 1", {"x": "1"}, {"delay": "y"})], "a delay that varies"),
        ([("time > 1 || time < 0", {"x": "1"})], "neither at a fixed time nor periodic"),
    ],
)
def test_what_is_not_implemented_is_refused_by_name(events, words):
    with pytest.raises(cc.InputError, match=rf"line \d+: the event e0 .*{words}"):
        sbml(*events)


def test_xppaut_resets():
    model = read_xpp("par k=-1\nx'=0\nglobal -1 k*t+2 {x=3}\n", "m")
    assert final(model) == [3] and final(model.with_parameters(k=1)) == [0]
    pair = read_xpp("par a=1\nx'=0\nglobal 1 t-1 {a=5}\nglobal 1 t-1 {x=a}\n", "m")
    assert final(pair) == [1]
    assert "XPPAUT itself needs" in read_xpp("x'=0\nglobal 0 t-1.5 {x=3}\n", "m").notes[0]
    late = read_xpp("f(u)=u*t\nx'=f(2)\n@ t0=10\n", "m")
    assert final(late) == [pytest.approx(20**2 - 10**2)] and "t0 = 10" in late.notes[0]


def test_the_functions_of_level_1_and_a_species_below_zero():
    document = libsbml.SBMLDocument(1, 2)
    model = document.createModel()
    add(model.createCompartment, id="c")
    for name, amount in (("A", 9.0), ("V", -70.0)):
        add(model.createSpecies, id=name, compartment="c", initialAmount=amount)
        reaction = add(model.createReaction, id=f"makes_{name}")
        add(reaction.createProduct, species=name)
        reaction.createKineticLaw().setFormula("1")
    text = libsbml.writeSBMLToString(document).replace('"1"/>', '"pow(A, 1.5) + sqr(A) - sqrt(A) + log(A)/log10(A)"/>')
    read = read_sbml(text, "m")
    assert read.evaluate(read.equations["A"], {"A": 9}) == pytest.approx(27 + 81 - 3 + np.log(10))
    assert dict(read.bounds) == {"A": (0, np.inf)} and read.start_values["V"] == -70


@pytest.mark.parametrize(("change", "total"), [("u + 1", 365), ("u + a", 365 * 0.5), ("sqrt(u^2 + 1)", 365**0.5)])
def test_a_year_of_events_on_one_parameter(change, total):
    events = [{"at": day + 1, "set": {"u": change}} for day in range(365)]
    (branch,) = cc.trace(cc.Model.ode({"x": "a + u - x"}, {"a": 0.2, "u": 0}, events=events), "a", (0, 0.5)).branches
    assert branch.values["x"].max() == pytest.approx(0.5 + total)


def test_a_formula_that_events_make_too_long_cannot_vary():
    events = [{"at": day + 1, "set": {"u": "sin(u + a)"}} for day in range(365)]
    with pytest.raises(cc.InputError, match="too long a formula in a"):
        cc.trace(cc.Model.ode({"x": "u - x"}, {"a": 0.2, "u": 0}, events=events), "a", (0, 0.5))


def test_a_clock_beside_forcing_is_set_aside():
    result = cc.trace(ode({"x": "p - x + cos(2*pi*t)", "age": "2", "clock": "1"}, [0, 0, 0]), "p", (0, 1))
    assert result.model.states == ("x",) and any("left out: age, clock" in own for own in result.warnings)
