"""An age-structured cannibal: the adults of n age classes eat the young, and enough eggs set off cycles."""

import matplotlib.pyplot as plt

import contcanni as cc

fish = cc.Model.map(
    {"x[1]": "f*adults*exp(-c*adults)", "x[i=2..n]": "s*x[i-1]"},
    {"f": 5, "s": 0.6, "c": 1},
    start={"x[i=1..n]": "s^(i - 1)"},
    sizes={"n": 10},
    definitions={"adults": "sum(x[j], j, 3, n)"},
    meanings={"f": "eggs of one adult", "x": "number in the class"},
    nonnegative=True,
)
equilibria = cc.trace(fish, "f", (0.5, 100))
print(equilibria)

_, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
equilibria.plot(left, y="adults", logx=True)
equilibria.at(f=10)[0].plot(right).set_xlabel("age")
plt.savefig("age_classes.png", dpi=110)
