"""Nicholson's blowflies: a longer development sets off cycles, then calms them, and at last ends the population."""

import matplotlib.pyplot as plt

import contcanni as cc

flies = cc.Model.ode(
    {"A": "P*exp(-dj*tau)*delay(A*exp(-A/A0), tau) - delta*A"},
    {"tau": 7, "P": 8, "A0": 600, "delta": 0.27, "dj": 0.1},
    start={"A": 1000},
    meanings={"tau": "days from egg to adult", "A": "adults"},
    nonnegative=True,
)
equilibria = cc.trace(flies, "tau", (0, 40))
cycles = cc.cycles(equilibria["H1"])
print(equilibria, cycles, sep="\n")

_, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
cycles.plot(equilibria.plot(left))
cc.simulate(flies, 150).plot(right, path="blowflies.png", dpi=110)
