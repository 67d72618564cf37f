"""Solvers ask the system, never its kind."""

import re
from pathlib import Path

import contcanni

SOLVERS = "spectra continuation stationary orbits simulation survey analysis proof formulas pydstool"
ASKS_THE_KIND = re.compile(r"is_map|is_forced|model\.kind (==|!=|in) |isinstance\([\w.]+, (Flow|Map|Iterate|Forced)\b")


def test_no_solver_tests_for_a_kind_of_system():
    files = [file for name in SOLVERS.split() for file in (Path(contcanni.__file__).parent / name).rglob("*.py")]
    assert len(files) > 100
    assert [file.name for file in files if ASKS_THE_KIND.search(file.read_text(encoding="utf-8"))] == []
