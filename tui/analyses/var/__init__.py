"""The `var` command and page."""
