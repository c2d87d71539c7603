"""Run as a script: it opens a workbook, and pickles its sheets on standard output.

calamine fills the whole rectangle between a sheet's furthest cells, and aborts the process if
memory runs out. A file of a few kilobytes can ask for gigabytes, so it gets a process of its own
with a limit on memory. This file imports nothing of Trapline's, so that it starts quickly.
"""

import pickle
import sys

DAMAGED, LOCKED = 3, 4
"""Exit statuses. Any other failure is for lack of memory."""


def _limit_memory(most: int) -> None:
    if sys.platform == "linux":
        import resource

        allowed = resource.getrlimit(resource.RLIMIT_AS)[1]
        most = most if allowed == resource.RLIM_INFINITY else min(most, allowed)
        resource.setrlimit(resource.RLIMIT_AS, (most, most))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def _send(value: object) -> None:
    pickle.dump(value, sys.stdout.buffer)
    sys.stdout.buffer.flush()


def main(path: str, most_bytes: int, most_cells: int, first_rows: int, *places: int) -> int:
    """Send the sheets' titles, then the size and rows of each sheet at `places`, or of all."""
    import python_calamine as calamine

    _limit_memory(most_bytes)
    try:
        book = calamine.CalamineWorkbook.from_path(path)
        sheets = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
        _send([(s.name, s.visible == calamine.SheetVisibleEnum.Visible) for s in sheets])
        for place in places or range(len(sheets)):
            sheet = book.get_sheet_by_name(sheets[place].name)
            height, width = (n + 1 for n in sheet.end or (-1, -1))
            # The sheets share the limit: once it is spent, only the top of each is sent.
            whole = height * width <= most_cells
            most_cells -= height * width * whole
            top = min(first_rows, 50 * first_rows // max(width, 1) + 1)
            rows = sheet.to_python(False, None if whole else top) if height else []
            _send((height, width, rows))
    except calamine.PasswordError:
        return LOCKED
    # A panic in calamine is not an Exception.
    except BaseException as error:
        return 1 if isinstance(error, MemoryError) or "limit" in str(error).lower() else DAMAGED
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], *map(int, sys.argv[2:])))
