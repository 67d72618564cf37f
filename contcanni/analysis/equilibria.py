"""The equilibria at a model's own parameters."""

from contextlib import suppress

import numpy as np

from ..arrays import Array, numerical_work
from ..calls import public
from ..errors import ComputationError, assignments
from ..model.model import Model
from ..model.time.forcing import angle_hints
from ..results.solutions import Solutions
from ..stationary.degeneracy import has_neighbours
from ..stationary.known import each_once
from ..stationary.search import search
from ..survey.diagram import Search
from ..survey.preparation import prepared
from ..systems.conservation import with_spare_parameter
from ..systems.kinds import Feature, require
from ..systems.system import System
from .arguments import as_model
from .diagram import explore
from .restarts import row_of
from .solutions import in_order, solution_at

_GUESSES = 1500
_MOST = 200


@public
def equilibria(model: Model) -> Solutions:
    """The equilibria, or a map's fixed points, at the model's own parameter values.

    Parameters
    ----------
    model : Model

    Returns
    -------
    sequence
        Each has `state`, `eigenvalues`, `stable`, `type`, and a `model` that starts on it. The table says whether they
        are proved to be all.

    Examples
    --------
    >>> import contcanni as cc
    >>> [(e.state["N"], e.type) for e in cc.equilibria(cc.Model.ode({"N": "N*(1 - N/4)"}))]
    [(0.0, 'unstable node'), (4.0, 'stable node')]
    """
    model = prepared(as_model(model), {})
    require(model, Feature.EQUILIBRIA)
    with numerical_work():
        system = with_spare_parameter(model)
        points, is_proved = _proved(system)
        if not is_proved:
            points = each_once(system, [*points, *search(system, np.zeros(1), _GUESSES)])
        lone = [z for z in points if is_proved or not has_neighbours(system, z)]
        warnings = [*model.notes, *angle_hints(model, {})]
        warnings += ["there is a line or surface of equilibria, which is not listed"] if len(lone) < len(points) else []
        if len(lone) > _MOST:
            warnings.append(f"only {_MOST} of {'' if is_proved else 'at least '}{len(lone)} equilibria are listed")
        found = []
        for z in lone[:_MOST]:
            found.append(solution_at(system, z, model))
            if doubt := system.piece_at(z).linearisation(z).doubt():
                warnings.append(doubt.value.format(place=assignments(found[-1].state)))
        remark = "proved: these are all" if is_proved else "not proved to be all: they rest on a search"
        return Solutions(model, in_order(found), remark, warnings)


def _proved(system: System) -> tuple[list[Array], bool]:
    """Each equilibrium is a constant branch in the spare parameter, so the diagram's proof serves."""
    with suppress(ComputationError):
        result = explore(system.model, system.free[0], (0, 1), Search(1, detached=False, guesses=300), prove=None)
        boxes = (tuple(result.proof["box"][name]) == ends for name, ends in system.model.box.items())
        is_whole = result.proof["status"] == "proved" and all(boxes)
        is_state = np.arange(system.width) < system.n
        return [row_of(system, branch, 0) * is_state for branch in result.branches], is_whole
    return [], False
