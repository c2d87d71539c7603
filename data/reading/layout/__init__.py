"""Where the table lies in a grid, how it is laid out, and the record that it holds."""
