"""Users' tables, as they come.

`formats` makes a grid of cells. `layout` finds the table in it and makes a record, by way of
`times` and `numbers`. Each writes its guesses and cautions into the `Reading`, which also holds
the user's options.
"""
