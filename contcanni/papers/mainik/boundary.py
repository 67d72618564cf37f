"""The claims of the paper's section 2.5: the equilibria at which a population is absent."""

from dataclasses import replace

import numpy as np

from ...tolerances import SURE
from ...validation.measures import equilibria_at, equilibria_found, final_states
from ...validation.study import claim
from ...validation.verdicts import Finding, NotApplicable, holds
from .coexistence import ATTACK, DELTAS, MUTUAL, Coexistence, edge_of
from .models import chains


class Boundary(Coexistence):
    @claim(
        "proposition-1",
        "Prop. 1",
        "If there are several inner equilibria, none is asymptotically stable.",
        general=True,
    )
    def several_inner(self) -> Finding:
        model = self.model("niche", f12=edge_of("niche", "f32", False), f34=edge_of("niche", "f14", True))
        if not all(model.evaluate(delta) < 0 for delta in DELTAS["niche"]):
            raise NotApplicable("one population cannot persist even alone: Δ₁ or Δ₂ is not negative")
        inner = [point for point in equilibria_found(model) if all(point.present)]
        neutral = sum(abs(point.eigenvalues[0]) < SURE for point in inner)
        note = "With equality in both parts of (8) they form a segment, whose points have an eigenvalue 0."
        return holds(neutral == len(inner) > 1, "none is", f"{neutral} of {len(inner)} found are neutral", note)

    @claim(
        "proposition-2",
        "Prop. 2",
        "If the inner point is stable, the points without one population are unstable; here in system (1).",
        system="niche",
        free="f12",
        value=2,
        printed="stable, 0",
    )
    @claim(
        "proposition-2-remark",
        "Prop. 2, Remark",
        "The same holds in system (11).",
        system="niche-middle",
        free="f23",
        value=1.5,
        printed="stable, 0",
    )
    @claim(
        "proposition-3",
        "Prop. 3",
        "If the inner point is unstable, both are stable.",
        system="niche",
        free="f12",
        value=0.3,
        printed="unstable, 2",
        f34=MUTUAL["f34"],
    )
    @claim(
        "proposition-4",
        "Prop. 4",
        "If there is no inner point, a boundary point is stable.",
        system="niche",
        free="f12",
        value=0.5,
        printed="none, 1",
    )
    def boundary(self, system: str, free: str, value: float, printed: str, **hypotheses: float) -> Finding:
        points = equilibria_at(self.diagram(self.model(system, **hypotheses), free, ATTACK, [value]), value)
        inner = ["stable" if point.stable else "unstable" for point in points if all(point.present)]
        found = f"{', '.join(inner) or 'none'}, {sum(point.stable for point in points if not all(point.present))}"
        note = f"The inner point, and the number of stable boundary points, at {free} = {value}."
        return holds(found == printed, printed, found, note)

    @claim("proposition-2-many", "Prop. 2", "It holds for any number of populations.")
    def many_populations(self) -> Finding:
        inner, without_one = [], []
        for count in (3, 4):
            for point in equilibria_found(chains(count).with_parameters(f=4)):
                inner += [point.stable] if all(point.present) else []
                without_one += [point.stable] if point.present.count(False) == 2 else []
        computed = f"{without_one.count(False)} of {len(without_one)} are unstable"
        note = "For three and for four populations of two stages, at f = 4, where the inner point is stable."
        return replace(
            holds(inner == [True] * 2 and without_one and not any(without_one), "unstable", computed, note), sets=2
        )

    @claim("proposition-4-none", "Prop. 4, case a", "If Δ₁, Δ₂ ≥ 0, the origin attracts everything.", s12=0.8, s34=0.7)
    @claim("proposition-4-one", "Prop. 4, case b", "If Δ₁ < 0 ≤ Δ₂, the first population alone does.", s12=4, s34=0.7)
    def global_attraction(self, **births: float) -> Finding:
        model = self.model("niche", **births)
        goals = [list(point.values.values()) for point in equilibria_found(model) if point.stable]
        is_alone = [goal[0] > 0 == goal[2] for goal in goals] == [model.evaluate(DELTAS["niche"][0]) < 0]
        agree = [np.allclose(end, goals[0], atol=1e-6) for end in final_states(model, 1000, (1e-3, 1, 100))]
        note = "Simulated from three starts, at σ₁₂ = {s12} and σ₃₄ = {s34}.".format(**births)
        return holds(is_alone and all(agree), "it attracts", f"so on {sum(agree)} of {len(agree)} orbits", note)
