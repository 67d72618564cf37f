"""Every branch that a search and switching at bifurcations can find."""

from collections import deque
from collections.abc import Iterable, Sequence

import numpy as np

from .. import limits
from ..arrays import Array, numerical_work
from ..bifurcations.launch import NotIsolated
from ..bifurcations.newton import row_sizes
from ..bifurcations.problem import Event
from ..bifurcations.scales import scale_at
from ..bifurcations.search import MOST_FACES, faces, search, slices
from ..bifurcations.switching import born_at, departures, lies_on
from ..engine.path import Path
from ..errors import ComputationError
from ..model.conservation import reduced_system
from ..model.inputs import as_count
from ..model.model import Model
from ..model.system import System
from ..progress import Progress
from ..results.result import Result
from .arguments import Span, free_range, freed, requested_values
from .assembly import assemble, drop_repeats, piece_of, place_of
from .starts import equilibrium_near, guess_of
from .trace import branch_through, not_isolated, nothing_found

MAP_PERIOD = 8
MOST_BRANCHES = 200


def diagram(
    model: Model,
    free: str | None = None,
    span: Span | None = None,
    *,
    at: Iterable[float] = (),
    max_period: float | None = None,
    cycles: bool = False,
    progress: bool | None = None,
) -> Result:
    """All the branches of equilibria that can be found, with no start needed.

    For a map it also follows the cycles born at flips and strong resonances, up to `max_period`
    (8 unless given). For a flow, `cycles=True` adds the limit cycles born at its Hopf points, and
    `max_period` is that of `contcanni.cycles`. A search cannot prove that it has found every detached branch.
    """
    free, span = free_range(model, free, span)
    values, model = requested_values(at, free, span), freed(model, {free: span})
    longest = 1
    if model.kind == "map":
        longest = MAP_PERIOD if max_period is None else as_count(max_period, "max_period", 1, limits.MAP_PERIOD)
    with numerical_work(), Progress("diagram", progress) as shown:
        system = reduced_system(model, {free: span})
        explorer = _Explorer(system, values, longest, shown)
        explorer.explore()
        pieces = [piece_of(own, path) for own, path, _ in explorer.followed]
        if cycles and model.kind == "ode":
            from .cycles import cycles_of_all

            pieces += cycles_of_all(system, pieces, values, max_period, shown, explorer.warnings)
        settings = {"analysis": "diagram", "at": values, "max_period": max_period, "cycles": cycles}
        return assemble(model, {free: span}, pieces, explorer.warnings, settings)


class _Explorer:
    def __init__(self, system: System, at: Sequence[float], max_period: int, progress: Progress) -> None:
        self.system, self.at, self.max_period, self.progress = system, at, max_period, progress
        self.followed: list[tuple[System, Path[Array], Array]] = []
        self.events: list[Event] = []
        self.warnings: list[str] = []
        self._degenerate: list[str] = []
        self._most = max(6, int(MOST_BRANCHES * min(1, (10 / system.n) ** 1.5)))

    def explore(self) -> None:
        system = self.system
        seeds = search(system, slices(*system.ranges[0]), 3000, roam=True)
        if system.model.start and (z := equilibrium_near(system, guess_of(system))) is not None:
            seeds.insert(0, z)
        if len(faces(system)) >= MOST_FACES:
            self.warnings.append(f"only {MOST_FACES} of the faces on which species are absent were searched")
        pending = deque((system, z) for z in seeds)
        later: deque[tuple[System, Array]] = deque()  # cycles wait, so that a limit never costs a fixed point
        while pending or later:
            own, z = (pending or later).popleft()
            if not own.within_ranges(z) or self._is_known(own, z):
                continue
            if len(self.followed) >= self._most:
                self.warnings.append(
                    f"the diagram is incomplete: it was stopped at {self._most} branches; set bounds on the states"
                )
                break
            for event in self._follow(own, z):
                for seed in self._departures(event):
                    pending.appendleft(seed) if seed[0].period == 1 else later.append(seed)
        if not self.followed:
            raise ComputationError(self._degenerate[0]) if self._degenerate else nothing_found(system)
        self.warnings += self._degenerate[:1]

    def _is_known(self, system: System, z: Array) -> bool:
        same_period = [rows for own, _, rows in self.followed if own.period == system.period]
        for point in system.orbit(z):
            scale = scale_at(system, point)
            if any(lies_on(system.evaluate, rows, point, scale) for rows in same_period):
                return True
        return False

    def _follow(self, system: System, z: Array) -> list[Event]:
        """Follow the branch through z, and return its new points."""
        self.progress.detail = f", branch {len(self.followed) + 1}"
        try:
            path = branch_through(system, z, self.at, self.progress.advance)
        except NotIsolated:
            # Far out, where terms are huge, rounding alone can make a point look like a singular equilibrium.
            usual = row_sizes(system.evaluate, np.append(system.typical[:-1], z[-1]), system.typical)
            if (np.abs(system.evaluate(z)[0]) < 1e-9 * usual).all():
                self._degenerate.append(not_isolated(system, z))
            return []
        rows = np.array(path.points)
        samples = rows[np.linspace(0, len(rows) - 1, 7).astype(int)[1:-1]]
        if len(rows) < 2 or sum(self._is_known(system, sample) for sample in samples) > 2:
            return []
        drop_repeats(path, self.events)
        self.events += path.events
        self.followed.append((system, path, rows))
        return path.events

    def _departures(self, event: Event) -> list[tuple[System, Array]]:
        born = born_at(event)
        if born is None or born[0] * event.system.period > self.max_period:
            return []
        seeds = departures(event, *born)
        if seeds is None:
            self.warnings.append(
                f"no branch could be started from the {event.type} point at {place_of(event.system, event.z)}"
            )
        return seeds or []
