"""`trapline reproduce`: the papers' published figures beside ours."""

from collections.abc import Mapping, Sequence
from importlib import import_module

from trapline.engine.core.errors import unknown
from trapline.engine.core.work import Progress, no_progress, part_of
from trapline.tui.papers.checks import Check, Findings
from trapline.tui.report.content import Block, Cell, Report, Table

PAPERS = ("deng2018", "bulmer1974", "stenseth1997", "stenseth1999", "vik2008")
STATUSES = ("matches", "differs", "no data")


def reproduce(keys: Sequence[str] = (), progress: Progress = no_progress) -> Report:
    """The report on the papers named, or on all of them."""
    chosen = list(dict.fromkeys(keys or PAPERS))
    if wrong := [key for key in chosen if key not in PAPERS]:
        raise unknown("paper", wrong[0], PAPERS)
    results, citations = {}, {}
    for done, key in enumerate(chosen):
        paper = import_module(f"trapline.tui.papers.{key}")
        tell = part_of(progress, done / len(chosen), (done + 1) / len(chosen), key)
        tell(0.0, "starting")
        results[key], citations[key] = paper.compute(tell), paper.CITATION
    return report(results, citations)


def report(results: Mapping[str, Findings], citations: Mapping[str, str]) -> Report:
    rows = [(key, row) for key, found in results.items() for row in found.rows]
    failures = [f"{key}, {row.item}" for key, row in rows if row.failed]
    counts: list[list[Cell]] = [[key, *_counts(found.rows)] for key, found in results.items()]
    blocks: list[Block] = (
        [Table("By paper", ("paper", *STATUSES), counts)] if len(counts) > 1 else []
    )
    for key, found in results.items():
        blocks += [citations[key], found.summary, _table(key, found.rows), *found.figures]
    return Report(
        "Published figures beside ours",
        _lead([row for _, row in rows], len(failures)),
        blocks,
        {"papers": citations, "rows": [_row_data(key, row) for key, row in rows]},
        [f"This should match and does not: {failure}." for failure in failures],
        failed=bool(failures),
    )


def _counts(rows: Sequence[Check]) -> list[int]:
    return [sum(row.status == status for row in rows) for status in STATUSES]


def _lead(rows: Sequence[Check], failures: int) -> str:
    matches, differs, missing = _counts(rows)
    counts = (
        f"Of {len(rows)} published results, {matches} match, {differs} differ, and for "
        f"{missing} we have no data."
    )
    if failures:
        return f"{counts} {failures} of those that differ should have matched."
    return f"{counts} Every result that should match does."


def _table(key: str, rows: Sequence[Check]) -> Table:
    """Remarks go beneath as numbered notes, as a column of them would leave no room at all."""
    remarks = dict.fromkeys(row.remark for row in rows if row.remark)
    numbers = {remark: f"[{number}]" for number, remark in enumerate(remarks, start=1)}
    cells = []
    for row in rows:
        status = f"{row.status} {numbers.get(row.remark, '')}".strip()
        cells.append((row.item, row.published, row.computed, row.tolerance or "", status))
    notes = "\n".join(f"{number} {remark}" for remark, number in numbers.items())
    return Table(key, ("item", "published", "computed", "within", "status"), cells, notes, digits=5)


def _row_data(key: str, row: Check) -> dict[str, object]:
    return {
        "paper": key,
        "item": row.item,
        "published": row.published,
        "computed": row.computed,
        "status": row.status,
        "note": row.remark,
        "tolerance": row.tolerance,
        "failed": row.failed,
        "command": row.command or None,
    }
