"""A model set against a record: losses, coordinates, residuals and single runs."""
