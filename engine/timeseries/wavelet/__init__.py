"""Cycles that change through time (Torrence and Compo 1998)."""
