"""A model with its exact answers, and what a result gets wrong about it."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from helpers import census

import contcanni as cc


class Case(NamedTuple):
    model: cc.Model
    span: tuple
    points: list  # of (type, p)
    census: dict  # at some values of p, how many equilibria there are and how many are stable
    analysis: str = "diagram"
    may_warn: str = "\0"


def is_enclosed(point, exact):
    """A rational must lie in the enclosure. A float has errors of its own, as have the model's rounded numbers."""
    low, high = map(Fraction, point.data["enclosure"])
    if isinstance(exact, float | int):
        return low - 1e-11 * abs(exact) - 1e-13 <= exact <= high + 1e-11 * abs(exact) + 1e-13
    return low <= Fraction(str(exact)) <= high


def faults(case, result):
    found = sorted(result.points, key=lambda point: (point.type, point.parameters["p"]))
    listed, exact = [(point.type, point.parameters["p"]) for point in found], sorted(case.points)
    slack = 1e-8 * (case.span[1] - case.span[0])
    wrong = len(listed) != len(exact) or any(a[0] != b[0] or abs(a[1] - b[1]) > slack for a, b in zip(listed, exact))
    return [
        *[f"found {listed}, not {exact}"] * wrong,
        *(
            f"{point.label} is not within {point.data['enclosure']}"
            for point, (_, value) in zip(found, exact)
            if not wrong and "enclosure" in point.data and not is_enclosed(point, value)
        ),
        *(
            f"at {p}: {census(result, p)}, not {count}"
            for p, count in case.census.items()
            if census(result, p) != count
        ),
        *(warning for warning in result.warnings if case.may_warn not in warning),
    ]


def solved(family, seed):
    case = family(np.random.default_rng(seed))
    return case, getattr(cc, case.analysis)(case.model, "p", case.span)
