"""The searches that lower a problem's error."""
