"""From a point that a result holds to the start of its curve."""

from ..equilibria.plane import Origin, switch_at
from ..equilibria.point_types import POINT_TYPES, eigenvalue_of
from ..model.iterate import iterated
from ..model.system import System
from ..results.branch import SpecialPoint

BORN_AT = {"BT": "HOM", "GH": "LPC"}  # the curve of orbits that begins at a point of equilibria


def is_of_limit_cycle(point: SpecialPoint) -> bool:
    return point.branch.kind == "cycle" and point.branch.model.kind == "ode"


def origin_of(system: System, point: SpecialPoint) -> Origin | None:
    """Of a curve of equilibria, or of cycles of a map."""
    if point.branch.period is not None and not system.is_map and point.type != "GH":
        return None
    system = iterated(system, int(point.data.get("period", 1)) if system.is_map else 1)
    kind, z = POINT_TYPES[point.type], system.point(point.state, {**point.branch.model.values, **point.parameters})
    if point.branch.type in ("HOM", "SNIC", "LPC"):  # at BT, NCH or GH
        own = POINT_TYPES["LP" if point.type == "NCH" else "H"]
        if point.type == "BT":
            return switch_at(point.label, kind, "LP", system, z, point.data)
        return Origin(point.label, own, system, z, eigenvalue_of(point.data))
    if point.branch.type:
        return switch_at(point.label, kind, point.branch.type, system, z, point.data)
    return Origin(point.label, kind, system, z, eigenvalue_of(point.data))
