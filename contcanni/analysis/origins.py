"""From what a result holds to the starts of further work."""

from ..arrays import Array
from ..results.branch import Branch, SpecialPoint
from ..stationary.plane import Origin, switch_at
from ..stationary.point_types import POINT_TYPES, eigenvalue_of
from ..systems.iterate import iterated
from ..systems.system import System

BORN_AT = {"BT": "HOM", "GH": "LPC"}  # the curve of orbits that begins at a point of equilibria


def row_of(system: System, branch: Branch, row: int) -> Array:
    values = {name: float(column[row]) for name, column in branch.values.items()}
    return system.point(values, values)


def is_of_limit_cycle(point: SpecialPoint) -> bool:
    return point.branch.kind == "cycle" and point.branch.model.kind == "ode"


def origin_of(system: System, point: SpecialPoint) -> Origin | None:
    """Of a curve of equilibria, or of cycles of a map."""
    if point.branch.period is not None and not system.is_map and point.type != "GH":
        return None
    system = iterated(system, int(point.data.get("period", 1)) if system.is_map else 1)
    kind, z = POINT_TYPES[point.type], system.point(point.state, {**point.branch.model.values, **point.parameters})
    on = point.branch.type
    if on in ("HOM", "SNIC", "LPC"):  # a curve of orbits ends on one of equilibria
        if point.type == "BT":
            return switch_at(point.label, kind, "LP", system, z, point.data)
        kind = POINT_TYPES["LP" if point.type == "NCH" else "H"]
    elif on:
        return switch_at(point.label, kind, on, system, z, point.data)
    return Origin(point.label, kind, system, z, eigenvalue_of(point.data))
