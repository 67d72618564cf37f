"""PyCont's own curves of equilibria (`EP-C`) and fixed points (`FP-C`), run a stretch at a time.

The corrector (Moore-Penrose), the step control, the test functions and their location are all PyCont's, on a real
generator and with its own derivatives by differences. This module only sets a run up and reads it back.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..model.system import System
from ..tolerances import NOISE
from .export import ScaledGenerator
from .loader import privately, pydstool

MOST_STATES = 20  # its Hopf test builds the bialternate product in Python loops, at a cost of n^4 a point
# Its derivatives by differences are good to about 1e-10, so it can meet these and little more.
_CORRECTED_TO, _TEST_ZERO = 1e-8, 1e-9
_SHRINKS_TO = 0.3  # PyCont shortens a step by 0.8 at a time; past this share it is quicker to start a new run
# In the order in which they are asked for: PyCont's name for each type of point, and ours.
_FLOW_TYPES = {"BP": "BP", "LP": "LP", "H": "H"}
_MAP_TYPES = {"BP": "BP", "LPC": "LP", "PD": "PD", "NS": "NS"}


class Detected(NamedTuple):
    """A point as PyCont located it."""

    type: str
    z: Array


class Stretch(NamedTuple):
    """The steps of one run, in the model's units. A run stops at the first step in which it detects a point."""

    points: Array  # without the first, which was given
    tangents: Array
    detected: list[Detected]  # within the last step
    next_step: float


def check_size(system: System) -> None:
    if system.n > MOST_STATES:
        raise InputError(
            f"the engine pycont takes at most {MOST_STATES} states, because its test functions would take seconds a"
            f" step, and this model has {system.n}; use the default engine"
        )


class PyCont:
    """A `ContClass` on the smooth piece of a system that holds z."""

    def __init__(self, system: System, z: Array) -> None:
        self.system, self._scaled = system, ScaledGenerator(system, z)
        self._types = _MAP_TYPES if system.is_map else _FLOW_TYPES
        self._random = np.random.default_rng(0)
        with privately(self._random):
            self._problem = pydstool().ContClass(self._scaled.generator)

    def run(
        self, z: Array, tangent: Array, scale: Array, rate: float, step: float, longest: float, count: int
    ) -> Stretch:
        """Up to `count` steps, from the length `step` up to `longest`. Each run draws new borders."""
        units, types = dict(zip(self._scaled.scales, scale.tolist()), rate=rate), list(self._types)
        with privately(self._random):
            curve = self._new_curve(z / scale, tangent / scale, units, types, step, longest, count)
            points, tangents, found = self._forward(curve)
            detected = []
            while found:
                detected.append(Detected(self._types[found.type], found.z * scale))
                # It stops at the first type that it finds in a step, so the step is taken again for the others.
                types = types[types.index(found.type) + 1 :]
                length = float((points[-1] - points[-2]) @ tangents[-2])
                again = self._new_curve(points[-2], tangents[-2], units, types, length, length, 1)
                found = self._forward(again)[2] if types else None
        return Stretch(points[1:] * scale, tangents[1:] * scale, detected, curve.StepSize)

    def _new_curve(
        self,
        z: Array,
        tangent: Array,
        units: dict[str, float],
        types: list[str],
        step: float,
        longest: float,
        count: int,
    ) -> Any:
        names = self._scaled.variables
        settings = pydstool().args(
            name="branch",
            force=True,
            type="FP-C" if self.system.is_map else "EP-C",
            freepars=names[-1:],
            initpoint=dict(zip(names, z.tolist())) | units,
            initdirec=dict(zip(names, (tangent / np.linalg.norm(tangent)).tolist())),
            LocBifPoints=types,
            StopAtPoints=types,
            MaxNumPoints=count + 1,
            # It passes settings through their repr, so they must be Python's own floats.
            StepSize=float(step),
            MaxStepSize=float(longest),
            MinStepSize=float(_SHRINKS_TO * step),
            VarTol=_CORRECTED_TO,
            FuncTol=_CORRECTED_TO,
            TestTol=_TEST_ZERO,
            MaxCorrIters=8,
            MaxTestIters=30,
            verbosity=0,
        )
        self._problem.newCurve(settings)
        return self._problem["branch"]

    def _forward(self, curve: Any) -> tuple[Array, Array, Detected | None]:
        """The regular points of a run with their tangents, and the point detected in its last step."""
        with _interruptible() as guard:
            curve.Corrector = guard.watch(partial(_beside_singular, curve.Corrector))
            with suppress(*_numerical_failures()):
                curve.forward()
        names, last = self._scaled.variables, getattr(curve, "loc", 0)
        if not last:
            return np.zeros((0, len(names))), np.zeros((0, len(names))), None
        points, tangents, labels = curve.curve[: last + 1], curve.V[: last + 1], curve.CurveInfo[last]
        for kind, point in curve.BifPoints.items():
            # A point counts once it is located, even if PyCont then failed to work out its coefficients.
            if point.found:
                if stop := labels.get("P"):  # the point has taken the place of the step's end
                    points[-1] = [stop["startx"][name] for name in names]
                    tangents[-1] = [stop["data"].V[name] for name in names]
                return points, tangents, Detected(kind, np.array([point.found[0].X[name] for name in names]))
        # A run that broke off has a sound last step if it got as far as testing it.
        sound = last + ("P" in labels or any(test[last].any() for test in curve.TestFuncs))
        return points[:sound], tangents[:sound], None


def _beside_singular(corrector: Callable[[Array, Array], Any], z: Array, tangent: Array) -> Any:
    """Locating a point that is also a branch point may land on it to the last digit, where the corrector fails."""
    try:
        return corrector(z, tangent)
    except np.linalg.LinAlgError:
        z += NOISE * tangent
        return corrector(z, tangent)


def _numerical_failures() -> tuple[type[Exception], ...]:
    """What PyCont raises where a corrector fails, a matrix is singular or the equations are undefined.

    At a singular branch point it means to raise an error of its own, whose name it has not imported.
    """
    return pydstool().errors.PyDSTool_Error, ArithmeticError, ValueError, IndexError, NameError


class _Guard:
    """Keeps what PyCont's bare `except` clauses would swallow, to raise it once the run is over."""

    def __init__(self) -> None:
        self.swallowed: BaseException | None = None

    def watch(self, function: Callable[..., Any]) -> Callable[..., Any]:
        def watched(*args: Any) -> Any:
            self.check()
            try:
                return function(*args)
            except BaseException as error:
                if not isinstance(error, _numerical_failures()):
                    self.swallowed = error
                raise

        return watched

    def check(self) -> None:
        if self.swallowed is not None:
            raise self.swallowed


@contextmanager
def _interruptible() -> Iterator[_Guard]:
    """Ctrl-C may also come inside the bare `except` clauses that are not around the corrector."""
    guard, handler = _Guard(), signal.getsignal(signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield guard
        return
    signal.signal(signal.SIGINT, guard.watch(handler))
    try:
        yield guard
    finally:
        signal.signal(signal.SIGINT, handler)
    guard.check()
