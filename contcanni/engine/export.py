"""A Model as a PyDSTool generator."""

import contextlib
import io
import math
from typing import Any

from ..errors import InputError
from ..model.expression import COMPARISONS, CONSTANTS, Call, Node
from ..model.model import Model
from ..model.rewriting import elementary
from .loader import pydstool

# PyDSTool knows fewer functions, and cannot read ^ or ** on a current Python.
_SPELLINGS = {
    "neg": "(-{0})",
    "inv": "(1.0/{0})",
    "^": "pow({0},{1})",
    "mod": "({0}-{1}*floor({0}/{1}))",
    "heav": "({0}>=0)",
    "sign": "(1.0*({0}>0)-1.0*({0}<0))",
    "not": "({0}==0)",
    "and": "((1-({0}==0))*(1-({1}==0)))",
    "!=": "(1.0-({0}=={1}))",
    "or": "(1-({0}==0)*({1}==0))",
    "erf": "special_erf({0})",
    "erfc": "special_erfc({0})",
    "lgamma": "special_gammaln({0})",
    "besselj": "special_jv({0},{1})",
    "bessely": "special_yv({0},{1})",
    "besseli": "special_iv({0},{1})",
}


class _Writer:
    def __init__(self, model: Model, names: dict[str, str]) -> None:
        self.model, self.names = model, names
        self.helpers: dict[str, tuple[list[str], str]] = {}

    def __call__(self, node: Node) -> str:
        if isinstance(node, str):
            named = self.model.structure.named
            return self.names.get(node) or self(named.get(node, CONSTANTS.get(node, 0.0)))
        if not isinstance(node, Call):
            return f"({node!r})"
        node = elementary(node)
        args = [self(arg) for arg in node.args]
        if node.op == "if":
            # Its own `if` cannot nest, so each conditional is a function of its own.
            name, variables = f"branch{len(self.helpers)}", [self.names[state] for state in self.model.states]
            self.helpers[name] = variables, f"if({args[0]}==0,{args[2]},{args[1]})"
            return f"{name}({','.join(variables)})"
        if node.op in ("+", "*", *COMPARISONS) and node.op != "!=":
            return f"(1.0*({node.op.join(args)}))" if node.op in COMPARISONS else f"({node.op.join(args)})"
        spelling = _SPELLINGS.get(node.op, f"{node.op}({','.join(args)})").format(*args)
        return f"(1.0*{spelling})" if node.op in ("heav", "not", "and") else spelling


def to_pydstool(model: Model) -> Any:
    """The model as a `Vode_ODEsystem` or `MapSystem`, for use with PyDSTool and PyCont themselves.

    PyDSTool rejects names such as `e` and sorts variables by name, so states become x000, x001, ...
    in their order and parameters p000, p001, ...; the generator's `names` maps the model's names to these.
    PyDSTool computes both sides of a conditional, so both must be defined.
    """
    if not isinstance(model, Model):
        raise InputError("to_pydstool takes a Model, as from load or Model.ode")
    package, structure = pydstool(), model.structure
    digits = max(3, math.ceil(math.log10(len(structure.names) + 1)))
    names = {
        name: f"{letter}{k:0{digits}}"
        for letter, group in (("x", model.states), ("p", structure.constants))
        for k, name in enumerate(group)
    }
    write = _Writer(model, names)
    spec = package.args(
        name="model", varspecs={names[state]: write(node) for state, node in structure.equations.items()}
    )
    spec.pars = {names[name]: model.values[name] for name in structure.constants}
    spec.ics = {names[state]: model.start_values.get(state, 0.0) for state in model.states}
    spec.fnspecs, spec.tdata = write.helpers, [0, 100]
    if model.kind == "map":
        spec.ttype = int
    with contextlib.redirect_stdout(io.StringIO()):
        generator = (package.Generator.MapSystem if model.kind == "map" else package.Generator.Vode_ODEsystem)(spec)
    generator.names = names
    return generator
