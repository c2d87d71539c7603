"""The `sensitivity` command and page."""
