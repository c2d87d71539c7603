"""Workbench sessions: their file, and the store on which they are saved as one works."""
