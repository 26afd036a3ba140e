"""Forecasts, backtests, their scores and the hubs' files."""
