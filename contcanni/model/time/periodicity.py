"""In which of its variables a model is periodic: read off the form of its equations, and tried at seeded points."""

import math
from collections import Counter
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...expressions.expression import TIME, Call, Node, call, evaluate
from ...expressions.magnitudes import typical_sizes
from ...tolerances import CONVERGED, ROUNDING, SAME_PLACE
from ..model import Model

Ranges = Mapping[str, tuple[float, float]]

_POINTS = 64
_LONGEST = 100  # times the longest period of any one term; frequencies in a remoter ratio count as incommensurate
_FINEST = 1000  # the most cycles of one term within that of another
_DIVISORS = range(12, 1, -1)  # sin(t)^2 and the like repeat sooner than their parts
_CYCLES: dict[str, Node] = {"sin": call("*", 2.0, "pi"), "cos": call("*", 2.0, "pi"), "tan": "pi"}


class Aperiodic(Exception):
    """`incommensurate` says that each term is periodic, but not all with one period."""

    def __init__(self, incommensurate: bool = False) -> None:
        self.incommensurate = incommensurate


class _Form(NamedTuple):
    """A straight line in the variable, plus parts with these periods."""

    slope: Node = 0.0
    periods: tuple[Node, ...] = ()


def _factors(node: Node, power: int = 1) -> list[tuple[Node, int]]:
    if not isinstance(node, Call) or node.op not in ("*", "inv", "neg"):
        return [(node, power)]
    inner = [pair for arg in node.args for pair in _factors(arg, -power if node.op == "inv" else power)]
    return inner + ([(-1.0, 1)] if node.op == "neg" else [])


def _product(*factors: Node) -> Node:
    """Tidied, since users read it."""
    powers: Counter[Node] = Counter()
    for part, power in _factors(Call("*", factors)):
        powers[part] += power
    above, below = (
        math.prod(x ** abs(k) for x, k in powers.items() if isinstance(x, float) and k * s > 0) for s in (1, -1)
    )
    if not below or above / below == round(above / below, 3):
        above, below = (above / below, 1) if below else (math.inf, 1)
    names: list[tuple[Node, int]] = [(part, power) for part, power in powers.items() if not isinstance(part, float)]
    names.append((float(below), -1 if below != 1 else 0))
    flat: list[Node] = [float(above)] if above != 1 else []
    flat += [part for part, power in names for _ in range(power)]
    flat += [call("inv", part) for part, power in names for _ in range(-power)]
    return Call("*", tuple(flat)) if len(flat) > 1 else flat[0] if flat else 1.0


class Trial:
    """A model's equations at seeded states, and at parameters across the ranges."""

    def __init__(self, model: Model, ranges: Ranges, times: Array | None = None) -> None:
        """`times` are those at which something happens with the `usual` parameters, besides the seeded ones."""
        self.model, random = model, np.random.default_rng(0)
        extra = np.zeros(0) if times is None else times
        count, fixed = _POINTS + len(extra), model.fixed_values(())
        self.usual = usual = fixed | {name: random.uniform(*ends) for name, ends in ranges.items()}
        self.values: dict[str, Array] = {name: np.full(count, value) for name, value in usual.items()}
        for name, (low, high) in ranges.items():
            self.values[name][:_POINTS] = random.uniform(low, high, _POINTS)
        for name, size in zip(model.states, typical_sizes(model.structure, tuple(usual.items()))):
            self.values[name] = model.angles.get(name, size) * random.uniform(0.1, 1, count)
        self.values.setdefault(TIME, np.append(random.random(_POINTS), extra))

    def value(self, node: Node) -> Array:
        return np.broadcast_to(self.model.structure.value(node, self.values), self.values[TIME].shape)

    def _rates(self, changes: Mapping[str, Array]) -> Array:
        structure, known = self.model.structure, self.values | dict(changes)
        for name, node in structure.named.items():
            known[name] = evaluate(node, known) if name in structure.used else known[TIME]
        values = (evaluate(node, known) for node in structure.equations.values())
        return np.array([np.broadcast_to(value, known[TIME].shape) for value in values])

    def breaker(self, name: str, period: Array | float) -> str | None:
        """The first state whose equation changes when the variable moves on by `period`."""
        start, model = self.values[name].copy(), self.model
        start[:_POINTS] = (period * np.ones_like(start))[:_POINTS] * np.random.default_rng(1).uniform(0, 3, _POINTS)
        before, after = self._rates({name: start}), self._rates({name: start + period})
        with np.errstate(all="ignore"):
            noises = np.abs(self._rates({name: (start + period) * (1 + ROUNDING)}) - after)  # as on a steep pulse
            for state, first, second, noise in zip(model.states, before, after, noises):
                change = second - first
                if model.kind == "map" and (turn := period if state == name else model.angles.get(state)) is not None:
                    change -= turn * np.round(change / turn)
                sizes = np.abs(first[np.isfinite(first)])
                usual = np.median(sizes) if len(sizes) else 0
                if (np.abs(change) > noise + SAME_PLACE * (np.abs(first) + usual)).any():
                    return state
        return None


class _Reader:
    def __init__(self, trial: Trial, variable: str) -> None:
        self.trial, self.structure = trial, trial.model.structure
        self._forms = {variable: _Form(1.0)}
        self._moving = {*self.structure.states, variable} | {TIME} - set(self.structure.names)

    def _is_constant(self, node: Node) -> bool:
        return self.structure.needed_by([node]).isdisjoint(self._moving)

    def _is_zero(self, node: Node) -> bool:
        return self._is_constant(node) and not self.trial.value(node).any()

    def _written_out(self, node: Node) -> Node:
        """A period may name parameters, but no definitions."""
        if isinstance(node, Call):
            return Call(node.op, tuple(map(self._written_out, node.args)))
        is_defined = isinstance(node, str) and node in self.trial.model.definitions
        return self._written_out(self.structure.named[str(node)]) if is_defined else node

    def _over(self, cycle: Node, form: _Form) -> tuple[Node, ...]:
        period = self._written_out(_product(cycle, call("inv", form.slope)))
        signs = np.sign(self.trial.value(period))
        if signs.min() < 0:
            period = _product(-1.0, period) if signs.max() < 0 else call("abs", period)
        return (*form.periods, period)

    def __call__(self, node: Node) -> _Form:
        if not isinstance(node, Call):
            if isinstance(node, str) and node in self.structure.named and node not in self._forms:
                self._forms[node] = self(self.structure.named[node])
            return self._forms.get(str(node), _Form())
        op, args = node
        if op == "*" and any(map(self._is_zero, args)):
            return _Form()
        if op == "if" and self._is_constant(args[0]) and len(set(self.trial.value(args[0]) != 0)) == 1:
            return self(args[1] if self.trial.value(args[0])[0] else args[2])
        forms = list(map(self, args))
        periods = tuple(dict.fromkeys(period for form in forms for period in form.periods))
        sloped = [k for k, form in enumerate(forms) if form.slope != 0]
        if not sloped:
            return _Form(0.0, periods)
        line, others = _Form(forms[sloped[0]].slope, periods), [arg for k, arg in enumerate(args) if k != sloped[0]]
        if op in ("+", "neg", "<", "<=", ">", ">="):
            slopes = [
                call("neg", forms[k].slope) if op == "neg" or (op != "+" and k) else forms[k].slope for k in sloped
            ]
            slope = slopes[0] if len(slopes) == 1 else Call("+", tuple(slopes))
            if (np.abs(self.trial.value(slope)) <= CONVERGED * np.abs(self.trial.value(slopes[0]))).all():
                return _Form(0.0, periods)
            if op in ("+", "neg"):
                return _Form(slope, periods)
        elif all(map(self._is_constant, others)):
            if op == "*":
                return _Form(_product(line.slope, *others), periods)
            if op in _CYCLES or (op == "mod" and sloped == [0]):
                return _Form(0.0, self._over(_CYCLES.get(op) or args[1], line))
            if op in ("floor", "ceil"):
                return _Form(line.slope, self._over(1.0, line))
        raise Aperiodic


def _common(trial: Trial, periods: list[Node]) -> tuple[Fraction, Node]:
    """The least common multiple, as a multiple of the longest."""
    longest, multiple = max(periods, key=lambda period: trial.value(period)[0]), 1
    for period in periods:
        ratios = trial.value(period) / trial.value(longest)
        fraction = Fraction(float(ratios[0])).limit_denominator(_FINEST)
        multiple = math.lcm(multiple, fraction.numerator)
        if not np.allclose(ratios, float(fraction), rtol=CONVERGED, atol=0) or multiple > _LONGEST:
            raise Aperiodic(incommensurate=True)
    return Fraction(multiple), longest


def period_in(trial: Trial, variable: str, least: bool = True) -> Node | None:
    """The period of the equations in a variable; None if they do not hold it. Raises Aperiodic."""
    model, periods = trial.model, list[Node]()
    read = _Reader(trial, variable)
    for state, node in model.structure.equations.items():
        if (form := read(node)).slope != 0 and not (model.kind == "map" and state in (variable, *model.angles)):
            raise Aperiodic
        periods += [period for period in form.periods if np.isfinite(trial.value(period)).all()]
    if not periods:
        return None
    multiple, longest = _common(trial, periods)
    parts = [k for k in _DIVISORS if least and not trial.breaker(variable, float(multiple / k) * trial.value(longest))]
    if len(parts) < len(_DIVISORS):  # else the terms cancel, or are all but zero at these points
        multiple /= max(parts, default=1)
    return _product(float(multiple.numerator), longest, call("inv", float(multiple.denominator)))
