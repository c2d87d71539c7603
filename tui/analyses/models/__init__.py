"""The `models` command and page."""
