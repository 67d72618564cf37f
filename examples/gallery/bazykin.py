"""Bazykin's predators, which saturate and compete: folds, Hopf points, homoclinic orbits and folds of cycles."""

from dataclasses import replace

import contcanni as cc

model = cc.Model.ode(
    {"x": "x - x*y/(1 + alpha*x) - 0.01*x^2", "y": "-y + x*y/(1 + alpha*x) - delta*y^2"},
    {"alpha": 0.42, "delta": 0.02},
    meanings={"alpha": "saturation", "delta": "competition of predators"},
    nonnegative=True,
)
plane = cc.curve(cc.diagram(model, "delta", (0.0003, 0.6), cycles=True), "alpha", (0.05, 1.05))
print(plane)

# Five points lie close together, so they are shown in an inset, over narrower ranges.
close = {"delta": (0.003, 0.009), "alpha": (0.81, 0.92)}
apart = [point.label for point in plane.points if not 0.003 < point.parameters["delta"] < 0.009]
axes = plane.plot(logx=True, points=apart)
inset = axes.inset_axes((0.12, 0.1, 0.46, 0.42))
replace(plane, ranges=close).plot(inset, legend=False).set(
    xlabel="", ylabel="", xticks=[0.004, 0.008], yticks=[0.85, 0.9]
)
axes.indicate_inset_zoom(inset, edgecolor="0.2")
axes.figure.savefig("bazykin.png", dpi=110)
