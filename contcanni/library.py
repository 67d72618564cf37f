"""Models and studies by name: the built-in ones, or files."""

import dataclasses
import inspect
import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

from .calls import public, spelt
from .errors import InputError, unknown
from .files import PathLike, as_path
from .formats.files import EXTENSIONS, read_model
from .model.inputs import as_number, as_table
from .model.model import Model
from .model.threshold import Threshold
from .papers import PAPERS, builders, study_class

if TYPE_CHECKING:
    from .validation.report import Report
    from .validation.study import Study

Source: TypeAlias = PathLike | Model


def _is_file(source: PathLike) -> bool:
    path = as_path(source)
    return isinstance(source, os.PathLike) or bool(path.suffix) or len(path.parts) > 1 or os.path.isfile(path)


@public
def load(source: PathLike, **sizes: Any) -> Model:
    """A built-in model by name, or the model in a .toml, .ode or SBML file.

    Parameters
    ----------
    source : str or path
        `contcanni models` lists the built-in names.
    **sizes
        Those of a file's arrays, or of a built-in family. The latter may also follow a colon: "leslie:n=4".

    Returns
    -------
    Model

    Examples
    --------
    >>> import contcanni as cc
    >>> cc.load("leslie", n=4).states
    ('x1', 'x2', 'x3', 'x4')
    """
    known = builders()
    name, _, options = source.partition(":") if isinstance(source, str) else ("", "", "")
    if name not in known:
        if not _is_file(source):
            raise InputError(f"{unknown('model', source, known)} (or give a file: {', '.join(EXTENSIONS)})")
        model = read_model(source)
        for key in sizes:
            if key not in model.sizes:
                raise InputError(f"{source} has no size {key}; set parameters with with_parameters")
        return model.with_parameters(sizes)
    for key, _, value in (option.partition("=") for option in options.split(":") if option):
        sizes[key.strip()] = value.split(",") if "," in value else value
    accepted = list(inspect.signature(known[name]).parameters)
    for key in sizes:
        if key not in accepted:
            raise InputError(
                f"{name}: {unknown('size', key, accepted)}"
                f" (parameters are set with {spelt('with_parameters', '--set')})"
            )
    return known[name](**sizes)


def _study(source: Source, changes: Mapping[str, float], thresholds: Iterable[Any], taken: list[str]) -> "Study":
    from .validation.thresholds import OwnStudy

    thresholds = tuple(thresholds)
    if isinstance(source, str) and not thresholds:
        for paper in PAPERS:
            if source == paper or source in builders(paper):
                return study_class(paper)(changes)
        if not _is_file(source):
            raise InputError(f"{unknown('paper', source, PAPERS)} (or give a model file with [[thresholds]])")
    model = source if isinstance(source, Model) else load(source)
    name = model.name or "model"
    while name in (*taken, "summary"):
        name += "_"
    return OwnStudy(dataclasses.replace(model, thresholds=(*model.thresholds, *thresholds)), name, changes)


@public
def validate(
    *sources: Source,
    parameters: Mapping[str, float] | None = None,
    thresholds: Iterable[Threshold | Mapping[str, Any]] = (),
    report: PathLike | None = None,
    progress: bool | None = None,
) -> "Report":
    """Check the claims of papers, or the thresholds of models, against continuation by both engines.

    Parameters
    ----------
    *sources : str, path or Model
        Papers by name, model files or models; with none, all the papers.
    parameters : mapping
        Changed values. Only the claims that are formulas are then checked.
    thresholds : Thresholds or mappings
        Added to those of each model.
    report : path
        A folder for the HTML report.
    progress : bool
        As in `trace`.

    Returns
    -------
    report
        With `claims`, `skipped` and `ok`.

    Examples
    --------
    >>> import contcanni as cc
    >>> stock = cc.Model.ode({"x": "r*x*(1 - x) - h"}, {"r": 1, "h": 0.1}, start={"x": 1})
    >>> cc.validate(stock, thresholds=[cc.Threshold("LP", "h", (0, 1), value="r/4")]).claims[0].verdict
    'confirmed'
    """
    from .validation.report import run_studies

    changes = {name: as_number(value, name) for name, value in as_table(parameters, "parameters").items()}
    is_one = isinstance(thresholds, str | Mapping) or not isinstance(thresholds, Iterable)
    listed: tuple[Any, ...] = (thresholds,) if is_one else tuple(thresholds)
    thresholds, studies = listed, list["Study"]()
    if report is not None:
        from .validation.page import check_folder

        check_folder(report)
    if thresholds and not sources:
        raise InputError("thresholds need a model to be checked on")
    for source in dict.fromkeys(sources or PAPERS):
        study = _study(source, changes, thresholds, [study.name for study in studies])
        studies += [study] if all(study.name != other.name for other in studies) else []
    for name in changes:
        if not any(name in study.changes for study in studies):
            names = dict.fromkeys(
                key for study in studies for model in study.models.values() for key in model.parameters
            )
            raise InputError(unknown("parameter", name, names))
    for study in studies:
        for name in study.models:
            study.model(name)  # values that no model can take are bad input, not a failed claim
    checked = run_studies(studies, progress)
    if report is not None:
        checked.write(report)
    return checked
