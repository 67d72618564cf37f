"""Each defining system on its own: its gradient, and the exact point that Newton's method finds on it."""

import numpy as np
import pytest
from helpers import ROSENZWEIG, discrete, ode

from contcanni.continuation.scales import scale_at
from contcanni.stationary.defining import BorderSystem, BranchPointSystem, HopfSystem, SingularSystem
from contcanni.systems.kinds import system_of

DELAYED_LOGISTIC = discrete({"x": "p*x*(1 - y)", "y": "x"})
CASES = {
    "fold": (ode({"x": "p - x*y", "y": "x - 2 - y"}), SingularSystem, (1, -1, -1)),
    "flip": (discrete("p*x*(1 - x)"), lambda system: SingularSystem(system, flip=True), (2 / 3, 3)),
    "Hopf": (ode(ROSENZWEIG), lambda system: HopfSystem(system, 0.7j), (0.5, 0.375, 2)),
    "Neimark-Sacker": (DELAYED_LOGISTIC, lambda system: HopfSystem(system, 0.5 + 0.9j), (0.5, 0.5, 2)),
    "branch point": (ode("(x - p)*(x + p - 2)"), BranchPointSystem, (1, 1)),
    "border": (ode("p - x - abs(x - 2)/2"), lambda system: BorderSystem(system.on(np.ones(1)), 0), (2, 2)),
}


@pytest.mark.parametrize("name", CASES)
def test_defining_system(name):
    model, build, exact = CASES[name]
    defining = build(system := system_of(model, {"p": (-4, 4)}))
    z = exact + 0.01 * np.cos(np.arange(len(exact)))
    defining.anchor(z, scale_at(system, z))
    differences = [(defining(z + step)[0] - defining(z - step)[0]) / 2e-6 for step in 1e-6 * np.eye(len(z))]
    assert defining(z)[1] == pytest.approx(np.transpose(differences), abs=1e-7)
    assert defining.solution_near(z) == pytest.approx(exact, abs=1e-12)
