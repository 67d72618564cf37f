"""Khirzada's model: a branch that crosses the kink at x = M, and how its points move with M."""

import contcanni as cc

model = cc.load("khirzada")
result = cc.diagram(model, "mu", (0.05, 1))
print(result)
result.plot(path="khirzada.png")

for row in cc.sweep(model, grid={"M": [0.3, 0.5, 0.8]}):
    print(f"M = {row['M']}: {row['type']} at mu = {row['mu']:.6f}")
