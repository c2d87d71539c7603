"""The `forecast` command and page."""
