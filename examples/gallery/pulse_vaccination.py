"""Pulse vaccination: every T years a share p of the susceptible is vaccinated. How large must that share be?"""

import matplotlib.pyplot as plt

import contcanni as cc

epidemic = cc.Model.ode(
    {"S": "mu - beta*S*I - mu*S", "I": "beta*S*I - (mu + gamma)*I"},
    {"p": 0.1, "T": 2, "mu": 0.05, "beta": 4, "gamma": 0.95},
    start={"S": 0.25, "I": 0.02},
    events=[{"at": 0, "every": "T", "set": {"S": "(1 - p)*S"}}],
    meanings={"p": "share vaccinated", "T": "years between pulses", "S": "susceptible", "I": "infected"},
    nonnegative=True,
)
responses = cc.trace(epidemic, "p", (0, 0.6))
eradication = cc.curve(responses["BPC1"], "T", (0.2, 4))
print(responses)
print(f"R0 there: {cc.r0(responses['BPC1'].model, ['I']).value:.6f}")

_, (left, middle, right) = plt.subplots(1, 3, figsize=(13, 3.8), layout="constrained")
cc.simulate(epidemic, 20).plot(left, y="S")
responses.plot(middle, y="I")
eradication.plot(right, path="pulse_vaccination.png", dpi=100)
