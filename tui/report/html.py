"""A report as HTML, for a notebook. Every string is escaped, and none is read as mathematics."""

from collections.abc import Sequence
from html import escape

from trapline.tui.report.content import Cell, Listing, Report, Table
from trapline.tui.report.text import cell_text, is_number, plain

MOST_ROWS = 40
MOST_COLUMNS = 30
_ROWS_AT_EACH_END = 6


def to_html(report: Report, first_hint: str, other_hint: str) -> str:
    """All but the plots. The hints say how to see the whole of the first table, and of others."""
    parts = [_element("h4", report.title), _element("p", report.lead)]
    for block in report.blocks_as_text:
        if isinstance(block, Table):
            parts.append(_table(block, first_hint if block is report.tables[0] else other_hint))
        elif isinstance(block, Listing):
            parts.append(_element("pre", block.text))
        else:
            parts.append(_element("p", str(block)))
    # These classes keep MathJax off names that hold dollar signs.
    return "\n".join(['<div class="tex2jax_ignore mathjax_ignore">', *parts, "</div>"])


def _table(table: Table, hint: str) -> str:
    rows, notes = table.rows, []
    if len(rows) > MOST_ROWS:
        gap = ["⋮"] * len(table.columns)
        notes.append(f"{len(rows) - 2 * _ROWS_AT_EACH_END} of {len(rows)} rows are left out.")
        rows = [*rows[:_ROWS_AT_EACH_END], gap, *rows[-_ROWS_AT_EACH_END:]]
    if (count := len(table.columns)) > MOST_COLUMNS:
        notes.append(f"{count - MOST_COLUMNS} of {count} columns are left out.")
    note = " ".join([*notes, hint, table.note] if notes else [table.note]).strip()
    headings = "".join(_element("th", name) for name in table.columns[:MOST_COLUMNS])
    return "\n".join(
        [
            _element("h5", table.title) if table.title else "",
            f"<table><thead><tr>{headings}</tr></thead><tbody>",
            *(_row(table, row[:MOST_COLUMNS]) for row in rows),
            "</tbody></table>",
            _element("p", note) if note else "",
        ]
    )


def _row(table: Table, row: Sequence[Cell]) -> str:
    cells = ""
    for place, value in enumerate(row):
        text = cell_text(value, table.digits, date=table.holds_times(place))
        side = "right" if value is None or is_number(value) else "left"
        cells += f'<td style="text-align: {side}">{escape(text)}</td>'
    return f"<tr>{cells}</tr>"


def _element(tag: str, text: str) -> str:
    return f"<{tag}>{escape(plain(text, lines=True))}</{tag}>"
