import dataclasses
import json
import os
import shutil
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import contcanni as cc
from contcanni.papers import PAPERS, study_class
from contcanni.validation import second_engine
from contcanni.validation.overlays import draw_thresholds
from contcanni.validation.report import check
from contcanni.validation.study import Claim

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
    assert len(table) == len(report.claims) and "could not be" not in (folder / "index.html").read_text()
    reference = {
        "rault-hopf": 0.657960275490085,
        "ricker-22": -0.0625,
        "jang-onset": 4.16373342262444,
        "mainik-e-max-f46": 0.233769296892926,
    }
    assert {key: table[key]["computed"] for key in reference} == pytest.approx(reference, rel=1e-10)
    both = ("rault-hopf", "khirzada-fold", "ricker-18", "jang-onset", "mainik-8-first", "mainik-D", "mainik-e-max")
    assert [table[key]["pycont"] for key in both] == pytest.approx([table[key]["computed"] for key in both], rel=1e-7)
    assert table["khirzada-collision"]["pycont"] is None and "PyCont has no" in table["khirzada-collision"]["note"]
    assert not [key for key, claim in table.items() if "PyCont did not" in claim["note"]]
    assert f"<td>{table['rault-hopf']['pycont']:.10g}</td>" in (folder / "index.html").read_text()
    assert (
        table["rault-prey-range"]["computed"] == pytest.approx(6.357e7, rel=1e-3)
        and "-0.037706" in table["jang-persistence"]["note"]
    )


@pytest.fixture
def browser():
    from selenium import webdriver

    binary, driver = shutil.which("chromium") or shutil.which("google-chrome"), shutil.which("chromedriver")
    if not (binary and driver):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
        "--no-first-run",
    ]
    for flag in [
        "--headless",
        "--disable-gpu",
        *quiet,
        *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
    ]:
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as session:
        yield session


@pytest.mark.xdist_group("report")
def test_the_report_in_a_browser(whole, browser, tmp_path):
    report, folder = whole
    browser.get(shutil.copy(folder / "index.html", tmp_path / "alone.html").as_uri())
    run = browser.execute_script
    assert (
        run("return [...document.images].filter(i => i.naturalWidth > 0).length")
        == len(list(folder.glob("*.png")))
        > 20
    )
    assert run("return performance.getEntriesByType('resource').length + document.scripts.length") == 0
    assert run("return document.querySelectorAll('table.claims > tbody > tr').length") == len(report.claims)
    assert run("return [...document.links].every(a => document.getElementById(a.hash.slice(1)))")
    for width in (420, 1300):
        browser.set_window_size(width, 900)
        assert run("return document.documentElement.scrollWidth <= window.innerWidth")
    browser.find_element("css selector", "nav a[href='#jang']").click()
    assert 0 <= run("return document.getElementById('jang').getBoundingClientRect().top") < 100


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


RANDOM_VALUES = {
    "rault": {"Rh": (0.03, 0.6), "d1": (5, 20), "mu2": (0.5, 1.5), "m2": (5, 15), "Kcap": (0.8, 3)},
    "khirzada": {"m": (0.2, 0.8), "g": (0.05, 0.3), "k": (0.05, 0.3), "e": (0.3, 1), "M": (0.2, 0.95)},
    "ricker": {
        "mu1": (0.25, 0.85),
        "mu2": (0.25, 0.85),
        "beta1": (0.3, 4),
        "beta2": (0, 3),
        "h1": (0, 0.5),
        "h2": (0, 0.5),
    },
    "jang": {"alpha": (0.3, 0.95), "m": (0.1, 2), "b": (5, 300), "c": (0.2, 3), "a": (0.1, 2)},
    "mainik": {
        "s12": (2, 6),
        "s34": (2, 5),
        "f14": (0.1, 0.6),
        "f32": (0.1, 0.8),
        "r2": (2, 6),
        "g12": (0.5, 1.5),
        "f53": (0.2, 0.8),
    },
}


@pytest.mark.parametrize("paper", PAPERS)
@settings(max_examples=5)
@given(data=st.data())
def test_formula_and_continuation_agree_at_random_parameters(paper, data, monkeypatch):
    def too_slow(point):  # PyCont is checked at the papers' own values, above
        raise second_engine.NotByPyCont

    monkeypatch.setattr(second_engine, "by_pycont", too_slow)
    study = study_class(paper)(
        {
            name: data.draw(st.floats(*span).map(lambda x: round(x, 3)), label=name)
            for name, span in RANDOM_VALUES[paper].items()
        }
    )
    outcomes = [check(study, item) for item in study.items() if isinstance(item, Claim) and item.general]
    checked = [outcome for outcome in outcomes if hasattr(outcome, "verdict")]
    assert len(checked) >= 4 and [(o.id, o.printed, o.computed, o.note) for o in checked if not o.as_recorded] == []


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
    assert report.text().split()[:5] == ["claim", "where", "printed", "PyCont", "audited"]


def test_a_point_that_pycont_misses_is_not_credited_to_it():
    twins = cc.Model.ode({"x": "(p - 1)*x", "y": "(p - 1)*y"}, {"p": 0})
    (claim,) = cc.validate(twins, thresholds=[cc.Threshold("BP", "p", (0, 3), value=1)]).claims
    assert (claim.verdict, claim.pycont) == ("confirmed", None) and "PyCont did not find" in claim.note


def test_diagrams_ring_pyconts_points():
    ax = draw_thresholds(Figure(), cc.diagram(cc.load("khirzada")), {})
    (rings,) = (line for line in ax.lines if line.get_label() == "found by PyCont")
    assert list(rings.get_xdata()) == pytest.approx([0.2, 0.57583426])  # not the border collision between them


def test_users_text_stays_text(command, saved, tmp_path):
    assert command("validate --report out --csv t.csv", saved("m.toml", STOCK + 'value = "r*K/4"'))[0] == 0
    page = (tmp_path / "out" / "index.html").read_text()
    assert "<script>" not in page and "<b>stock" not in page and "&lt;script&gt;" in page and page.count("<img") == 1
    assert ",'=<script>" in (tmp_path / "t.csv").read_text()
