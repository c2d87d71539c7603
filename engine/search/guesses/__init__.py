"""First guesses at the values, made from the counts before any search."""
