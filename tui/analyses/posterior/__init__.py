"""The `posterior` command and page."""
