"""The other pages: any analysis, the history of fits, and the papers."""
