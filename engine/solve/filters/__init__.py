"""Following a model with process noise through a record: by its moments, or by random runs."""
