"""What all surveys share: follow each start that is not known, and go on from the points that are found."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from ..arrays import Array
from ..continuation.curve import Point
from ..continuation.follower import Request
from ..continuation.path import Path
from ..errors import ComputationError
from ..stationary.point_types import PointType
from ..stopping import checkpoint
from ..systems.system import System

Start = TypeVar("Start")


@dataclass(eq=False)
class Followed(Generic[Point]):
    system: System
    path: Path[Point]
    kind: PointType | None = None  # of the points that a curve in two parameters consists of

    @property
    def has_orbits(self) -> bool:
        """Whether its points are cycles of a flow, and not vectors z."""
        return not isinstance(self.path.points[0], np.ndarray)

    def solution(self, row: int) -> Array:
        """Rows z of all that is one solution with a point: itself, the points of a map's cycle, or an orbit's nodes."""
        point: Any = self.path.points[row]
        return point.states if self.has_orbits else self.system.orbit(point)

    @cached_property
    def rows(self) -> Array:
        """z for each point; of an orbit, at its start."""
        points: list[Any] = self.path.points
        return np.array([cycle.states[0] for cycle in points] if self.has_orbits else points)

    @cached_property
    def extremes(self) -> Array:
        """The least and the greatest of each column of `rows`."""
        return np.array([self.rows.min(axis=0), self.rows.max(axis=0)])

    def samples(self) -> list[Point]:
        """Five points from across it."""
        return [self.path.points[k] for k in np.linspace(0, len(self.path.points) - 1, 7).astype(int)[1:-1]]


class Survey(ABC, Generic[Start, Point]):
    limit: str  # the warning once there is no more room

    def __init__(self, request: Request) -> None:
        self.request, self.followed, self.warnings = request, list[Followed[Point]](), list[str]()
        self.is_full = False

    @abstractmethod
    def contains(self, start: Start) -> bool:
        """Whether what would be followed from it is known."""

    @abstractmethod
    def has_room(self, start: Start) -> bool: ...

    @abstractmethod
    def follow(self, start: Start) -> list[Followed[Point]]:
        """What is new through a start, without the special points that are known. May raise ComputationError."""

    @abstractmethod
    def name(self, start: Start) -> str:
        """What is followed from it, for the line of progress."""

    def branch_out(self, start: Start, followed: Followed[Point], pending: deque[Start]) -> None:
        """Add the starts at the special points of a new branch."""

    def explore(self, starts: Iterable[Start]) -> list[Followed[Point]]:
        """Follow the starts and all that branches off them. Returns what is new."""
        pending, new = deque(starts), []
        while pending:
            checkpoint()
            start = pending.popleft()
            try:
                if (self.is_full and not self.has_room(start)) or self.contains(start):
                    continue
                if not self.has_room(start):
                    self.is_full = True
                    raise ComputationError(self.limit)
                self.request.on_task(f"{self.name(start)}; {len(self.followed)} done, {len(pending)} waiting")
                for followed in self.follow(start):
                    self.followed.append(followed)
                    self.branch_out(start, followed, pending)
                    new.append(followed)
                    self.request.on_branch(self.followed)
            except ComputationError as error:
                checkpoint()  # being stopped is then the cause
                self.warnings.append(str(error))
        return new
