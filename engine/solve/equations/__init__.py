"""A model made ready to solve: its coordinates, and the times that a solver must not miss."""
