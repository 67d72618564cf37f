"""The corrector, the segment and each rule of the audit, on their own."""

import math

import numpy as np
import pytest
from helpers import ode

import contcanni as cc
from contcanni.continuation import audit, watch
from contcanni.continuation.newton import OnCurve, correct, polish
from contcanni.continuation.outcomes import Refusal
from contcanni.continuation.roots import bracketed_zero
from contcanni.continuation.segment import Segment
from contcanni.spectra.boundary import IMAGINARY_AXIS, UNIT_CIRCLE

ONES, NONE = np.ones(2), np.zeros(0, dtype=int)


def circle(z):
    return np.array([z @ z - 1]), 2 * z[None]


def on_circle(angle):
    return OnCurve(np.array([math.cos(angle), math.sin(angle)]), np.array([-math.sin(angle), math.cos(angle)]))


def test_the_corrector_stays_in_its_plane_and_gives_the_tangent():
    z, tangent = correct(circle, np.array([0.7, 0.8]), np.array([0.0, 1]), ONES, NONE, exact_tangent=True)
    assert [*z, *tangent] == pytest.approx([0.6, 0.8, -0.8, 0.6], abs=1e-12)
    assert correct(circle, np.array([0.1, 1.2]), np.array([0.0, 1]), ONES, NONE) is None


def test_polishing_refuses_a_double_root():
    def power(k):
        return lambda x: ((x - 1) ** k + (x - 1) * (k == 3), np.diag(k * (x - 1) ** (k - 1) + (k == 3)))

    assert polish(power(3), np.array([1.1]), ONES[:1], NONE)[0] == pytest.approx(1, abs=1e-15)
    assert polish(power(2), np.array([1.1]), ONES[:1], NONE) is None


def test_a_zero_is_located_on_the_curve_and_not_on_the_cubic():
    segment = Segment(on_circle(0.4), on_circle(0.7), ONES)
    place = segment.locate(
        lambda z, tangent: z[1] - 0.5, lambda guess, way: correct(circle, guess, way, ONES, NONE, True)
    )
    assert place.point == pytest.approx([math.sqrt(3) / 2, 0.5], abs=1e-11)
    assert bracketed_zero(math.cos, 0, 3, 1e-15) == pytest.approx(math.pi / 2, abs=1e-15)


def evidence(roots_at, boundary=IMAGINARY_AXIS):
    """Of the step from t = 0 to 1, after one from -1 to 0."""

    def roots(t):
        return np.array(roots_at(t), dtype=complex)

    def growth(t):
        return boundary.growth(roots(t)).tolist()

    noise, values, nodes = [1e-13] * len(roots(0)), None, []
    for t in (-1, 0, 1):
        values = watch.observed(growth(t), noise, values, 1)
        nodes.append(watch.Node(NONE, NONE, roots(t), roots(t) - roots(t - 1), noise[0], values, {}, []))
    return audit.Evidence(nodes[1], nodes[2], 1.0, boundary, growth, roots, 9)


def colliding(t):
    """A pair that meets on the real axis at -0.1; one of the two then crosses zero, and comes back."""
    root = np.sqrt(complex(0.02 - (t - 0.5) ** 2))
    return [-0.1 + root, -0.1 - root]


BROKEN = {
    Refusal.ACROSS_THE_DISC: evidence(lambda t: [2 - 4 * max(t, 0)], UNIT_CIRCLE),
    Refusal.OPPOSITE_CROSSINGS: evidence(lambda t: [(t - 0.4) * (t - 0.6), -(t - 0.45) * (t - 0.65)]),
    Refusal.CUBIC_DIPS: evidence(lambda t: [0.01 - (t - 0.5) ** 2]),
    Refusal.COLLISION: evidence(colliding),
    Refusal.OFF_THE_CHORD: evidence(lambda t: [-0.1 + 0.2 * math.exp(-(((t - 0.25) / 0.05) ** 2)) + 1j * (5 + t), -9]),
}


@pytest.mark.parametrize("refusal", audit.RULES, ids=lambda refusal: refusal.name)
def test_each_rule_names_what_it_has_seen(refusal):
    assert audit.broken_rule(BROKEN[refusal]) is refusal


@pytest.mark.parametrize("roots_at", [lambda t: [t - 0.5, -3], lambda t: [t / 10 - 1 + 2j, t / 10 - 1 - 2j]])
def test_a_plain_crossing_or_none_breaks_no_rule(roots_at):
    assert audit.broken_rule(evidence(roots_at)) is None


def test_three_close_zeros_are_told_from_one():
    assert audit.may_be_three(lambda t: (t - 0.5) * (t - 0.52) * (t - 0.55), 0.5, 1e-15)
    assert not audit.may_be_three(lambda t: (t - 0.5) * math.exp(t), 0.5, 1e-15)


def test_a_branch_that_stalls_says_why():
    result = cc.trace(ode("x^2 - p^3", 1, p=1), "p", (-1, 1))
    assert any(f": {refusal.value}" in warning for refusal in Refusal for warning in result.warnings)
