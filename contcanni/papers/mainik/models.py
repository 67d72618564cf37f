"""The models. Only the Neomysis system has printed values; the others are ours. sij stands for the paper's σ_ij."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate

from ... import limits
from ...errors import InputError
from ...model.inputs import as_count
from ...model.model import Model
from ..common import Described, population_model

CITATION = (
    "J. Mainik and C. P. Ortlieb (1998). Cannibalism as a stabilising factor. Hamburger Beiträge zur Modellierung und "
    "Simulation 8, Universität Hamburg."
)
_model = partial(population_model, "ode", citation=CITATION)


def _rates(**values: float) -> Described:
    """Each coefficient's meaning follows from its indices."""

    def meaning(letter: str, i: str, j: str) -> str:
        if letter == "f":
            return f"attack rate of stage {j} on stage {i}"
        return (
            f"rate of leaving stage {i}"
            if i == j
            else f"development from stage {j} to {i}"
            if i > j
            else f"births into stage {i} from stage {j}"
        )

    return {name: (value, meaning(*name)) for name, value in values.items()}


def _stages(*values: float) -> Described:
    return {f"x{i}": (value, f"stage {i}") for i, value in enumerate(values, 1)}


def two_by_two() -> Model:
    equations = {
        "x1": "-s11*x1 + s12*x2 - x1*(f12*x2 + f14*x4)",
        "x2": "s21*x1 - s22*x2",
        "x3": "-s33*x3 + s34*x4 - x3*(f32*x2 + f34*x4)",
        "x4": "s43*x3 - s44*x4",
    }
    rates = _rates(f12=2, f14=0.5, f32=0.4, f34=1, s11=1, s12=4, s21=0.5, s22=0.5, s33=0.8, s34=3, s43=0.4, s44=0.5)
    description = "two populations of two stages, system (1); the values are ours"
    return _model(
        equations,
        rates,
        _stages(1.2, 1.2, 1.4, 1.1),
        name="niche",
        description=description,
        free="f12",
        range=(0.05, 4),
    )


def chains(m: int | None = None, stages: int | Sequence[int] = 2) -> Model:
    """Sections 2.2 and 2.3: `m` populations, with one number of `stages` for all or one for each."""
    listed = isinstance(stages, list | tuple)
    counts = [
        as_count(count, "each number of stages", 2, 100)
        for count in (stages if isinstance(stages, list | tuple) else [stages])
    ]
    populations = as_count((len(counts) if listed else 3) if m is None else m, "the number of populations m", 1, 30)
    if listed and populations != len(counts):
        raise InputError(f"m = {populations}, but {len(counts)} numbers of stages are given")
    counts = counts if listed else counts * populations
    if sum(counts) * (populations + 3) > limits.ENTRIES:
        raise InputError("that many populations and stages pass the limit on a model's size")
    oldest = list(accumulate(counts))
    parameters: dict[str, tuple[float | str, str]] = {
        "f": (2, "attack rate of a population's oldest stage on its own youngest"),
        "u": (1.6, "attack rate on a youngest stage by the oldest of the next population"),
        "v": (0.2, "the same by the oldest of any other population"),
        "s": (1, "rate of leaving a youngest stage"),
        "w": (0.5, "development into a later stage"),
        "d": (0.5, "rate of leaving a later stage"),
    }
    equations = {}
    for i, (count, last) in enumerate(zip(counts, oldest)):
        first = last - count + 1
        later = range(first + 1, last + 1)
        parameters[f"r{i + 1}"] = 4, f"births from the oldest stage of population {i + 1}"
        attacks = {oldest[j]: "f" if j == i else "u" if j == (i + 1) % populations else "v" for j in range(populations)}
        for k in range(1, oldest[-1] + 1):
            parameters[f"f{first}_{k}"] = attacks.get(k, 0), f"attack rate of stage {k} on stage {first}"
        parameters[f"s{first}_{first}"] = "s", f"rate of leaving stage {first}"
        for k in later:
            parameters[f"s{first}_{k}"] = f"r{i + 1}" if k == last else 0, f"births into stage {first} from stage {k}"
            parameters[f"s{k}_{k - 1}"] = "w", f"development from stage {k - 1} to {k}"
            parameters[f"s{k}_{k}"] = "d", f"rate of leaving stage {k}"
        births = " + ".join(f"s{first}_{k}*x{k}" for k in later)
        equations[f"x{first}"] = (
            f"-s{first}_{first}*x{first} + {births} -"
            f" x{first}*({' + '.join(f'f{first}_{k}*x{k}' for k in range(1, oldest[-1] + 1))})"
        )
        equations |= {f"x{k}": f"s{k}_{k - 1}*x{k - 1} - s{k}_{k}*x{k}" for k in later}
    description = "m populations with any numbers of stages, sections 2.2 and 2.3; the values are ours"
    return _model(
        equations,
        parameters,
        _stages(*[0.8] * oldest[-1]),
        name="niche-chains",
        description=description,
        free="f",
        range=(0.1, 3),
    )


def middle_stages() -> Model:
    equations = {
        "x1": "-s11*x1 + s12*x2 + s13*x3",
        "x2": "s21*x1 - s22*x2 - x2*(f23*x3 + f26*x6)",
        "x3": "s32*x2 - s33*x3",
        "x4": "-s44*x4 + s45*x5 + s46*x6",
        "x5": "s54*x4 - s55*x5 - x5*(f53*x3 + f56*x6)",
        "x6": "s65*x5 - s66*x6",
    }
    rates = {
        **_rates(f23=1.5, f26=0.3, f53=0.5, f56=1.2),
        **_rates(s11=1, s12=0.5, s13=3, s21=0.8, s22=0.6, s32=0.4, s33=0.5),
        **_rates(s44=0.9, s45=0.3, s46=2.5, s54=0.6, s55=0.7, s65=0.5, s66=0.4),
    }
    description = "two populations of three stages whose middle stages are attacked, system (11); the values are ours"
    return _model(
        equations,
        rates,
        _stages(3.5, 1.2, 1, 2.8, 0.7, 0.9),
        name="niche-middle",
        description=description,
        free="f23",
        range=(0.05, 4),
    )


def life_boat() -> Model:
    return _model(
        {"x1": "-s11*x1 + r2*Phi*x2 - f12*x1*x2", "x2": "s21*x1 - (w2*Phi + m2*(1 - Phi))*x2"},
        {
            "e2": (1, "external food supply of the adults"),
            **_rates(f12=1, s11=1, s21=0.5),
            "g12": (1, "food value of an eaten juvenile, the paper's γ12"),
            "h2": (1, "food supply at which fitness is one half"),
            "r2": (4, "birth rate at full fitness"),
            "w2": (0.2, "loss of adults at full fitness"),
            "m2": (1, "loss of starving adults"),
        },
        _stages(2.3, 3),
        definitions={"Phi": "(e2 + f12*g12*x1)/(h2 + e2 + f12*g12*x1)"},
        name="lifeboat",
        description="one population that cannibalism keeps alive when food is short, system (21); the values are ours",
        free="e2",
        range=(0, 2),
    )


def neomysis_printed() -> Model:
    """The paper takes the dependence on food from a preprint; here it follows the pattern of section 3."""
    stages = range(1, 7)
    attackers = {5: [1], 6: [1, 2, 4, 5]}
    definitions: dict[str, str] = {}
    for j in stages:
        food = "e" + "".join(f" + f{i}{j}*C{i}/C{j}*x{i}" for i in attackers.get(j, ()))
        definitions |= {
            f"Theta{j}": food,
            f"Phi{j}": f"Theta{j}/(h + Theta{j})",
            f"s{j}": f"w{j}*Phi{j} + m{j}*(1 - Phi{j})",
        }
    columns = {
        ("w", "rate of leaving, at full fitness,"): (0.13412, 0.0602, 0.0154, 0.1405, 0.00766, 0.0231),
        ("m", "starvation rate of"): (0.0866, 0.077, 0.0693, 0.099, 0.077, 0.693),
        ("C", "biomass of an individual of"): (0.014, 0.092, 1.027, 0.082, 0.0703, 3.345),
    }
    parameters = {
        "e": (0.12, "external food supply"),
        **_rates(f46=0, f56=0, f15=0.294, f16=0.642, f26=0.266),
        "r13": (1.0476, "birth rate of Neomysis at full fitness"),
        "r46": (0.5333, "birth rate of Praunus at full fitness"),
        "h": (0.1, "food supply at which fitness is one half"),
        **{
            f"{letter}{j}": (value, f"{meaning} stage {j}")
            for (letter, meaning), values in columns.items()
            for j, value in zip(stages, values)
        },
    }
    equations = {
        "x1": "-s1*x1 + r13*Phi3*x3 - x1*(f15*x5 + f16*x6)",
        "x2": "w1*Phi1*x1 - s2*x2 - f26*x2*x6",
        "x3": "w2*Phi2*x2 - s3*x3",
        "x4": "-s4*x4 + r46*Phi6*x6 - f46*x4*x6",
        "x5": "w4*Phi4*x4 - s5*x5 - f56*x5*x6",
        "x6": "w5*Phi5*x5 - s6*x6",
    }
    return _model(
        equations,
        parameters,
        _stages(12, 10, 8, 0.3, 0.7, 0.1),
        definitions=definitions,
        name="neomysis-printed",
        description=(
            "Neomysis (stages 1 to 3) and its predator Praunus (4 to 6), section 4, with the printed values; the"
            " fitness terms and the food value Ci/Cj of prey are our reconstruction"
        ),
        free="e",
        range=(0.02, 1),
    )


def neomysis() -> Model:
    description = (
        "the same with m6 = 0.0693 and C5 = 0.703, two printed values moved by a decimal place; "
        "a plausible reading that comes near the paper's results, not a confirmed one"
    )
    entries = neomysis_printed().with_parameters(m6=0.0693, C5=0.703).to_dict()
    return Model.from_dict(entries | {"name": "neomysis", "description": description})


BUILDERS: dict[str, Callable[..., Model]] = {
    "niche": two_by_two,
    "niche-chains": chains,
    "niche-middle": middle_stages,
    "lifeboat": life_boat,
    "neomysis-printed": neomysis_printed,
    "neomysis": neomysis,
}
