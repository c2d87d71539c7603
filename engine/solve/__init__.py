"""Solvers for every kind of model, behind `solutions.Solutions`."""
