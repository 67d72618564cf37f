"""PyCont's own curves, in one parameter and in two, run a stretch at a time.

The corrector (Moore-Penrose), the step control, the test functions and their location are all PyCont's, on a real
generator and with its own derivatives by differences. This module only sets a run up and reads it back.
"""

import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..continuation.newton import OnCurve
from ..spectra.boundary import IMAGINARY_AXIS, UNIT_CIRCLE
from ..systems.system import System
from ..tolerances import NEAR, NOISE
from .export import ScaledGenerator
from .loader import privately, pydstool

# Its derivatives by differences are good to about 1e-10, so it can meet these and little more.
_CORRECTED_TO, _TEST_ZERO = 1e-8, 1e-9
_SHRINKS_TO = 0.3  # PyCont shortens a step by 0.8 at a time; past this share it is quicker to start a new run
# Our names for its types of point, where they differ, and the fewest states that each test needs.
_OUR_NAMES = {"LPC": "LP", "DH": "HH"}
_FEWEST_STATES = {"H": 2, "NS": 2, "BT": 2, "ZH": 3, "DH": 4}
# With this many states, the matrix that a class borders has one entry. That is 0 on the curve, and the border fails.
_SINGULAR_AT = {"H-C1": 2, "FD-C": 1, "FL-C": 1}


class CurveClass(NamedTuple):
    name: str
    tests: tuple[str, ...] = ()  # the types of point that it detects, in the order in which they are asked for


# By the stability boundary, and by the type of point that the curve consists of: None for a branch.
CURVE_CLASSES = {
    (IMAGINARY_AXIS, None): CurveClass("EP-C", ("BP", "LP", "H")),
    (IMAGINARY_AXIS, "LP"): CurveClass("LP-C", ("CP", "BT", "ZH")),
    (IMAGINARY_AXIS, "H"): CurveClass("H-C1", ("BT", "ZH", "DH", "GH")),
    (UNIT_CIRCLE, None): CurveClass("FP-C", ("BP", "LPC", "PD", "NS")),
    (UNIT_CIRCLE, "LP"): CurveClass("FD-C", ("CP",)),
    (UNIT_CIRCLE, "PD"): CurveClass("FL-C"),
    (UNIT_CIRCLE, "NS"): CurveClass("NS-C"),
}


class Detected(NamedTuple):
    """A point as PyCont located it."""

    type: str
    z: Array
    branch: Array | None = None  # at a BP or PD, PyCont's direction of the branch that is born there


class Steps(NamedTuple):
    """How many steps a run may take, and their lengths in scaled variables."""

    first: float
    longest: float
    most: int


class Stretch(NamedTuple):
    """The steps of one run, in the model's units. A run stops at the first step in which it detects a point."""

    rows: list[OnCurve]  # without the first, which was given
    detected: list[Detected]  # within the last step
    next_step: float


def has_test(system: System, kind: str | None, point_type: str) -> bool:
    """Whether PyCont can detect this type of point on a curve of this kind."""
    return point_type in (_OUR_NAMES.get(test, test) for test in CURVE_CLASSES[system.boundary, kind].tests)


class PyCont:
    """A `ContClass` on the smooth piece of a system that holds z. `kind` is as in CURVE_CLASSES."""

    def __init__(self, system: System, z: Array, kind: str | None = None) -> None:
        self.system, (self._class, tests) = system, CURVE_CLASSES[system.boundary, kind]
        self._tests = [test for test in tests if system.n >= _FEWEST_STATES.get(test, 1)]
        self._scaled = ScaledGenerator(system, z, padded=system.n == _SINGULAR_AT.get(self._class))
        self._random = np.random.default_rng(0)
        with privately(self._random):
            self._problem = pydstool().ContClass(self._scaled.generator)
        # At each evaluation the generator parses every name for dots, in nine tenths of the time. Ours have none.
        self._problem.gensys._FScompatibleNames = lambda named: named

    def run(self, start: OnCurve, scale: Array, rate: float, steps: Steps, detect: bool = True) -> Stretch:
        """In variables divided by `scale`, and in time multiplied by `rate`. Each run draws new borders."""
        units, tests = dict(zip(self._scaled.scales, scale.tolist()), rate=rate), self._tests if detect else []
        with privately(self._random):
            rows, found, next_step = self._forward(OnCurve(start.z / scale, start.tangent / scale), units, tests, steps)
            detected = []
            while found:
                branch = None if found.branch is None else found.branch * scale
                detected.append(Detected(_OUR_NAMES.get(found.type, found.type), found.z * scale, branch))
                # It stops at the first type that it finds in a step, so the step is taken again for the others.
                tests = tests[tests.index(found.type) + 1 :]
                length = float((rows[-1].z - rows[-2].z) @ rows[-2].tangent)
                found = self._forward(rows[-2], units, tests, Steps(length, length, 1))[1] if tests else None
        return Stretch([OnCurve(z * scale, tangent * scale) for z, tangent in rows[1:]], detected, next_step)

    def _named(self, vector: Array) -> dict[str, float]:
        return dict(zip(self._scaled.variables, vector.tolist())) | self._scaled.padding

    def _vector(self, named: Mapping[str, float]) -> Array:
        return np.array([named[name] for name in self._scaled.variables])

    def _new_curve(self, start: OnCurve, units: dict[str, float], tests: list[str], steps: Steps) -> Any:
        settings = pydstool().args(
            name="branch",
            force=True,
            type=self._class,
            freepars=self._scaled.free,
            initpoint=self._named(start.z) | units,
            initdirec=self._named(start.tangent / np.linalg.norm(start.tangent)),
            LocBifPoints=tests,
            StopAtPoints=tests,
            MaxNumPoints=steps.most + 1,
            # It passes settings through their repr, so they must be Python's own floats.
            StepSize=float(steps.first),
            MaxStepSize=float(steps.longest),
            MinStepSize=float(_SHRINKS_TO * steps.first),
            VarTol=_CORRECTED_TO,
            # A curve's last equation is an unscaled determinant, so there the length of a correction must decide.
            FuncTol=_CORRECTED_TO if len(self._scaled.free) == 1 else NEAR,
            TestTol=_TEST_ZERO,
            MaxCorrIters=8,
            MaxTestIters=30,
            verbosity=0,
        )
        self._problem.newCurve(settings)
        curve = self._problem["branch"]
        if self.system.period > 1:  # its two-parameter classes ignore the setting `period`
            curve.period = curve.sysfunc.period = self.system.period
        return curve

    def _forward(
        self, start: OnCurve, units: dict[str, float], tests: list[str], steps: Steps
    ) -> tuple[list[OnCurve], Detected | None, float]:
        """One run: its regular points from the start on, the point detected in its last step, and its next length."""
        curve = None
        with _interruptible() as guard, suppress(*_numerical_failures()):
            curve = self._new_curve(start, units, tests, steps)
            curve.Corrector = guard.watch(partial(_beside_singular, curve.Corrector))
            curve.forward()
        if curve is None or not (last := getattr(curve, "loc", 0)):
            return [], None, steps.first
        columns = [(curve.varslist + curve.freepars).index(name) for name in self._scaled.variables]
        rows = list(map(OnCurve, curve.curve[: last + 1, columns], curve.V[: last + 1, columns]))
        labels = curve.CurveInfo[last]
        for kind, point in curve.BifPoints.items():
            # A point counts once it is located, even if PyCont then failed to work out its coefficients.
            if point.found:
                if stop := labels.get("P"):  # the point has taken the place of the step's end
                    rows[-1] = OnCurve(self._vector(stop["startx"]), self._vector(stop["data"].V))
                found = point.found[0]
                branch = self._vector(found.branch) if "branch" in found else None
                return rows, Detected(kind, self._vector(found.X), branch), curve.StepSize
        # A run that broke off has a sound last step if it got as far as testing it.
        is_sound = "P" in labels or any(test[last].any() for test in curve.TestFuncs)
        return rows[: last + is_sound], None, curve.StepSize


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
