"""Integrators for smooth rates: explicit and implicit batches, and LSODA."""
