"""Bazykin's predators, which saturate and compete: folds, Hopf points, homoclinic orbits and folds of cycles."""

import contcanni as cc

model = cc.Model.ode(
    {"x": "x - x*y/(1 + alpha*x) - 0.01*x^2", "y": "-y + x*y/(1 + alpha*x) - delta*y^2"},
    {"alpha": 0.42, "delta": 0.02},
    meanings={"alpha": "saturation", "delta": "competition of predators"},
    nonnegative=True,
)
plane = cc.curve(cc.diagram(model, "delta", (0.0003, 0.6), cycles=True), "alpha", (0.05, 1.05))
print(plane)
plane.plot(logx=True, path="bazykin.png", dpi=110)
