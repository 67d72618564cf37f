"""The paper's claims and figures, from its three parts."""

from typing import ClassVar

from ...validation.study import Conclusion, Unchecked
from .boundary import Boundary
from .life_boat import LifeBoat
from .models import BUILDERS, CITATION
from .survival import Survival


class Mainik(Survival, LifeBoat, Boundary):
    name = "mainik"
    title = "Mainik and Ortlieb (1998)"
    citation = CITATION
    introduction = (
        "Staged populations that prey on each other's young and on their own. Sections 2 and 3 have no numbers, so"
        " those parameters are ours. Section 4 takes its food terms from a preprint; we assume that a stage's food is e"
        " plus what it eats, weighted by the ratio of biomasses, and report each value for the printed parameters and"
        " for a reading with two decimal points moved, which was chosen for its fit."
    )
    builders = BUILDERS
    main_models = ("niche", "lifeboat")
    conclusions = (
        Conclusion(
            "Two populations coexist stably only if each eats its own young enough, against the other's.",
            ("theorem-1", "8-first", "8-second", "15-first", "15-second"),
        ),
        Conclusion(
            "Cannibalism can be a life boat, keeping a population alive when food is short.", ("B", "D", "life-boat")
        ),
        Conclusion(
            "In two shrimps it widens the survival window, by the amounts given.",
            ("e-max", "e-max-f46", "e-max-f56-half", "widens", "figure-13", "settles"),
            "The paper omits its food terms; in our reconstruction the window does widen.",
        ),
    )
    unchecked = (
        Unchecked(
            "Figs 1 to 9, 12",
            "the drawings",
            "The text at hand has no figures. The numbers that it quotes from them are among the claims.",
        ),
    )
    symbols: ClassVar = {
        "σᵢⱼ, γ₁₂": "the models' sij and g12",
        "Δ₁, Δ₂": (
            "each population's net rate of loss when rare and alone, such as σ₁₁ − σ₁₂σ₂₁/σ₂₂; negative if it grows"
        ),
        "Δf": "f₁₂f₃₄ − f₁₄f₃₂, cannibalism less mutual predation; in system (11), f₂₃f₅₆ − f₂₆f₅₃",
        "cᵢⱼ": "the attack rate of population j on the young of i, for each of its own young",
        "Δ, Δx₃, Δy": "the determinants of Cramer's rule for the inner equilibrium",
        "a₂, a₄, P(0)": "coefficients of the characteristic polynomial P there",
        "T₁, T₂, r₁, r₂": "in (6): σ₂₂ + σ₁₂σ₂₁/σ₂₂ and its like for the second population, and the cannibalism terms",
        "A": "σ₂₁(h₂ + e₂) + (σ₁₁w₂ − σ₂₁r₂)γ₁₂",
        "B": "σ₁₁(w₂e₂ + m₂h₂) − σ₂₁r₂e₂; positive where the population cannot grow from rarity",
        "D": "A² − 4σ₂₁γ₁₂B, the discriminant of the life boat's equilibria",
    }
    ranges: ClassVar = {
        "s12": (2, 6),
        "s34": (2, 5),
        "f14": (0.1, 0.6),
        "f32": (0.1, 0.8),
        "r2": (3, 6),
        "g12": (0.5, 1.5),
        "f53": (0.2, 0.8),
    }
    requirements: ClassVar = {
        "min(s11, s12, s21, s22, s33, s34, s43, s44, f12, f34) > 0 and min(f14, f32) >= 0": (
            "that its rates are positive"
        )
    }


STUDY = Mainik
