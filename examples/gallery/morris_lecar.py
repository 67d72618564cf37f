"""A Morris-Lecar neuron that can either rest or fire: a saddle's separatrix parts the basins."""

import contcanni as cc

model = cc.Model.ode(
    {"V": "(I - 2*(V + 60) - 8*w*(V + 84) - 4*m*(V - 120))/20", "w": "0.23*(w_inf - w)*cosh((V - 12)/34.8)"},
    {"I": 37},
    definitions={"m": "(1 + tanh((V + 1.2)/18))/2", "w_inf": "(1 + tanh((V - 12)/17.4))/2"},
    meanings={"V": "membrane potential", "w": "open potassium channels"},
)
plane = cc.phase_plane(model)
print(plane)
plane.plot(path="morris_lecar.png", dpi=110)
