"""Every type of special point, each described once: how it shows, what defines it, its coefficient, name and marker."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..continuation.implicit_equations import SINGULAR
from ..continuation.outcomes import End
from ..spectra.boundary import IMAGINARY_AXIS, UNIT_CIRCLE, Boundary, Side
from ..systems.system import System
from ..tolerances import NOISE, ON_CURVE
from . import codim2
from .codim2 import Test
from .defining import BorderSystem, DefiningSystem, HopfSystem, SingularConstraints, SingularSystem, meeting_of_branches
from .normal_forms import Coefficient, NormalForms

_STRONG_RESONANCES = {3: 2 * math.pi / 3, 4: math.pi / 2}


class NormalForm(NamedTuple):
    key: str  # of its coefficient in a point's data
    compute: Callable[[NormalForms, complex], Coefficient]
    supercritical: int = 0  # the sign at which it is, if it can be


@dataclass(frozen=True, eq=False)
class PointType:
    code: str
    name: str
    marker: str
    colour: str | None = None  # of the palette; points of codimension 2 are hollow
    boundary: Boundary | None = None  # if only systems with that one have it
    # On a branch:
    side: Side | None = None  # where its eigenvalue crosses
    defining: Callable[[System, Array, complex], DefiningSystem] | None = None
    normal_form: NormalForm | None = None
    rotation: str | None = None  # the key of its frequency or angle
    offspring: int = 0  # the period of the branches born there, over its own
    # On a curve, by the curve's type: a further eigenvalue crosses, a test function vanishes, or the curve ends.
    shows: Mapping[str, Side | Test | End] = field(default_factory=dict)
    is_pole: bool = False  # of the curve's coefficient

    def other_curve(self, found_on: str) -> "PointType | None":
        """The type of the second curve through a point that was found on one of the type `own`."""
        if not any(isinstance(sign, Side) for sign in self.shows.values()):
            return None
        return POINT_TYPES[([code for code in self.shows if code != found_on] or [found_on])[-1]]

    def describe(self, system: System, z: Array, scale: Array, eigenvalue: complex, simple: bool) -> dict[str, Any]:
        """The `data` of a point of a branch. Its coefficient means something only if the eigenvalue is `simple`."""
        data: dict[str, Any] = {self.rotation: system.boundary.rotation(eigenvalue)} if self.rotation else {}
        for order, angle in _STRONG_RESONANCES.items():
            if abs(data.get("angle", math.inf) - angle) < ON_CURVE:
                data["resonance"] = f"1:{order}"
        if (form := self.normal_form) is None:
            return data
        sign = None
        if simple:
            forms = NormalForms(system, z, scale)
            found = form.compute(forms, complex(eigenvalue.real, abs(eigenvalue.imag)))
            # Where the mode drives another critical one, the coefficient has a pole and its value is only rounding.
            data[form.key] = math.nan if NOISE * forms.gain * abs(eigenvalue) > 1 else found.value
            if math.isfinite(data[form.key]) and "resonance" not in data:
                sign = found.sign * form.supercritical
        words = {1: "supercritical", 0: "degenerate", -1: "subcritical", None: "undetermined"}
        return data | ({"criticality": words[sign]} if form.supercritical else {})


def eigenvalue_of(data: Mapping[str, Any], suffix: str = "") -> complex:
    """The critical eigenvalue whose rotation a point's data or a curve's row holds."""
    angle = data.get(f"angle{suffix}")
    return 1j * data.get(f"omega{suffix}", 0) if angle is None else complex(np.exp(1j * angle))


_OSCILLATION: dict[str, Any] = {
    "side": Side.PAIR,
    "defining": lambda system, z, eigenvalue: HopfSystem(system, eigenvalue),
    "normal_form": NormalForm("l1", NormalForms.lyapunov, -1),
}
LP = PointType(
    *("LP", "fold", "s", "blue"),
    side=Side.REAL,
    defining=lambda system, z, eigenvalue: SingularSystem(system),
    normal_form=NormalForm("a", lambda forms, eigenvalue: forms.fold()),
)
BP = PointType(
    *("BP", "branch point", "D", "green"),
    side=Side.REAL,
    defining=lambda system, z, eigenvalue: meeting_of_branches(system, z),
    offspring=1,
)
H = PointType("H", "Hopf", "o", "vermilion", boundary=IMAGINARY_AXIS, rotation="omega", **_OSCILLATION)
NS = PointType("NS", "Neimark-Sacker", "o", "vermilion", boundary=UNIT_CIRCLE, rotation="angle", **_OSCILLATION)
PD = PointType(
    *("PD", "period doubling", "^", "purple", UNIT_CIRCLE),
    side=Side.FLIP,
    defining=lambda system, z, eigenvalue: SingularSystem(system, flip=True),
    normal_form=NormalForm("c", lambda forms, eigenvalue: forms.flip(), 1),
    offspring=2,
)
BC = PointType("BC", "border collision", "v", "orange", defining=lambda system, z, _: BorderSystem.nearest(system, z))
# A limit cycle's points are those of its return map, so it has PD and NS too.
LPC = PointType("LPC", "fold of cycles", "P", "blue")
BPC = PointType("BPC", "branch point of cycles", "X", "green")
HOM = PointType("HOM", "homoclinic orbit", "d", "purple")
SNIC = PointType("SNIC", "saddle-node on a cycle", "p", "orange")
HET = PointType("HET", "heteroclinic cycle", "h", "purple")

_of_flows, _of_maps = partial(PointType, boundary=IMAGINARY_AXIS), partial(PointType, boundary=UNIT_CIRCLE)
POINT_TYPES = {
    kind.code: kind
    for kind in (
        *(LP, BP, H, PD, NS, BC, LPC, BPC, HOM, SNIC, HET),
        PointType(
            SINGULAR, "singular constraints", "*", "orange", defining=lambda system, z, _: SingularConstraints(system)
        ),
        PointType("CPC", "cusp of cycles", "v"),
        PointType("NCH", "saddle-node homoclinic orbit", "X"),
        PointType("CP", "cusp", "^", shows={"LP": codim2.CUSP}),
        _of_flows("BT", "Bogdanov-Takens", "s", shows={"LP": Side.REAL, "H": End.BT}, is_pole=True),
        _of_flows("GH", "generalised Hopf", "o", shows={"H": codim2.LYAPUNOV}),
        _of_flows("ZH", "zero-Hopf", "D", shows={"BP": Side.PAIR, "LP": Side.PAIR, "H": Side.REAL}, is_pole=True),
        _of_flows("HH", "double Hopf", "P", shows={"H": Side.PAIR}),
        _of_maps("GPD", "generalised flip", "v", shows={"PD": codim2.FLIP}),
        _of_maps("CH", "Chenciner", "o", shows={"NS": codim2.LYAPUNOV}),
        _of_maps("R1", "1:1 resonance", "s", shows={"LP": Side.REAL, "NS": End.R1}, is_pole=True),
        _of_maps("R2", "1:2 resonance", "D", shows={"PD": Side.FLIP, "NS": End.R2}, is_pole=True),
        _of_maps("R3", "1:3 resonance", "<", shows={"NS": codim2.resonance(cosine=-1 / 2)}, is_pole=True),
        _of_maps("R4", "1:4 resonance", ">", shows={"NS": codim2.resonance(cosine=0)}),
        _of_maps("LPPD", "fold-flip", "P", shows={"LP": Side.FLIP, "PD": Side.REAL}, is_pole=True),
        _of_maps("LPNS", "fold-Neimark-Sacker", "X", shows={"LP": Side.PAIR, "NS": Side.REAL}, is_pole=True),
        _of_maps("PDNS", "flip-Neimark-Sacker", "p", shows={"PD": Side.PAIR, "NS": Side.FLIP}),
        _of_maps("NSNS", "double Neimark-Sacker", "h", shows={"NS": Side.PAIR}),
    )
}
BORN_AT = {"BT": "HOM", "GH": "LPC"}  # the curve of orbits that begins at a point of equilibria


def crossing_type(side: Side, boundary: Boundary) -> PointType:
    """The type of a crossing on a branch that does not turn there."""
    return next(kind for kind in (BP, PD, H, NS) if kind.side is side and kind.boundary in (None, boundary))


def found_on(curve: PointType, boundary: Boundary) -> dict[Side | Test | End, PointType]:
    """The points that a curve can have, by what shows them."""
    kinds = (kind for kind in POINT_TYPES.values() if curve.code in kind.shows and kind.boundary in (None, boundary))
    return {kind.shows[curve.code]: kind for kind in kinds}
