"""An analytic threshold that a model's author wants checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..errors import InputError, shorten, unknown
from ..expressions.expression import number_text
from .inputs import Table, as_number, as_range, named_entries

POINT_TYPES = ("LP", "BP", "H", "PD", "NS", "BC", "SIB", "LPC", "BPC")


@dataclass(frozen=True)
class Threshold:
    """The claim that a point of some type lies at a stated place, for `validate`.

    Parameters
    ----------
    type : str
        LP, BP, H, PD, NS, BC, LPC or BPC.
    free, range : str, (float, float)
        The parameter, and where to look.
    value : str or float
        A formula for the parameter's value there.
    condition : str
        Instead of `value`: an expression in parameters and states that is zero there.
    name : str
        A title for the report.
    rounding : float
        The absolute error that counts as `approximate`, for a value read from print.
    ranges : mapping
        For other parameters, the (low, high) within which the formula is tried. By default each is tried within a
        factor of 1.25 of its value. Equal ends at its value hold it there.

    Examples
    --------
    >>> import contcanni as cc
    >>> cc.Threshold("H", "kappa", (0.3, 1), value=0.65, rounding=0.01).value
    '0.65'
    """

    type: str
    free: str
    range: tuple[float, float]
    value: str | float | None = None
    condition: str | None = None
    name: str = ""
    rounding: float = 0.0
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.type not in POINT_TYPES:
            raise InputError(unknown("type of point", self.type, POINT_TYPES))
        if (self.value is None) == (self.condition is None):
            raise InputError("give either value or condition, and not both")
        if self.value is not None and not isinstance(self.value, str):
            object.__setattr__(self, "value", number_text(as_number(self.value, "value")))
        for key in ("free", "condition", "name"):
            if not isinstance(text := getattr(self, key), str) and not (key == "condition" and text is None):
                raise InputError(f"{key} must be text, not {shorten(text)}")
        object.__setattr__(self, "range", as_range(self.range, f"the range of {self.free}"))
        object.__setattr__(self, "rounding", abs(as_number(self.rounding, "rounding")))
        ranges = {name: _ends(name, ends) for name, ends in named_entries(self.ranges, "ranges").items()}
        object.__setattr__(self, "ranges", Table(ranges))

    def to_dict(self) -> dict[str, object]:
        lists = {"range": list(self.range), "ranges": {name: list(ends) for name, ends in self.ranges.items()}}
        return {key: value for key, value in (vars(self) | lists).items() if value}

    @property
    def formula(self) -> str:
        return str(self.condition if self.value is None else self.value)


def _ends(name: str, ends: object) -> tuple[float, float]:
    if isinstance(ends, list | tuple) and len(ends) == 2 and ends[0] == ends[1]:
        return (as_number(ends[0], f"the range of {name}"),) * 2
    return as_range(ends, f"the range of {name}")
