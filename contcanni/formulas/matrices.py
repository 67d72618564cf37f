"""Linear algebra on rational functions. Pivots go by their values at the point."""

from collections.abc import Sequence

from .ring import Ratio, TooHard


def solve_exactly(matrix: Sequence[Sequence[Ratio]], right: Sequence[Sequence[Ratio]]) -> list[list[Ratio]]:
    """matrix^-1 right, by Gauss-Jordan elimination with the shortest pivot that is not zero at the point."""
    size, rows = len(matrix), [[*row, *more] for row, more in zip(matrix, right)]
    for k in range(size):
        ring = rows[k][k].ring
        if not (usable := [i for i in range(k, size) if rows[i][k] and not ring.vanishing_factors(rows[i][k].above)]):
            raise TooHard
        best = min(usable, key=lambda i: len(rows[i][k].above) + len(rows[i][k].below))
        rows[k], rows[best] = rows[best], rows[k]
        rows[k] = [entry / rows[k][k] if entry else entry for entry in rows[k]]
        for i in (i for i in range(size) if i != k and rows[i][k]):
            rows[i] = [a - rows[i][k] * b if b else a for a, b in zip(rows[i], rows[k])]
    return [row[size:] for row in rows]
