"""SBML's mathematics as expression trees."""

import math
from collections.abc import Mapping
from functools import reduce
from itertools import pairwise
from typing import Any

from ..errors import InputError
from ..expressions.expression import FUNCTIONS, Call, Node, call, substitute
from ..expressions.parser import parse
from ..expressions.rewriting import Inliner

# Names that no SBML identifier can be; all but the first are refused if they reach an equation.
TIME_SYMBOL = "<time>"
REFUSED = {"<rateOf>": "rateOf"}
_RELATIONS = {"eq": "==", "neq": "!=", "lt": "<", "leq": "<=", "gt": ">", "geq": ">="}
_ARITHMETIC = {"PLUS": "+", "TIMES": "*", "MINUS": "-", "DIVIDE": "divide", "POWER": "power"}
_RENAMED = {"ln": "log", "ceiling": "ceil", "power": "^"}
_RENAMED |= {f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")}
_FORMULAS = {
    **{
        "sec": "1/cos(u)",
        "csc": "1/sin(u)",
        "cot": "1/tan(u)",
        "sech": "1/cosh(u)",
        "csch": "1/sinh(u)",
        "coth": "1/tanh(u)",
    },
    **{"arcsec": "acos(1/u)", "arccsc": "asin(1/u)", "arccot": "atan(1/u)"},
    **{"arcsech": "acosh(1/u)", "arccsch": "asinh(1/u)", "arccoth": "atanh(1/u)"},
    **{"root": "v^(1/u)", "log": "log(v)/log(u)", "factorial": "exp(lgamma(u + 1))", "divide": "u/v"},
    **{"quotient": "sign(u/v)*floor(abs(u/v))", "rem": "u - v*sign(u/v)*floor(abs(u/v))"},
    **{"xor": "not(u) != not(v)", "implies": "not(u) or v"},
}


def unused_name(model: Any, name: str) -> str:
    while model.getElementBySId(name) is not None:
        name += "_"
    return name


class Mathematics:
    def __init__(self, libsbml: Any, model: Any) -> None:
        self._sbml, self._model = libsbml, model
        self._bodies: dict[str, Node | None] = {}
        self._inline = Inliner()
        self.rates_wanted: dict[str, str] = {}  # the name that stands for the rate of each symbol
        # By type, since in Level 1 a node has the name that the formula spells: there `log` is the natural one.
        functions = ((name, kind) for name, kind in vars(libsbml).items() if name.startswith("AST_FUNCTION_"))
        self._operators = {kind: name.removeprefix("AST_FUNCTION_").lower() for name, kind in functions}
        self._operators |= {getattr(libsbml, f"AST_{name}"): op for name, op in _ARITHMETIC.items()}
        self._constants: dict[int, Node] = {
            libsbml.AST_CONSTANT_E: math.e,
            libsbml.AST_CONSTANT_PI: math.pi,
            libsbml.AST_CONSTANT_TRUE: 1.0,
            libsbml.AST_CONSTANT_FALSE: 0.0,
            libsbml.AST_NAME_AVOGADRO: 6.02214179e23,
            libsbml.AST_NAME_TIME: TIME_SYMBOL,
            libsbml.AST_FUNCTION_RATE_OF: "<rateOf>",
        }

    def __call__(self, node: Any, local: Mapping[str, str]) -> Node:
        if node is None:
            raise InputError("its formula is missing")
        kind = node.getType()
        if kind == self._sbml.AST_FUNCTION_RATE_OF and node.getNumChildren() == 1:
            name = self(node.getChild(0), local)
            if isinstance(name, str) and name.isidentifier():
                return self.rates_wanted.setdefault(name, unused_name(self._model, f"rate_of_{name}"))
        if kind in self._constants:
            return self._constants[kind]
        if node.isNumber():
            if not math.isfinite(node.getValue()):
                raise InputError("its formula holds a number that is not finite")
            return float(node.getValue())
        if kind == self._sbml.AST_NAME:
            return local.get(node.getName(), node.getName() or "")
        args = [self(child, local) for child in self._operands(node)]
        if kind == self._sbml.AST_FUNCTION:
            return self._user_function(node.getName(), args)
        return _operation(self._operators.get(kind) or node.getName() or "an unnamed operator", args)

    def _operands(self, node: Any) -> list[Any]:
        """libSBML stores a long sum as a deep chain, which is flattened here."""
        flat = node.getType() in (self._sbml.AST_PLUS, self._sbml.AST_TIMES)
        operands, pending = [], [node]
        while pending:
            current = pending.pop()
            if current is node or (flat and current.getType() == node.getType()):
                pending += [current.getChild(k) for k in reversed(range(current.getNumChildren()))]
            else:
                operands.append(current)
        return operands

    def _user_function(self, name: str, args: list[Node]) -> Node:
        definition = self._model.getFunctionDefinition(name or "")
        if definition is None:
            raise InputError(f"the function {name} is not defined")
        count = definition.getNumArguments()
        if name not in self._bodies:
            self._bodies[name] = None
            places = {definition.getArgument(k).getName(): f"#{k}" for k in range(count)}
            self._bodies[name] = self(definition.getBody(), places)
        if (body := self._bodies[name]) is None:
            raise InputError(f"circular definition: the function {name} calls itself")
        return self._inline(name, body, count, tuple(args))


def _operation(op: str, args: list[Node]) -> Node:
    if op in ("+", "*", "min", "max", "and", "or", "xor") and len(args) < 2:
        return args[0] if args else float(op in ("*", "and"))
    if op in ("+", "*"):
        return Call(op, tuple(args))
    if op == "xor" and len(args) > 2:  # true for an odd number
        return reduce(lambda first, second: call("!=", first, second), (call("!=", arg, 0.0) for arg in args))
    if op in ("and", "or"):
        return reduce(lambda first, second: call(op, first, second), args)
    if op == "-" and len(args) in (1, 2):
        return call("neg", args[0]) if len(args) == 1 else call("+", args[0], call("neg", args[1]))
    if op in _RELATIONS and len(args) > 1:
        return _operation("and", [call(_RELATIONS[op], *pair) for pair in pairwise(args)])
    if op == "piecewise" and args:
        # With no `otherwise`, the value is undefined where no condition holds.
        node = args[-1] if len(args) % 2 else call("sqrt", call("+", args[-1], -1.0))
        for value, test in reversed(list(zip(args[::2], args[1::2]))):
            node = call("if", test, value, node)
        return node
    if op in _FORMULAS and len(args) == 1 + ("v" in _FORMULAS[op]):
        return substitute(parse(_FORMULAS[op]), dict(zip("uv", args)).__getitem__)
    name = _RENAMED.get(op, op)
    if (name in ("^", "delay") and len(args) == 2) or (name in FUNCTIONS and op not in _FORMULAS):
        return Call(name, tuple(args))
    raise InputError(f"{op} with {len(args)} argument(s) is not supported")
