"""The `dynamics` command and page."""
