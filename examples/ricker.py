"""The Ricker harvest map: how harvest moves the threshold in F, and the attractors beyond it."""

import contcanni as cc

model = cc.load("ricker").with_parameters(beta2=2)
result = cc.trace(model, "F", (0.1, 120))
print(result)
print(cc.curve(result["NS1"], "h2", (0, 0.5)))

cc.orbit_diagram(model, "F", (1, 200), count=300).plot(y="x1 + x2", path="ricker.png")
