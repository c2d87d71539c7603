"""Workbench sessions: their file, and the folder in which they are saved as one works."""
