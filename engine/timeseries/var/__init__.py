"""Vector autoregression (Vik et al. 2008)."""
