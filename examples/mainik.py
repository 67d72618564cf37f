"""Mainik and Ortlieb: the life boat, and the survival window of Neomysis against cannibalism in its predator."""

import contcanni as cc

result = cc.diagram(cc.load("lifeboat"), "e2", (0, 1))
print(result)
result.plot(path="mainik.png")

for attack in (0, 0.133, 0.266):
    window = cc.trace(cc.load("neomysis").with_parameters(f46=attack))
    low, high = (point.parameters["e"] for point in window.points)
    print(f"f46 = {attack}: both species survive for e from {low:.4f} to {high:.4f}")
