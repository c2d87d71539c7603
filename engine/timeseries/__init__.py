"""The time-series methods, a package each. They need no equations."""
