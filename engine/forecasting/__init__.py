"""Forecasts from every kind of model, scored on held-out values."""
