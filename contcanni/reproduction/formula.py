"""R0 in closed form: the root of det(R - F V^-1), with the infection-free state eliminated."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..arrays import Array
from ..expressions.expression import CONSTANTS, Call, Node
from ..expressions.parser import parse
from ..formulas.criteria import determinant
from ..formulas.elimination import Elimination
from ..formulas.matrices import solve_exactly
from ..formulas.reading import Reader
from ..formulas.ring import Ratio, Ring, TooHard
from ..formulas.solving import root_of
from ..formulas.writing import written
from ..model.model import Model
from .infection_free import InfectionFree
from .operator import Matrices


def r0_formula(matrices: Matrices, new: Mapping[str, Node], free: InfectionFree, zeros: Sequence[str]) -> Node:
    """The parameters `zeros` are taken as zero. Strains that do not feed each other give a max(). May raise TooHard."""
    model, infected = matrices.model, matrices.infected
    gains, moves = (part[0] for part in matrices.at(np.zeros(1)))
    count, labels = connected_components((gains != 0) | (moves != 0), connection="strong")
    blocks = [np.flatnonzero(labels == k) for k in range(count)]
    blocks = sorted((block for block in blocks if gains[np.ix_(block, block)].any()), key=min)
    roots = {f"#{k}": _radius(gains, moves, block) for k, block in enumerate(blocks)}
    values = {"pi": CONSTANTS["pi"], **model.values, **free.state, **dict.fromkeys(infected, 0.0), **roots}
    size = max(map(abs, free.state.values()), default=0) or 1.0
    ring = Ring(values, {name: abs(value) or size for name, value in (free.state | roots).items()})
    entries, width = _entries(ring, matrices, new, free, zeros), len(infected)
    formulas = []
    for name, block in zip(roots, blocks):
        parts = ([[entries[(part * width + i) * width + j] for j in block] for i in block] for part in (0, 1))
        formulas.append(written(_greatest_root(ring, ring.names.index(name), *parts)))
    return Call("max", tuple(formulas)) if len(formulas) > 1 else formulas[0] if formulas else 0.0


def _radius(gains: Array, moves: Array, block: Array) -> float:
    rows = np.ix_(block, block)
    return float(np.abs(np.linalg.eigvals(np.linalg.solve(moves[rows], gains[rows]))).max())


def _entries(
    ring: Ring, matrices: Matrices, new: Mapping[str, Node], free: InfectionFree, zeros: Sequence[str]
) -> list[Ratio]:
    """Those of F and then of V, row by row, in the parameters alone."""
    model, infected, neutral = matrices.model, matrices.infected, int(matrices.system.boundary.neutral)
    index = {name: ring.names.index(name) for name in (*model.parameters, *model.states)}
    known = {name: ring.number(0) if name in zeros else ring.symbol(k) for name, k in index.items()}
    states = {index[name] for name in model.states}
    read = Reader(ring, model.structure, {k: v for k, v in known.items() if k not in _written_out(model)}, states)

    def residual(name: str) -> Ratio:
        return read(model.structure.equations[name]) - ring.number(neutral) * known[name]

    gains = [read.derivative(read(new.get(row, 0.0)), index[column]) for row in infected for column in infected]
    slopes = [read.derivative(residual(row), index[column]) for row in infected for column in infected]
    entries = [*gains, *(gain - slope for gain, slope in zip(gains, slopes))]
    relations = [*map(residual, free.state)] if free.system else []
    for law in free.system.coordinates.laws if free.system else ():
        names = list(free.state)
        others = sum((read(weight) * known[names[i]] for i, weight in law.others), known[names[law.removed]])
        relations.append(others - read(law.total or 0.0))
    if free.model and not free.system:
        relations = [known[name] - read(parse(str(start))) for name, start in free.model.start.items()]
    work = Elimination(ring, states, -1, [*entries, *relations])
    for name in infected:
        work.substitute(index[name], ring.number(0))
    work.passengers, relations = work.passengers[: len(entries)], work.passengers[len(entries) :]
    for relation in relations:
        work.add(relation.above)
    work.free_passengers()
    return work.passengers


def _written_out(model: Model) -> list[str]:
    """Derived parameters keep their names, unless one is a mere second name."""
    return [name for name in model.structure.derived if isinstance(model.structure.named[name], str)]


def _greatest_root(ring: Ring, symbol: int, gains: list[list[Ratio]], moves: list[list[Ratio]]) -> Ratio:
    """Of F V^-1, on the states that get new infections, since its other rows are zero."""
    entering = [k for k, row in enumerate(gains) if any(row)]
    transposed = solve_exactly(list(zip(*moves)), list(zip(*(gains[k] for k in entering))))
    shifted = [
        [(ring.symbol(symbol) if i == j else ring.number(0)) - transposed[i][k] for k, j in enumerate(entering)]
        for i in entering
    ]
    if not (factors := ring.vanishing_factors(determinant(shifted, ring.number).above)):
        raise TooHard
    first, *middle, last = ring.coefficients(factors[0], symbol)
    if len(middle) == 1 and middle[0].is_zero():  # host and vector, as their papers write it
        return ring.function("sqrt", ring.ratio(-first, last))
    return root_of(ring, factors[0], symbol)
