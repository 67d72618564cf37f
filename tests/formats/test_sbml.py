import math
import sys

import libsbml
import pytest

import contcanni as cc
from contcanni.formats.sbml import read_sbml
from contcanni.model.time.timing import schedule


def set_math(element, formula):
    element.setMath(libsbml.parseL3Formula(formula))


def add(create, **attributes):
    element = create()
    for key, value in attributes.items():
        getattr(element, "set" + key[0].upper() + key[1:])(value)
    return element


def dimerisation(level=2):
    """2 M <-> D in a compartment of size 2, with a boundary catalyst, a function, a local and a derived parameter."""
    document = libsbml.SBMLDocument(level, 4 if level == 2 else 2)
    model = document.createModel()
    set_math(add(model.createFunctionDefinition, id="twice"), "lambda(k, M, k*M^2)")
    add(model.createCompartment, id="cell", size=2.0, constant=True)
    common = {"compartment": "cell", "constant": False, "hasOnlySubstanceUnits": False, "boundaryCondition": False}
    add(model.createSpecies, id="M", initialAmount=8.0, **common)
    add(model.createSpecies, id="D", initialConcentration=0.0, **common | {"hasOnlySubstanceUnits": True})
    add(model.createSpecies, id="E", initialConcentration=1.0, **common | {"boundaryCondition": True})
    for name, constant in (("lambda", True), ("k", True), ("y", False), ("excess", False)):
        add(model.createParameter, id=name, value=1.0 if name == "lambda" else 0.0, constant=constant)
    set_math(add(model.createInitialAssignment, symbol="k"), "lambda/2")
    set_math(add(model.createAssignmentRule, variable="excess"), "D/cell - 1")
    set_math(add(model.createRateRule, variable="y"), "y*(excess - y)")
    reaction = add(model.createReaction, id="bind", reversible=True, fast=False)
    for create, species, count in (
        (reaction.createReactant, "M", 2),
        (reaction.createReactant, "E", 1),
        (reaction.createProduct, "D", 1),
    ):
        add(create, species=species, stoichiometry=count, constant=True)
    law = reaction.createKineticLaw()
    set_math(law, "cell*E*twice(k, M) - y*D")
    add(law.createParameter if level == 2 else law.createLocalParameter, id="y", value=1.0)
    return document


@pytest.fixture
def read(saved):
    return lambda document: cc.load(saved("m.xml", libsbml.writeSBMLToString(document)))


@pytest.mark.parametrize("level", [2, 3])
def test_reactions_rules_compartments_and_a_conserved_total(level, read):
    model = read(dimerisation(level))
    assert dict(model.start_values) == {"M": 4, "D": 0, "y": 0} and model.values["bind_y"] == 1
    point = cc.trace(model, "lambda", (0.1, 3))["BP1"]
    # M + D = 4, and D = lambda M^2 at rest; the rule's y invades at D = 2.
    assert point.parameters["lambda"] == pytest.approx(0.5) and point.state == pytest.approx({"M": 2, "D": 2, "y": 0})


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("root(3, 8)", 2),
        ("log(2, 8)", 3),
        ("log10(100)", 2),
        ("ln(exponentiale)", 1),
        ("piecewise(1, 2 < 1, 5)", 5),
        ("sec(0)", 1),
        ("-2^2", -4),
        ("factorial(4)", 24),
        ("xor(true, false)", 1),
        ("xor(true, true)", 0),
        ("implies(true, false) + 2*implies(false, false)", 2),
        ("avogadro", 6.02214179e23),
        ("rem(7, 2) + 10*rem(-8, 3)", -19),
        ("quotient(7, 2) + 10*quotient(-8, 3)", -17),
        ("ceil(1.2) + floor(-0.5) + max(1, 5, 2) + min(4, 3)", 9),
        ("(1 < 2 < 3) + 2*(1 < 3 < 2) + 4*(2 >= 2) + 8*(1 != 1)", 5),
        *(
            (f"{name}(arc{name}({x}))", x)
            for name, x in (("sec", 2), ("csc", 2), ("cot", 2), ("sech", 0.5), ("csch", 2), ("coth", 2))
        ),
        ("cot(pi/3)^2 + csc(pi/6) + sech(ln(2)) + csch(ln(2)) + coth(ln(2))", 1 / 3 + 2 + 0.8 + 4 / 3 + 5 / 3),
    ],
)
def test_mathematics(formula, value, read):
    document = dimerisation(3)
    set_math(document.getModel().getRule("excess"), formula)
    assert read(document).evaluate("excess") == pytest.approx(value, rel=1e-12)


def rates(model):
    """Of M and D, where the reaction runs at 2*0.5*3^2 - 1 = 8 in a compartment of size 2."""
    return [model.evaluate(model.equations[name], {"M": 3, "D": 1, "y": 0}) for name in "MD"]


def test_a_species_own_conversion_factor_overrides_the_models(read):
    document = dimerisation(3)
    model = document.getModel()
    assert rates(read(document)) == [-8, 8]
    for name, value in (("general", 3.0), ("own", 5.0)):
        add(model.createParameter, id=name, value=value, constant=True)
    model.setConversionFactor("general")
    model.getSpecies("D").setConversionFactor("own")
    assert rates(read(document)) == [-24, 40]


def test_stoichiometry_as_a_formula_in_level_2(read):
    document = dimerisation(2)
    product = document.getModel().getReaction(0).getProduct(0)
    product.unsetStoichiometry()
    set_math(product.createStoichiometryMath(), "lambda + M")
    assert rates(read(document)) == [-8, 32]


def test_stoichiometry_as_a_fraction_in_level_1():
    text = """<sbml xmlns="http://www.sbml.org/sbml/level1" level="1" version="2"><model>
    <listOfCompartments><compartment name="c"/></listOfCompartments>
    <listOfSpecies><species name="A" compartment="c" initialAmount="1"/></listOfSpecies>
    <listOfReactions><reaction name="r"><listOfReactants>
    <speciesReference species="A" stoichiometry="3" denominator="2"/></listOfReactants>
    <kineticLaw formula="A"/></reaction></listOfReactions></model></sbml>"""
    model = read_sbml(text, "")
    assert model.evaluate(model.equations["A"], {"A": 2}) == -3


def test_amounts_and_concentrations(read):
    document = dimerisation()
    document.getModel().getSpecies("D").setInitialConcentration(1.5)
    assert dict(read(document).start_values) == {"M": 4, "D": 3, "y": 0}
    document.getModel().getCompartment("cell").setSpatialDimensions(0)
    assert read(document).start_values["M"] == 8  # a compartment of no dimension holds amounts


def test_stoichiometry_as_a_symbol_in_level_3(read):
    document = dimerisation(3)
    document.getModel().getReaction(0).getProduct(0).setId("share")
    assert rates(read(document).with_parameters(share=0.25)) == [-8, 2]
    set_math(add(document.getModel().createInitialAssignment, symbol="share"), "3*lambda")
    assert rates(read(document)) == [-8, 24]


def with_event(model):
    event = add(model.createEvent, id="pulse")
    set_math(event.createTrigger(), "M > 1")
    set_math(add(event.createEventAssignment, variable="y"), "0")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (with_event, "event pulse"),
        (lambda model: set_math(model.getRule("excess"), "delay(D, y)"), "state-dependent"),
        (lambda model: set_math(model.createAlgebraicRule(), "y - 1"), "algebraic rule"),
        (lambda model: model.getReaction(0).setFast(True), "fast reaction bind"),
        (lambda model: model.getReaction(0).unsetKineticLaw(), "no rate law"),
    ],
)
def test_refusals(change, message, read):
    document = dimerisation()
    change(document.getModel())
    with pytest.raises(cc.InputError, match=rf"line \d+: .*{message}"):
        read(document)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<sbml><model>", "not well-formed"),
        ("<html/>", "SBML"),
        ('<!DOCTYPE s [<!ENTITY a "b">]><sbml>&a;</sbml>', "DOCTYPE"),
        ("<a>" * 9999 + "</a>" * 9999, "limit"),
    ],
    ids=range(4),
)
def test_files_that_are_not_sbml(text, message, saved):
    with pytest.raises(cc.InputError, match=message):
        cc.load(saved("m.xml", text))


def test_without_the_extra_the_message_says_how_to_install_it(saved, monkeypatch):
    monkeypatch.setitem(sys.modules, "libsbml", None)
    with pytest.raises(cc.InputError, match="pip install"):
        cc.load(saved("m.xml", "<sbml/>"))


def decay(trigger=None, level=2, name="x", **changes):
    """x' = k - x, with an event."""
    document = libsbml.SBMLDocument(level, 4 if level == 2 else 2)
    model = document.createModel()
    for symbol, value in ((name, 0.0), ("k", 1.0), ("dose", 5.0)):
        add(model.createParameter, id=symbol, value=value, constant=symbol == "dose")
    set_math(add(model.createRateRule, variable=name), f"k - {name}")
    if trigger:
        event = add(model.createEvent, id="e", useValuesFromTriggerTime=True)
        set_math(add(event.createTrigger, initialValue=False, persistent=True), trigger)
        for symbol, formula in changes.items():
            set_math(add(event.createEventAssignment, variable=symbol), formula)
    return document


@pytest.mark.parametrize(
    ("trigger", "level", "time"),
    [
        ("time >= 5", 2, 5),
        ("dose < time", 2, 5),
        ("time/2 - 1 == dose", 2, 12),
        ("time > dose && time <= 7", 2, 5),
        ("time > dose && time <= 3", 2, None),
        ("time > 0", 2, 0),
        ("time >= 0", 2, None),
        ("time >= 0", 3, 0),
    ],
)
def test_events_at_fixed_times(trigger, level, time, read):
    model = read(decay(trigger, level, k="dose"))
    assert [at for at, _ in schedule(model)] == [time] * (time is not None)
    assert cc.simulate(model, 60)["x"][-1] == pytest.approx(1 if time is None else 5)


def test_a_delayed_event_and_a_state_called_t(read):
    document = decay("time > 1", name="t", t="dose")
    set_math(document.getModel().getEvent(0).createDelay(), "2")
    assert cc.simulate(read(document), at=[3])["t_"][-1] == 5


@pytest.mark.parametrize(
    ("formula", "value"),
    [("rateOf(x) + rateOf(k)", 1), ("xor(k > 0, k > 0.5, dose > 0)", 1), ("xor(k > 0, k > 2, dose > 0)", 0)],
)
def test_rates_and_long_xor(formula, value, read):
    document = decay(level=3)
    add(document.getModel().createParameter, id="y", value=0.0, constant=False)
    set_math(add(document.getModel().createRateRule, variable="y"), formula)
    model = read(document)
    assert model.evaluate(model.equations["y"], {"x": 0}) == value


def test_layout_of_level_3_in_a_file_of_level_2():
    package = 'xmlns:layout="http://www.sbml.org/sbml/level3/version1/layout/version1" layout:required="false"'
    text = libsbml.writeSBMLToString(decay()).replace("<sbml ", f"<sbml {package} ")
    assert dict(read_sbml(text, "m").equations) == {"x": "k - x"}


def test_a_delay_and_an_algebraic_rule(read):
    """Hutchinson's equation, with the room for growth as an algebraic state."""
    document = libsbml.SBMLDocument(3, 2)
    model = document.createModel()
    for name, constant in (("tau", True), ("N", False), ("room", False)):
        add(model.createParameter, id=name, value=1.0, constant=constant)
    set_math(add(model.createRateRule, variable="N"), "N*room")
    set_math(model.createAlgebraicRule(), "room + delay(N, tau) - 1")
    model = read(document)
    assert list(model.constraints) == ["room"]
    assert cc.trace(model, "tau", (0, 2))["H1"].parameters["tau"] == pytest.approx(math.pi / 2, rel=1e-12)
