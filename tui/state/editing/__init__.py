"""The text of a model in the editor: templates to begin from, and drafts."""
