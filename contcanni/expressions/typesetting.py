"""Names as a paper would set them, with Greek letters and subscripts, and expressions as LaTeX."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import accumulate

from ..errors import InputError
from .expression import BOUND, TIME, Call, Node, call, number_text, substitute

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi"
    " omega"
)
_GREEK = {
    name: unicodedata.lookup(f"GREEK SMALL LETTER {name.replace('lambda', 'lamda')}") for name in _GREEK_NAMES.split()
}
_GREEK |= {name.capitalize(): letter.upper() for name, letter in _GREEK.items()}
_CAPITALS = ("Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Upsilon", "Phi", "Psi", "Omega")  # LaTeX's
_COMMANDS = {letter: f"\\{name}" for name, letter in _GREEK.items() if name.islower() or name in _CAPITALS}
_FUNCTIONS = ("exp", "sin", "cos", "tan", "sinh", "cosh", "tanh", "min", "max")
_RELATIONS = {"<": "<", ">": ">", "<=": r"\le", ">=": r"\ge", "==": "=", "!=": r"\ne", "and": r"\land", "or": r"\lor"}
_SUM, _PRODUCT, _ATOM = range(3)
_AS_TYPED, _AS_GIVEN = "#", "$"  # marks before a name, and before its symbol; no name holds either
_SYMBOL_COMMANDS = (
    "varepsilon vartheta varphi varrho ell infty star prime max min hat bar tilde dot mathcal mathrm mathbf mathbb"
)
_LONGEST_SYMBOL = 60


def split_name(name: str) -> tuple[str, str]:
    """Its letters and its subscript."""
    match = re.fullmatch(r"([^\W\d_]+)(?:_(\w+)|([0-9]+(?:_[0-9]+)*))", name)
    base, index = (match.group(1), match.group(2) or match.group(3)) if match else (name, "")
    return _GREEK.get(base, base), index.replace("_", ",")


def check_symbol(text: str) -> None:
    """A symbol goes into figures and pages, so it may hold only letters, indices and accents."""
    allowed = {*_COMMANDS.values(), *(f"\\{name}" for name in _SYMBOL_COMMANDS.split())}
    depths = list(accumulate((letter == "{") - (letter == "}") for letter in text))
    for piece in re.findall(r"\\[A-Za-z]*|[^A-Za-z0-9_^{}*+,'() -]", text):
        if piece not in allowed:
            raise InputError(f"a symbol may hold letters, Greek letters, indices and accents, and not {piece}")
    if not 0 < len(text.strip()) <= _LONGEST_SYMBOL or min(depths) < 0 or depths[-1]:
        raise InputError(f"a symbol must have 1 to {_LONGEST_SYMBOL} characters, and its braces must match")


def told_apart(node: Node, names: Iterable[str], symbols: Mapping[str, str] | None = None) -> Node:
    """Names are marked that have `symbols`, or that would be set alike, such as k1 and k_1, and so are set as typed."""
    counts, given = Counter(map(split_name, set(names))), symbols or {}

    def marked(name: str) -> str:
        return _AS_GIVEN + given[name] if name in given else _AS_TYPED + name if counts[split_name(name)] > 1 else name

    return substitute(node, marked)


def _word(text: str) -> str:
    plain = text.replace("_", r"\_")
    return _COMMANDS.get(text) or (plain if len(text) == 1 or text.isdigit() else rf"\mathrm{{{plain}}}")


def _number(value: float) -> str:
    digits, _, exponent = number_text(value).partition("e")
    return rf"{digits} \cdot 10^{{{int(exponent)}}}" if exponent else digits


def latex(node: Node, level: int = _SUM) -> str:
    text, binding = _set(node)
    return text if binding >= level else rf"\left({text}\right)"


def _inner(node: Node, op: str) -> Node | None:
    return node.args[0] if isinstance(node, Call) and node.op == op else None


def _product(factors: list[Node]) -> str:
    texts = [latex(factor, _PRODUCT if len(factors) > 1 else _SUM) for factor in factors] or ["1"]
    return texts[0] + "".join((r" \cdot " if text[0].isdigit() else " ") + text for text in texts[1:])


def _set(node: Node) -> tuple[str, int]:
    if isinstance(node, str) and node.startswith(_AS_GIVEN):
        symbol = node.removeprefix(_AS_GIVEN)
        return f"{{{symbol}}}" if "^" in symbol else symbol, _ATOM
    if isinstance(node, str) and node.startswith(_AS_TYPED):
        typed = node.removeprefix(_AS_TYPED).replace("_", r"\_")
        return _COMMANDS.get(typed) or rf"\mathit{{{typed}}}", _ATOM
    if isinstance(node, str):
        base, index = split_name(node.removeprefix(BOUND))
        return _word(base) + (f"_{{{_word(index)}}}" if index else ""), _ATOM
    if not isinstance(node, Call):
        return _number(node), _SUM if node < 0 else _PRODUCT if "e" in number_text(node) else _ATOM
    op, args = node
    if op in ("+", "neg"):
        terms = [(_inner(term, "neg"), term) for term in (args if op == "+" else (node,))]
        texts = [
            f"+ {latex(term, _PRODUCT)}" if taken is None else f"- {latex(taken, _PRODUCT)}" for taken, term in terms
        ]
        return " ".join(texts).removeprefix("+ "), _SUM
    if op in ("*", "inv"):
        factors = args if op == "*" else (node,)
        above = _product([factor for factor in factors if _inner(factor, "inv") is None])
        below = [inverse for factor in factors if (inverse := _inner(factor, "inv")) is not None]
        return (rf"\frac{{{above}}}{{{_product(below)}}}" if below else above), _PRODUCT
    if op == "^":
        return f"{latex(args[0], _ATOM)}^{{{latex(args[1])}}}", _PRODUCT
    if op in _RELATIONS:
        return rf"\left[{latex(args[0])} {_RELATIONS[op]} {latex(args[1])}\right]", _ATOM
    if op == "if":
        test, then, otherwise = map(latex, args)
        return rf"\begin{{cases}}{then} & {test} \\ {otherwise} & \text{{otherwise}}\end{{cases}}", _SUM
    if op == "delay":
        moment = latex(call("+", TIME, call("neg", args[1])))
        return rf"{latex(args[0], _ATOM)}\left({moment}\right)", _PRODUCT
    if op == "integral":
        variable, low, high = map(latex, args[1:])
        return rf"\int_{{{low}}}^{{{high}}} {latex(args[0], _PRODUCT)} \, d{variable}", _PRODUCT
    if op == "sqrt":
        return rf"\sqrt{{{latex(args[0])}}}", _PRODUCT
    name = r"\ln" if op == "log" else f"\\{op}" if op in _FUNCTIONS else rf"\operatorname{{{op}}}"
    return rf"{name}\left({', '.join(map(latex, args))}\right)", _PRODUCT
