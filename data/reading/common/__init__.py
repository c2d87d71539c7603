"""What every stage shares: the options and notes, cells, tables, words and limits."""
