"""The search over the weights of the cost: `tune` and `frontier`."""
