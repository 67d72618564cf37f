"""Hastings and Powell's food chain: a cycle doubles on its way to chaos."""

import contcanni as cc

model = cc.Model.ode(
    {"x": "x*(1 - x) - f1*y", "y": "f1*y - f2*z - 0.4*y", "z": "f2*z - 0.01*z"},
    {"b1": 2},
    start={"x": 0.75, "y": 0.125, "z": 13.75},
    definitions={"f1": "5*x/(1 + b1*x)", "f2": "0.1*y/(1 + 2*y)"},
    meanings={"b1": "saturation of the grazer", "z": "top predator"},
    nonnegative=True,
)
steady = cc.trace(model, "b1", (2, 2.4))
cycle = cc.cycles(steady["H1"])
doubled = cc.cycles(cycle["PD1"])
print(steady, cycle, doubled, sep="\n")

axes = steady.plot(y="z", label="equilibrium")
cycle.plot(axes, y="z", label="cycle (max, min)")
doubled.plot(axes, y="z", label="doubled cycle", labels={"PD1": "PD2"}, path="food_chain.png", dpi=110)
