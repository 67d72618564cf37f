"""Checking a saved result's certificate again, with no search and no continuation."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .. import limits
from ..arrays import numerical_work
from ..checker.entries import Refused
from ..checker.equations import CannotBound
from ..checker.intervals import Interval, inside, inside_any, stacked
from ..checker.verdict import Verdict, check
from ..errors import ComputationError, InputError, shorten
from ..files import PathLike
from ..results.attractors import OrbitDiagram
from ..results.proof import Box, checksum
from ..results.reading import read
from ..results.result import Result

_MALFORMED = (KeyError, ValueError, TypeError, AttributeError, IndexError, ArithmeticError, RecursionError)


def verified(path: PathLike) -> Result:
    """The saved diagram, if the checker supports all that its `proof` and its enclosures say."""
    saved = read(path)
    result = saved.branches if isinstance(saved, OrbitDiagram) else saved
    if not isinstance(result, Result) or result.certificate is None:
        raise ComputationError(
            f"{path} holds no certificate, so there is nothing to verify; `contcanni diagram MODEL --json FILE` saves"
            " one unless it ends with `not proved`"
        )
    try:
        entries = result.to_dict()
        if excess := _excess(entries["model"], result.certificate):
            raise InputError(f"the certificate in {path} is too large to be checked: {excess}")
        if result.certificate["sha256"] != checksum(result.certificate):
            raise Refused("it does not match its checksum")
        with numerical_work():
            verdict = check(entries, result.certificate)
    except InputError:
        raise
    except (CannotBound, *_MALFORMED) as error:
        cause = str(error) if isinstance(error, Refused | CannotBound) else f"an entry is malformed ({shorten(error)})"
        raise InputError(f"the certificate in {path} is damaged or is for another result: {cause}") from None
    if fault := next(_unsupported(result, verdict), None):
        raise ComputationError(f"the certificate in {path} does not support the result: {fault}")
    return result


def _excess(model: Mapping[str, Any], certificate: Mapping[str, Any]) -> str | None:
    text, formulas = len(json.dumps(certificate)), len(json.dumps([model, certificate["formulas"]]))
    sizes = [
        ("states", len(model["equations"]), limits.PROOF_STATES),
        ("characters", text, limits.CERTIFICATE_TEXT),
        ("characters of formulas", formulas, limits.CERTIFICATE_FORMULAS),
        ("characters, for formulas of its length", text, int(limits.CERTIFICATE_WORK / formulas)),
        *((f"entries under {key!r}", len(certificate[key]), most) for key, most in limits.CERTIFICATE_ENTRIES.items()),
    ]
    excesses = (f"it has {size:,} {what}, past the limit of {most:,}" for what, size, most in sizes if size > most)
    return next(excesses, None)


def _unsupported(result: Result, verdict: Verdict) -> Iterator[str]:
    proof, names = result.proof, [*result.model.states, *result.ranges]

    def interval(box: Box) -> Interval:
        return Interval(*np.transpose([box[name] for name in names]))

    if "distances" not in proof or proof["box"] is None:
        yield "its proof states no box or no distances"
        return
    if not inside(interval(proof["box"]), verdict.box):
        yield "its box is larger than the one that is checked"
    is_admitted = inside_any(verdict.undecided, stacked(list(map(interval, proof["undecided"])), len(names)))
    for low, high in zip(*verdict.undecided.at((~is_admitted, -1))):
        yield f"the diagram is not proved between {names[-1]} = {low:.6g} and {high:.6g}"
    for key, distances in (("rows", verdict.row_distance), ("points", verdict.point_distance)):
        for name, distance in zip(names, distances):
            if not distance <= (stated := proof["distances"][key][name]):
                yield f"its {key} are proved only to {distance:.1e} in {name}, and it states {stated:g}"
    for point, enclosure in zip(result.points, verdict.enclosures):
        stated = point.data.get("enclosure")
        if stated and (enclosure is None or not stated[0] <= enclosure.low[-1] <= enclosure.high[-1] <= stated[1]):
            yield f"the enclosure of {point.label} is not proved"
