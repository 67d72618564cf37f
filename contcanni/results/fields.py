"""What a Result holds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Array
from ..model.model import Model
from ..version import __version__
from .branch import Branch, SpecialPoint
from .proof import no_proof


@dataclass(frozen=True, eq=False)
class Regions:
    """The parts of a plane that have the same attractors: as outlines, and as a raster of indices into `names`."""

    names: Sequence[str]
    edges: Array  # of the cells: a row for each parameter
    cells: Array  # a row is one value of the second parameter
    outlines: Sequence[Sequence[Array]] = ()  # for each name, closed rings of rows (first, second); holes run clockwise


def _versions() -> dict[str, str]:
    import scipy
    import symengine

    return {"contcanni": __version__} | {library.__name__: library.__version__ for library in (np, scipy, symengine)}


@dataclass(frozen=True, eq=False, repr=False)
class ResultFields:
    model: Model
    ranges: Mapping[str, tuple[float, float]]  # of each free parameter
    branches: Sequence[Branch]
    points: Sequence[SpecialPoint]
    warnings: Sequence[str] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    regions: Regions | None = None
    versions: Mapping[str, str] = field(default_factory=_versions)
    proof: Mapping[str, Any] = field(default_factory=no_proof)
    certificate: Any = None  # for `contcanni verify`; its entries are not public
