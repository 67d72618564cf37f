"""Rault's model: the Hopf point in κ, its limit cycles, and the region of (κ, Rh) that oscillates."""

import contcanni as cc

result = cc.diagram(cc.load("rault"), "kappa", (0.3, 1))
print(result)

branch = cc.cycles(result["H1"]).branches[0]
print(f"Without cannibalism the period is {branch.period[-1]:.6f} and R falls to {branch.minimum['R'][-1]:.2e}.")

cc.curve(result, "Rh", (0.02, 0.5)).plot(path="rault.png")
