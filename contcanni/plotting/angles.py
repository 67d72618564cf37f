"""Lines of angles, which leave a figure at one edge and come back at the other."""

import numpy as np

from ..arrays import Array
from ..model.angles import Turn, into_turn
from ..model.model import Model


def turn_of(model: Model, quantity: str) -> Turn | None:
    return (
        model.turns.get(node) if isinstance(node := model.parse(quantity, ["period"], over_a_cycle=True), str) else None
    )


def broken(columns: list[Array], turns: list[Turn | None], is_continuous: bool = False) -> list[Array]:
    """The columns of a line with each angle within its turn, and a gap wherever one passes the edge."""
    table = np.array(columns, dtype=float)
    for k, turn in enumerate(turns):
        if turn is None or not (known := np.isfinite(table[k])).any():
            continue
        low, period = turn
        if not is_continuous:
            table[k, known] = np.unwrap(table[k, known], period=period)
        counts = np.round((table[k] - into_turn(table[k], low, period)) / period)
        places = np.flatnonzero(np.nan_to_num(np.diff(counts)))
        before, after = table[:, places], table[:, places + 1]
        edges = low + period * (counts[places] + (after[k] > before[k]))
        crossing = before + (after - before) * np.clip((edges - before[k]) / (after[k] - before[k]), 0, 1)
        added = np.stack((crossing, np.full(crossing.shape, np.nan), crossing), axis=2)
        added[k, :, 0], added[k, :, 2] = low + period * (after[k] > before[k]), low + period * (after[k] < before[k])
        table[k] -= period * counts
        table = np.insert(table, np.repeat(places + 1, 3), added.reshape(len(table), -1), axis=1)
    return list(table)
