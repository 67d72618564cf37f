"""Jang's model: the prey's period goes from 1 to 4 to 8, and the predator all but vanishes between outbreaks."""

import contcanni as cc

result = cc.diagram(cc.load("jang-prey"), "c", (0.01, 13), max_period=8)
print(result)
result.plot(y="x2", path="jang.png")

orbit = cc.simulate(cc.load("jang").with_parameters(c=5), 5000)
print(f"With the predator, ln p falls to {orbit.logarithms['p'].min():.0f}.")
