"""The basic reproduction number, with its formula and its elasticities."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np

from ..arrays import numerical_work
from ..calls import public
from ..errors import ContcanniError, InputError, shorten
from ..expressions.expression import TIME, Node, to_text
from ..expressions.foreign import is_foreign, node_of
from ..formulas.ring import TooHard
from ..linear import CENTRAL_DIFFERENCES
from ..model.indexing import has_index, names_of
from ..model.inputs import as_table
from ..model.model import Model
from ..model.time.forcing import with_period
from ..reproduction.formula import r0_formula
from ..reproduction.infection_free import InfectionFree, infection_free
from ..reproduction.operator import Matrices, spectral_radius
from ..reproduction.split import new_infections
from ..results.reproduction import NAME, Reproduction
from ..results.sensitivity import ranked
from ..survey.preparation import prepared
from ..systems.kinds import Feature, require
from ..tolerances import SURE, TOUCHING
from .arguments import as_model
from .tracking import draws, parameters_in

_SHIFT = 1e-3  # of a parameter: the differences are of order 4, so their error is near 1e-12
_SETS, _SPREAD = 8, 0.1  # at which the formula is checked, and how far each parameter falls or a zero one rises
_MOST_INFECTED = 30  # for a formula


@public
def r0(model: Model, infected: Iterable[str], *, new: Mapping[str, str] | None = None) -> Reproduction:
    """The basic reproduction number, by the next-generation matrix.

    For a map it is the net reproductive number. For a seasonal model it is that of the periodic operator, which is not
    that of the mean rates.

    Parameters
    ----------
    model : Model
        Its start picks the infection-free state, if there are several.
    infected : list of str
        The infected states, or all the stages of a population.
    new : mapping
        For each state that gets new infections or births, their terms. By default they are found, or asked for.

    Returns
    -------
    reproduction number
        With `value`; `expression`, text in the parameters or None, and its `latex`; `derivatives` and `elasticities`;
        the `new` infections; and the infection-free `state`.

    Examples
    --------
    >>> import contcanni as cc
    >>> sir = cc.Model.ode({"S": "m - b*S*I - m*S", "I": "b*S*I - (g + m)*I"}, {"b": 3, "g": 0.9, "m": 0.1})
    >>> found = cc.r0(sir, ["I"])
    >>> round(found.value, 12), found.expression
    (3.0, 'b/(g + m)')
    """
    names = _infected(as_model(model), infected)
    require(model, Feature.REPRODUCTION)
    model, given = prepared(model, {}), model
    if not (names := [name for name in names if name in model.states]):
        raise InputError("the states that were named only accumulate, and no equation reads them")
    with numerical_work():
        free, terms = infection_free(model, names), {} if new is None else _given_terms(model, names, new)
        Matrices(model, names, {}, free).check_infected()
        terms, warnings = (terms, list[str]()) if terms else new_infections(model, names, free.state)
        (matrices := Matrices(model, names, terms, free)).check_split()
        nearby = _Nearby(matrices, terms, free, spectral_radius(matrices))
        expression, remark = nearby.formula()
        slopes = {name: nearby.derivative(name) for name in parameters_in(model, model.structure.constants)}
    warnings = [*given.notes, *free.warnings, *warnings]
    if broken := [name for name, slope in slopes.items() if math.isnan(slope)]:
        warnings.append(f"{NAME} has no derivative in {', '.join(broken)}")
    texts, state = {name: to_text(node) for name, node in terms.items()}, free.state | dict.fromkeys(names, 0.0)
    tables, state = ranked(model, nearby.value, slopes), {name: state[name] for name in model.states}
    remarks = [*(note for note in model.notes if note not in given.notes), remark]
    return Reproduction(model, "", NAME, nearby.value, *tables, warnings, expression, texts, state, remarks)


def _infected(model: Model, infected: Any) -> list[str]:
    names = re.split(r",(?![^\[]*\])", infected) if isinstance(infected, str) else infected
    if not isinstance(names, Iterable) or not (names := list(names)):
        raise InputError(f"infected must list states, out of {', '.join(model.states[:20])}; not {shorten(infected)}")
    elements = (names_of(name, model.sizes) if has_index(name) else [name] for name in names)
    declared = {model.resolve(name, model.structure.equations, "state") for name in chain.from_iterable(elements)}
    return [name for name in model.states if name in declared]


def _given_terms(model: Model, infected: Sequence[str], new: Any) -> dict[str, Node]:
    terms = {}
    for key, text in as_table(new, "new").items():
        if (name := model.resolve(key, model.states, "state")) not in infected:
            raise InputError(f"new has a term for {name}, which is not among the infected")
        try:
            terms[name] = model.parse(to_text(node_of(text)) if is_foreign(text) else text, [TIME])
        except InputError as error:
            raise InputError(f"the new infections into {name}: {error}") from None
        if model.structure.needed_by([terms[name]]).isdisjoint(infected):
            raise InputError(f"the new infections into {name}, {shorten(text)}, hold no infected state")
    if not terms:
        raise InputError("new is empty; give the terms for at least one state, or leave it out")
    return terms


class _Nearby:
    """R0 at other parameters, with the same split and the infection-free state that continues this one."""

    def __init__(self, matrices: Matrices, new: Mapping[str, Node], free: InfectionFree, value: float) -> None:
        self.model, self._infected, self._new, self._free = matrices.model, matrices.infected, new, free
        self.value = value

    def _at(self, changes: Mapping[str, float]) -> tuple[Matrices, InfectionFree]:
        model = with_period(self.model.with_parameters(changes), {})
        free = infection_free(model, self._infected, self._free.state)
        return Matrices(model, self._infected, self._new, free), free

    def derivative(self, name: str) -> float:
        """By central differences. NaN if R0 has a corner there, or ceases to exist."""
        if name not in parameters_in(self.model):
            return 0.0
        value = self.model.values[name]
        step = _SHIFT * (abs(value) or _SHIFT)
        try:
            found = {k: spectral_radius(self._at({name: value + k * step})[0], self.value) for k in CENTRAL_DIFFERENCES}
        except (ContcanniError, np.linalg.LinAlgError):
            return math.nan
        change = sum(weight * (found[k] - self.value) for k, weight in CENTRAL_DIFFERENCES.items())
        bend = found[2] + found[-2] - 4 * (found[1] + found[-1]) + 6 * self.value  # of order step^4 if it is smooth
        if abs(bend) > _SHIFT * abs(change) + SURE * self.value:
            return math.nan
        return change / step if abs(change) > TOUCHING**2 * self.value else 0.0

    def _sets(self, zeros: Sequence[str]) -> Iterator[tuple[Matrices, InfectionFree]]:
        """Parameters only fall, so that a share stays below 1."""
        fixed = {name: value for name, value in self.model.fixed_values(()).items() if name not in zeros}
        box = {name: (value * (1 - _SPREAD), value) if value else (0, _SPREAD**2) for name, value in fixed.items()}
        for changes in draws(box, _SETS):
            with suppress(ContcanniError):
                yield self._at(changes)

    def formula(self) -> tuple[str | None, str]:
        """It is derived at a drawn set, since round values make factors vanish by accident. With a remark."""
        if self.model.forcing_period:
            return None, "by the periodic operator, which has no formula"
        zeros = [name for name, value in self.model.fixed_values(()).items() if not value]
        forcing = [k for k in zeros if self.model.structure.time_dependence(self.model.fixed_values([k]))]
        for held in dict.fromkeys((tuple(forcing), tuple(zeros))) if len(self._infected) <= _MOST_INFECTED else ():
            with suppress(TooHard, RecursionError, InputError, StopIteration, np.linalg.LinAlgError):
                matrices, free = next(sets := self._sets(held))
                text = to_text(r0_formula(matrices, self._new, free, held))
                pairs = [(self.model, self.value), *((one.model, spectral_radius(one)) for one, _ in sets)]
                if all(abs(model.evaluate(text) - value) <= SURE * value for model, value in pairs):
                    where = f", for {' = '.join(held)} = 0" if held else ""
                    return text, f"the formula agrees with the matrix at {len(pairs)} parameter sets{where}"
        return None, "no formula was found within the work allowed"
