"""PyCont's predictor-corrector loop, with our corrector and detection in its hooks."""

import math
import sys
from collections import defaultdict
from functools import cache
from typing import Any, Protocol

from ..arrays import Array
from .loader import pydstool

_POINTS_PER_RUN = 128  # PyCont allocates its arrays in advance, so a long branch is several runs
_KEEP_STEP = 6  # PyCont lengthens the step itself if the corrector reports fewer iterations than this
_RETRY_FACTOR = 0.8  # and shortens it by this before it retries


class Follower(Protocol):
    """The decisions that PyCont's loop asks for while it steps one direction of a curve."""

    length: float
    end: Any  # None until the curve is finished

    @property
    def prediction(self) -> tuple[Array, Array]:
        """The last point and its tangent."""

    def advance(self, predicted: Array) -> bool:
        """Correct and audit the predicted point; move there or refuse it. Sets the next `length` either way."""


class _Hooks:
    """Overrides of PyCont's `Continuation`, whose `_compute` is inherited unchanged.

    Its constructor is left out: it only wires up the generator's interpreted functions, which the
    compiled ones replace, and fixes a dimension, which an adaptive mesh changes.
    """

    curvetype = "EP-C"
    varslist = freepars = auxpars = ()
    reset: Any

    def __init__(self, follower: Follower) -> None:
        self.reset()
        self.follower = follower
        self.failure: BaseException | None = None
        self.dim = len(follower.prediction[0])
        self.coords = self.params = slice(0, 0)
        self.sysfunc = self.CorrFunc = _AlreadyOnCurve(follower)
        self.Corrector = self._correct
        self.CurveInfo: Any = defaultdict(tuple)
        self.MaxNumPoints, self.ClosedCurve, self.verbosity = _POINTS_PER_RUN, math.inf, 0
        self.StepSize, self.MinStepSize, self.MaxStepSize = follower.length, -math.inf, math.inf

    def _createTestFuncs(self) -> None:
        # A step is audited before it is accepted, so the test functions belong to the corrector.
        self.TestFuncs: list[Any] = []
        self.BifPoints = {"end": None}

    def _preTestFunc(self, X: Array, V: Array) -> None:
        pass

    def _savePointInfo(self, loc: int) -> None:
        pass

    def _correct(self, X: Array, V: Array) -> tuple[int, bool, bool, None]:
        follower = self.follower
        try:
            accepted = follower.advance(X.copy())
        except BaseException as error:  # PyCont's bare `except` would swallow it, Ctrl-C included
            self.failure = error
            return _KEEP_STEP, False, True, None
        if accepted and len(follower.prediction[0]) == self.dim:
            X[:], V[:] = follower.prediction
        self.StepSize = follower.length if accepted else follower.length / _RETRY_FACTOR
        return _KEEP_STEP, accepted or follower.end is not None, False, None

    def _checkForBifPoints(self) -> bool:
        return self.follower.end is not None or len(self.follower.prediction[0]) != self.dim


class _AlreadyOnCurve:
    """What `_compute` checks its first point with. The follower has converged there already."""

    def __init__(self, follower: Follower) -> None:
        self._follower = follower

    def __call__(self, z: Array) -> Array:
        return z[:1] - self._follower.prediction[0][:1]

    def jac(self, z: Array) -> Array:
        return z[None, :0]


@cache
def curve_class() -> Any:
    pydstool()
    return type("Curve", (_Hooks, sys.modules["PyDSTool.PyCont.Continuation"].Continuation), {})


def run(follower: Follower) -> None:
    """Let PyCont step the follower to its end."""
    while follower.end is None:
        curve = curve_class()(follower)
        curve._compute(*follower.prediction)
        if curve.CurveInfo[curve.loc][0] == "MX":
            # With no failure recorded, Ctrl-C came in the instant between PyCont's `try` and ours.
            raise curve.failure or KeyboardInterrupt
