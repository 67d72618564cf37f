"""Enclosing a listed point, by the method for its type."""

from typing import NamedTuple

from ..arrays import Array
from ..tolerances import SURE
from .crossings import enclose_crossing
from .equations import Equations
from .intervals import around, inside
from .invasions import enclose_invasion
from .kinks import enclose_collision
from .neighbourhood import Found


class Listed(NamedTuple):
    type: str
    z: Array  # all the states, then the parameter


def enclose_point(equations: Equations, point: Listed) -> Found:
    """Nothing is found unless the listed place is within SURE of the true one."""
    if point.type == "BP":
        found = enclose_invasion(equations, point.z)
    elif point.type == "BC":
        found = enclose_collision(equations, point.z)
    else:
        found = enclose_crossing(equations, point.z, point.type)
    is_right = found.enclosure is not None and inside(found.enclosure, around(point.z, SURE * equations.scale(point.z)))
    return found if is_right else Found()
