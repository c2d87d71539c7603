"""The path by which release 1.0 documents `prepare`."""
