"""Models ranked by AIC, and optimizers by repeated runs."""
