"""The `cycle` command and page."""
