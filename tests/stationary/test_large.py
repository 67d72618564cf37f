"""Large sparse models, against closed forms and against the dense path."""

import math

import numpy as np
import pytest
from helpers import assert_points, discrete, ode

import contcanni as cc
from contcanni import limits
from contcanni.spectra import sparse
from contcanni.spectra.dense import pairing
from contcanni.systems import system as systems
from contcanni.systems.kinds import system_of

CELLS = 160


def spreading(name, k, cells=CELLS, edge="0"):
    left, right = (f"{name}{j}" if 0 <= j < cells else edge for j in (k - 1, k + 1))
    return f"{(cells + 1) ** 2}*({left} - 2*{name}{k} + {right})"


def mode(k, cells=CELLS):
    return (2 * (cells + 1) * math.sin(k * math.pi / 2 / (cells + 1))) ** 2


def habitat(growth, start, **options):
    equations = {
        f"x{k}": f"{spreading('x', k)} + {growth.replace('x', f'x{k}').replace(f'ex{k}p', 'exp')}" for k in range(CELLS)
    }
    return ode(equations, None if start is None else [start] * CELLS, **options)


def densely(monkeypatch, *arguments):
    with monkeypatch.context() as patch:
        patch.setattr(systems, "_SPARSE_FROM", 10**6)
        return cc.trace(*arguments)


@pytest.fixture(autouse=True)
def _no_dense_solve(monkeypatch):
    """A test that needs the dense path lifts this."""
    monkeypatch.setattr(limits, "DENSE_STATES", 100)


def test_hopf_points_of_a_brusselator(monkeypatch):
    equations = {}
    for k in range(80):
        equations[f"u{k}"] = f"0.02*{spreading('u', k, 80, '2')} + 2 - (p + 1)*u{k} + u{k}^2*v{k}"
        equations[f"v{k}"] = f"0.01*{spreading('v', k, 80, 'p/2')} + p*u{k} - u{k}^2*v{k}"
    result = cc.trace(model := ode(equations, [2, 2.2] * 80, p=4.5), "p", (4.5, 6.4))
    assert_points(result, [("H", 5 + 0.03 * mode(k, 80)) for k in (1, 2)])
    assert result.branches[0].unstable[[0, -1]].tolist() == [0, 4] and not result.warnings
    monkeypatch.undo()
    dense = densely(monkeypatch, model, "p", (5.2, 5.4))["H1"]
    assert [result["H1"].data[key] for key in ("l1", "omega")] == pytest.approx([dense.data["l1"], dense.data["omega"]])


def test_a_fold_and_its_coefficient(monkeypatch):
    model = habitat("p*(1 + x^2)", None, p=1)
    result = cc.trace(model.with_start([0] * CELLS), "p", (3, 6))
    monkeypatch.undo()
    dense = densely(monkeypatch, model.with_start([0] * CELLS), "p", (3, 6))
    assert_points(result, [("LP", dense["LP1"].parameters["p"])])
    assert result["LP1"].data["a"] == pytest.approx(dense["LP1"].data["a"]) and not result.warnings


def test_a_population_dies_out_in_too_small_a_habitat():
    result = cc.trace(habitat("x*(p - x)", 0.01, p=20, nonnegative=True), "p", (5, 25))
    assert_points(result, [("BP", mode(1))])
    assert result.branches[0].ends == ("bound", "range") and not any(result["BP1"].state.values())
    assert result.settings["start"] == "orbit"


def test_a_multiple_eigenvalue_is_not_missed():
    """On a ring, each wave has a sine and a cosine."""
    ring = {f"x{k}": f"100*(x{(k - 1) % CELLS} - 2*x{k} + x{(k + 1) % CELLS}) + p*x{k} - x{k}^3" for k in range(CELLS)}
    result = cc.trace(ode(ring, [0] * CELLS, p=-0.1), "p", (-0.1, 0.8))
    assert_points(result, [("BP", 400 * math.sin(k * math.pi / CELLS) ** 2) for k in range(3)])
    assert [point.data.get("multiplicity", 1) for point in result] == [1, 2, 2] and result.branches[0].unstable[-1] == 5


def test_the_second_run_notices_what_the_first_has_missed(monkeypatch):
    system, z = system_of(habitat("p*x", 0), {"p": (0, 100)}), np.append(np.zeros(CELLS), 50)
    calls, eigs = [], sparse.eigs

    def forgetful(operator, count, **options):
        values, vectors = eigs(operator, count, **options)
        calls.append(count)
        kept = np.argsort(-abs(values))[len(calls) == 1 :]
        return values[kept], vectors[:, kept]

    monkeypatch.setattr(sparse, "eigs", forgetful)
    values = system.linearisation(z).spectrum().real
    assert np.sort(values[values > 0]) == pytest.approx([50 - mode(2), 50 - mode(1)]) and len(calls) > 2


def test_a_map_on_many_patches():
    equations = {
        f"x{k}": f"-p*x{k}*{1 if k == 7 else 0.5} + (x{k - 1 if k else 0} + x{min(k + 1, CELLS - 1)})/10"
        for k in range(CELLS)
    }
    (point,) = cc.trace(model := discrete(equations, [0] * CELLS, p=0.5), "p", (0.5, 1.1))
    matrix = np.array(
        [
            [
                model.evaluate(text, {**dict.fromkeys(equations, 0), name: 1, "p": point.parameters["p"]})
                for name in list(equations)[:30]
            ]
            for text in list(equations.values())[:30]
        ]
    )
    assert point.type == "PD" and np.linalg.eigvalsh(matrix).min() == pytest.approx(-1, abs=1e-9)


def test_classes_in_series_are_taken_block_by_block():
    series = {"x0": "p - x0^2", **{f"x{k}": f"x{k - 1} - x{k}" for k in range(1, CELLS)}}
    assert_points(cc.trace(ode(series, [1] * CELLS, p=1), "p", (-1, 1)), [("LP", 0)])


def test_what_needs_dense_matrices_is_refused_past_their_limit():
    with pytest.raises(cc.InputError, match="needs dense matrices, which are limited to 100 states"):
        cc.diagram(habitat("p - x", 0), "p", (0, 1))


def test_long_sums_and_products_keep_their_derivatives():
    total = "+".join(f"{2 * k / 500 / 501}*x^2*q{k}" for k in range(1, 501))
    for equation in (f"p - ({total})", f"p - sinh({total})"):
        (point,) = cc.trace(ode(equation, 1, p=1, **{f"q{k}": 1 for k in range(1, 501)}), "p", (-1, 1))
        assert (point.parameters["p"], abs(point.data["a"])) == pytest.approx((0, 1), abs=1e-9)
    product = "*".join(f"(1 + x/{k})" for k in range(1, 41))
    (point,) = cc.trace(discrete(f"-p*x*{product}", 0, p=0.5), "p", (0.5, 1.5))
    first, second = (sum(1 / k**power for k in range(1, 41)) for power in (1, 2))
    assert point.data["c"] == pytest.approx(first**2 - (first**2 - second) / 2)


def test_a_one_way_chain_with_hundreds_of_close_roots():
    """Only the last stage, which nothing reads, can lose stability: at p = 1/2, where it has a pitchfork."""
    equations = {f"x{k}": f"{f'x{k - 1}' if k else 'p'} - x{k} - x{k}^3" for k in range(400)}
    model = ode(equations | {"y": "y*(x0 + x0^3 - 0.5 - y^2)"}, [0] * 401)
    assert_points(cc.trace(model, "p", (0, 2)), [("BP", 0.5)])


def test_many_roots_are_paired_with_their_own():
    random = np.random.default_rng(0)
    upper = -np.arange(1, 400) + 1j * random.uniform(1, 9, 399)
    expected = random.permutation(np.concatenate((upper, upper.conj())))
    roots = random.permutation(np.append(expected + 0.3, -1000))
    kept, partners = pairing(roots, expected)
    assert kept.tolist() == list(range(798)) and roots[partners] == pytest.approx(expected + 0.3)
