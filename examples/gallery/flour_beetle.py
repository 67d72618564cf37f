"""Flour beetles in three stages: as more adults die, a steady state gives way to a 2-cycle, and then to a loop."""

import numpy as np

import contcanni as cc


def beetles(t, y, b, c_el, c_ea, c_pa, mu_l, mu_a):
    larvae, pupae, adults = y
    eggs = b * adults * np.exp(-c_el * larvae - c_ea * adults)
    return [eggs, (1 - mu_l) * larvae, pupae * np.exp(-c_pa * adults) + (1 - mu_a) * adults]


values = {"b": 11.68, "c_el": 0.0093, "c_ea": 0.011, "c_pa": 0.0178, "mu_l": 0.5129, "mu_a": 0.11}
meanings = {"mu_a": "adult mortality", "L": "larvae"}
model = cc.Model.from_function(
    beetles, {"L": 250, "P": 5, "A": 100}, values, "map", meanings=meanings, nonnegative=True
)
orbits = cc.orbit_diagram(model, "mu_a", (0.001, 1), count=300, steps=1500)
print(orbits.branches)
orbits.plot(path="flour_beetle.png", dpi=110)
