"""The `data` command and page."""
