"""A backward bifurcation: when treatment saturates, the disease can persist although R0 is below 1."""

import contcanni as cc

model = cc.Model.ode(
    {"I": "beta*I*(1 - I) - gamma*I - c*I/(1 + k*I)"},
    {"beta": 1, "gamma": 1, "c": 2, "k": 10, "R0": "beta/(gamma + c)"},
    meanings={"R0": "reproduction number", "I": "infected share"},
    nonnegative=True,
)
result = cc.diagram(model, "beta", (1.2, 4.2))
print(result)
result.plot(x="R0", path="backward.png", dpi=110)
