"""What a model's text means to the checker, and the exact identities that it accepts."""

import numpy as np
import pytest

from contcanni.checker.graph import Graph
from contcanni.checker.identities import extends, vanishes
from contcanni.checker.intervals import Interval
from contcanni.checker.program import Program
from contcanni.checker.reading import Reader


@pytest.fixture
def reader():
    graph = Graph()
    with np.errstate(all="ignore"):
        yield Reader(graph, {"x": graph.variable(), "y": graph.variable()}, {})


def bounds(reader, node, low, high):
    program = Program(reader.graph, [reader.read("x"), reader.read("y")], [node])
    return tuple(float(end[0, 0]) for end in program(Interval(np.array([[low, 2.0]]), np.array([[high, 2.0]]))))


@pytest.mark.parametrize(
    ("form", "original", "holds"),
    [
        ("x*(y - 0.1)", "x*y - x/10", True),
        ("1", "x/x", True),
        ("x/x", "1", False),
        ("1 - y/(x + y)", "x/(x + y)", True),
        ("x*y", "x*y + 1e-300", False),
        ("x + log(y) - log(y)", "x", False),
        ("exp(2*x + 2*y)", "exp(2*(x + y))", True),
        ("sqrt(x)^2", "x", False),
        ("x >= y", "x > y", False),
        ("if(x > 0, 1, 0) + 1/x - 1/x", "if(x > 0, 1, 0) + if(x > 0, 1/x, 0) - if(x > 0, 1/x, 0)", False),
    ],
)
def test_a_form_must_equal_the_original_wherever_that_is_defined(reader, form, original, holds):
    assert extends(reader.graph, reader.read(form), reader.read(original)) == holds


@pytest.mark.parametrize(
    ("text", "level", "holds"),
    [("0.1 + 0.2 - 0.3", "0", True), ("x^2 - y^2", "x - y", True), ("x - y", "x^2 - y^2", False), ("x", "0", False)],
)
def test_a_formula_vanishes_on_a_level_only_if_that_divides_it(reader, text, level, holds):
    assert vanishes(reader.graph, reader.read(text), reader.read(level)) == holds


@pytest.mark.parametrize(("text", "value"), [("x >= 1", 1), ("x > 1", 0), ("x == 1", 1), ("sign(x - 1)", 0)])
def test_a_switch_has_its_own_value_on_its_level(reader, text, value):
    assert bounds(reader, reader.read(text), 1.0, 1.0) == (value, value)


def test_a_varying_power_of_a_negative_base_is_not_lost(reader):
    low, high = bounds(reader, reader.read("x^y"), -3.0, -3.0)
    assert low <= 9 <= high


@pytest.mark.parametrize(
    ("text", "is_smooth"),
    [
        ("abs(x) + max(x, y)", True),
        ("x/x", False),
        ("sqrt(x)^2", False),
        ("heav(x)", False),
        ("if(y > 0, x, log(x))", True),
        ("if(y > 0, log(x), x)", False),
    ],
)
def test_the_guard_passes_only_where_the_text_is_defined_and_lipschitz(reader, text, is_smooth):
    assert (bounds(reader, reader.graph.guard([reader.read(text)]), -1.0, 1.0)[1] == 0) == is_smooth
