"""Where along its branches an output is greatest or least, or an equation holds.

Each arc is halved until the output's values agree with its rates. An extremum is then a zero of the rate, and between
two extrema the output passes each level at most once.
"""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from ..arrays import numerical_work
from ..calls import public
from ..continuation.roots import bracketed_zero
from ..errors import ComputationError, InputError, shorten
from ..model.outputs import Output
from ..results.branch import Branch
from ..results.result import Result
from ..results.solutions import Solution, Solutions
from ..tolerances import CLEARLY, NEAR, NEGLIGIBLE
from .arcs import Arc, arcs_of
from .outputs import measure
from .solutions import each_once

_AGREES = 0.1  # of the greater rate: how far the secant may be from the mean of the rates at its ends
_NO_PEAK = 0.6  # of the rate at one end: a parabola with a secant this steep does not turn before the other end
_APPROACHES, _NEARER = 5, 16  # to a singular row: so many steps, each by this factor
_EQUALS = re.compile(r"(?<![<>!=])==?(?!=)")


class _Sample(NamedTuple):
    arc: Arc
    share: float
    value: float
    rate: float  # NaN where the branch has no tangent
    noise: float
    rate_noise: float
    solution: Callable[[], Solution]

    @property
    def side(self) -> int:
        return int(self.value > self.noise) - int(self.value < -self.noise)

    @property
    def trend(self) -> int:
        return int(self.rate > self.rate_noise) - int(self.rate < -self.rate_noise)

    @property
    def parameter(self) -> float:
        return next(iter(self.solution().parameters.values()))


class _Profile:
    """The output along one branch. `samples` are in its order, and hold the `extrema`."""

    def __init__(self, result: Result, branch: Branch, output: Output) -> None:
        self._output, self.is_complete = output, True
        self.samples = [sample for arc in arcs_of(result, branch) for sample in self._along(arc)]
        self.extrema = list(self._turns("closed" in branch.ends))
        self.samples += [turn for turn, _ in self.extrema if not any(turn is known for known in self.samples)]
        self.samples.sort(key=lambda sample: (sample.arc.row, sample.share))

    def _sample(self, arc: Arc, share: float) -> _Sample:
        variation, length, solution = arc.at(share)
        value, rate, size, rate_size = measure(self._output, variation, length)
        rate_noise = arc.rate_error * (rate_size + size / CLEARLY)
        return _Sample(arc, share, value, rate if length else math.nan, arc.error * size, rate_noise, solution)

    def _along(self, arc: Arc) -> list[_Sample]:
        try:
            first, last = self._sample(arc, 0), self._sample(arc, 1)
        except ComputationError:
            self.is_complete = False
            return []
        return [one for one in (first, *self._between(first, last, 0), last) if math.isfinite(one.value)]

    def _between(self, first: _Sample, last: _Sample, halvings: int) -> list[_Sample]:
        arc = first.arc
        if halvings == arc.most_halvings or (halvings >= arc.fewest_halvings and _is_resolved(first, last)):
            return []
        try:
            middle = self._sample(arc, (first.share + last.share) / 2)
        except ComputationError:  # as is usual right beside a singular row
            self.is_complete &= math.isnan(first.rate + last.rate)
            return []
        return [*self._between(first, middle, halvings + 1), middle, *self._between(middle, last, halvings + 1)]

    def _zero(self, first: _Sample, last: _Sample, of: Callable[[_Sample], float]) -> _Sample | None:
        known = {first.share: first, last.share: last}

        def sample(share: float) -> _Sample:
            return known.get(share) or known.setdefault(share, self._sample(first.arc, share))

        with suppress(ComputationError):
            return sample(
                bracketed_zero(lambda x: of(sample(x)), first.share, last.share, first.arc.error * NEGLIGIBLE)
            )
        self.is_complete = False
        return None

    def _turns(self, is_closed: bool) -> Iterator[tuple[_Sample, int]]:
        """Each extremum, with 1 for a maximum and -1 for a minimum."""
        samples = self.samples
        if is_closed and (trends := [k for k, sample in enumerate(samples) if sample.trend]):
            samples = samples + samples[: trends[0] + 1]
        for before, after in pairwise(k for k, sample in enumerate(samples) if sample.trend):
            if (trend := samples[before].trend) == samples[after].trend:
                continue
            turn = next(k for k in range(before + 1, after + 1) if not samples[k].rate * trend > 0)
            first, last = samples[turn - 1], samples[turn]
            is_within = first.arc is last.arc and math.isfinite(last.rate)
            if not is_within:  # at a corner, a fold or a branch point, or right beside it
                sides = (first, last), (samples[after], samples[after - 1])
                yield next(filter(None, (self._turn_beside(*side) for side in sides)), last), trend
                continue
            found, reach = self._zero(first, last, lambda one: one.rate), abs(first.rate) * (last.share - first.share)
            # At a pole the rate changes its sign too, but the value runs away.
            if found and abs(found.value - first.value) <= CLEARLY * reach + first.noise:
                yield found, trend

    def _turn_beside(self, regular: _Sample, singular: _Sample) -> _Sample | None:
        """A zero of the rate that lies too near to a singular row for the values to have shown it."""
        with suppress(ComputationError):
            for _ in range(_APPROACHES if regular.arc is singular.arc and math.isnan(singular.rate) else 0):
                nearer = self._sample(regular.arc, singular.share + (regular.share - singular.share) / _NEARER)
                if nearer.trend * regular.trend < 0:
                    return self._zero(regular, nearer, lambda sample: sample.rate)
                regular = nearer
        return None

    def zeros(self) -> Iterator[_Sample | tuple[_Sample, _Sample]]:
        """Each place where the output is zero, or the ends of a stretch on which it is."""
        before: _Sample | None = None
        for side, group in groupby(self.samples, lambda sample: sample.side):
            run = list(group)
            if not side:
                is_stretch = len({sample.arc.row + sample.share for sample in run}) > 2
                yield (run[0], run[-1]) if is_stretch else min(run, key=lambda sample: abs(sample.value))
            elif before and before.side and before.arc is run[0].arc:
                found = self._zero(before, run[0], lambda sample: sample.value)
                if found and abs(found.value) <= CLEARLY * before.noise + NEAR * abs(before.value):
                    yield found  # else it is a pole or a jump
            before = run[-1]


def _is_resolved(first: _Sample, last: _Sample) -> bool:
    """Whether the output surely has no more turns between two samples than their rates show."""
    width, rates = last.share - first.share, [one.rate for one in (first, last) if math.isfinite(one.rate)]
    if not math.isfinite(secant := (last.value - first.value) / width):
        return math.isfinite(first.value) == math.isfinite(last.value)
    noise = (first.noise + last.noise) / width + first.rate_noise + last.rate_noise
    if len(rates) == 2:
        return abs(secant - sum(rates) / 2) <= _AGREES * max(map(abs, rates)) + noise
    return bool(rates) and secant * math.copysign(1, rates[0]) + noise >= _NO_PEAK * abs(rates[0])


def _profiles(result: Result, output: Output, call: str) -> tuple[dict[int, _Profile], list[str]]:
    """By the number of their branch, and warnings."""
    if len(result.ranges) > 1:
        raise InputError(f"`{call}` takes a diagram in one parameter; for points of a curve, pass at=[...] to curve")
    branches = {k: b for k, b in enumerate(result.branches) if b.period is not None or not output.has_period}
    if output.has_period and not branches:
        raise InputError("no branch of this result has a period")
    profiles = {number: _Profile(result, branch, output) for number, branch in branches.items()}
    if not any(profile.samples for profile in profiles.values()):
        raise InputError(f"{shorten(output.text)} has no value on any branch")
    return profiles, [f"the result is unfinished, so `{call}` may miss some"] if "unfinished" in result.settings else []


def _gaps(profiles: dict[int, _Profile]) -> list[str]:
    numbers = ", ".join(str(number) for number, profile in profiles.items() if not profile.is_complete)
    return [f"part of branch {numbers} could not be searched, since no solution was found there"] if numbers else []


def _ends_beyond(profiles: Sequence[_Profile], free: str) -> str:
    """A remark, if the greatest value of all is not at an extremum."""
    samples = [sample for profile in profiles for sample in profile.samples]
    top = max((end for one in profiles for end in one.samples[:1] + one.samples[-1:]), key=lambda end: end.value)
    rivals = [turn.value + top.noise for profile in profiles for turn, _ in profile.extrema]
    if max(rivals, default=-math.inf) >= top.value or not any(sample.trend for sample in samples):
        return ""
    if max(sample.value - sample.noise for sample in samples) > top.value:
        return "it grows without bound near a pole"
    return f"the greatest value of all, {top.value:.6g}, is at the end of a branch, at {free} = {top.parameter:.6g}"


@public
def extrema_of(result: Result, text: str) -> Solutions:
    with numerical_work():
        profiles, warnings = _profiles(result, Output(result.model, text), "extrema")
        turns = sorted((turn for one in profiles.values() for turn in one.extrema), key=lambda turn: -turn[0].value)
        found = {sample.solution(): (sample.value, "maximum" if trend > 0 else "minimum") for sample, trend in turns}
        remark = _ends_beyond(list(profiles.values()), next(iter(result.ranges)))
    kept = each_once(result, found)
    columns: dict[str, Sequence[float | str]] = {
        text: [found[one][0] for one in kept],
        "extremum": [found[one][1] for one in kept],
    }
    return Solutions(result.model, kept, remark, warnings + _gaps(profiles), f"the extrema of {text}", columns)


@public
def solutions_where(result: Result, equation: str) -> Solutions:
    if not isinstance(equation, str) or len(sides := _EQUALS.split(equation)) != 2:
        raise InputError(f'`where` takes one equation, such as "{result.model.states[0]} = 1", not {shorten(equation)}')
    for side in sides:
        Output(result.model, side.strip())  # so that an error shows the text as it was written
    free, found = next(iter(result.ranges)), list[Solution]()
    with numerical_work():
        profiles, warnings = _profiles(result, Output(result.model, "({}) - ({})".format(*sides)), "where")
        for number, profile in profiles.items():
            for zero in profile.zeros():
                if isinstance(zero, _Sample):
                    found.append(zero.solution())
                else:
                    low, high = np.sort([end.parameter for end in zero])
                    warnings.append(f"{equation} holds all along branch {number} from {free} = {low:.6g} to {high:.6g}")
    kept = each_once(result, sorted(found, key=lambda solution: solution.parameters[free]))
    return Solutions(result.model, kept, "", warnings + _gaps(profiles), f"where {equation}")
