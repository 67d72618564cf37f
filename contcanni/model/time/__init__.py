"""How a model depends on time: steps, events and periodic forcing."""
