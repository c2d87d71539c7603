"""The `threshold` command and page."""
