import os
import signal
import sys
from contextlib import ExitStack

import matplotlib
import pytest
from hypothesis import HealthCheck, settings
from nudging import nudging, staggering

from contcanni.cli import main

matplotlib.use("Agg")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--nudge", type=int, metavar="SEED", help="move parameters and scales in their last digits")
    parser.addoption("--stagger", type=int, metavar="SEED", help="make the steps fall elsewhere")


@pytest.fixture(autouse=True, scope="session")
def _nudge(request):
    with ExitStack() as changes:
        for option, change in (("--nudge", nudging), ("--stagger", staggering)):
            if (seed := request.config.getoption(option)) is not None:
                changes.enter_context(change(seed))
        yield


@pytest.fixture(autouse=True)
def _same_screen(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run the command line in an empty folder; gives the exit code, standard output and standard error."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CONTCANNI_DEBUG", "1")

    def run(line, *more):
        code = main([*line.split(), *map(str, more)])
        return (code, *capsys.readouterr())

    return run


@pytest.fixture
def browser():
    import browsing

    if not browsing.CHROMIUM:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            "no Chromium was found; install it to run the browser tests"
        )
    with browsing.chromium() as running:
        yield running


@pytest.fixture
def saved(tmp_path):
    """Write text or bytes to a file and give its path."""

    def save(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(errors="replace"))
        return path

    return save


@pytest.fixture
def interruptible():
    """A shell starts background jobs with SIGINT ignored, and the processes that they start inherit that."""
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, handler)
