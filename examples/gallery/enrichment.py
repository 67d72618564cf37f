"""The paradox of enrichment: more food for the prey makes both species oscillate."""

import contcanni as cc

model = cc.Model.ode(
    {"N": "N*(1 - N/K) - a*N*P/(1 + N)", "P": "a*N*P/(1 + N) - d*P"},
    {"K": 1, "a": 3, "d": 1},
    meanings={"K": "carrying capacity", "N": "prey"},
    nonnegative=True,
)
result = cc.diagram(model, "K", (0.1, 4), cycles=True)
print(result)
result.plot(y="N", path="enrichment.png", dpi=110)
