"""The `wavelet` command and page."""
