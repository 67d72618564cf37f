"""SBML models, read through python-libsbml."""

import math
import re
from collections.abc import Mapping
from functools import partial
from typing import Any
from xml.parsers import expat

from .. import limits
from ..errors import EntryError, InputError
from ..expressions.expression import (
    CONSTANTS,
    TIME,
    Call,
    Node,
    call,
    evaluate,
    names_in,
    replaced,
    substitute,
    to_text,
    walk,
)
from ..model.model import Model
from .repeats import Scope
from .sbml_events import event_name, events_of
from .sbml_math import REFUSED, TIME_SYMBOL, Mathematics, unused_name
from .triggers import Event, where_needed

_HARMLESS_PACKAGES = ("layout", "render", "groups", "l3v2extendedmath")
_DRAWING = ("layout", "render")
# Some tools give a file of level 2 the layout package of level 3, which libSBML takes for an error.
_LEVEL_3_DRAWING = re.compile(r"The L3 package '(layout|render)' cannot be used")


def read_sbml(text: str, name: str) -> Model:
    try:
        import libsbml
    except ImportError:
        raise InputError(
            "reading SBML needs python-libsbml, the extra `sbml`: pip install python-libsbml (in a clone, pip install"
            " '.[sbml]')"
        ) from None
    text = '<?xml version="1.0" encoding="UTF-8"?>' + re.sub(r"^\s*<\?xml[^>]*\?>", "", text)
    _check_xml(text)
    document = libsbml.readSBMLFromString(text)
    errors = [document.getError(k) for k in range(document.getNumErrors())]
    errors = [error for error in errors if error.getPackage() not in _DRAWING]
    errors = [error for error in errors if not _LEVEL_3_DRAWING.search(error.getMessage())]
    if (serious := next((error for error in errors if error.isError() or error.isFatal()), None)) is not None:
        raise InputError(f"line {serious.getLine()}: not valid SBML: {' '.join(serious.getShortMessage().split())}")
    if document.getModel() is None:
        raise InputError("it holds no SBML model")
    _refuse_constructs(document)
    try:
        return _Reader(libsbml, document.getModel()).model(name)
    except RecursionError:
        raise InputError("its formulas are nested too deeply") from None


def _check_xml(text: str) -> None:
    """Entities and deep nesting can exhaust or crash libSBML, so they are refused before it sees them."""
    parser, widths = expat.ParserCreate("utf-8"), [0]

    def refuse(cause: str) -> None:
        raise InputError(f"line {parser.CurrentLineNumber}: {cause}")

    def enter(tag: str, attributes: Any) -> None:
        widths[-1] += tag.rpartition(":")[2] in ("apply", "ci", "cn")
        widths.append(0)
        if len(widths) > limits.EXPANDED_DEPTH or widths[-2] > limits.STATES:
            refuse(f"a formula passes the limit of {limits.EXPANDED_DEPTH} levels or {limits.STATES} operands")

    parser.StartElementHandler, parser.EndElementHandler = enter, lambda tag: widths.pop()
    parser.StartDoctypeDeclHandler = lambda *_: refuse("a DOCTYPE has no place in SBML")
    try:
        parser.Parse(text.encode(errors="replace"), True)
    except expat.ExpatError as error:
        raise InputError(f"line {error.lineno}: not well-formed XML: {expat.ErrorString(error.code)}") from None


def _refuse_constructs(document: Any) -> None:
    model = document.getModel()
    found = []
    for reaction in model.getListOfReactions():
        if reaction.getFast():
            found.append((reaction, f"the fast reaction {reaction.getId()}"))
        if not reaction.isSetKineticLaw():
            found.append((reaction, f"the reaction {reaction.getId()}, which has no rate law,"))
    for package in (document.getPlugin(k).getPackageName() for k in range(document.getNumPlugins())):
        if package not in _HARMLESS_PACKAGES and document.getPackageRequired(package):
            found.append((document, f"the SBML package {package}"))
    if found:
        raise InputError(f"line {found[0][0].getLine()}: {found[0][1]} cannot be continued")


class _Reader:
    """Every symbol becomes a state, a parameter or a definition, by how it can change."""

    def __init__(self, libsbml: Any, source: Any) -> None:
        self.source, self._math = source, Mathematics(libsbml, source)
        self.lines: dict[str, int] = {}
        self.initial: dict[str, Node | None] = {}
        self.assigned: dict[str, Node] = {}
        self.rates: dict[str, Node] = {}
        self.reacting: dict[str, list[Node]] = {}
        self._read_values()
        self._read_reactions()
        self.algebraic = [rule for rule in source.getListOfRules() if rule.isAlgebraic()]
        for rule in (rule for rule in source.getListOfRules() if not rule.isAlgebraic()):
            table = self.rates if rule.isRate() else self.assigned
            table[rule.getVariable()] = self._formula(rule, rule.getVariable())
        for assignment in source.getListOfInitialAssignments():
            self.initial[assignment.getSymbol()] = self._formula(assignment, assignment.getSymbol())
        self.events = [(event, self._changes(event)) for event in source.getListOfEvents()]
        self.targets = {name for _, changes in self.events for name in changes}

    def _changes(self, event: Any) -> dict[str, Node]:
        changes = event.getListOfEventAssignments()
        return {change.getVariable(): self._formula(change, event_name(event)) for change in changes}

    def _value(self, node: Node) -> float:
        """Of a formula in the parameters, at the start. NaN if one has none."""
        named = (self.assigned.get(name, self.initial.get(name)) for name in names_in(node))
        values = [
            CONSTANTS.get(name, math.nan) if one is None else self._value(one)
            for name, one in zip(names_in(node), named)
        ]
        return float(evaluate(node, dict(zip(names_in(node), values))))

    def _scope(self, event: Any, states: Mapping[str, Node], varying: set[str]) -> Scope:
        rest = [(other, changes) for other, changes in self.events if other is not event]
        own = next(changes for other, changes in self.events if other is event)

        def rate(name: str) -> Node | None:
            is_shared = name in self.assigned or any(name in changes for _, changes in rest)
            return None if is_shared else states.get(name, 0.0)

        def start(name: str) -> Node:
            return self._at_start(name, varying, [limits.ENTRIES]) if name in states else name

        def is_dropped(name: str) -> bool:
            readers = [*states.values(), *(node for key, node in own.items() if key != name)]
            readers += [node for _, changes in rest for node in changes.values()]
            return name not in states and name not in self._reached(readers)

        return Scope(TIME_SYMBOL, lambda name: name not in varying, self._value, rate, start, is_dropped)

    def _timed_events(self, states: Mapping[str, Node], varying: set[str]) -> list[Event]:
        events = []
        for event, changes in self.events:
            formula = partial(self._formula, name=event_name(event))
            events += events_of(event, changes, formula, self._scope(event, states, varying))
        # Those that use the values at their trigger must all have them before any other is carried out.
        events = sorted((event for event in events if event.changes), key=lambda event: not event.deferred)
        return where_needed(events, lambda node: set(self._reached([node])))

    def _formula(self, element: Any, name: str, local: dict[str, str] | None = None) -> Node:
        self.lines[name] = element.getLine()
        try:
            return self._math(element.getMath(), local or {})
        except InputError as error:
            raise InputError(f"line {element.getLine()}: {name}: {error}") from None

    def _set(self, element: Any, name: str, value: Node | None) -> None:
        if name in self.initial:
            raise InputError(f"line {element.getLine()}: {name} is defined twice")
        self.lines[name] = element.getLine()
        self.initial[name] = None if isinstance(value, float) and not math.isfinite(value) else value

    def _is_amount(self, species: Any) -> bool:
        compartment = self.source.getCompartment(species.getCompartment())
        has_no_size = compartment is None or compartment.getSpatialDimensionsAsDouble() == 0
        return species.getHasOnlySubstanceUnits() or has_no_size

    def _read_values(self) -> None:
        for parameter in self.source.getListOfParameters():
            self._set(parameter, parameter.getId(), parameter.getValue() if parameter.isSetValue() else None)
        for compartment in self.source.getListOfCompartments():
            self._set(compartment, compartment.getId(), compartment.getSize() if compartment.isSetSize() else 1.0)
        for species in self.source.getListOfSpecies():
            volume, value = species.getCompartment(), None
            if species.isSetInitialAmount() and math.isfinite(amount := species.getInitialAmount()):
                value = amount if self._is_amount(species) else call("*", amount, call("inv", volume))
            elif species.isSetInitialConcentration() and math.isfinite(
                concentration := species.getInitialConcentration()
            ):
                value = call("*", concentration, volume) if self._is_amount(species) else concentration
            self._set(species, species.getId(), value)

    def _read_reactions(self) -> None:
        for reaction in self.source.getListOfReactions():
            law, name, local = reaction.getKineticLaw(), reaction.getId(), {}
            for parameter in map(law.getParameter, range(law.getNumParameters())):
                unique = f"{name}_{parameter.getId()}"
                while self.source.getElementBySId(unique) is not None or unique in self.initial:
                    unique += "_"
                local[parameter.getId()] = unique
                self._set(parameter, unique, parameter.getValue() if parameter.isSetValue() else None)
            self.assigned[name] = self._formula(law, name, local)
            for consumed, references in ((True, reaction.getListOfReactants()), (False, reaction.getListOfProducts())):
                for reference in references:
                    self._add_term(reference, name, consumed)

    def _add_term(self, reference: Any, rate: str, consumed: bool) -> None:
        species = self.source.getSpecies(reference.getSpecies())
        if species is None:
            raise InputError(f"line {reference.getLine()}: the species {reference.getSpecies()} is not defined")
        count: Node = reference.getStoichiometry() / max(1, reference.getDenominator())
        if reference.isSetStoichiometryMath():
            count = self._formula(reference.getStoichiometryMath(), rate)
        elif reference.isSetId() and self.source.getLevel() > 2:
            self._set(reference, reference.getId(), count)
            count = reference.getId()
        elif isinstance(count, float) and not math.isfinite(count):
            raise InputError(f"line {reference.getLine()}: the stoichiometry of {species.getId()} is not set")
        if not species.getBoundaryCondition() and not species.getConstant():
            term = rate if count == 1 else call("*", count, rate)
            self.reacting.setdefault(species.getId(), []).append(call("neg", term) if consumed else term)

    def _balance(self, name: str) -> Node:
        """Rate laws are amounts in time, so a concentration's is divided by its compartment's size."""
        species, terms = self.source.getSpecies(name), self.reacting[name]
        factors = [terms[0] if len(terms) == 1 else Call("+", tuple(terms))]
        factors += filter(None, [species.getConversionFactor() or self.source.getConversionFactor()])
        factors += [] if self._is_amount(species) else [call("inv", species.getCompartment())]
        return factors[0] if len(factors) == 1 else Call("*", tuple(factors))

    def _reached(self, nodes: list[Node]) -> dict[str, str]:
        """Each name that the nodes use, with the assigned name through which it is used."""
        reached = {name: "" for node in nodes for name in names_in(node)}
        pending = list(reached)
        for name in pending:
            for used in names_in(self.assigned.get(name, 0.0)):
                if used not in reached:
                    reached[used] = name
                    pending.append(used)
        return reached

    def _at_start(self, name: str, varying: set[str], budget: list[int]) -> Node:
        """The initial value of a symbol, in terms of parameters."""
        budget[0] -= 1
        node = self.assigned.get(name, self.initial.get(name))
        if node is None or budget[0] < 0:
            raise InputError(f"line {self.lines.get(name, 1)}: {name} has no value, or a circular one")
        if "<rateOf>" in names_in(node):
            raise InputError(f"line {self.lines[name]}: the rateOf in {name} cannot be continued")

        def at_start(used: str) -> Node:
            return 0.0 if used == TIME_SYMBOL else self._at_start(used, varying, budget) if used in varying else used

        return substitute(node, at_start)

    def _varying(self, states: dict[str, Node]) -> set[str]:
        varying = {*states, *self.targets, TIME_SYMBOL, *REFUSED}
        uses = {name: names_in(node) for name, node in self.assigned.items()}
        while more := {name for name, used in uses.items() if name not in varying and not varying.isdisjoint(used)}:
            varying |= more
        return varying

    def _constraints(self, states: Mapping[str, Node]) -> dict[str, Node]:
        """Each algebraic rule, under a symbol of it that may vary and that nothing else determines."""
        if not self.algebraic:
            return {}
        from scipy.optimize import linear_sum_assignment

        nodes = [self._formula(rule, "an algebraic rule") for rule in self.algebraic]
        elements = {name: self.source.getElementBySId(name) for name in self._reached(nodes) if name in self.initial}
        names = [
            name
            for name, element in elements.items()
            if element is not None and not element.getConstant() and name not in states and name not in self.assigned
        ]
        # One that events set is left to them, if there is a choice.
        scores = [[(name in self._reached([node])) * (2 - (name in self.targets)) for name in names] for node in nodes]
        pairs = {row: names[k] for row, k in zip(*linear_sum_assignment(scores, maximize=True)) if scores[row][k]}
        for row, rule in enumerate(self.algebraic):
            if row not in pairs:
                raise InputError(
                    f"line {rule.getLine()}: this algebraic rule has no symbol left to determine: all are constant, or"
                    " follow from reactions or other rules"
                )
            self.lines[pairs[row]] = rule.getLine()
        return {name: nodes[row] for row, name in pairs.items()}

    def model(self, title: str) -> Model:
        balanced = (name for name in self.initial if name in self.reacting and name not in self.assigned)
        states = {name: self._balance(name) for name in balanced} | self.rates
        states |= (constraints := self._constraints(states))
        for name, rate in self._math.rates_wanted.items():
            self.assigned[rate] = "<rateOf>" if name in self.assigned or name in constraints else states.get(name, 0.0)
            self.lines[rate] = self.lines.get(name, 1)
        varying, budget = self._varying(states), [limits.ENTRIES]
        events = self._timed_events(states, varying)
        of_events = [node for time, changes, _, every in events for node in (time, every or 0.0, *changes.values())]
        for state, node in [*states.items(), *((event_name(e), n) for e, new in self.events for n in new.values())]:
            reached = self._reached([node])
            for marker in REFUSED.keys() & reached.keys():
                owner = reached[marker] or state
                raise InputError(f"line {self.lines[owner]}: {REFUSED[marker]} in {owner} cannot be continued")
        for species in self.source.getListOfSpecies():
            ruled = species.getId() in self.rates or species.getId() in self.assigned
            if species.getCompartment() in varying and not self._is_amount(species) and not ruled:
                raise InputError(
                    f"line {species.getLine()}: the changing size of the compartment {species.getCompartment()} cannot"
                    " be continued"
                )
        needed = self._reached([*states.values(), *of_events])
        definitions = {
            name: node
            for name, node in self.assigned.items()
            if name in varying and (name in needed or {TIME_SYMBOL, *REFUSED}.isdisjoint(self._reached([node])))
        }
        used = self._reached([*states.values(), *definitions.values(), *of_events])
        fixed = [n for n in {**self.initial, **self.assigned} if n not in varying or n in self.targets - states.keys()]
        constants = [n for n in fixed if n in used or n in self.assigned or self.initial[n] is not None]
        choices = (
            (n, part) for n, node in (definitions | states).items() for part in walk(node) if isinstance(part, Call)
        )
        kinked = list({n: 0 for n, part in choices if part.op == "if" and TIME_SYMBOL not in names_in(part.args[0])})
        notes = [f"{name} is piecewise; a branch crosses a kink (BC) but ends at a jump" for name in kinked[:1]]
        new = {TIME_SYMBOL: TIME}
        if (TIME_SYMBOL in used or events) and TIME in self.lines:
            new[TIME] = unused_name(self.source, TIME)
            notes.append(f"{TIME} is called {new[TIME]} here, since {TIME} is the time")

        def table(nodes: Mapping[str, Node]) -> dict[str, str]:
            return {new.get(name, name): to_text(replaced(node, new)) for name, node in nodes.items()}

        given = [name for name in states if self.initial.get(name) is not None]
        amounts = [new.get(name, name) for name in states if name in self.reacting and name not in self.rates]
        entries = {
            "kind": "ode",
            "name": title,
            "description": self.source.getName(),
            "equations": table({name: node for name, node in states.items() if name not in constraints}),
            "constraints": table(constraints),
            "parameters": table({name: self._at_start(name, varying, budget) for name in constants}),
            "definitions": table(definitions),
            "start": table({name: self._at_start(name, varying, budget) for name in given}),
            "events": [
                event.to_dict(lambda node: to_text(replaced(node, new)), lambda k: new.get(k, k)) for event in events
            ],
            "notes": notes,
        }
        try:
            start = Model.from_dict(entries).start_values  # a species that starts below zero is no amount
            bounds = {name: (0, math.inf) for name in amounts if start.get(name, 0) >= 0}
            return Model.from_dict(entries | {"bounds": bounds})
        except EntryError as error:
            raise InputError(
                f"line {self.lines[error.key]}: {error}" if error.key in self.lines else str(error)
            ) from None
