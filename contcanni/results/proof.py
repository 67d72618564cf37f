"""The record of what is proved about a diagram: making it, reading it back, and the line that tells it."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from ..model.inputs import as_number
from ..model.model import Model
from .saving import plain

Box: TypeAlias = Mapping[str, Sequence[float]]

STATUSES = ("proved", "partial", "none")
_MOST_SIDES = 6  # of a box, in the line


def no_proof(reason: str = "none was attempted") -> dict[str, Any]:
    return {"status": "none", "box": None, "undecided": [], "reason": reason}


def read_proof(entry: Mapping[str, Any], names: Sequence[str]) -> dict[str, Any]:
    """In JSON an infinite side is null."""

    def box(sides: Box) -> dict[str, list[float]]:
        def ends(name: str) -> list[float]:
            pairs = zip(sides[name], (-math.inf, math.inf), strict=True)
            return [infinite if end is None else as_number(end, name) for end, infinite in pairs]

        return {name: ends(name) for name in names}

    status, reason = entry["status"], entry["reason"]
    is_known = status in STATUSES and isinstance(reason, str | None)
    if not is_known or (status == "partial") != bool(entry["undecided"]):
        raise ValueError("its proof is malformed")
    whole = None if status == "none" else box(entry["box"])
    proof = {"status": status, "box": whole, "undecided": list(map(box, entry["undecided"])), "reason": reason}
    if "distances" in entry:
        tables = {key: entry["distances"][key] for key in ("rows", "points")}
        proof["distances"] = {key: {name: as_number(row[name], name) for name in names} for key, row in tables.items()}
    return proof


class Unsealed(dict[str, Any]):
    """A certificate as the search made it, which holds arrays. One that was read from a file is kept as it was."""


def checksum(certificate: Mapping[str, Any]) -> str:
    """It tells a damaged file from a false claim. The checker does not rely on it."""
    unsealed = {key: entry for key, entry in certificate.items() if key != "sha256"}
    entries = json.loads(json.dumps(unsealed), parse_int=float)
    return hashlib.sha256(json.dumps(entries, sort_keys=True).encode()).hexdigest()


def sealed(certificate: Any) -> Any:
    if not isinstance(certificate, Unsealed):
        return certificate
    entries = plain(certificate)
    return entries | {"sha256": checksum(entries)}


def _limits(box: Box, model: Model) -> str:
    """The sides of the box that are narrower than the model's own."""
    narrowed = (name for name in model.states if tuple(box[name]) != model.box[name])
    sides = [f"{box[name][0]:g} <= {name} <= {box[name][1]:g}" for name in narrowed]
    return (" with " if sides else "") + ", ".join(sides[:_MOST_SIDES] + (["..."] if len(sides) > _MOST_SIDES else []))


def proof_line(proof: Mapping[str, Any], model: Model, free: str, has_cycles: bool) -> str:
    if proof["status"] == "none":
        return f"not proved, and rests on a search alone: {proof['reason']}"
    what = ("fixed points" if model.kind == "map" else "equilibria") + _limits(proof["box"], model)
    cycles = "; the cycles rest on a search" if has_cycles else ""
    if proof["status"] == "proved":
        return f"proved: these are all the {what}, with their stability and bifurcations{cycles}"
    count, spans = len(proof["undecided"]), [box[free] for box in proof["undecided"]]
    low, high = min(span[0] for span in spans), max(span[1] for span in spans)
    where = f"in {count} box{'es' if count > 1 else ''}, between {free} = {low:.6g} and {high:.6g}"
    return f"partly proved: the {what} rest on a search alone {where} ({proof['reason']}){cycles}"


def proof_table(proof: Mapping[str, Any]) -> list[list[str]]:
    """The box and the distances."""
    rows, points = proof["distances"]["rows"], proof["distances"]["points"]
    table = [[name, *(f"{x:g}" for x in (*ends, rows[name], points[name]))] for name, ends in proof["box"].items()]
    return [["name", "from", "to", "rows within", "points within"], *table]
