"""An epidemic paper's whole analysis: SEIR with a treatment that saturates."""

import matplotlib.pyplot as plt

import contcanni as cc

rates = {"S": "L - beta*S*I - mu*S", "E": "beta*S*I - (mu + sigma)*E", "I": "sigma*E - (mu + gamma)*I - c*I/(1 + k*I)"}
values = {"L": 1, "beta": 0.1, "mu": 0.1, "sigma": 0.5, "gamma": 0.2, "c": 1, "k": 8}
model = cc.Model.ode(rates, values, nonnegative=True, symbols={"L": r"\Lambda"})

r0 = cc.r0(model, ["E", "I"])
diagram = cc.diagram(r0.as_parameter(), "beta", (0.01, 0.25))
plane = cc.curve(diagram, "k", (0.01, 10))
(endemic,) = (one for one in diagram.where("R0 = 1.5") if one.stable)
prevalence = cc.sensitivity(endemic, "I/(S + E + I)")
print(r0, diagram, cc.formula(diagram["BP1"]), cc.formula(diagram["LP1"]), prevalence, sep="\n\n")

figure, ((a, b), (c, d)) = plt.subplots(2, 2, figsize=(7, 5.2), layout="constrained")
diagram.plot(a, x="R0", y="I", labels={"LP1": "elimination", "BP1": "invasion"}, legend=False)
names = {"S alone": "disease-free", "coexistence": "endemic", "bistable: S alone or coexistence": "either"}
plane.plot(b, x="R0", regions=names, labels={"CP1": "turns backward"}, legend=False)
r0.plot(c)
prevalence.plot(d, path="epidemic.png", dpi=110)
