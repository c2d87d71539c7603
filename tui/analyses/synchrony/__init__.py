"""The `synchrony` command and page."""
