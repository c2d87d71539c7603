"""The `simulate` command and page."""
