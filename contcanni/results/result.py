"""The Result of a continuation."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..calls import provided
from ..errors import InputError, unknown
from .branch import SpecialPoint
from .fields import ResultFields
from .proof import no_proof, sealed
from .saving import FORMAT, Axes, Savable, plain
from .solutions import Solutions
from .summary import summarise


class Result(ResultFields, Savable):
    """Branches with their special points. `result["H1"]` is the point with that label."""

    footnotes = ("state",)

    def __getitem__(self, label: str) -> SpecialPoint:
        for point in self.points:
            if point.label.replace("-", "") == str(label).upper().replace("-", ""):
                return point
        raise InputError(unknown("point", label, [point.label for point in self.points]))

    def __contains__(self, label: object) -> bool:
        return any(point.label.replace("-", "") == str(label).replace("-", "") for point in self.points)

    def __iter__(self) -> Iterator[SpecialPoint]:
        return iter(self.points)

    def at(self, values: Mapping[str, float] | None = None, /, **named: float) -> Solutions:
        """The equilibria and cycles on the branches at one value, each computed there.

        Parameters
        ----------
        values, **named : float
            The free parameter's value.

        Returns
        -------
        sequence
            As from `equilibria`. A cycle also has `period`, `minimum`, `maximum` and `orbit`.

        Examples
        --------
        >>> import contcanni as cc
        >>> result = cc.diagram(cc.Model.ode({"x": "x*(1 - x) - h"}, {"h": 0.1}), "h", (0, 1))
        >>> [(round(e.state["x"], 9), e.stable) for e in result.at(h=0.21)]
        [(0.3, False), (0.7, True)]
        """
        if not isinstance(values, Mapping | None):
            values = {next(iter(self.ranges)): values}
        return provided("solutions_at")(self, {**(values or {}), **named})

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the branches, stable solid and unstable dashed, with their points.

        Parameters
        ----------
        ax : Axes
            Where to draw; by default a new figure.
        **options
            `x` and `y`, expressions, which may hold `period`; `color` and `label`; `labels` and `legend`, to leave
            those out; `logx`, `logy`; `path`, a .png, .svg or .pdf file to write, and its `dpi`.

        Returns
        -------
        Axes

        Examples
        --------
        >>> import contcanni as cc
        >>> cc.trace(cc.load("rault")).plot(y="N1 + N2", path="rault.png").get_ylabel()
        'N₁ + N₂'
        """
        return provided("plot_result")(self, ax, **options)

    def summary(self) -> list[str | list[list[str]]]:
        return summarise(self)

    def to_dict(self) -> dict[str, Any]:
        keys = "type", "label", "parameters", "state", "data", "row"
        points = [{key: getattr(point, key) for key in keys} for point in self.points]
        for entry, point in zip(points, self.points):
            entry["eigenvalues"] = np.column_stack((point.eigenvalues.real, point.eigenvalues.imag))
            entry["branch"] = self.branches.index(point.branch)
        entries = {"format": FORMAT, "versions": self.versions, "model": self.model.to_dict(), "ranges": self.ranges}
        entries |= {"settings": self.settings, "points": points, "warnings": self.warnings}
        if self.proof != no_proof():
            entries["proof"] = self.proof
        if self.regions:
            cells = ["".join(chr(ord("0") + index) for index in row) for row in self.regions.cells.tolist()]
            outlines = {"outlines": self.regions.outlines} if self.regions.outlines else {}
            entries["regions"] = {"names": self.regions.names, "edges": self.regions.edges, "cells": cells, **outlines}
        entries = plain(entries) | {"branches": [branch.to_dict() for branch in self.branches]}
        return entries | ({"certificate": sealed(self.certificate)} if self.certificate is not None else {})

    def rows(self) -> Iterator[Sequence[object]]:
        tables = []
        for number, branch in enumerate(self.branches):
            labels = [""] * len(branch)
            for point in self.points:
                if point.branch is branch:
                    labels[point.row] = f"{labels[point.row]} {point.label}".strip()
            columns: dict[str, Any] = {"branch": [number] * len(branch)}
            columns["kind"] = [branch.type or branch.kind] * len(branch)
            columns |= {"unstable": branch.unstable, "point": labels, **branch.data}
            columns |= {} if branch.period is None else {"period": branch.period}
            columns |= {f"min {name}": column for name, column in branch.minimum.items()}
            columns |= {f"max {name}": column for name, column in branch.maximum.items()}
            # The model's names keep their spelling; ours give way.
            tables.append({**branch.values, **{f"({k})" if k in branch.values else k: v for k, v in columns.items()}})
        header = list(dict.fromkeys(name for table in tables for name in table))
        yield header
        for branch, table in zip(self.branches, tables):
            yield from zip(*(table.get(name, [None] * len(branch)) for name in header))
