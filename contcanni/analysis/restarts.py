"""From what a result holds to the starts of further work."""

from ..arrays import Array
from ..errors import InputError
from ..results.branch import Branch, SpecialPoint
from ..stationary.origins import Origin, switch_at
from ..stationary.point_types import POINT_TYPES, eigenvalue_of
from ..systems.kinds import Feature, supports
from ..systems.system import System


def row_of(system: System, branch: Branch, row: int) -> Array:
    values = {name: float(column[row]) for name, column in branch.values.items()}
    return system.coordinates.point(values, values)


def place_of(system: System, point: SpecialPoint) -> Array:
    """Its z, in a system that may have further free parameters."""
    return system.coordinates.point(point.state, {**system.model.values, **point.parameters})


def is_of_limit_cycle(point: SpecialPoint) -> bool:
    return point.branch.multipliers is not None


def origin_of(system: System, point: SpecialPoint) -> Origin | None:
    """Of a curve of equilibria, or of cycles of a map."""
    if supports(system.given, Feature.MAP_CYCLES):
        system = system.iterated(int(point.data.get("period", 1)))
    elif point.branch.period is not None and point.type != "GH":
        return None
    kind, z = (
        POINT_TYPES[point.type],
        place_of(system, point),
    )
    on = point.branch.type
    if on in ("HOM", "SNIC", "LPC"):  # a curve of orbits ends on one of equilibria
        if point.type == "BT":
            return switch_at(point.label, kind, "LP", system, z, point.data)
        kind = POINT_TYPES["LP" if point.type == "NCH" else "H"]
    elif on:
        return switch_at(point.label, kind, on, system, z, point.data)
    return Origin(point.label, kind, system, z, eigenvalue_of(point.data))


def check_forcing(system: System, branch: Branch) -> None:
    if supports(system.given, Feature.RESPONSES) and not branch.multiple:
        raise InputError(
            "this start is of the model without its forcing, which the new range switches on; state the model's"
            " forcing_period and compute the start again, so that its equilibria count as responses"
        )
