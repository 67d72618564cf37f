"""The meaning of each type of point and each reason for an end."""

POINT_NAMES = {
    "LP": "fold",
    "BP": "branch point",
    "H": "Hopf",
    "PD": "period doubling",
    "NS": "Neimark-Sacker",
    "BC": "border collision",
    "LPC": "fold of cycles",
    "BPC": "branch point of cycles",
    "CP": "cusp",
    "BT": "Bogdanov-Takens",
    "GH": "generalised Hopf",
    "ZH": "zero-Hopf",
    "HH": "double Hopf",
    "GPD": "generalised flip",
    "CH": "Chenciner",
    "R1": "1:1 resonance",
    "R2": "1:2 resonance",
    "R3": "1:3 resonance",
    "R4": "1:4 resonance",
    "LPPD": "fold-flip",
    "LPNS": "fold-Neimark-Sacker",
    "PDNS": "flip-Neimark-Sacker",
    "NSNS": "double Neimark-Sacker",
}

# Ends that leave nothing unknown.
COMPLETE_ENDS = {
    "range": "reaches the end of the range",
    "bound": "reaches a bound of a state",
    "closed": "closes on itself",
    "infinity": "runs off to infinity",
    "border": "reaches a kink of the equations",
    "merged": "merges with a cycle of shorter period",
    "hopf": "shrinks to a Hopf point",
    "max_period": "reaches max_period, likely near a homoclinic orbit",
    "BT": "ends at a Bogdanov-Takens point",
    "R1": "ends at a 1:1 resonance",
    "R2": "ends at a 1:2 resonance",
}
# Ends that are also reported as warnings.
BROKEN_ENDS = {
    "discontinuity": "ends at a discontinuity of the equations",
    "undefined": "ends where the equations become undefined",
    "stalled": "could not be followed further, even in the shortest steps",
    "steps": "was stopped unfinished, after the largest number of steps",
    "mesh": "could not be followed further: the orbit needs a finer mesh than the largest",
}
ENDS = COMPLETE_ENDS | BROKEN_ENDS

DOUBTS = {
    "grazing": (
        "an eigenvalue or test function touches zero near {place} without a clear crossing; "
        "a degenerate point or a very close pair of points may lie there"
    ),
    "neutral": (
        "from {place} on, an eigenvalue stays on the stability boundary to within rounding, "
        "so the linearisation does not decide stability there"
    ),
    "multipliers": (
        "from {place} on, the Floquet multipliers are unreliable because the cycle almost touches an "
        "equilibrium; stability is carried over and no points are sought there"
    ),
    "kink": (
        "from {place} on, the cycle crosses a kink of the equations, so its period is good to about 1e-4 and its"
        " multipliers to about 1e-2"
    ),
    "missed": (
        "eigenvalues change sides, or the branch turns, near {place}, where PyCont detected no point even in its"
        " shortest steps; the default engine can locate it"
    ),
    "gave up": "PyCont cannot evaluate or correct the equations beside {place}; the default engine may get further",
    "unfollowed": (
        "PyCont cannot cross the kink of the equations at {place}, so the branch beyond it is missing; the default"
        " engine follows it"
    ),
    "unexplained": "the number of unstable multipliers changes near {place}, but no bifurcation could be located",
}
