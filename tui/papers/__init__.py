"""The five papers, recomputed: a module for each, with its `CITATION` and `compute`."""
