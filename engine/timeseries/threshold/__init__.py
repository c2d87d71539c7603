"""Threshold autoregression (Stenseth et al. 1999)."""
