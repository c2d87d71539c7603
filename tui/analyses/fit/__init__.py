"""The `fit` command and page."""
