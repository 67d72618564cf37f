"""Why a curve ends, and what may be doubtful along it, each with its sentence for the user."""

from enum import Enum

from .. import limits
from ..spectra.linearisation import Uncertainty


class End(Enum):
    """`code` is what results hold. An end that is `broken` leaves something unknown, and is also a warning."""

    RANGE = "range", "reaches the end of the range"
    BOUND = "bound", "reaches a bound of a state"
    CLOSED = "closed", "closes on itself"
    INFINITY = "infinity", "runs off to infinity"
    BORDER = "border", "reaches a kink of the equations"
    MERGED = "merged", "merges with a cycle of shorter period"
    HOPF = "hopf", "shrinks to a Hopf point"
    MAX_PERIOD = "max_period", "reaches its longest period"
    BT = "BT", "ends at a Bogdanov-Takens point"
    GH = "GH", "ends at a generalised Hopf point"
    NCH = "NCH", "ends where a homoclinic orbit's saddle meets a fold"
    R1 = "R1", "ends at a 1:1 resonance"
    R2 = "R2", "ends at a 1:2 resonance"
    DISCONTINUITY = "discontinuity", "ends at a discontinuity of the equations", True
    UNDEFINED = "undefined", "ends where the equations become undefined", True
    STALLED = "stalled", "could not be followed further, even in the shortest steps", True
    STEPS = "steps", "was stopped unfinished, after the largest number of steps", True
    UNFINISHED = "unfinished", "was left unfinished", True
    UNSTABLE = "unstable", "was left where its cycle is too unstable to be computed further", True
    ROOTS = "roots", f"was left where it has more than the limit of {limits.UNSTABLE_ROOTS} unstable roots", True
    MESH = "mesh", "could not be followed further: the orbit needs a finer mesh than the largest", True

    def __init__(self, code: str, sentence: str, broken: bool = False) -> None:
        self.code, self.sentence, self.broken = code, sentence, broken


class Doubt(Enum):
    GRAZING = (
        "an eigenvalue or test function touches zero near {place} without a clear crossing; "
        "a degenerate point or a very close pair of points may lie there"
    )
    NEUTRAL = (
        "from {place} on, an eigenvalue stays on the stability boundary to within rounding, "
        "so the linearisation does not decide stability there"
    )
    ALONG_KINK = (
        "at {place} the branch runs along a kink of the equations, so its stability and its points are those of one"
        " side only"
    )
    MULTIPLIERS = (
        "from {place} on, the Floquet multipliers are unreliable, as where the cycle almost touches an "
        "equilibrium; stability is carried over and no points are sought there"
    )
    KINK = (
        "from {place} on, the cycle crosses a jump of the equations, which its multipliers leave out; so its stability"
        " and its points are unreliable"
    )
    FAMILY = (
        "at {place} the cycles form a family at one parameter value, as in a conservative system; they are not limit"
        " cycles, and their stability is neutral"
    )
    LOOSE = "near {place} the orbit could not be made long enough, so the curve is only that of a long period there"
    NO_CONNECTION = "at {place} the period is very long, but no connection could be located"
    SADDLE_AHEAD = "at {place} the period is very long: the cycle nears a saddle, but no connection could be located"
    BRANCH_POINT_AHEAD = (
        "at {place} the period is very long: the cycle nears a branch point of the equilibria, where no connection is"
        " named"
    )
    MULTIPLE = "the point at {place} is multiple; only one of the families born there is followed"
    UNEXPLAINED = "the number of unstable multipliers changes near {place}, but no bifurcation could be located"
    UNCOUNTED = Uncertainty.UNCOUNTED.value
    QUADRATURE = Uncertainty.QUADRATURE.value
    PYCONT_MISSED = (
        "the audit shows a bifurcation near {place}, where PyCont detected no point even in its shortest steps, so"
        " none is listed; the default engine can locate it"
    )
    PYCONT_NO_TEST = (
        "the audit shows points for which PyCont has no test, one of them near {place}, so they are not listed; the"
        " default engine can locate them"
    )
    PYCONT_STUCK = "PyCont cannot evaluate or correct the equations beside {place}; the default engine may get further"
    PYCONT_KINK = (
        "PyCont cannot cross the kink of the equations at {place}, so the branch ends there and no border collision is"
        " listed; the default engine follows it"
    )

    def sentence(self, place: str) -> str:
        return self.value.format(place=place)


class Refusal(Enum):
    """Why a step is refused. A curve that can go no further gives the reason for its last."""

    NO_CONVERGENCE = "Newton's method does not converge"
    UNDEFINED = "the equations have no value"
    AT_POLE = "a pole lies just ahead"
    SHARP_TURN = "the curve turns too sharply"
    OFF_THE_CURVE = "the equations do not hold between the ends of a step"
    ROUGH = "the Jacobian is not smooth within a step"
    OUT_OF_SIGHT = "an eigenvalue arrives from beyond those that are watched"
    SINGULAR = "the constraints become singular"
    # The rules of `audit`.
    ACROSS_THE_DISC = "a multiplier jumps across the unit disc"
    CUBIC_DIPS = "a test function may cross zero and come back within a step"
    OPPOSITE_CROSSINGS = "two eigenvalues may cross in opposite directions"
    COLLISION = "two eigenvalues may collide, and one cross and come back"
    OFF_THE_CHORD = "an eigenvalue near the boundary swerves within a step"
    # Locating the points within a step.
    THREE_ZEROS = "a zero may have two more beside it"
    NOT_LOCATED = "a point cannot be located"
    TOO_CLOSE = "two points cannot be told apart"
    TOO_FAST = "an eigenvalue or multiplier moves too fast"
    OTHER_BRANCH = "a step may have jumped to another branch"
    PAST_THE_END = "a step has passed through the end of the branch"
    NOT_DETECTED = "PyCont does not detect a point"


class Unresolved(Exception):
    """A step is refused: what happens within it cannot be explained at this length."""

    def __init__(self, refusal: Refusal) -> None:
        self.refusal = refusal
