"""Flows and forced flows whose cycles are known exactly, in bent coordinates and random units.

`python tests/generated/cycles.py FIRST COUNT [FAMILY ...]` runs that many seeds of each family.
"""

import math
import sys
import time
import warnings
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

import contcanni as cc

OF_CYCLES = ("LPC", "BPC", "PD", "NS", "HOM", "SNIC", "HET")
S = "(x^2 + y^2)"


class Plain(NamedTuple):
    """A model in its own coordinates, with a parameter q from 0 to 1."""

    equations: dict
    points: list  # of (type, q)
    cycles: object  # for a value of q, whether each cycle is stable
    angles: tuple = ()
    forcing: float = 0  # its frequency


def radial(gain, rng):
    """r' = r gain(r², q), and the angle turns at a rate that depends on r."""
    turn = f"({rng.uniform(0.5, 3):.3f} + {rng.uniform(0, 0.3):.3f}*{S}/(1 + {S}))"
    return {"x": f"x*({gain}) - y*{turn}", "y": f"y*({gain}) + x*{turn}"}


def written(polynomial, variable):
    return (
        "("
        + " + ".join(f"({float(c)!r})*{variable}^{k}" for k, c in enumerate(polynomial.coef) if k)
        + f" + {float(polynomial.coef[0])!r})"
    )


def real_roots(polynomial, least=-math.inf):
    return [root.real for root in polynomial.roots() if abs(root.imag) < 1e-12 and root.real > least]


def wavy(rng, first):
    """A rising polynomial with two or four turning points, of which two may be close; and those."""
    turns = first + np.cumsum(rng.uniform(0.3, 0.7, rng.choice([2, 4])))
    if len(turns) == 4 and rng.random() < 0.7:
        turns[2] = turns[1] + 10 ** rng.uniform(-1.7, -0.7)
    curve = Polynomial.fromroots(turns).integ()
    values = curve(turns)
    return (curve - values.min()) / np.ptp(values) * rng.uniform(0.15, 0.5) + rng.uniform(0.2, 0.45), turns


def folds(rng):
    """q = P(r²). The Hopf point may lie outside the range."""
    curve, turns = wavy(rng, 0)
    gain = f"{rng.uniform(0.5, 3):.3f}*(q - {written(curve, S)})/(1 + {S}^{len(turns) // 2})"
    points = [("LPC", curve(s)) for s in turns]
    return Plain(radial(gain, rng), points, lambda q: [curve.deriv()(s) > 0 for s in real_roots(curve - q, 0)])


def ellipse(rng, variable, middle):
    """A function that is positive inside a closed curve which holds at least a twentieth of the range, and its ends."""
    half = 10 ** rng.uniform(math.log10(0.026), math.log10(0.3))
    centre, height = rng.uniform(half + 0.02, 0.98 - half), rng.uniform(0.2, 0.5) * middle
    return (
        f"(1 - (({variable} - {middle!r})/{height!r})^2 - ((q - {centre!r})/{half!r})^2)",
        centre - half,
        centre + half,
    )


def isola(rng):
    """A closed curve of cycles round a stable focus; or in reversed time, round an unstable one."""
    inside, low, high = ellipse(rng, S, rng.uniform(1, 4))
    gain = f"{rng.choice([1, 1, -1]) * rng.uniform(0.2, 1):.3f}*{inside}/sqrt(1 + {inside}^2)"
    return Plain(radial(gain, rng), [("LPC", low), ("LPC", high)], lambda q: [True, False] if low < q < high else [])


def isola_round_a_cycle(rng):
    """The same outside the cycle of a Hopf point, and with a third state that follows."""
    (inside, low, high), hopf = ellipse(rng, S, rng.uniform(3, 5)), rng.uniform(-0.3, 0.6)
    equations = radial(f"tanh({S} - q + {hopf!r})*{inside}/sqrt(1 + {inside}^2)/2", rng)
    equations |= {"v": f"x*y - {rng.uniform(0.5, 5):.3f}*v"} if rng.random() < 0.6 else {}

    def cycles(q):
        return ([True] if q > hopf else []) + ([True, False] if low < q < high else [])

    return Plain(equations, [("LPC", low), ("LPC", high)], cycles)


def side_branch(rng):
    """A third state leaves the cycle at one pitchfork, and comes back at another."""
    hopf, low = rng.uniform(0.05, 0.25), rng.uniform(0.35, 0.6)
    high, strength = low + 10 ** rng.uniform(-1.7, -0.5), 10 ** rng.uniform(0, 1.5)
    growth = f"{strength!r}*({S} - {low - hopf!r})*({high - hopf!r} - {S})"
    equations = radial(f"q - {hopf!r} - {S}", rng) | {"v": f"v*({growth} - v^2)"}

    def cycles(q):
        return [False, True, True] if low < q < high else [True] if q > hopf else []

    return Plain(equations, [("BPC", low), ("BPC", high)], cycles)


def doubling(rng):
    """A plane makes half a turn in each period, and grows along one axis at the rate r - k."""
    hopf, k = rng.uniform(0.05, 0.3), rng.uniform(0.3, 0.7)
    gain, size = f"(q - {hopf!r} - {S})", "(v^2 + w^2)"
    equations = {"x": f"x*{gain} - y", "y": f"y*{gain} + x"}
    equations |= {"v": f"(x - {k!r})*v + (y - 0.5)*w - v*{size}", "w": f"(y + 0.5)*v - (x + {k!r})*w - w*{size}"}
    flip = hopf + k * k
    return Plain(equations, [("PD", flip)], lambda q: [False, True] if q > flip else [True] if q > hopf else [])


def rotations(rng):
    """An angle turns at the rate y, which rests where q = P(y); either way round, and never at 0."""
    (curve, turns), sign = wavy(rng, 3), int(rng.choice([-1, 1]))
    speed = f"({sign}*y)"
    equations = {"x": "y", "y": f"{sign}*tanh(q - {written(curve, speed)})"}
    points = [("LPC", curve(y)) for y in turns]
    return Plain(equations, points, lambda q: [curve.deriv()(y) > 0 for y in real_roots(curve - q)], ("x",))


def saddle_node(rng):
    """The unit circle attracts, and the angle turns at 1 + k (q - c) - sin."""
    onset, slope = rng.uniform(0.2, 0.8), int(rng.choice([-1, 1])) * rng.uniform(0.3, 1)
    gain, turn = f"{rng.uniform(0.5, 3):.3f}*(1 - {S})", f"(1 + {slope!r}*(q - {onset!r}) - y)"
    equations = {"x": f"x*{gain} - y*{turn}", "y": f"y*{gain} + x*{turn}"}
    return Plain(equations, [("SNIC", onset)], lambda q: [True] if slope * (q - onset) > 0 else [])


def loop(rng):
    """The cycles are levels of the energy H; that of the saddle is 0, and that of the centre -1/6."""
    end, width, damping = rng.uniform(0.3, 0.9), rng.uniform(0.2, 1.5), int(rng.choice([-1, 1])) * rng.uniform(1, 4)
    equations = {"x": "y", "y": f"x - x^2 - {damping!r}*y*tanh(y^2/2 - x^2/2 + x^3/3 - (q - {end!r})/{6 * width!r})"}
    return Plain(equations, [("HOM", end)], lambda q: [damping > 0] if end - width < q < end else [])


def forced_isola(rng):
    """u = x - a sin(wt) rests at 0 and on a closed curve."""
    w, a = rng.uniform(0.5, 3), rng.uniform(0.1, 0.5)
    u = f"(x - {a!r}*sin({w!r}*t))"
    inside, low, high = ellipse(rng, u, rng.uniform(1, 3))
    equations = {"x": f"{a * w!r}*cos({w!r}*t) + {u}*{inside}/sqrt(1 + {inside}^2)/2", "y": "x - y"}

    def cycles(q):
        return [True, False, True] if low < q < high else [True]

    return Plain(equations, [("LPC", low), ("LPC", high)], cycles, forcing=w)


def subharmonic(rng):
    """z' = (iv - d) z - |z|² z + e conj(z)² exp(iwt). Where it locks 1:3, (d + r²)² + (v - w/3)² = e² r²."""
    w, d, half = rng.uniform(2, 4), rng.uniform(0.05, 0.2), 10 ** rng.uniform(math.log10(0.026), math.log10(0.3))
    centre, e = rng.uniform(half + 0.02, 0.98 - half), math.sqrt(d * rng.uniform(4.5, 6))
    widest = e * math.sqrt(e * e / 4 - d)
    half = max(half, 4 * widest / w)  # so that the detuning stays clear of other resonances
    turn, c, s = f"({w / 3!r} + {widest / half!r}*(q - {centre!r}))", f"cos({w!r}*t)", f"sin({w!r}*t)"
    equations = {
        "x": f"-({d!r} + {S})*x - {turn}*y + {e!r}*((x^2 - y^2)*{c} + 2*x*y*{s})",
        "y": f"-({d!r} + {S})*y + {turn}*x + {e!r}*((x^2 - y^2)*{s} - 2*x*y*{c})",
    }
    points = [("LPC", centre - half), ("LPC", centre + half)]
    return Plain(equations, points, lambda q: [True, True, False] if abs(q - centre) < half else [True], forcing=w)


FAMILIES = (
    *(folds, isola, isola_round_a_cycle, side_branch, doubling, rotations, saddle_node, loop),
    *(forced_isola, subharmonic),
)


def disguised(plain, rng):
    """Each state is shifted by a bent function of the one before, and then put in a unit or made a population."""
    rate, scale, offset = 10 ** rng.uniform(-2, 2), 10 ** rng.uniform(-3, 3), rng.uniform(-1, 2)
    definitions = {"q": f"p/{scale!r} - {offset!r}"}
    definitions |= {f"d{name}": text.replace("*t)", f"*{rate!r}*t)") for name, text in plain.equations.items()}
    equations, bounds, before = {}, {}, None
    for name in plain.equations:
        state, unit, shift, bend = name.upper(), 10 ** rng.uniform(-3, 3), rng.uniform(-1, 1), rng.uniform(-0.5, 0.5)
        bent, change = (
            (f"{bend!r}*sin({before})", f"d{name} + {bend!r}*cos({before})*d{before}") if before else ("0", f"d{name}")
        )
        if name in plain.angles:
            definitions[name], equations[state] = state, f"{rate!r}*d{name}"
        elif rng.random() < 0.3:
            definitions[name], equations[state] = (
                f"2*log({state}/{unit!r}) - {bent}",
                f"{rate / 2!r}*{state}*({change})",
            )
            bounds[state] = (0, math.inf)
        else:
            definitions[name], equations[state] = (
                f"{state}/{unit!r} - {shift!r} - {bent}",
                f"{rate * unit!r}*({change})",
            )
        before = name
    angles, span = [name.upper() for name in plain.angles], (scale * offset, scale * (offset + 1))
    return cc.Model.ode(equations, {"p": span[0]}, definitions=definitions, bounds=bounds, angles=angles), span


def census(result, p):
    steps = (
        bool(branch.unstable[k : k + 2].min() == 0)
        for branch in result.branches
        if branch.kind == "cycle"
        for k in np.flatnonzero(np.diff(branch.values["p"] < p))
    )
    return sorted(steps)


def solved(family, seed, time_limit=None):
    """What the diagram gets wrong, and its warnings other than those of a stretch with no attractor."""
    rng = np.random.default_rng([seed, FAMILIES.index(family)])
    model, (low, high) = disguised(plain := family(rng), rng)
    result = cc.diagram(model, "p", (low, high), cycles=True, prove=False, time_limit=time_limit)
    exact = sorted((kind, float(low + (high - low) * q)) for kind, q in plain.points if 0 < q < 1)
    found = sorted((point for point in result if point.type in OF_CYCLES), key=lambda p: (p.type, p.parameters["p"]))
    faults = []
    if [point.type for point in found] != [kind for kind, _ in exact]:
        faults.append(f"found {[point.label for point in found]}, not {[kind for kind, _ in exact]}")
    for point, (_, value) in zip(found, [] if faults else exact):
        if (miss := abs(point.parameters["p"] - value)) > min(point.data["error"], 1e-6 * (high - low)) + 1e-11 * (
            high - low
        ):
            faults.append(
                f"{point.label} is off by {miss / (high - low):.0e}, and says {point.data['error'] / (high - low):.0e}"
            )
    ends = np.unique(np.clip([0, 1, *(q for _, q in plain.points)], 0, 1))
    for q in (ends[:-1, None] + np.diff(ends)[:, None] * (0.13, 0.57, 0.91)).ravel():
        if (seen := census(result, low + (high - low) * q)) != sorted(plain.cycles(q)):
            faults.append(f"at {q:.3f} the stabilities are {seen}, not {sorted(map(bool, plain.cycles(q)))}")
    return faults, [warning for warning in result.warnings if "no attractor is known" not in warning]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    first, count, names = int(sys.argv[1]), int(sys.argv[2]), sys.argv[3:]
    for family in (family for family in FAMILIES if family.__name__ in names or not names):
        right, silent, began = 0, 0, time.perf_counter()
        for seed in range(first, first + count):
            try:
                faults, warned = solved(family, seed, 60)
            except cc.ContcanniError as error:
                faults = warned = [str(error)]
            right, silent = right + (not faults), silent + bool(faults and not warned)
            if faults or warned:
                print(f"  seed {seed}: {'; '.join(faults[:2]) or 'right'}", *(f"[{text[:110]}]" for text in warned[:2]))
        seconds = time.perf_counter() - began
        print(f"{family.__name__}: {right} of {count} right, {silent} wrong in silence, {seconds:.0f} s", flush=True)
