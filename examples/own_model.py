"""Your own model from Python: its diagram with limit cycles, and a threshold of yours checked."""

import contcanni as cc

model = cc.Model.ode(
    {"N": "r*N*(1 - N/K) - eaten", "P": "e*eaten - d*P"},
    parameters={"r": 1, "K": 1, "a": 3, "h": 1, "e": 1, "d": 1},
    definitions={"eaten": "a*N*P/(h + N)"},
    nonnegative=True,
    name="predator-prey",
)

result = cc.diagram(model, "K", (0.1, 4), cycles=True)
print(result)
result.plot(y="P", path="own_model.png")

enrichment = cc.Threshold("H", "K", (0.1, 4), value="h*(e*a + d)/(e*a - d)")
print(cc.validate(model, thresholds=[enrichment]))
