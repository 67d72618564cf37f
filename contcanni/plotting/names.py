"""Names as a paper would set them: Greek letters and subscripts."""

import re
import textwrap
from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.mathtext import MathTextParser

from ..expressions.parser import NAME, NUMBER
from ..expressions.typesetting import split_name
from ..model.model import Model

_LETTERS_AN_INCH = 11
_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def math_name(name: str) -> str:
    """A name for Matplotlib's mathtext. One that mathtext cannot set is left as plain text."""
    base, index = split_name(name)
    if not re.fullmatch(r"[A-Za-zΑ-Ρσ-ωΣ-Ωα-ρ]{1,4}", base) or not re.fullmatch(r"[A-Za-z0-9,]*", index):
        return name
    return f"${base}_{{\\mathrm{{{index}}}}}$" if index else f"${base}$"


def pretty(expression: str) -> str:
    """An expression in plain Unicode, such as κ·N₁."""

    def replace(match: re.Match[str]) -> str:
        if match.lastgroup == "number":
            return match.group()
        base, index = split_name(match.group())
        return base + (index.translate(_LOWERED) if re.fullmatch(r"[0-9,]*", index) else f"_{index}")

    text = re.sub(rf"(?P<number>{NUMBER})|(?P<name>{NAME})", replace, expression).replace("**", "^")
    text = re.sub(r"\^2(?![0-9.])", "²", re.sub(r"\^3(?![0-9.])", "³", text))
    return re.sub(r"(?<![0-9]e)-", "−", text).replace("*", "·")


def axis_label(expression: str, symbols: Mapping[str, str] | None = None) -> str:
    """A name that has a symbol is set as that, if Matplotlib can set it."""
    given = {name: f"${text}$" for name, text in (symbols or {}).items() if name in expression and _can_set(text)}
    if re.fullmatch(NAME, expression):
        return given.get(expression) or math_name(expression)
    parts = re.split(rf"(?<![\w.])({'|'.join(given)})(?!\w)", expression) if given else [expression]
    return "".join(given.get(part) or pretty(part) for part in parts)


def _can_set(symbol: str) -> bool:
    try:
        MathTextParser("path").parse(f"${symbol}$")
    except ValueError:
        return False
    return True


def name_axes(ax: Axes, model: Model) -> Axes:
    """Put its meaning, as far as the first comma, before a bare symbol on an axis."""
    phrases = {name: re.split("[,;]", text)[0].replace("$", r"\$") for name, text in model.meanings.items()}
    meanings = {axis_label(name, model.symbols): phrase for name, phrase in phrases.items()}
    width, height = ax.get_position().size * ax.figure.figure.get_size_inches()
    for axis, inches in ((ax.xaxis, width), (ax.yaxis, height)):
        if meaning := meanings.get(symbol := axis.get_label_text()):
            axis.set_label_text(f"{textwrap.fill(meaning, int(_LETTERS_AN_INCH * inches), max_lines=3)}, {symbol}")
    return ax
