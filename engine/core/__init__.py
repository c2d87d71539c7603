"""What every other package builds on: errors, records, transforms and the division of work."""
