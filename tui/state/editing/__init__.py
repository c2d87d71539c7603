"""Editing a model: its values, templates to begin from, and drafts of its text."""
