"""A Model as a PyDSTool generator."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..expressions.expression import COMPARISONS, CONSTANTS, NOISES, TIME, Call, Node, evaluate
from ..expressions.rewriting import elementary, smooth_piece
from ..model.model import Model
from ..model.time.timing import with_clock
from ..spectra.boundary import UNIT_CIRCLE
from ..systems.kinds import Feature, require
from ..systems.system import System
from .loader import privately, pydstool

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
    """Expressions in PyDSTool's syntax. Given the `values` of all names at a point, those of its smooth piece."""

    def __init__(self, model: Model, names: dict[str, str], values: Mapping[str, float] | None = None) -> None:
        self.model, self.names, self.values = model, names, values
        self.helpers: dict[str, tuple[list[str], str]] = {}

    def __call__(self, node: Node) -> str:
        if isinstance(node, str):
            named = self.model.structure.named
            return self.names.get(node) or self(named.get(node, CONSTANTS.get(node, 0.0)))
        if not isinstance(node, Call):
            return f"({node!r})"
        if node.op in NOISES:
            return self(node.args[0] if node.op == "normal" else 0.0)
        if (values := self.values) is not None:
            piece = smooth_piece(node, lambda part: float(evaluate(part, values)))
            if piece is not node:
                return self(piece)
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


def _neutral_names(letter: str, count: int) -> list[str]:
    """PyDSTool rejects names such as `e`, and sorts variables by name."""
    digits = max(3, math.ceil(math.log10(count + 1)))
    return [f"{letter}{k:0{digits}}" for k in range(count)]


def _generator(model: Model, **entries: Any) -> Any:
    package = pydstool()
    name, options = {"ode": ("Vode_ODEsystem", {}), "map": ("MapSystem", {"ttype": int})}[model.kind]
    spec = package.args(name="model", tdata=[0, 100], **entries, **options)
    with privately(np.random.default_rng(0)):
        return getattr(package.Generator, name)(spec)


def to_pydstool(model: Model) -> Any:
    """The model as a generator, for use with PyDSTool and PyCont themselves.

    Parameters
    ----------
    model : Model
        PyDSTool computes both sides of a conditional, so both must be defined.

    Returns
    -------
    Vode_ODEsystem or MapSystem
        Its states are x000, x001, ... in their order and its parameters p000, p001, ..., since PyDSTool rejects
        some names and sorts the rest. Its attribute `names` maps the model's names to these.

    Examples
    --------
    >>> import contcanni as cc
    >>> generator = cc.to_pydstool(cc.Model.ode({"N": "r*N"}, {"r": 2}))
    >>> generator.names
    {'N': 'x000', 'r': 'p000'}
    >>> print(generator.Rhs(0, {"x000": 3}))
    [6.]
    """
    if not isinstance(model, Model):
        raise InputError("to_pydstool takes a Model, as from load or Model.ode")
    require(model, Feature.EXPORT)
    structure, count = model.structure, len(model.structure.names)
    names = dict(zip(model.states, _neutral_names("x", count)))
    names |= dict(zip(structure.constants, _neutral_names("p", count)))
    with_clock(model).structure.check_time(model.values)
    if model.events:
        raise InputError("to_pydstool does not export events; remove them from the model")
    write = _Writer(model, {TIME: TIME} | names)
    generator = _generator(
        model,
        varspecs={names[state]: write(node) for state, node in structure.equations.items()},
        pars={names[name]: model.values[name] for name in structure.constants},
        ics={names[state]: model.start_values.get(state, 0.0) for state in model.states},
        fnspecs=write.helpers,
    )
    generator.names = names
    return generator


class ScaledGenerator:
    """The smooth piece of a system around z, in variables divided by a scale.

    All of PyCont's steps and tolerances are absolute, so its variables must be of order 1. The scales, and the unit
    `rate` of a flow's eigenvalues, are parameters of the generator, which lets one serve a whole branch.
    `padded` adds a state that only decays and that nothing reads; it is not among the `variables`.
    """

    def __init__(self, system: System, z: Array, padded: bool = False) -> None:
        model, states = system.model, _neutral_names("x", system.n)
        self.free = _neutral_names("free", len(system.free))
        self.variables, self.scales = [*states, *self.free], _neutral_names("s", system.width)
        self.padding = {"y": 0.0} if padded else {}
        terms = [f"({scale}*{variable})" for scale, variable in zip(self.scales, self.variables)]
        names = {name: f"({model.values[name]!r})" for name in model.structure.constants}
        names |= dict(zip([*(model.states[i] for i in system.kernel.kept), *system.free], terms))
        write = _Writer(model, names, _values_near(system, z))
        for law in system.coordinates.laws:
            others = [f"-{write(weight)}*{names[model.states[i]]}" for i, weight in law.others]
            names[model.states[law.removed]] = f"({write(law.total or 0.0)}{''.join(others)})"
        sides = [write(model.structure.equations[model.states[i]]) for i in system.kernel.kept]
        equations = {state: f"{text}/({scale}*rate)" for state, text, scale in zip(states, sides, self.scales)}
        equations |= {name: f"{name}/2" if system.boundary is UNIT_CIRCLE else f"-{name}" for name in self.padding}
        self.generator = _generator(
            model,
            varspecs=equations,
            pars=dict.fromkeys([*self.scales, *self.free, "rate"], 1.0),
            ics=dict.fromkeys(equations, 0.0),
        )


def _values_near(system: System, z: Array) -> dict[str, float]:
    """Every name's value at z, or just inside the system's piece if z is on its border."""
    model, z = system.model, system.inside_piece(z)
    values = {TIME: 0.0, **model.values, **dict(zip(model.states, system.coordinates.expand(z)))}
    values |= dict(zip(system.free, z[system.parameters]))
    for name, node in model.structure.named.items():
        values[name] = evaluate(node, values)
    return values
