"""Deng (2018), recomputed. The printed figures are in deng2018.toml; the searches are here."""

from collections.abc import Callable, Iterator

from trapline.data import load
from trapline.engine import compare, fit, load_model, simulate
from trapline.engine.core.work import Progress, part_of
from trapline.engine.inference.compare import Comparison, only_initials_free
from trapline.engine.models.model import Model
from trapline.tui.analyses.compare.figures import error_figure
from trapline.tui.analyses.simulate.figures import series_figure
from trapline.tui.papers import deng2018_loops as loops
from trapline.tui.papers import deng2018_table2 as table2
from trapline.tui.papers.deng2018_printed import (
    LEFT,
    LEIGH,
    ODUM,
    PRINTED,
    YEARS,
    average_turn,
    error_rows,
    numbered,
    settings,
    turn,
    yes,
)
from trapline.tui.papers.rows import Findings, Paper, Row

STARTS = 48
TABLE = PRINTED["table3"]
COMPARE = (
    f"trapline compare {LEIGH} --models {','.join(PRINTED['fig9'])} --starts {STARTS} --without T"
)

ROUNDED = (
    "Table 3 is printed too roughly to be rerun: some values keep one digit, and the as-is "
    "column's b2 contradicts Table 2."
)
OTHER_SEARCH = "Our search is not the paper's, and reaches other fits."
SUMMARY = (
    "The paper's central result holds: with Table 2's values the catch turns clockwise, as "
    "Leigh's pelts do, while the populations turn the classical way, and swapping the trappers' "
    "preference reverses the catch. Its printed errors are about half of what its formula gives; "
    "a common factor changes none of its comparisons."
)
NOT_REPEATED = "The paper's 100 searches from the swapped preference are not repeated."


def compute(progress: Progress) -> Findings:
    printed: dict[str, Callable[[], Findings]] = {
        "the records": loops.records,
        "the toy model": loops.toy_model,
        "Table 2": table2.values,
        "sensitivities": table2.best_fit,
        "the long record": table2.long_record,
        "Table 3": table3,
    }
    parts = []
    for done, (doing, part) in enumerate(printed.items()):
        progress(0.2 * done / len(printed), doing)
        parts.append(part())
    parts += [odum_searches(part_of(progress, 0.2, 0.4)), benchmarking(part_of(progress, 0.4, 1))]
    rows = sorted((row for part in parts for row in part.rows), key=lambda row: _place(row.item))
    figures = sorted((f for part in parts for f in part.figures), key=lambda f: _place(f.title))
    return Findings(rows, figures, f"{SUMMARY} {parts[-1].summary} {NOT_REPEATED}")


def table3() -> Findings:
    record, rows = load("odum").between(*YEARS), list[Row]()
    for place, column in enumerate(TABLE["columns"]):
        model = _column(place)
        run, item = simulate(model, record), f"Table 3, {column}"
        command = f"trapline simulate hlct {ODUM} {settings(model.values)}"
        rows += error_rows(item, TABLE["errors"][place], run.error or 0, command, ROUNDED)
        rows.append(
            Row(
                f"{item}: turns",
                TABLE["turns"][place],
                turn(run.chirality.observed),
                command=command,
            )
        )
    hlct = load_model("hlct")
    initials = {name: TABLE["values"][name][-1] for name in hlct.initials.values()}
    error = simulate(hlct.with_values(initials), record).error or 0
    command = f"trapline simulate hlct {ODUM} {settings(initials)}"
    rows += error_rows("Table 3, as is with Table 2's digits", TABLE["errors"][-1], error, command)
    return Findings(rows)


def odum_searches(progress: Progress) -> Findings:
    odum, hlct = load("odum"), load_model("hlct")
    best = fit(hlct, odum.between(*YEARS), starts=STARTS, progress=part_of(progress, 0, 0.4))
    reason = f"{OTHER_SEARCH} Its best has E = {best.error:.3g}. {best.verdict.sentences[0]}"
    command = f"trapline fit hlct {ODUM} --starts {STARTS}"
    rows = [
        Row(
            "Table 3: the best fit turns",
            LEFT,
            turn(best.simulation.chirality.observed),
            0,
            "",
            command,
            reason,
        )
    ]
    figures, record = [], odum.between(1847, 1903)
    for done, (panel, place, model) in enumerate(
        (("b", 0, _column(0)), ("c", 1, _column(1)), ("d", 3, hlct))
    ):
        progress(0.4 + 0.2 * done, f"Fig. 8{panel}")
        run = fit(only_initials_free(model), record, starts=STARTS // 2).simulation
        command = f"trapline simulate hlct odum --years 1847:1903 {settings(run.model.values)}"
        item = f"Fig. 8{panel}: {TABLE['columns'][place]}, over 1847–1903"
        note = "The paper does not print its initial values, so we refit them."
        reason = ROUNDED if model is not hlct else ""
        rows.append(
            Row(item, TABLE["turns"][place], turn(run.chirality.observed), 0, note, command, reason)
        )
        figures += numbered(f"8{panel}", series_figure(run))
    return Findings(rows, figures)


def benchmarking(progress: Progress) -> Findings:
    models = [load_model(name) for name in PRINTED["fig9"]]
    found = compare(
        models, load("leigh").between(*YEARS), starts=STARTS, without="T", progress=progress
    )
    best = found.models["hlct"].fit
    reason = (
        f"A wider search finds a much lower error than Table 2's. {best.verdict.sentences[0]} "
        "`--sustained` searches only among fits that keep cycling."
    )
    printed = float(PRINTED["fig4"]["error"])
    rows = [
        Row("Fig. 9: least error of hlct, E/2", printed, best.error / 2, 1e-4, "", COMPARE, reason)
    ]
    summary = f"Table 2's error is not the least: our search reaches E = {best.error:.2f}."
    if not best.verdict.sustained:
        summary += (
            " But that fit does not keep cycling beyond the data, while Table 2's does, so the "
            "lower error is not the better model."
        )
    return Findings([*rows, *ranking_rows(found)], numbered("9", error_figure(found)), summary)


def ranking_rows(found: Comparison) -> Iterator[Row]:
    errors = {name: each.fit.error for name, each in found.models.items()}
    listed = (
        "Our errors: " + ", ".join(f"{name} {error:.3g}" for name, error in errors.items()) + "."
    )
    yield Row("Fig. 9: the benchmark model", "hlct", next(iter(errors)), 0, listed, COMPARE)
    trapped = [name for name, each in found.models.items() if "T" in each.fit.model.states]
    ahead = set(list(errors)[: len(trapped)]) == set(trapped)
    yield Row("Fig. 9: trappers always fit better", "yes", yes(ahead), command=COMPARE)
    better = min(("vhl", "hlc"), key=errors.__getitem__)
    yield Row("Fig. 9: better of vhl and hlc", "vhl", better, 0, "", COMPARE, OTHER_SEARCH)
    for name, said in PRINTED["fig9"].items():
        loop = found.models[name].fit.simulation.chirality.observed
        yield Row(f"Fig. 9: {name} turns", said, average_turn(loop), command=COMPARE)
    for name in ("hlt", "hlct1"):
        run = found.models[name].without
        item = f"Fig. 9: {name} cycles with no trappers"
        yield Row(item, "no", yes(run and run.cycles), 0, "", COMPARE, OTHER_SEARCH)


def _column(place: int) -> Model:
    return load_model("hlct").with_values(
        {name: row[place] for name, row in TABLE["values"].items()}
    )


def _place(item: str) -> tuple[bool, str]:
    """Tables first, then figures, each by its number and panel."""
    kind, number, *_ = item.split()
    return kind != "Table", number.rstrip(":,")


PAPER = Paper(
    "deng2018",
    "Deng, B. (2018). An inverse problem: trappers drove hares to eat lynx. Acta Biotheoretica, "
    "doi:10.1007/s10441-018-9333-z.",
    compute,
)
