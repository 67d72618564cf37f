"""Spruce budworm: between two folds, a refuge and an outbreak are both stable."""

import contcanni as cc


def budworm(t, u, r, q):
    return r * u * (1 - u / q) - u**2 / (1 + u**2)


meanings = {"r": "growth rate", "q": "carrying capacity"}
model = cc.Model.from_function(budworm, ["u"], {"r": 0.5, "q": 10}, meanings=meanings, nonnegative=True)
plane = cc.curve(cc.diagram(model, "r", (0.05, 0.8)), "q", (2, 30))
print(plane)
plane.plot(path="budworm.png", dpi=110)
