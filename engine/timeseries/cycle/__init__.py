"""The regular cycle of Bulmer (1974)."""
