"""The Result of a continuation."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..arrays import Array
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
        """The equilibria and cycles on the branches at one value, or at a place in a plane, each computed there.

        Parameters
        ----------
        values, **named : float
            The value of each free parameter.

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

    def extrema(self, output: str) -> Solutions:
        """The solutions at which an expression has a maximum or a minimum along a branch, the greatest first.

        Parameters
        ----------
        output : str
            As in a solution's `mean`. On a branch of cycles it is the mean that counts.

        Returns
        -------
        sequence
            As from `at`. The ends of a branch are no extrema, but the table says if one of them is higher.

        Examples
        --------
        >>> import contcanni as cc
        >>> stock = cc.Model.ode({"N": "N*(1 - N/4) - E*N"}, {"E": 0.1}, nonnegative=True)
        >>> best = cc.diagram(stock, "E", (0, 2)).extrema("E*N")[0]
        >>> round(best.parameters["E"], 10), round(best.mean("E*N"), 10)
        (0.5, 1.0)
        """
        return provided("extrema_of")(self, output)

    def where(self, equation: str) -> Solutions:
        """The solutions on the branches at which an equation holds, in the order of the free parameter.

        Parameters
        ----------
        equation : str
            Two expressions, as in `extrema`, with = between them.

        Returns
        -------
        sequence
            As from `at`.

        Examples
        --------
        >>> import contcanni as cc
        >>> stock = cc.Model.ode({"N": "N*(1 - N/4) - E*N"}, {"E": 0.1}, nonnegative=True)
        >>> [round(one.parameters["E"], 10) for one in cc.diagram(stock, "E", (0, 2)).where("E*N = 0.75")]
        [0.25, 0.75]
        """
        return provided("solutions_where")(self, equation)

    @property
    def usual_outputs(self) -> Sequence[str]:
        has_cycles = any(branch.period is not None for branch in self.branches)
        return self.model.present_definitions if has_cycles else list(self.model.definitions)

    def columns(self, outputs: Sequence[str]) -> Sequence[Array]:
        return provided("columns_of")(self, outputs)

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the branches, stable solid and unstable dashed, with their points.

        Parameters
        ----------
        ax : Axes
            Where to draw; by default a new figure.
        **options
            `x` and `y`, expressions, which may hold `period` and mean(). `branches`, their numbers; `points`, labels
            or types; `stable_only`. `labels`, a list of those to write, or new texts for some. `regions`, "inside" to
            write their names there, or new names for some. `legend`, `color` and `label`; `logx`, `logy`.
            `path`, a .png, .svg or .pdf file to write, its `dpi`, and its `size` in inches.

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
