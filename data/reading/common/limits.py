"""How much the reader takes on. At these limits it needs under 1 GB of memory."""

from trapline.engine.core.errors import InputError

MEGABYTE = 2**20
MOST_BYTES = 64 * MEGABYTE
MOST_LINE_BYTES = MEGABYTE
MOST_UNPACKED_BYTES = 100 * MEGABYTE
MOST_ROWS = 1_000_000
MOST_COLUMNS = 20_000
MOST_CELLS = 5_000_000
MOST_SERIES = 5_000


def within(count: int, most: int, things: str) -> None:
    if count > most:
        raise InputError(
            f"The table has more than {most:,} {things}, which is the limit. "
            "Keep only the part you need."
        )


def within_size(rows: int, columns: int) -> None:
    within(rows, MOST_ROWS, "rows")
    within(columns, MOST_COLUMNS, "columns")
    within(rows * columns, MOST_CELLS, "cells")
