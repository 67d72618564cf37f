"""Measles with a seasonal contact rate: as the seasons strengthen, annual epidemics give way to biennial ones."""

import matplotlib.pyplot as plt

import contcanni as cc

measles = cc.Model.ode(
    {"S": "mu - infection - mu*S", "E": "infection - (mu + alpha)*E", "I": "alpha*E - (mu + gamma)*I"},
    parameters={"b0": 1800, "b1": 0.02, "mu": 0.02, "alpha": 35.84, "gamma": 100},
    start={"S": 0.06, "E": 5e-4, "I": 2e-4},
    definitions={"infection": "b0*(1 + b1*cos(2*pi*t))*S*I"},
    meanings={"b1": "strength of the seasons", "I": "infectious share"},
    nonnegative=True,
    name="seasonal SEIR",
)

annual = cc.trace(measles, "b1", (0, 0.2))
biennial = cc.cycles(annual["PD1"])
print(annual, biennial, sep="\n")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
biennial.plot(left, y="I", logy=True, legend=False)
annual.plot(left, y="I", logy=True, legend=False)
left.set_title("annual (black) and biennial (blue) peaks and troughs")
biennial.branches[0].orbit(-1).plot(right, y="I")
right.set(title="two years at b1 = 0.2", xlabel="years")
figure.savefig("seasonal_seir.png", dpi=150)
