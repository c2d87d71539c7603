"""The `intervals` command and page."""
