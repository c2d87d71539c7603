"""The `spectrum` command and page."""
