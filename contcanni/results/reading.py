"""Opening saved results. A file holds only data, and its model is checked like any other."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .. import limits
from ..arrays import Array
from ..calls import public
from ..errors import InputError, shorten
from ..files import PathLike, decode, read_bytes
from ..model.inputs import as_count, as_number, as_range
from ..model.model import Model
from ..stationary.point_types import POINT_TYPES
from .attractors import OrbitDiagram
from .branch import Branch, SpecialPoint
from .chart import Chart
from .fields import Regions
from .proof import no_proof, read_proof
from .result import Result
from .saving import FORMAT
from .trajectory import Trajectory

_MOST_TURNS = 10**9
_COEFFICIENTS = ("omega", "angle", "l1", "c", "a", "b", "saddle_quantity")
_NUMERIC_DATA = (*_COEFFICIENTS, "period", "multiplicity", "error", "pycont", "pycont2")


@public
def read(path: PathLike) -> Any:
    """Open what `save` or `--json` wrote.

    Parameters
    ----------
    path : path
        A JSON file of this release or an earlier one.

    Returns
    -------
    Result, trajectory, orbit diagram or chart

    Examples
    --------
    >>> import contcanni as cc
    >>> cc.trace(cc.load("rault")).save("rault.json")
    >>> [point.label for point in cc.read("rault.json")]
    ['BP1', 'H1']
    """
    try:
        entries = json.loads(decode(read_bytes(path, limits.RESULT_FILE_BYTES)))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged or is not a saved result: {error}") from None
    version = entries.get("format") if isinstance(entries, dict) else None
    if type(version) is not int or version < 1:
        raise InputError(f"{path} is not a saved result: it has no format number")
    if version > FORMAT:
        raise InputError(
            f"{path} has format {version}, newer than format {FORMAT} that this version reads; upgrade contcanni"
        )
    try:
        readers = {"result": _result, "trajectory": _trajectory, "orbits": _orbits, "chart": _chart}
        return readers[entries.get("content", "result")](entries)
    except KeyError as error:
        raise InputError(f"{path} is damaged: {shorten(error.args[0])} is missing or unknown") from None
    except (ValueError, TypeError, AttributeError, IndexError, OverflowError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}") from None


def _array(entry: Any, what: str, *shape: int | None) -> Array:
    array = np.array(entry, dtype=float)
    if array.ndim != len(shape) or any(size not in (None, actual) for size, actual in zip(shape, array.shape)):
        raise ValueError(f"{what} has the wrong length")
    return array


def _columns(table: Mapping[str, Any], names: Iterable[str], *shape: int | None) -> dict[str, Array]:
    return {name: _array(table[name], f"the column {name}", *shape) for name in names}


def _complex(entry: Any, *shape: int | None) -> Array:
    if not np.size(entry):  # a rotation of one state has no multipliers
        return _array(entry, "a list of eigenvalues", *shape, 0).astype(complex)
    pairs = _array(entry, "a list of eigenvalues", *shape, None, 2)
    return pairs[..., 0] + 1j * pairs[..., 1]


def _texts(entry: Any) -> tuple[str, ...]:
    if not isinstance(entry, list) or not all(isinstance(text, str) for text in entry):
        raise ValueError(f"expected a list of texts, not {shorten(entry)}")
    return tuple(entry)


def _type(entry: Any) -> str:
    if entry not in POINT_TYPES:
        raise KeyError(entry)
    return str(entry)


def _branch(entry: Mapping[str, Any], model: Model, free: Iterable[str]) -> Branch:
    rows, kind = len(entry["unstable"]), entry["kind"]
    if kind not in ("equilibrium", "cycle", "curve") or not rows:
        raise ValueError(f"a branch is empty or of unknown kind {shorten(kind)}")
    first, last = _texts(entry["ends"])
    values = _columns(entry["values"], [*free, *model.states], rows)
    unstable = _array(entry["unstable"], "unstable", rows)
    if not all(np.isfinite(column).all() for column in (unstable, *values.values())):
        raise ValueError("a branch has gaps")
    extra: dict[str, Any] = {"data": _columns(entry.get("data", {}), entry.get("data", ()), rows)}
    if kind == "curve":
        extra["type"] = _type(entry["type"])
    if kind == "cycle" or "period" in entry:
        extra["period"] = _array(entry["period"], "period", rows)
    if kind == "cycle":
        extra |= {end: _columns(entry[end], model.states, rows) for end in ("minimum", "maximum")}
        extra["orbits"] = [_array(entry["orbits"][k], "an orbit", len(model.states) + 1, None) for k in range(rows)]
    if "multiple" in entry:
        extra["multiple"] = as_count(entry["multiple"], "a branch's multiple", 1, _MOST_TURNS)
    if "winding" in entry:
        extra["winding"] = {
            k: as_count(entry["winding"][k], "a winding", -_MOST_TURNS, _MOST_TURNS) for k in model.angles
        }
    if "multipliers" in entry:
        extra["multipliers"] = _complex(entry["multipliers"], rows)
    return Branch(kind, values, np.clip(unstable, 0, 1e9).astype(int), (first, last), model, **extra)


def _point(entry: Mapping[str, Any], branches: list[Branch], ranges: dict[str, tuple[float, float]]) -> SpecialPoint:
    branch = branches[as_count(entry["branch"], "a point's branch", 0, len(branches) - 1)]
    data = dict(entry["data"])
    for key, value in data.items():
        if key == "pycont_state":
            data[key] = {name: as_number(value[name], name) for name in branch.model.states}
        elif key == "equilibria":
            data[key] = [{name: as_number(state[name], name) for name in branch.model.states} for state in value]
        elif key == "enclosure":
            data[key] = [as_number(end, "an enclosure") for end in _array(value, "an enclosure", 2).tolist()]
        elif value is not None and not isinstance(value, int | float if key in _NUMERIC_DATA else str | bool):
            raise ValueError(f"a point's {key} is {shorten(value)}")
    kind, (label,), eigenvalues = _type(entry["type"]), _texts([entry["label"]]), _complex(entry["eigenvalues"])
    parameters = {name: as_number(entry["parameters"][name], name) for name in ranges}
    state = {name: as_number(entry["state"][name], name) for name in branch.model.states}
    row = as_count(entry["row"], "a point's row", 0, len(branch) - 1)
    return SpecialPoint(kind, label, parameters, state, eigenvalues, data, branch, row, ranges)


def _result(entries: Mapping[str, Any]) -> Result:
    model = Model.from_dict(entries["model"])
    spans = {name: as_range(ends, f"the range of {name}") for name, ends in entries["ranges"].items()}
    ranges = {model.resolve(name, model.parameters, "parameter"): span for name, span in spans.items()}
    if len(ranges) not in (1, 2):
        raise ValueError("it must have one or two ranges")
    branches = [_branch(entry, model, ranges) for entry in entries["branches"]]
    points = [_point(entry, branches, ranges) for entry in entries["points"]]
    regions = None
    if "regions" in entries:
        names = _texts(entries["regions"]["names"])
        digits = [[ord(c) - ord("0") for c in row] for row in _texts(entries["regions"]["cells"])]
        cells = _array(digits, "regions", None, None).astype(int)
        if cells.min() < 0 or cells.max() >= len(names) or cells.shape[0] != cells.shape[1]:
            raise ValueError("the regions do not fit their names or edges")
        shapes = entries["regions"].get("outlines", ())
        outlines = [[_array(ring, "an outline", None, 2) for ring in rings] for rings in shapes]
        if outlines and len(outlines) != len(names):
            raise ValueError("the regions' outlines do not fit their names")
        regions = Regions(names, _array(entries["regions"]["edges"], "regions", 2, len(cells) + 1), cells, outlines)
    settings, versions = dict(entries["settings"]), dict(entries["versions"])
    proof = read_proof(entries["proof"], [*model.states, *ranges]) if "proof" in entries else no_proof()
    warnings, certificate = _texts(entries["warnings"]), entries.get("certificate")
    return Result(model, ranges, branches, points, warnings, settings, regions, versions, proof, certificate)


def _trajectory(entries: Mapping[str, Any]) -> Trajectory:
    model, time = Model.from_dict(entries["model"]), _array(entries["time"], "time", None)
    if not len(time) or not (time >= 0).all():
        raise ValueError("its times are missing")
    logarithms = _columns(entries["logarithms"], entries["logarithms"], len(time))
    values = _columns(entries["values"], model.states, len(time))
    return Trajectory(model, time, values, logarithms, _texts(entries["warnings"]))


def _orbits(entries: Mapping[str, Any]) -> OrbitDiagram:
    model, classes = Model.from_dict(entries["model"]), _texts(entries["classes"])
    free = model.resolve(entries["free"], model.parameters, "parameter")
    values, lyapunov = (_array(entries[key], key, len(classes)) for key in ("values", "lyapunov"))
    samples = _columns(entries["samples"], model.states, len(classes), None)
    branches = _result(entries["result"]) if entries["result"] else None
    return OrbitDiagram(model, free, values, samples, lyapunov, classes, branches, _texts(entries["warnings"]))


def _chart(entries: Mapping[str, Any]) -> Chart:
    model, classes = Model.from_dict(entries["model"]), [_texts(row) for row in entries["classes"]]
    first, second = (model.resolve(name, model.parameters, "parameter") for name in entries["values"])
    lyapunov = _array(entries["lyapunov"], "lyapunov", *np.shape(classes))
    values = _columns(entries["values"], [first], lyapunov.shape[1]) | _columns(
        entries["values"], [second], len(classes)
    )
    return Chart(model, values, lyapunov, classes, _texts(entries["warnings"]))
