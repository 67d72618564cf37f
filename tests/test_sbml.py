import sys

import libsbml
import pytest

import contcanni as cc


def set_math(element, formula):
    element.setMath(libsbml.parseL3Formula(formula))


def add(create, **attributes):
    element = create()
    for key, value in attributes.items():
        getattr(element, "set" + key[0].upper() + key[1:])(value)
    return element


def dimerisation(level=2):
    """2 M <-> D in a compartment of size 2, with a boundary catalyst, a function, a local and a derived parameter."""
    document = libsbml.SBMLDocument(level, 4 if level == 2 else 1)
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
    ],
)
def test_mathematics(formula, value, read):
    document = dimerisation()
    set_math(document.getModel().getRule("excess"), formula)
    assert read(document).evaluate("excess") == pytest.approx(value)


def with_event(model):
    event = add(model.createEvent, id="pulse")
    set_math(event.createTrigger(), "M > 1")
    set_math(add(event.createEventAssignment, variable="y"), "0")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (with_event, "event pulse"),
        (lambda model: set_math(model.getRule("excess"), "time"), "time symbol in excess"),
        (lambda model: set_math(model.getRule("excess"), "delay(D, 1)"), "delay in excess"),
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
