import dataclasses
import json
import re
import shutil
from collections import Counter
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import contcanni as cc
from contcanni.papers import PAPERS, study_class
from contcanni.validation.overlays import draw_formulas, draw_thresholds
from contcanni.validation.report import check
from contcanni.validation.study import Claim
from contcanni.validation.verdicts import NATURES

STOCK = """kind = "ode"
name = "<b>stock</b>"
[parameters]
r = 1
K = 2
h = 0.1
[equations]
x = "r*x*(1 - x/K) - h"
[[thresholds]]
name = "=<script>$x^$"
type = "LP"
free = "h"
range = [0, 1]
"""


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    return cc.validate(report=folder), folder


@pytest.mark.xdist_group("report")
def test_every_verdict_is_the_recorded_one(whole):
    report, folder = whole
    assert [claim.id for claim in report.claims if not claim.as_recorded] == [] and report.ok and not report.skipped
    assert min(Counter(claim.paper for claim in report.claims)[paper] for paper in PAPERS) >= 6
    table = {
        claim["id"]: claim
        for claim in json.loads((folder / "claims.json").read_text(), parse_constant=pytest.fail)["claims"]
    }
    assert len(table) == len(report.claims)
    assert not re.findall("could not be (?:drawn|carried)|no diagram to prove", (folder / "index.html").read_text())
    reference = {
        "rault-hopf": 0.657960275490085,
        "ricker-22": -0.0625,
        "jang-onset": 4.16373342262444,
        "mainik-e-max-f46": 0.233769296892926,
    }
    assert {key: table[key]["computed"] for key in reference} == pytest.approx(reference, rel=1e-10)
    both = {key: claim for key, claim in table.items() if claim["pycont"] is not None}
    assert [claim["pycont"] for claim in both.values()] == pytest.approx([c["computed"] for c in both.values()], 1e-7)
    assert len(both) == 38 and {"rault-hopf", "khirzada-fold", "ricker-leslie-flip", "ricker-18"} < both.keys()
    assert table["ricker-leslie-flip"]["pycont"] == pytest.approx(19.70895977, rel=1e-8)
    assert "Not checked (3)" in (folder / "index.html").read_text()
    assert table["khirzada-collision"]["pycont"] is None and "PyCont has no" in table["khirzada-collision"]["note"]
    assert not [key for key, claim in table.items() if "PyCont did not" in claim["note"]]
    assert f"<dd>{table['rault-hopf']['pycont']:.10g}</dd>" in (folder / "index.html").read_text()
    assert (
        table["rault-prey-range"]["computed"] == pytest.approx(6.357e7, rel=1e-3)
        and "-0.037706" in table["jang-persistence"]["note"]
    )


@pytest.mark.xdist_group("report")
def test_the_verdicts_are_fair(whole):
    claims = {claim.id: claim for claim in whole[0].claims}
    assert all((claim.nature is None) == (claim.verdict != "refuted") for claim in claims.values())
    assert all(claim.origin == "ours" for key, claim in claims.items() if key.endswith("-corrected") or "curve" in key)
    assert not [key for key, claim in claims.items() if claim.origin == "ours" and claim.verdict == "refuted"]
    # The counts on the grid are those of a separate computation from the closed form.
    counts = {"newborn-both-slow": (99, 171), "newborn-both-fast": (99, 171), "newborn-both-equal": (13, 19)}
    counts |= {"newborn-h2-fast": (98, 171), "equal-h2": (146, 190), "equal-both": (169, 190)}
    for name, (holding, sets) in counts.items():
        claim = claims[f"ricker-{name}"]
        assert (claim.nature, claim.sets, claim.computed) == ("in part", sets, f"so at {holding} of {sets} sets")
    items = [item for study in whole[0].studies for item in study.items() if isinstance(item, Claim)]
    assert [item.id for item in items if item.general and claims[item.id].sets < 2] == []
    assert claims["khirzada-extinction"].formula["equation"] == "mu = g/(m + g)"


@pytest.mark.xdist_group("report")
def test_the_manual_has_the_true_counts(whole):
    own, root = [claim for claim in whole[0].claims if claim.origin == "paper"], Path(__file__).parents[2]
    kinds = ("confirmed", "approximate", "undetermined", *NATURES)
    manual = (root / "docs" / "papers.md").read_text(encoding="utf-8")
    for paper in PAPERS:
        found = Counter(claim.nature or claim.verdict for claim in own if claim.paper == paper)
        assert f"| `{paper}` | {' | '.join(str(found[kind]) for kind in kinds)} |" in manual
    found, readme = Counter(claim.nature or claim.verdict for claim in own), (root / "README.md").read_text("utf-8")
    assert f"| {len(own)} | {' | '.join(str(found[kind]) for kind in kinds)} |" in readme


@pytest.mark.xdist_group("report")
def test_the_report_in_a_browser(whole, browser, tmp_path):
    report, folder = whole
    tab = browser.new_page()
    tab.goto(shutil.copy(folder / "index.html", tmp_path / "alone.html").as_uri())
    run = tab.evaluate
    assert run("[...document.images].filter(i => i.naturalWidth > 0).length") == len(list(folder.glob("*.png"))) > 20
    assert run("performance.getEntriesByType('resource').length + document.scripts.length") == 0
    assert run("document.querySelectorAll('.claim').length") == len(report.claims)
    assert run("[...document.links].every(a => document.getElementById(a.hash.slice(1)))")
    for width in (1300, 390):
        tab.set_viewport_size({"width": width, "height": 800})
        if width == 1300:
            assert run("document.querySelector('.cards').getBoundingClientRect().bottom") < 800
            assert run("document.querySelectorAll('.conclusion').length") == 17
            assert run("document.documentElement.scrollHeight") < 9000
            tab.locator(".conclusion summary").first.click()
            tab.locator(".conclusion a").first.click()
            assert tab.locator("#rault-hopf").is_visible()
            run("document.querySelectorAll('details').forEach(d => d.open = true)")
        assert run("document.documentElement.scrollWidth") <= width == run("window.innerWidth")
        edges = run("[...document.querySelectorAll('.verdict')].map(v => v.getBoundingClientRect().right)")
        assert len(edges) > len(report.claims) and min(edges) > 0 and max(edges) <= width
    tab.locator("nav a[href='#jang']").first.click()
    assert 0 <= run("document.getElementById('jang').getBoundingClientRect().top") < 100


@pytest.mark.parametrize(
    ("paper", "model", "state"), [("rault", "rault", "N1"), ("khirzada", "khirzada", "y"), ("jang", "jang-prey", "x1")]
)
def test_a_damaged_model_exits_with_1(paper, model, state, command, monkeypatch):
    builders = study_class(paper).builders
    sound = builders[model]()
    damaged = dataclasses.replace(
        sound, equations={**sound.equations, state: f"{sound.equations[state]} + 0.001*{state}"}
    )
    monkeypatch.setitem(builders, model, lambda: damaged)
    code, out, _ = command(f"validate {paper} --set {sound.free}={sound.values[sound.free]}")
    assert code == 1 and "where confirmed was expected" in out


def test_changed_parameters_are_checked_by_formula(command):
    code, out, _ = command("validate ricker --set mu1=0.3 --json -")
    table = json.loads(out)
    claims = {claim["id"]: claim for claim in table["claims"]}
    assert code == 0 and claims["ricker-18"]["computed"] == pytest.approx(0.5 * 2.718281828459045 ** (0.8 / 0.15))
    assert "ricker-figure-1c" in [claim["id"] for claim in table["skipped"]] and "ricker-figure-1c" not in claims


@pytest.mark.parametrize(
    ("paper", "changes", "reason", "among"),
    [
        ("ricker", {"mu1": 1.5}, "the paper assumes that μ₁ and μ₂ lie between 0 and 1", None),
        ("ricker", {"h1": 1}, "the paper assumes that R₀ ≥ 1", None),
        ("rault", {"m1": 20}, "the paper assumes that adults outweigh larvae", None),
        ("ricker", {"mu1": 0.02}, "the threshold lies at F = 1.9e+22", ["ricker-18"]),
        ("mainik", {"f12": 0.3}, "there is no stable coexistence", ["mainik-8-second"]),
        ("mainik", {"h": 0.2}, "does not depend on the parameters that were changed", ["mainik-B", "mainik-8-first"]),
    ],
)
def test_a_claim_that_says_nothing_at_the_changed_values_is_skipped(paper, changes, reason, among):
    study = study_class(paper)(changes)
    claims = [item for item in study.items() if isinstance(item, Claim) and item.id in (among or [item.id])]
    assert claims and all(reason in check(study, item).note for item in claims)


TUTORIAL = cc.Model.ode(
    {"N": "N*(1 - N/K) - a*N*P/(1 + N)", "P": "a*N*P/(1 + N) - d*P"}, {"K": 1, "a": 3, "d": 1}, nonnegative=True
)


def test_formulas_that_are_right_only_at_the_given_values_fail():
    stated = [{"value": text} for text in ("(a + d)/(a - d)", "(a + 1)/(a - 1)", "2*a/3", "2/d", "2")]
    stated += [{"condition": text} for text in ("K*(a - d) - a - d", "K*d - 2", "d*(2*N + 1 - K)", "2*N*d + 1 - K")]
    claims = cc.validate(TUTORIAL, thresholds=[cc.Threshold("H", "K", (0.1, 4), **entry) for entry in stated]).claims
    assert [claim.verdict == "confirmed" for claim in claims] == [1, 0, 0, 0, 1, 1, 0, 1, 0]
    assert [claim.sets for claim in claims] == [21, 21, 21, 21, 1, 21, 21, 21, 21]
    wrong, (a, d) = claims[1], claims[1].worst["parameters"].values()
    assert (wrong.printed, wrong.computed, wrong.nature) == (2, pytest.approx(2), "error")
    assert (wrong.worst["printed"], wrong.worst["computed"]) == pytest.approx(((a + 1) / (a - 1), (a + d) / (a - d)))
    assert "It fails at 20, though not at the given one" in wrong.note
    assert wrong.formula["equation"] == "K = (a + d)/(a - d)"


def test_stated_ranges_hold_a_parameter_or_find_where_a_formula_fails(tmp_path):
    held = cc.Threshold("H", "K", (0.1, 4), value="(a + 1)/(a - 1)", ranges={"d": (1, 1), "a": (2, 9)})
    partly = cc.Threshold("H", "K", (0.1, 4), value="(a + d)/(min(a, 5) - d)", ranges={"a": (2, 9)})
    cc.export(model := dataclasses.replace(TUTORIAL, thresholds=[held, partly]), tmp_path / "m.toml")
    assert cc.load(tmp_path / "m.toml").thresholds == model.thresholds
    first, second = cc.validate(model).claims
    assert (first.verdict, second.verdict, second.nature) == ("confirmed", "refuted", "in part")
    assert "a from 2 to 9" in first.note and max(first.pairs)[0] > 2.5
    with pytest.raises(cc.InputError, match="parameter"):
        cc.validate(TUTORIAL, thresholds=[dataclasses.replace(held, ranges={"z": (0, 1)})])


def test_a_formula_for_the_other_fold_is_not_rescued_elsewhere():
    cusp = cc.Model.ode({"x": "p + a*x - x^3"}, {"p": 0, "a": 3})
    # At a = 3 this is the upper fold; below it, the lower one.
    swapping = cc.Threshold("LP", "p", (-3, 3), value="2*(a/3)^1.5*sign(a - 2.99)")
    assert cc.validate(cusp, thresholds=[swapping]).claims[0].verdict == "refuted"


@pytest.mark.parametrize(
    ("entry", "verdict", "code"),
    [
        ('value = "r*K/4"', "confirmed", 0),
        ('condition = "r*K - 4*h"', "confirmed", 0),
        ('condition = "2*x - K"', "confirmed", 0),
        ("value = 0.498\nrounding = 0.005", "approximate", 0),
        ('value = "r*K/4.0001"', "refuted", 1),
        ('value = "r*K/4.0000002"', "refuted", 1),
        ('condition = "1e-12*(3*x - K)"', "refuted", 1),
        ('condition = "x - x"', "undetermined", 1),
    ],
)
def test_own_thresholds(entry, verdict, code, command, saved):
    status, out, _ = command("validate --json - --set K=2", saved("m.toml", STOCK + entry))
    assert (status, json.loads(out)["claims"][0]["verdict"]) == (code, verdict)


def test_own_thresholds_from_python_and_a_missing_point():
    thresholds = [
        cc.Threshold("LP", "e2", (0, 1), condition="(e2/2 - 1.3)^2 - 2*(1 - 1.8*e2)"),
        {"type": "H", "value": 1},
    ]
    report = cc.validate(cc.load("lifeboat"), thresholds=thresholds)
    assert (
        [claim.verdict for claim in report.claims] == ["confirmed", "refuted"]
        and not report.ok
        and "No H point" in report.claims[1].note
    )


@pytest.mark.parametrize(("entry", "value"), [('value = "r*K/4"', 0.5), ('condition = "3*x - K"', 1)])
def test_own_thresholds_get_both_engines(entry, value, saved):
    report = cc.validate(saved("m.toml", STOCK + entry))
    assert (report.claims[0].pycont, report.claims[0].computed) == pytest.approx((value, value), abs=1e-7)
    assert report.text().split()[:4] == ["claim", "printed", "PyCont", "audited"]


def test_a_point_that_pycont_misses_is_not_credited_to_it():
    twins = cc.Model.ode({"x": "(p - 1)*x", "y": "(p - 1)*y"}, {"p": 0})
    (claim,) = cc.validate(twins, thresholds=[cc.Threshold("BP", "p", (0, 3), value=1)]).claims
    assert (claim.verdict, claim.pycont) == ("confirmed", None) and "PyCont did not find" in claim.note


def test_diagrams_ring_pyconts_points():
    ax = draw_thresholds(Figure(), cc.diagram(cc.load("khirzada")), {})
    (rings,) = (line for line in ax.lines if line.get_label() == "found by PyCont")
    assert list(rings.get_xdata()) == pytest.approx([0.2, 0.57583426])  # not the border collision between them


def test_planes_show_pyconts_curve_over_ours():
    plane = cc.curve(cc.diagram(cc.load("lifeboat"), "e2", (0, 1)), "g12", (0.1, 1.2))
    lines = {line.get_label(): line.get_xydata().T for line in draw_formulas(Figure(), plane, {}).lines}
    food, value = lines["PyCont's curve"]
    assert (food + 1 - 3.6 * value) ** 2 == pytest.approx(8 * value * (1 - 1.8 * food), abs=1e-6) and len(food) > 10
    assert list(lines["PyCont's branch points"][0]) == pytest.approx([1 / 1.8] * 2)


def test_users_text_stays_text(command, saved, tmp_path):
    assert command("validate --report out --csv t.csv", saved("m.toml", STOCK + 'value = "r*K/4"'))[0] == 0
    page = (tmp_path / "out" / "index.html").read_text()
    assert "<script>" not in page and "<b>stock" not in page and "&lt;script&gt;" in page and page.count("<img") == 2
    assert ",'=<script>" in (tmp_path / "t.csv").read_text()
