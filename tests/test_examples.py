"""The examples and the code in the manual run as written."""

import json
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import contcanni as cc
from contcanni.continuation.outcomes import End
from contcanni.model import threshold
from contcanni.stationary.point_types import POINT_TYPES

ROOT = Path(__file__).parent.parent
PRINTED = {
    "own_model": "1 claim: 1 confirmed",
    "plain_pycont": "Hopf point at b = 2.000000",
    "rault": "period is 12.954927 and R falls to 1.55e-08",
    "khirzada": "M = 0.5: BC at mu = 0.500000",
    "ricker": "18.5588374577",
    "jang": "7.40144715736",
    "mainik": "from 0.0544 to 0.2338",
    "enrichment": "2.00000000000 Hopf, supercritical",
    "budworm": "0.649519052838 5.19615242271 cusp",
    "backward": "3.00000000000 branch point",
    "epidemic": "backward where L*sigma*c*k - (mu + sigma)*(mu + gamma + c)^2 > 0",
    "harvest": "1.34615384615 0.544444444444 maximum",
    "food_chain": "2.378002",
    "flour_beetle": "stable for mu_a from 0.0115069 to 0.365194",
    "morris_lecar": "unstable cycle",
    "seasonal_epidemic": "0.05417261766",
    "blowflies": "4.85980300020 Hopf, supercritical",
    "egg_cannibalism": "69.51703",
    "pulse_vaccination": "R0 there: 1.000000",
    "age_classes": "1.13009232258 branch point",
    "bazykin": "bistable: coexistence (one equilibrium and one cycle)",
}


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize("script", sorted((ROOT / "examples").rglob("*.py")), ids=lambda path: path.stem)
def test_example(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(script)
    plt.close("all")
    assert PRINTED[script.stem] in " ".join(capsys.readouterr().out.split())
    assert [path.name for path in tmp_path.iterdir()] == [f"{script.stem}.png"]


def test_the_gallery_shows_every_script():
    page = (ROOT / "docs" / "gallery.md").read_text(encoding="utf-8")
    for script in (ROOT / "examples" / "gallery").glob("*.py"):
        assert f"gallery/{script.name})" in page and f"(gallery/{script.stem}.png)" in page
        assert (ROOT / "docs" / "gallery" / f"{script.stem}.png").exists()


def test_example_model_file():
    (claim,) = cc.validate(ROOT / "examples" / "stock.toml").claims
    assert (claim.verdict, claim.computed) == ("confirmed", pytest.approx(0.2025))


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


PAGES = sorted(path.name for path in (ROOT / "docs").glob("*.md"))


@pytest.mark.parametrize("page", [page for page in PAGES if "```" in (ROOT / "docs" / page).read_text("utf-8")])
def test_the_examples_of_a_page_print_what_it_shows(page, command, tmp_path, capsys):
    page = f"docs/{page}"
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    code = "".join(blocks(page, "python"))
    if "import *" in code:  # of PyDSTool, which must not enter this process
        subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)
    else:
        exec(code, {})
    printed = capsys.readouterr().out
    for line in "".join(blocks(page, "sh")).splitlines():
        status, out, error = command("", *shlex.split(line, comments=True)[1:])
        assert status == 0, (line, error)
        printed += out
    for text in blocks(page, "toml"):
        (tmp_path / "model.toml").write_text(text, encoding="utf-8")
        assert cc.load(tmp_path / "model.toml").states
    assert [text for text in blocks(page, "text") if text not in printed] == []
    assert set(re.findall(r"```(\w+)", (ROOT / page).read_text("utf-8"))) <= {"python", "sh", "toml", "text"}


def test_the_manual_builds_into_a_site_with_a_search(tmp_path):
    """A strict build fails on a broken link, and on a page that is not in the menu."""
    subprocess.run([sys.executable, "-m", "mkdocs", "build", "--strict", "-q", "-d", tmp_path], cwd=ROOT, check=True)
    index = json.loads((tmp_path / "search" / "search_index.json").read_text("utf-8"))["docs"]
    assert "arrays.html#syntax" in [entry["location"] for entry in index if "life table" in entry["text"]]
    assert [page for page in PAGES if f"(docs/{page})" not in (ROOT / "README.md").read_text("utf-8")] == []


def test_readme(command, capsys, tmp_path):
    exec("".join(blocks("README.md", "python")), {})
    printed = capsys.readouterr().out + command("diagram rault --engine pycont")[1]
    # The last digits of PyCont's unpolished values are those of its differences, and vary between processors.
    shown = re.sub(r"(0\.\d{7})\d{5}(  [a-zA-Z])", r"\1\2", "".join(blocks("README.md", "text")))
    printed = re.sub(r"(0\.\d{7})\d{5}(  [a-zA-Z])", r"\1\2", printed)
    assert [line for line in shown.splitlines() if line not in printed] == [] and (tmp_path / "harvest.png").exists()


def test_the_api_page_lists_the_public_surface():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in cc.__all__ if f"`{name}" not in page or not getattr(cc, name)] == []


def test_the_results_page_lists_every_type_of_point_and_end():
    page = (ROOT / "docs" / "results.md").read_text(encoding="utf-8").replace("`R1` to `R4`", "`R1` `R2` `R3` `R4`")
    assert [code for code in (*POINT_TYPES, *(end.code for end in End)) if f"`{code}`" not in page] == []
    assert set(threshold.POINT_TYPES) == {"LPC", "BPC", *(code for code, kind in POINT_TYPES.items() if kind.defining)}
