"""The best harvest of a predator. Its cycles peak far above the best steady yield, but their mean stays below it."""

import matplotlib.pyplot as plt

import contcanni as cc

model = cc.Model.ode(
    {"N": "N*(1 - N/K) - eaten", "P": "eaten - d*P - Y"},
    {"K": 3, "a": 3, "d": 0.5, "E": 1},
    definitions={"eaten": "a*N*P/(1 + N)", "Y": "E*P"},
    meanings={"E": "effort", "Y": "yield"},
    nonnegative=True,
)
diagram = cc.diagram(model, "E", (0, 2), cycles=True)
best = diagram.extrema("Y")[0]
print(diagram.extrema("Y"), diagram.where("Y = 0.4"), cc.sensitivity(best, "Y"), sep="\n\n")

figure, (left, right) = plt.subplots(1, 2, figsize=(7, 3.2), layout="constrained", sharey=True)
diagram.plot(left, y="Y")
right.plot(best.parameters["E"], best.mean("Y"), "k*", markersize=10, zorder=6)
diagram.plot(right, y="mean(Y)", stable_only=True, labels={"BP1": "collapse"}, path="harvest.png", dpi=110)
