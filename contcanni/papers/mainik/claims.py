"""The paper's claims and figures, from its two halves."""

from .coexistence import Coexistence
from .models import BUILDERS, CITATION
from .survival import Survival


class Mainik(Survival, Coexistence):
    name = "mainik"
    title = "Mainik and Ortlieb (1998)"
    citation = CITATION
    introduction = (
        "Staged populations that prey on each other's young and on their own. Sections 2 and 3 have no numbers, so"
        " those parameters are ours. Section 4 takes its food terms from a preprint; we assume that a stage's food is e"
        " plus what it eats, weighted by the ratio of biomasses, and report each value for the printed parameters and"
        " for a reading with two decimal points moved."
    )
    builders = BUILDERS
    main_models = ("niche", "lifeboat")


STUDY = Mainik
