"""Our expressions as SymPy's. They are built node by node, so no text is evaluated."""

from collections.abc import Mapping
from typing import Any

from ..errors import InputError
from .expression import BOUND, COMPARISONS, CONSTANTS, Call, Node
from .parser import parse

_NAMES = {"+": "Add", "*": "Mul", "^": "Pow", "abs": "Abs", "min": "Min", "max": "Max", "mod": "Mod"}
_NAMES |= {"ceil": "ceiling", "lgamma": "loggamma"}
_REWRITTEN = {  # in the arguments a and b
    "expm1": "exp(a) - 1",
    "log1p": "log(1 + a)",
    "log2": "log(a)/log(2)",
    "log10": "log(a)/log(10)",
    "heav": "a >= 0",
    "not": "a == 0",
    "and": "(a != 0)*(b != 0)",
    "or": "max(a != 0, b != 0)",
}


def sympy_module() -> Any:
    try:
        import sympy
    except ImportError:
        raise InputError("this needs SymPy: pip install sympy") from None
    return sympy


def as_sympy(node: Node, definitions: Mapping[str, Node] | None = None) -> Any:
    """Names become plain symbols, also those such as S, I and gamma. The `definitions` are written out."""
    sympy, named = sympy_module(), definitions or {}

    def converted(part: Node, known: Mapping[str, Any]) -> Any:
        if isinstance(part, str):
            if part in known or part in named:
                return known[part] if part in known else converted(named[part], {})
            return sympy.pi if part in CONSTANTS else sympy.Symbol(part.removeprefix(BOUND))
        if not isinstance(part, Call):
            return sympy.Integer(int(part)) if float(part).is_integer() else sympy.Float(part)
        op, args = part.op, [converted(arg, known) for arg in part.args]
        if op in ("neg", "inv"):
            return -args[0] if op == "neg" else 1 / args[0]
        if op in _REWRITTEN:
            return converted(parse(_REWRITTEN[op]), dict(zip("ab", args)))
        if op in COMPARISONS:
            return sympy.Piecewise((1, sympy.Rel(*args, op)), (0, True))
        if op == "integral":
            return sympy.Integral(args[0], tuple(args[1:]))
        if op == "if":
            return sympy.Piecewise((args[1], sympy.Ne(args[0], 0)), (args[2], True))
        return (getattr(sympy, _NAMES.get(op, op), None) or sympy.Function(op))(*args)

    return converted(node, {})
