"""Names as a paper would set them: Greek letters and subscripts."""

import re
import unicodedata

from ..model.parser import NAME, NUMBER

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi"
    " omega"
)
_GREEK = {
    name: unicodedata.lookup(f"GREEK SMALL LETTER {name.replace('lambda', 'lamda')}") for name in _GREEK_NAMES.split()
}
_GREEK |= {name.capitalize(): letter.upper() for name, letter in _GREEK.items()}
_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def _split(name: str) -> tuple[str, str]:
    match = re.fullmatch(r"([^\W\d_]+)(?:_(\w+)|([0-9]+(?:_[0-9]+)*))", name)
    base, index = (match.group(1), match.group(2) or match.group(3)) if match else (name, "")
    return _GREEK.get(base, base), index.replace("_", ",")


def math_name(name: str) -> str:
    """A name for Matplotlib's mathtext. One that mathtext cannot set is left as plain text."""
    base, index = _split(name)
    if not re.fullmatch(r"[A-Za-zΑ-Ρσ-ωΣ-Ωα-ρ]{1,4}", base) or not re.fullmatch(r"[A-Za-z0-9,]*", index):
        return name
    return f"${base}_{{\\mathrm{{{index}}}}}$" if index else f"${base}$"


def pretty(expression: str) -> str:
    """An expression in plain Unicode, such as κ·N₁."""

    def replace(match: re.Match[str]) -> str:
        if match.lastgroup == "number":
            return match.group()
        base, index = _split(match.group())
        return base + (index.translate(_LOWERED) if re.fullmatch(r"[0-9,]*", index) else f"_{index}")

    text = re.sub(rf"(?P<number>{NUMBER})|(?P<name>{NAME})", replace, expression).replace("**", "^")
    text = re.sub(r"\^2(?![0-9.])", "²", re.sub(r"\^3(?![0-9.])", "³", text))
    return re.sub(r"(?<![0-9]e)-", "−", text).replace("*", "·")


def axis_label(expression: str) -> str:
    return math_name(expression) if re.fullmatch(NAME, expression) else pretty(expression)
