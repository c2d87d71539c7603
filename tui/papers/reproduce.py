"""`trapline reproduce`: the papers' published figures beside ours."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from importlib import import_module

from trapline.engine.core.errors import unknown
from trapline.engine.core.work import Progress, no_progress
from trapline.tui.papers.rows import Findings, Paper, Row
from trapline.tui.report.content import Block, Cell, Report, Table

PAPERS = ("deng2018", "bulmer1974", "stenseth1997", "stenseth1999", "vik2008")
STATUSES = ("matches", "differs", "no data")

Results = Sequence[tuple[Paper, Findings]]


def reproduce(keys: Sequence[str] = (), progress: Progress = no_progress) -> Report:
    """The report on the papers named, or on all of them."""
    return report(compute(keys, progress))


def compute(keys: Sequence[str] = (), progress: Progress = no_progress) -> Results:
    """Each paper named, or all of them, with its rows and figures."""
    papers = [paper(key) for key in dict.fromkeys(keys or PAPERS)]

    def tell(done: int, share: float, doing: str) -> None:
        progress((done + share) / len(papers), f"{papers[done].key}: {doing}")

    results = []
    for done, each in enumerate(papers):
        tell(done, 0.0, "starting")
        results.append((each, each.compute(partial(tell, done))))
    return results


def paper(key: str) -> Paper:
    """The paper with that key, imported only now."""
    if key not in PAPERS:
        raise unknown("paper", key, PAPERS)
    found: Paper = import_module(f"trapline.tui.papers.{key}").PAPER
    return found


def report(results: Results) -> Report:
    rows = [(each.key, row) for each, findings in results for row in findings.rows]
    failures = [f"{key}, {row.item}" for key, row in rows if row.failed]
    blocks: list[Block] = [_overview(results)] if len(results) > 1 else []
    for each, findings in results:
        blocks += [each.citation, findings.summary] if findings.summary else [each.citation]
        blocks += [_table(each.key, findings.rows), *findings.figures]
    return Report(
        "Published figures beside ours",
        _lead([row for _, row in rows], len(failures)),
        blocks,
        {
            "papers": {each.key: each.citation for each, _ in results},
            "rows": [_row_data(key, row) for key, row in rows],
        },
        [f"This should match and does not: {failure}." for failure in failures],
        failed=bool(failures),
    )


def _counts(rows: Sequence[Row]) -> list[int]:
    counted = Counter[str](row.status for row in rows)
    return [counted[status] for status in STATUSES]


def _lead(rows: Sequence[Row], failures: int) -> str:
    matches, differs, missing = _counts(rows)
    counts = (
        f"Of {len(rows)} published results, {matches} match, {differs} differ, and for "
        f"{missing} we have no data."
    )
    if failures:
        return f"{counts} {failures} of those that differ should have matched."
    return f"{counts} Every result that should match does."


def _overview(results: Results) -> Table:
    rows: list[tuple[Cell, ...]] = [(each.key, *_counts(found.rows)) for each, found in results]
    return Table("By paper", ("paper", *STATUSES), rows)


def _table(key: str, rows: Sequence[Row]) -> Table:
    """Remarks go beneath as numbered notes, as a column of them would leave no room at all."""
    remarks = dict.fromkeys(row.remark for row in rows if row.remark)
    numbers = {remark: f"[{number}]" for number, remark in enumerate(remarks, start=1)}
    cells = [
        (
            row.item,
            row.published,
            row.computed,
            row.tolerance or "",
            f"{row.status} {numbers.get(row.remark, '')}".strip(),
        )
        for row in rows
    ]
    notes = "\n".join(f"{number} {remark}" for remark, number in numbers.items())
    return Table(key, ("item", "published", "computed", "within", "status"), cells, notes, digits=5)


def _row_data(key: str, row: Row) -> dict[str, object]:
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
