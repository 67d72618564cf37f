"""A basic reproduction number."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ..errors import InputError, assignments
from ..expressions.parser import parse
from ..expressions.to_sympy import as_sympy
from ..model.display import typeset
from ..model.model import Model
from .saving import FORMAT, plain
from .sensitivity import Sensitivity

NAME = "R0"


@dataclass(frozen=True, eq=False, repr=False)
class Reproduction(Sensitivity):
    expression: str | None = None  # in the parameters
    new: Mapping[str, str] = field(default_factory=dict)  # the new infections into each state
    state: Mapping[str, float] = field(default_factory=dict)  # the infection-free one
    remarks: Sequence[str] = ()  # on how it was computed and checked

    @property
    def latex(self) -> str | None:
        return None if self.expression is None else f"R_0 = {typeset(self.model, parse(self.expression))}"

    def _sympy_(self) -> Any:
        return as_sympy(parse(self._formula()))

    def _formula(self) -> str:
        if self.expression is None:
            raise InputError(f"this {NAME} has no formula")
        return self.expression

    def as_parameter(self, name: str = NAME) -> Model:
        """The model with R0 as a derived parameter, which then serves as an axis or in `where`.

        Parameters
        ----------
        name : str

        Returns
        -------
        Model

        Examples
        --------
        >>> import contcanni as cc
        >>> sis = cc.Model.ode({"I": "b*I*(1 - I) - g*I"}, {"b": 3, "g": 2})
        >>> cc.r0(sis, ["I"]).as_parameter().parameters["R0"]
        'b/g'
        """
        if name in self.model.structure.names:
            raise InputError(f"the model already has the name {name}; give another")
        return replace(self.model, parameters={**self.model.parameters, name: self._formula()})

    def summary(self) -> list[str | list[list[str]]]:
        value, *elasticities = super().summary()
        formula = [] if self.expression is None else [f"{NAME} = {self.expression}", f"LaTeX: {self.latex}"]
        split = [f"new infections into {name}: {text}" for name, text in self.new.items()]
        at_rest = f"infection-free state: {assignments(self.state)}"
        return [value, *formula, *self.remarks, at_rest, *split, "all other terms are transitions", *elasticities]

    def to_dict(self) -> dict[str, Any]:
        keys = "value", "expression", "latex", "new", "state", "derivatives", "elasticities", "warnings"
        entries = {"format": FORMAT, "content": "r0", "model": self.model.to_dict()}
        return plain(entries | {key: getattr(self, key) for key in keys})
