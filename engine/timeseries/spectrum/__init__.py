"""Spectra and cross-correlations."""
