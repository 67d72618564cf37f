"""Larvae eat eggs, as a renewal equation. Over a wide range of fecundity, calm and large cycles are both stable."""

import contcanni as cc

beetles = cc.Model.ode(
    constraints={
        "N": "integral(b*exp(-ml*s - c*delay(C, s)), s, 0, tl) - N",
        "C": "integral(delay(N, s), s, 0, te) - C",  # the larvae that an egg has met by the time it hatches
    },
    parameters={"b": 30, "c": 0.05, "te": 4, "tl": 14, "ml": 0.005},
    start={"N": 16, "C": 64},
    meanings={"b": "eggs laid a day", "N": "larvae"},
    nonnegative=True,
)
equilibria = cc.trace(beetles, "b", (5, 200))
cycles = cc.cycles(equilibria["H1"])
print(equilibria, cycles, sep="\n")
cycles.plot(equilibria.plot(y="N"), y="N", path="egg_cannibalism.png", dpi=110)
