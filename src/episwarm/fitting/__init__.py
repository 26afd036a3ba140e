"""Noise models, the objective, the fit, its uncertainty and forecasts."""
