"""The paper's results on where orbits go. Simulation can contradict them, but not prove them."""

from dataclasses import replace
from itertools import islice

from ...analysis.simulate import simulate
from ...analysis.tracking import draws
from ...model.model import Model
from ...results.trajectory import Trajectory
from ...validation.measures import final_states, interior_branch, positive_at, positive_rows
from ...validation.study import claim
from ...validation.verdicts import Finding, NotApplicable, holds
from .equilibria import EXTINCTION, LIMIT, Equilibria

_GONE = 1e-6  # of its start: a population that has died out
_FED_ADULTS, _POOR_CANNIBALS = "kappa*f2 >= mu2*m2", "m2*alpha < (mu1 + beta*f1)/(beta*f1)"
_WIDE = {"kappa": (0.05, 1), "epsilon": (0.05, 1), "d2": (5, 60), "mu1": (0.5, 3), "m2": (2, 15), "Nh": (0.05, 2)}
_FAST_RESOURCE = ({"Rh": 0.05}, {"Rh": 0.02, "e": 30}, {"Rh": 0.05, "d1": 20, "d2": 45, "e": 20})


def _orbit(model: Model, time: float, **start: float) -> Trajectory:
    return simulate(model, time, start=start, progress=False)


class Theorems(Equilibria):
    @claim("bounded", "Prop. 1", "In the long run Nᵢ ≤ (max Φ/min(μ₁, μ₂) + Kcap)/mᵢ.", general=True, system="rault")
    @claim("bounded-classes", "after Prop. 1", "The same bound holds with M weight classes.", system="rault-classes")
    def bounded(self, system: str) -> Finding:
        shares, classes = [], range(1, len(self.models[system].states))
        slowest = f"min({', '.join(f'mu{i}' for i in classes)})"
        for kappa in (self.models[system].values["kappa"], 1):
            model = self.model(system, kappa=kappa)
            orbit = _orbit(model, 60 / model.evaluate(slowest))
            late, biomass = orbit.time > orbit.time[-1] / 2, model.evaluate(f"e*Kcap/4/{slowest} + Kcap")
            shares.append(max(orbit[f"N{i}"][late].max() * model.values[f"m{i}"] / biomass for i in classes))
        note = f"On the attractor of {len(classes)} classes, with cannibalism and without."
        return holds(max(shares) <= 1, "at most the bound", "{:.3g} and {:.3g} of it".format(*shares), note)

    @claim(
        "global-adults",
        "Prop. 2, (3.4)",
        "If the predator-free state is stable and κf₂(Kcap) ≥ μ₂m₂, it attracts everything.",
        test=_FED_ADULTS,
    )
    @claim(
        "global-cannibals",
        "Prop. 2, (3.5)",
        "It does so too if m₂α < (μ₁ + βf₁)/(βf₁) at R = Kcap.",
        test=f"{_POOR_CANNIBALS} and not({_FED_ADULTS})",
    )
    def globally_extinct(self, test: str) -> Finding:
        model, sets = self.model("rault"), draws(_WIDE, 500)
        wanted = f"kappa < 0.9*{EXTINCTION} and {test}"
        meeting = (values for values in sets if model.evaluate(wanted, {**values, "R": model.values["Kcap"]}))
        tried = [model.with_parameters(values) for values in islice(meeting, 4)]
        left = max(final_states(model, 2000, (0.1, 10))[:, 1:].max() for model in tried)
        note = (
            "Simulated from two starts, at seeded sets. With stability, (3.4) implies (3.5), which is tried without it."
        )
        return replace(holds(left < _GONE, "extinction", f"at most {abs(left):.0e} is left", note), sets=len(tried))

    @claim(
        "no-bistability",
        "Remark 3",
        "Without cannibalism the predator-free state attracts everything whenever it is locally stable.",
        general=True,
    )
    def no_bistability(self) -> Finding:
        model = self.model("rault", kappa=1)
        edge = model.evaluate(f"d2*{EXTINCTION}")  # the d2 below which it is stable
        branch = interior_branch(self.diagram(model, "d2", (edge / 10, 1.2 * edge)))
        least = branch.values["d2"][positive_rows(branch)].min()
        left = _orbit(model.with_parameters(d2=0.8 * edge), 400, R=model.values["Kcap"], N1=1, N2=1)["N2"][-1]
        note = "No positive equilibrium exists at a d₂ where it is stable; one large start was simulated."
        return holds(least > edge and left < _GONE, "extinction", f"N₂ falls to {abs(left):.0e}", note)

    @claim("starvation", "Prop. 5", "With no resource the predator dies out.", general=True)
    def starvation(self) -> Finding:
        model = self.model("rault")
        orbit = _orbit(model, 30 / model.evaluate("min(mu1, mu2)"), R=0, N1=1, N2=1)
        left = orbit["N1"][-1] + orbit["N2"][-1]
        return holds(left < _GONE, "extinction", f"N₁ + N₂ falls to {abs(left):.0e}", "Simulated from one start.")

    @claim(
        "upper-sheet",
        "Prop. 6",
        "At κ = 1 and small Rh, slow orbits go to extinction if μ₂(μ₁ + βd₁) > αβd₁d₂, and otherwise leave by"
        " the fold.",
    )
    def upper_sheet(self) -> Finding:
        found, printed = [], []
        for d2 in (7, 13, 15, 30):
            model = self.model("rault-slow", kappa=1, Rh=0.001, d2=d2)
            orbit = _orbit(model, 600, N1=0.02, N2=0.01)
            grazing = model.evaluate("4*Kcap*(d1*N1 + d2*N2)/e/(Kcap + Rh)^2", orbit.values)  # 1 on the fold
            found.append("extinct" if grazing[-1] < _GONE else "fold" if grazing[-1] > 0.99 else "neither")
            printed.append("extinct" if model.evaluate(LIMIT) > 1 else "fold")
        return holds(found == printed, ", ".join(printed), ", ".join(found), "At Rh = 0.001 and d₂ = 7, 13, 15 and 30.")

    @claim("relaxation", "Thm 1", "If βd₂ > μ₁ + βd₁, αd₁ > μ₂ and Rh is small, there is a relaxation cycle at κ = 1.")
    def relaxation_cycle(self) -> Finding:
        falls = []
        for values in _FAST_RESOURCE:
            model = self.model("rault", kappa=1, **values)
            if not model.evaluate("beta*d2 > mu1 + beta*d1 and alpha*d1 > mu2"):
                raise NotApplicable("the theorem's conditions fail")
            orbit = _orbit(model, 120, R=0.9, N1=0.02, N2=0.01)
            is_high = orbit["R"][orbit.time > 40] > model.evaluate("(Kcap - Rh)/2")
            falls.append(int((is_high[:-1] & ~is_high[1:]).sum()) * (orbit["R"][orbit.time > 80].min() < 1e-3))
        note = "The theorem is about the slow-fast limit; the full system was simulated at three sets that meet it."
        found = holds(min(falls) > 1, "a relaxation cycle", f"R collapses {', '.join(map(str, falls))} times", note)
        return replace(found, sets=len(falls))

    @claim(
        "unique",
        "Prop. 7",
        "For Rh = 0, just above the κ at which the predator appears, the slow system has one positive equilibrium.",
        general=True,
    )
    def unique(self) -> Finding:
        model = self.model("rault-slow", Rh=0)
        if not model.evaluate("m2*mu2/d2") < (onset := model.evaluate(LIMIT)) < 0.99:
            raise NotApplicable("the proposition needs that κ to lie between m₂μ₂/d₂ and 1")
        count = len(
            positive_at(self.diagram(model, "kappa", (0.99 * onset, 1.01 * onset), [1.001 * onset]), 1.001 * onset)
        )
        return holds(count == 1, "one", str(count), "At 1.001 times that κ.")
