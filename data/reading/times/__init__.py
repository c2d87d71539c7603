"""Which columns hold the time, and the time of each row."""
