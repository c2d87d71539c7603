"""The posterior. `sampler` and what it imports know only a batched log-density, and no model."""
