"""`trapline reproduce`: the papers' published figures beside ours."""

import tomllib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import get_args

from trapline.engine.core.errors import unknown
from trapline.engine.core.work import Progress, no_progress, part_of
from trapline.tui.papers.catalogue import PAPERS
from trapline.tui.papers.checks import RULE, Cause, Check, Conclusion, Findings, Verdict
from trapline.tui.report.content import Block, Cell, Report, Table

STATUSES = ("matches", "differs", "no data")
PINS = Path(__file__).with_name("pinned.toml")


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
        results[key], citations[key] = pinned(key, paper.compute(tell)), paper.CITATION
    return report(results, citations)


def pinned(key: str, found: Findings) -> Findings:
    """The findings, with what we are known to compute on each row that differs from the paper."""
    pins = tomllib.loads(PINS.read_text(encoding="utf-8")).get(key, {})
    return replace(found, rows=[replace(row, pinned=pins.get(row.item)) for row in found.rows])


def report(results: Mapping[str, Findings], citations: Mapping[str, str]) -> Report:
    rows = [(key, row) for key, found in results.items() for row in found.rows]
    conclusions = [(key, each) for key, found in results.items() for each in found.conclusions]
    failures = [f"{key}, {row.item}" for key, row in rows if row.failed]
    blocks: list[Block] = [_by_paper(results)] if len(results) > 1 else []
    for key, found in results.items():
        prose = citations[key], _verdicts(found.conclusions), found.summary, _causes(found.rows)
        blocks += [*filter(None, prose), _table(key, found.rows), *found.figures]
    data = {
        "papers": citations,
        "conclusions": [
            {"paper": key, "claim": each.claim, "verdict": each.verdict, "evidence": each.evidence}
            for key, each in conclusions
        ],
        "counts": {key: _counts(found.rows) for key, found in results.items()},
        "rule": RULE,
        "rows": [_row_data(key, row) for key, row in rows],
    }
    return Report(
        "Published figures beside ours",
        _lead([each for _, each in conclusions], [row for _, row in rows]),
        [*blocks, RULE],
        data,
        [f"This is neither what is published nor what is pinned: {each}." for each in failures],
        failed=bool(failures),
    )


def _counts(rows: Sequence[Check]) -> dict[str, dict[str, int]]:
    """Near misses are among those that differ."""
    counts = {}
    for basis in ("data", "paper"):
        own = [row for row in rows if row.from_data == (basis == "data")]
        counts[basis] = {status: sum(row.status == status for row in own) for status in STATUSES}
        counts[basis]["near"] = sum(row.near for row in own)
    return counts


def _lead(conclusions: Sequence[Conclusion], rows: Sequence[Check]) -> str:
    verdicts, (data, paper) = Counter(each.verdict for each in conclusions), _counts(rows).values()
    sentences = [
        f"Conclusions that hold: {verdicts['holds']}; that fail: {verdicts['fails']}; that cannot "
        f"be tested: {verdicts['cannot be tested']}.",
        f"Of {data['matches'] + data['differs']} results recomputed from data, {data['matches']} "
        f"match and {data['differs']} differ, {data['near']} of them narrowly.",
    ]
    if own := paper["matches"] + paper["differs"]:
        sentences.append(f"Checks of a paper against itself: {paper['matches']} of {own} match.")
    if data["no data"]:
        sentences.append(f"For {data['no data']} more we have no data.")
    if failures := sum(row.failed for row in rows):
        sentences.append(f"Unexpected results, which may be our fault: {failures}.")
    return " ".join(sentences)


def _by_paper(results: Mapping[str, Findings]) -> Table:
    rows: list[list[Cell]] = []
    for key, found in results.items():
        data, paper = _counts(found.rows).values()
        itself = paper["matches"], paper["matches"] + paper["differs"]
        rows.append([key, *data.values(), *itself])
    return Table(
        "By paper",
        ("paper", *STATUSES, "near", "own matches", "own checks"),
        rows,
        "The first four counts are of results recomputed from data; near misses are among those "
        "that differ. The last two check a paper against its own equations and numbers.",
    )


def _verdicts(conclusions: Sequence[Conclusion]) -> str:
    return "\n".join(
        f"{verdict.capitalize()}: {each.claim}. {each.evidence}"
        for verdict in get_args(Verdict)
        for each in conclusions
        if each.verdict == verdict
    )


def _causes(rows: Sequence[Check]) -> str:
    shown, suspected, unexplained = (sum(r.cause == c for r in rows) for c in get_args(Cause))
    if not shown + suspected + unexplained:
        return ""
    return (
        f"Differences with a cause that is shown: {shown}; only suspected: {suspected}; "
        f"unexplained: {unexplained}."
    )


def _table(key: str, rows: Sequence[Check]) -> Table:
    """Remarks go beneath as numbered notes, as a column of them would leave no room at all."""
    remarks = dict.fromkeys(row.remark for row in rows if row.remark)
    numbers = {remark: f"[{number}]" for number, remark in enumerate(remarks, start=1)}
    cells = []
    for row in rows:
        marks = "≈" * row.near + "*" * (not row.from_data)
        status = " ".join(filter(None, [row.status, marks, numbers.get(row.remark)]))
        cells.append((row.item, row.published, row.computed, row.tolerance or "", status))
    notes = ["≈ A near miss."] * any(row.near for row in rows)
    notes += ["* The paper against itself, with no data."] * any(not r.from_data for r in rows)
    notes += [f"{number} {remark}" for remark, number in numbers.items()]
    columns = "item", "published", "computed", "within", "status"
    return Table(key, columns, cells, "\n".join(notes), digits=5)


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
        "basis": "data" if row.from_data else "paper",
        "near": row.near,
        "cause": row.cause,
        "pinned": row.pinned,
    }
