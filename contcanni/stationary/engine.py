"""What an engine decides: which curves detect the points, who takes the steps, and how a new branch is begun."""

from collections.abc import Sequence

from ..arrays import Array
from ..continuation.curve import Event
from ..continuation.follower import Follower
from ..systems.system import System
from .branch import Equilibria
from .loci import Locus
from .point_types import PointType
from .switching import departures


class Engine:
    """The default engine, contcanni's audited follower. The other one is `pydstool.engine.PyContEngine`."""

    name = "audited"
    follower: type[Follower[Array]] = Follower

    def check(self, system: System, with_limit_cycles: bool = False) -> None:
        """Refuse, before any work is done, what this engine cannot follow."""

    def equilibria(self, system: System, z: Array, multiple_points: Sequence[Event[Array]]) -> Equilibria:
        """The branch through z."""
        return Equilibria(system, z, multiple_points)

    def locus(self, kind: PointType, system: System, z: Array, eigenvalue: complex) -> Locus:
        """The curve of points of this kind through z, in two parameters."""
        return Locus(kind, system, z, eigenvalue)

    def departures(self, event: Event[Array], factor: int, count: int) -> list[tuple[System, Array]] | None:
        """As `switching.departures`. Of those with period 1, the last is followed first."""
        return departures(event, factor, count)


AUDITED = Engine()
