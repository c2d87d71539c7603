"""The order and linearity of a series (Stenseth et al. 1997)."""
