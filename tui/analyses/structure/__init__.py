"""The `structure` command and page."""
