"""Whether the series of a panel fluctuate together."""
