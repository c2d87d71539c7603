"""From columns of cells to numbers."""
