"""`contcanni verify` on true results, and on results and certificates that have been changed."""

import copy
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROSENZWEIG, discrete, examples, judged, ode
from hypothesis import given
from hypothesis import strategies as st

import contcanni as cc
from contcanni import limits
from contcanni.analysis.verifying import verified
from contcanni.results.proof import checksum

MODELS = {
    "invasion": (ode(ROSENZWEIG, nonnegative=True), (0.1, 4)),
    "isola": (ode("(p - x)*((x - 2)^2 + (p - 0.5)^2 - 0.01)"), (0, 1)),
    "kink": (ode("p - 0.3 - abs(x - 1)"), (0, 1)),
    "map": (discrete("p*x*(1 - x)"), (0.5, 3.5)),
    "total": (ode({"S": "I/2 - p*S*I", "I": "p*S*I - I/2"}, [0.9, 0.1], 1, True), (0.1, 2)),
}
shares = st.floats(0, 1, exclude_max=True)


@pytest.fixture(scope="module")
def results():
    return {name: cc.diagram(model, "p", span, max_period=2) for name, (model, span) in MODELS.items()}


@pytest.fixture(scope="module")
def verdict(tmp_path_factory):
    """Of a result's entries: "accepted", or the refusal."""
    path = tmp_path_factory.mktemp("verify") / "result.json"

    def verdict_on(entries, reseal=False):
        if reseal:
            entries["certificate"]["sha256"] = checksum(entries["certificate"])
        path.write_text(json.dumps(entries))
        try:
            verified(path)
        except cc.ContcanniError as error:
            return str(error)
        return "accepted"

    return verdict_on


def pick(choices, share):
    return choices[int(share * len(choices))]


def damage(entry, draw):
    """Change one number, list or text somewhere within."""
    key = pick(
        [key for key in entry if key != "sha256"] if isinstance(entry, dict) else range(len(entry)), draw(shares)
    )
    old = entry[key]
    if isinstance(old, dict | list) and old and draw(shares) < 0.9:
        return damage(old, draw)
    others = [None, [], {}, "add", -1, 0, 1, 2.5, 1e308, [[0]], "0x3"]
    if isinstance(old, int | float):
        others = [old + 1, old - 1, -old, old / 2, 1000 * old, 0, None, 1e308]
    if isinstance(old, list):
        others += [old[1:], old[:-1], old[::-1], old + old[-1:]] * 3
    entry[key] = pick([other for other in others if other != old], draw(shares))
    return None


@pytest.mark.parametrize("name", MODELS)
def test_a_true_result_is_accepted_and_reads_back_whole(name, results, verdict, tmp_path):
    assert results[name].proof["status"] == "proved" and verdict(results[name].to_dict()) == "accepted"
    results[name].save(tmp_path / "a.json")
    assert cc.read(tmp_path / "a.json").to_json() == results[name].to_json()


@examples(40)
@given(st.sampled_from(list(MODELS)), st.data())
def test_a_damaged_certificate_is_refused(results, verdict, name, data):
    entries = results[name].to_dict()
    damage(entries["certificate"], data.draw)
    assert "is damaged or is for another result" in verdict(entries)


@pytest.fixture(scope="module")
def lacking(results):
    """Diagrams that lack a branch and claim to be proved, with the best certificate that the search could find."""
    forged = []
    for result in (results["invasion"], results["isola"], results["total"]):
        for lost in result.branches:
            entries = judged(result, [branch for branch in result.branches if branch is not lost]).to_dict()
            assert entries["proof"]["status"] == "partial"
            entries["proof"] |= {"status": "proved", "undecided": []}
            entries["certificate"]["undecided"] = []
            forged.append(entries)
    return forged


@examples(100)
@given(shares, st.integers(0, 3), st.data())
def test_no_forgery_proves_a_diagram_that_lacks_a_branch(lacking, verdict, share, changes, data):
    entries = copy.deepcopy(pick(lacking, share))
    for _ in range(changes):
        damage(entries["certificate"], data.draw)
    assert verdict(entries, reseal=True) != "accepted"


def equilibria_of(entries, share):
    return pick([branch for branch in entries["branches"] if branch["kind"] == "equilibrium"], share)


@examples(50)
@given(st.sampled_from(list(MODELS)), shares, st.sampled_from([0, 0.9999]) | shares, shares, st.floats(-9, 0))
def test_a_moved_row_is_refused(results, verdict, name, branch, row, column, decades):
    entries = results[name].to_dict()
    values = pick(list(equilibria_of(entries, branch)["values"].values()), column)
    values[int(row * len(values))] += 10**decades
    assert verdict(entries) != "accepted"


@pytest.mark.parametrize("name", ["kink", "total"])
def test_every_count_is_checked(results, verdict, name):
    counts = [(b, row) for b, branch in enumerate(results[name].branches) for row in range(len(branch))]
    special = [(results[name].branches.index(point.branch), point.row) for point in results[name]]
    for branch, row in {*counts[:2], *counts[-2:], *counts[::7], *special}:
        entries = results[name].to_dict()
        entries["branches"][branch]["unstable"][row] ^= 1
        assert "is not proved between" in verdict(entries)


@examples(30)
@given(st.sampled_from(list(MODELS)), shares, st.sampled_from([0, 0.9999]) | shares, st.sampled_from([1, 2, -1]))
def test_a_changed_count_is_refused(results, verdict, name, branch, row, change):
    entries = results[name].to_dict()
    counts = equilibria_of(entries, branch)["unstable"]
    counts[int(row * len(counts))] = abs(counts[int(row * len(counts))] + change)
    assert "is not proved between" in verdict(entries)


def moved(point, entries):
    point["parameters"]["p"] += 1e-9


def displaced(point, entries):
    point["state"] = {name: value + 1e-8 for name, value in point["state"].items()}


def renamed(point, entries):
    point["type"] = "LP" if point["type"] != "LP" else "H"


def misplaced(point, entries):
    point["row"] += 1 if point["row"] == 0 else -1


def narrowed(point, entries):
    point["data"]["enclosure"][0] = point["data"]["enclosure"][1]


def removed(point, entries):
    del entries["certificate"]["points"][entries["points"].index(point)]
    entries["points"].remove(point)


def repeated(point, entries):
    entries["certificate"]["points"].append(entries["certificate"]["points"][entries["points"].index(point)])
    entries["points"].append(point)


@pytest.mark.parametrize("name", ["invasion", "isola", "kink"])
@pytest.mark.parametrize("change", [moved, displaced, renamed, misplaced, narrowed, removed, repeated])
def test_a_changed_point_is_refused(results, verdict, name, change):
    for number in range(len(results[name].points)):
        entries = results[name].to_dict()
        change(entries["points"][number], entries)
        assert re.search("does not support the result|is for another result", verdict(entries, reseal=True))


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        (("model", "equations", "P"), "3*N*P/(1 + N) - 1.0000001*P", "a rewritten equation is not the model's"),
        (("model", "nonnegative"), False, "not proved between"),
        (("ranges", "p"), [0.1, 5], "narrower than the range"),
        (("proof", "box", "N"), [-1, None], "its box is larger"),
        (("proof", "distances", "rows", "N"), 1e-30, "its rows are proved only to"),
        (("certificate", "steps"), [], "not proved between"),
        (("certificate", "faces", 0, "equations"), [0, 1], "do not vanish"),
        (("certificate", "laws"), [{"removed": 0, "others": [], "weights": []}], "conservation law"),
        (("certificate", "undecided"), [[[0, 0, 0], [1, 1, 1]]] * 9, "too large to be checked"),
        (("certificate", "formulas", 0), ["number", "0x" + "f" * limits.CERTIFICATE_FORMULAS, "0x1"], "too large"),
    ],
    ids=lambda value: " ".join(map(str, value)) if isinstance(value, tuple) else "",
)
def test_a_false_statement_is_named(results, verdict, path, value, words):
    entries = own = results["invasion"].to_dict()
    for key in path[:-1]:
        own = own[key]
    own[path[-1]] = value
    assert words in verdict(entries, reseal=True)


def test_a_partial_proof_is_accepted_for_no_more_than_it_shows(verdict):
    entries = cc.diagram(ode("x*(p - x^2)"), "p", (-1, 1)).to_dict()
    assert entries["proof"]["status"] == "partial" and verdict(entries) == "accepted"
    entries["proof"]["undecided"][0]["p"][1] = 0
    assert "is not proved between" in verdict(entries)


def test_the_command(results, command):
    results["invasion"].save("a.json")
    code, out, _ = command("verify a.json")
    assert code == 0 and "rows within" in out and "\nproved: these are all" in out
    Path("b.json").write_text(results["invasion"].to_json().replace('"do": "narrow"', '"do": "cut"', 1))
    code, out, err = command("verify b.json")
    assert (code, out) == (2, "") and "does not match its checksum" in err


@pytest.mark.parametrize("path", sorted((Path(__file__).parents[1] / "data").rglob("*.json")), ids=lambda own: own.name)
def test_an_earlier_release_holds_no_certificate(path, command):
    code, _, err = command("verify", path)
    assert code == 1 and "holds no certificate" in err


def test_another_processor_accepts_it_and_no_search_is_loaded(results, tmp_path):
    for name, result in results.items():
        result.save(tmp_path / f"{name}.json")
    script = """
import sys
from contcanni.analysis.verifying import verified
print([verified(path).proof["status"] for path in sys.argv[1:]])
print([name for name in sys.modules if name.startswith(("contcanni.proof", "contcanni.survey.steady_states"))])
"""
    plainest = os.environ | {"OPENBLAS_CORETYPE": "Nehalem"} if os.uname().machine == "x86_64" else None
    run = subprocess.run(
        [sys.executable, "-c", script, *tmp_path.iterdir()], env=plainest, capture_output=True, text=True
    )
    assert run.stdout.splitlines() == [str(["proved"] * len(results)), "[]"], run.stderr
