"""One folder a paper: `models.py` with its BUILDERS, and `claims.py` with its STUDY."""

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING

from ..model.model import Model

if TYPE_CHECKING:
    from ..validation.study import Study

PAPERS = ("rault", "khirzada", "ricker", "jang", "mainik")


def builders(*papers: str) -> dict[str, Callable[..., Model]]:
    """The function that makes each built-in model, of the given papers or of all."""
    return {
        name: build
        for paper in papers or PAPERS
        for name, build in import_module(f".{paper}.models", __name__).BUILDERS.items()
    }


def study_class(paper: str) -> type["Study"]:
    return import_module(f".{paper}.claims", __name__).STUDY
