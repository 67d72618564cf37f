"""Measles with a seasonal contact rate: as the seasons strengthen, annual epidemics give way to biennial ones."""

import contcanni as cc

measles = cc.Model.ode(
    {"S": "mu - infection - mu*S", "E": "infection - (mu + alpha)*E", "I": "alpha*E - (mu + gamma)*I"},
    {"b0": 1800, "b1": 0.02, "mu": 0.02, "alpha": 35.84, "gamma": 100},
    start={"S": 0.06, "E": 5e-4, "I": 2e-4},
    definitions={"infection": "b0*(1 + b1*cos(2*pi*t))*S*I"},
    meanings={"b1": "strength of the seasons", "I": "infectious share"},
    nonnegative=True,
)
annual = cc.trace(measles, "b1", (0, 0.2))
biennial = cc.cycles(annual["PD1"])
print(annual, biennial, sep="\n")

axes = annual.plot(y="I", logy=True, label="annual (peak, trough)")
biennial.plot(axes, y="I", label="biennial", path="seasonal_epidemic.png", dpi=110)
