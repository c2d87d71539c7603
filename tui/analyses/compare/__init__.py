"""The `compare` command and page."""
