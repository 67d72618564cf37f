"""The whole check: the model, then the points, the branches, and that nothing else is there."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from .balls import raised
from .drawing import Drawing
from .entries import box_from, index, indices, numbers, require
from .equations import Equations, Face
from .intervals import Interval, hull, inside, is_finite, joined, meet, overlap, stacked
from .invasions import invasion_star
from .links import drawn_part, within_bounds
from .partition import left_open
from .stars import Star, collision_star, crossing_star

LONGEST_CYCLE = 8  # of a map, whose points may be enclosed
_LEMMAS = {"BP": invasion_star, "BC": collision_star}
# The operations that a certificate's formulas may hold, and how many arguments each takes.
_ARGUMENTS = {"switch": 4} | dict.fromkeys(("add", "subtract", "multiply", "power", "min", "same"), 2)
_ARGUMENTS |= dict.fromkeys(("invert", "square", "cube", "sqrt", "exp", "log", "sin", "cos", "atan", "tanh", "abs"), 1)


class Verdict(NamedTuple):
    """The theorem holds in `box`, outside the boxes `undecided`. Distances have an entry for each coordinate."""

    status: str
    box: Interval
    undecided: Interval
    row_distance: Array
    point_distance: Array
    enclosures: list[Interval | None]  # of the result's points, in order


def _formulas(equations: Equations, entries: Sequence[Sequence[Any]]) -> list[int]:
    """The certificate's own graph, added to the model's: each entry is an operation on earlier entries, or a leaf."""
    graph, nodes = equations.graph, list[int]()
    for op, *args in entries:
        if op == "number":
            nodes.append(graph.number(Fraction(int(args[0], 16), int(args[1], 16))))
        elif op in ("variable", "pi"):
            nodes.append(graph.pi() if op == "pi" else equations.variables[index(args[0], equations.n + 1)])
        else:
            nodes.append(graph.apply(op, *(nodes[k] for k in indices(args, len(nodes), _ARGUMENTS[op]))))
    return nodes


def adopt(equations: Equations, certificate: Mapping[str, Any]) -> Equations:
    """Take on the certificate's conservation laws, rewritten equations and faces, each once it is shown to be exact."""
    n, nodes, laws = equations.n, _formulas(equations, certificate["formulas"]), {}
    for law in certificate["laws"]:
        others = indices(law["others"], n, None).tolist()
        weights = indices(law["weights"], len(nodes), len(others))
        laws[index(law["removed"], n)] = {i: nodes[k] for i, k in zip(others, weights)}
    equations.conserve(laws)
    if equations.period == 1:
        equations.rewrite([nodes[k] for k in indices(certificate["equations"], len(nodes), n)])
        for face in certificate["faces"]:
            held = indices(face["held"], n + 1, None)
            equations.add_face(Face(held, numbers(face["values"], len(held)), indices(face["equations"], n, None)))
    return equations


def star_of(equations: Equations, code: str, hint: Mapping[str, Any]) -> Star | None:
    """None unless it is of this type, and its point lies within the bounds."""
    star = _LEMMAS.get(code, crossing_star)(equations, numbers(hint["centre"], equations.n + 1), hint)
    if star is None or star.type != code:
        return None
    enclosure = equations.confined(star.enclosure.at(None)).at(0)
    return star._replace(enclosure=enclosure) if within_bounds(equations, enclosure) else None


def _farthest(places: Array, boxes: Interval) -> Array:
    """An upper bound, in each coordinate, on the distance of any of the places from all of its box."""
    return raised(np.maximum(places - boxes.low, boxes.high - places)).max(axis=0, initial=0)


def _listed(left: Interval, proposed: Interval) -> Interval:
    """The proposed boxes that hold some of what is left, and one more about anything that none of them holds."""
    holds = inside(left.at((slice(None), None)), proposed)
    rest = left.at(~holds.any(axis=1))
    extra = [Interval(rest.low.min(axis=0), rest.high.max(axis=0)).at(None)] if len(rest.low) else []
    return joined(proposed.at(holds.any(axis=0)), *extra)


def check(result: Mapping[str, Any], certificate: Mapping[str, Any]) -> Verdict:
    """`result` is a diagram as it is saved. Raises CannotBound, and Refused or another error of a malformed entry."""
    ((free, span),) = result["ranges"].items()
    typical = numbers(certificate["typical"], len(result["model"]["equations"]) + 1)
    of_period = cache(lambda period: adopt(Equations(result["model"], free, span, typical, period), certificate))
    equations, points, hints = of_period(1), result["points"], certificate["points"]
    width, domain = equations.n + 1, equations.domain
    box = meet(box_from(certificate["box"], width), domain)
    require((box.low < box.high).all() and box.at(-1) == domain.at(-1), "the box is empty, or narrower than the range")
    require(len(hints) == len(points), "it is for other points than those listed")
    indices_of_branches = [k for k, branch in enumerate(result["branches"]) if branch["kind"] == "equilibrium"]

    # The points. Those of a map's cycles are fixed points of an iterate, and get an enclosure and no more.
    values = [point["state"] | point["parameters"] for point in points]
    places = np.reshape([[value[name] for name in equations.names] for value in values], (-1, width))
    stars: dict[int, Star] = {}
    for k, (point, hint) in enumerate(zip(points, hints)):
        period = 1 if point["branch"] in indices_of_branches else point["data"].get("period")
        if hint is not None:
            require(period in range(1, 1 + (LONGEST_CYCLE if equations.is_map else 1)), "a cycle is too long")
            star = star_of(of_period(int(period)), point["type"], hint)
            if star and not any(overlap(star.enclosure, other.enclosure) for other in stars.values()):
                stars[k] = star
    point_distance = _farthest(places[list(stars)], stacked([star.enclosure for star in stars.values()], width))
    whole = [k for k, star in stars.items() if star.box is not None and points[k]["branch"] in indices_of_branches]

    # The branches. Each point must be at its row.
    branches = [result["branches"][k] for k in indices_of_branches]
    centres = [np.array(hints[k]["centre"]) for k in whole]
    drawing = Drawing(equations, branches, certificate["chain"], [stars[k] for k in whole], centres)
    tables = np.split(drawing.rows, drawing.first_rows[1:])
    for branch, rows in zip(branches, tables):
        is_held = inside(Interval(rows[:, :-1], rows[:, :-1]), box.at(slice(-1))).all()
        require(is_held or "infinity" in branch["ends"], "the box misses a branch")
    nodes, drawn, faults = drawing.nodes.at(drawing.node_of), [], [drawing.faults()]
    row_distance = _farthest(drawing.rows[is_finite(nodes)], nodes.at(is_finite(nodes)))
    for k, point in enumerate(points):
        if point["branch"] not in indices_of_branches:
            continue
        branch = indices_of_branches.index(point["branch"])
        node = drawing.node_of[drawing.first_rows[branch] + index(point["row"], len(tables[branch]))]
        if k not in whole or drawing.at_star[node] != whole.index(k):
            place = Interval(places[k], places[k])
            faults.append(hull(place, stars[k].enclosure if k in stars else place).at(None))
            continue
        is_point = drawing.at_star == whole.index(k)
        part, beyond = drawn_part(equations, stars[k], drawing.nodes, drawing.links.extents, is_point)
        drawn.append(part)
        point_distance = np.maximum(point_distance, raised(beyond + _farthest(places[k, None], stars[k].enclosure)))

    # Everything else.
    proposed = meet(stacked([box_from(entry, width) for entry in certificate["undecided"]], width), box)
    tour = drawing.nodes.at(drawing.tour), drawing.links.extents.at(drawing.tour)
    left = joined(left_open(equations, certificate["steps"], box, tour, stacked(drawn, width), proposed), *faults)
    left = meet(left.at(overlap(left, box)), box)
    enclosures = [stars[k].enclosure if k in stars else None for k in range(len(points))]
    status = "partial" if len(left.low) else "proved"
    return Verdict(status, box, _listed(left, proposed), row_distance, point_distance, enclosures)
