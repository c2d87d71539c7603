"""A fit, and the verdict on it."""
