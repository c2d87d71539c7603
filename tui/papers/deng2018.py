"""Deng (2018), recomputed. Table 2 has its own module; what is printed is in deng2018.toml."""

from collections.abc import Callable, Iterator, Sequence

from trapline.data import load
from trapline.engine import Record, compare, dynamics, fit, load_model, simulate
from trapline.engine.core.prepare import shifted
from trapline.engine.core.work import Progress, part_of
from trapline.engine.inference.comparison import Comparison
from trapline.engine.inference.holdout import only_initials_free
from trapline.engine.models.model import Model
from trapline.engine.stats.chirality import chirality
from trapline.tui.analyses.compare.figures import error_figure
from trapline.tui.analyses.simulate.figures import series_figure, turning
from trapline.tui.papers import deng2018_table2
from trapline.tui.papers.checks import (
    Check,
    Conclusion,
    Findings,
    all_match,
    numbered,
    time_plot,
    without_data,
    yes,
)
from trapline.tui.papers.deng2018_printed import (
    CCW,
    CW,
    LEIGH,
    ODUM,
    PRINTED,
    ROUNDED,
    YEARS,
    average_turn,
    error_rows,
    settings,
    turn,
)
from trapline.tui.papers.deng2018_swapped import swapped_searches
from trapline.tui.report.content import Axis, Figure, Layer

CITATION = (
    "Deng, B. (2018). An inverse problem: trappers drove hares to eat lynx. Acta Biotheoretica, "
    "doi:10.1007/s10441-018-9333-z."
)
STARTS = 48
TABLE = PRINTED["table3"]
COMPARE = (
    f"trapline compare {LEIGH} --models {','.join(PRINTED['fig9'])} --starts {STARTS} --without T"
)

OTHER_SEARCH = "our search is not the paper's, and reaches other fits"
SUMMARY = (
    "The printed errors are about half of what the paper's formula gives; a common factor changes "
    "none of its comparisons. Rows that depend on where a search ends may vary by machine."
)
MIXED = "Mixed means that the net turning is under a third of all the turning."
SHIFTS = {0: CW, -1: CW, 1: "mixed", 3: CCW}
"""Years by which Fig. 2 moves the lynx, and what it says of each."""
LATE, EARLY = (4000, 5999), (0, 1999)


def compute(progress: Progress) -> Findings:
    printed: dict[str, Callable[[], Findings]] = {
        "the records": records,
        "the toy model": toy_model,
        "Table 2": deng2018_table2.values,
        "sensitivities": deng2018_table2.best_fit,
        "the long record": deng2018_table2.long_record,
        "Table 3": table3,
    }
    parts = []
    for done, (doing, part) in enumerate(printed.items()):
        progress(0.2 * done / len(printed), doing)
        parts.append(part())
    parts += [
        odum_searches(part_of(progress, 0.2, 0.4)),
        swapped_searches(part_of(progress, 0.4, 0.5)),
        benchmarking(part_of(progress, 0.5, 1)),
    ]
    rows = sorted((row for part in parts for row in part.rows), key=lambda row: _place(row.item))
    figures = sorted((f for part in parts for f in part.figures), key=lambda f: _place(f.title))
    searched = [each for part in parts for each in part.conclusions]
    return Findings(rows, figures, SUMMARY, [*conclusions(rows), *searched])


def conclusions(rows: Sequence[Check]) -> list[Conclusion]:
    """Those that need no search."""
    return [
        Conclusion(
            "Trapping can make the catch turn as if hares ate lynx",
            all_match(rows, "Fig. 4b: the catch", "Fig. 4b: the populations", "Leigh's loop"),
            "This is judged by how Leigh's pelts turn, and Table 2's catch and populations.",
        ),
        Conclusion(
            "Swapping the trappers' preference turns the catch the other way",
            all_match(rows, "Fig. 7d: the catch"),
            "This is judged from Table 2's model alone.",
        ),
        Conclusion(
            "Hares and lynx would cycle without trappers",
            all_match(rows, "Fig. 7c"),
            "This is judged from Table 2's model alone.",
        ),
        Conclusion(
            "Trappers did cause the reversed loop in the pelts",
            None,
            "There are no counts of trappers or of wild animals to compare with.",
        ),
    ]


def records() -> Findings:
    leigh, odum = load("leigh"), load("odum")
    short, other = leigh.between(*YEARS), odum.between(*YEARS)
    higher = other.series["lynx"].min() > short.series["lynx"].min()
    command = f"trapline data {ODUM}"
    rows = [Check("Fig. 1: Odum's lynx lows are higher", "yes", yes(higher), command)]
    figures = [time_plot(f"Fig. 1: {r.name}", r.time, r.series, r.unit) for r in (leigh, odum)]
    for years, said in SHIFTS.items():
        moved = shifted(short, "lynx", years)
        item = f"Fig. 2: lynx moved {years:+d} years" if years else "Fig. 2: Leigh's loop"
        shift = f" --shift lynx={years}" if years else ""
        rows.append(_turn_row(item, said, moved, f"leigh --years 1875:1903{shift}"))
        figures.append(_loop(item, moved))
    rows += [
        _turn_row("Fig. 2: Odum's loop", "mixed", other, ODUM),
        _turn_row("Fig. 8a: Odum's after 1910", CCW, odum.between(1911), "odum --years 1911:"),
    ]
    early = odum.between(None, 1910)
    for item, said, record, source in (
        ("Fig. 7a: all Leigh's, on average", CW, leigh, "leigh"),
        ("Fig. 8a: Odum's to 1910, on average", CCW, early, "odum --years :1910"),
    ):
        found = chirality(record.time, record.series)
        rows.append(Check(item, said, average_turn(found), f"trapline spectrum {source}"))
    figures.append(_loop("Fig. 2: Odum's loop", other))
    figures += [_turns("Fig. 7a", leigh), _turns("Fig. 8a", odum)]
    return Findings(rows, figures)


def toy_model() -> Findings:
    top, changes = load_model("intraguild"), PRINTED["fig3"]["bottom"]
    bottom = top.with_values(changes)
    rows, figures = [], []
    panels = ("top", top, LATE, CW, ""), ("bottom", bottom, EARLY, CCW, f" {settings(changes)}")
    for panel, model, (first, last), catch, given in panels:
        run = simulate(model, until=last, step=1)
        command = f"trapline simulate intraguild --until {last} --step 1{given}"
        note = f"At unit steps over times {first}–{last}; the paper gives no start or span."
        loops = ("catch", catch, run.observed), ("populations", CCW, run.states)
        for what, said, series in loops:
            part = Record(run.time, series).between(first, last)
            found = chirality(part.time, part.series)
            item = f"Fig. 3, {panel}: {what}"
            rows.append(Check(item, said, average_turn(found), command, note=note))
            figures.append(_loop(item, part))
    lost = "y" in dynamics(bottom).long_run.extinct
    reason = "With the printed values and our start, the predator dies out after those first loops."
    command = f"trapline dynamics intraguild {settings(changes)}"
    item = "Fig. 3, bottom: the predator lasts"
    rows.append(Check(item, "yes", yes(not lost), command, reason=reason, shown=True))
    return Findings(without_data(rows), figures)


def _turn_row(item: str, said: str, record: Record, source: str) -> Check:
    note = MIXED if said == "mixed" else ""
    ours = turn(chirality(record.time, record.series))
    return Check(item, said, ours, f"trapline spectrum {source}", note=note)


def _loop(title: str, record: Record) -> Figure:
    x, y, *_ = record.names
    way = turning(chirality(record.time, record.series))
    path = Layer("path", record.series[x], record.series[y], colour=2)
    return Figure(f"{title}, {way}", [path], Axis(x), Axis(y))


def _turns(number: str, record: Record) -> Figure:
    found = chirality(record.time, record.series)
    assert found is not None
    title = f"{number}: chirality of {record.name}, clockwise below zero"
    line = Layer("line", found.time, found.points, colour=2)
    return Figure(
        title, [Layer("rules", y=[0.0], colour=None), line], Axis("year"), Axis("chirality")
    )


def table3() -> Findings:
    record, rows = load("odum").between(*YEARS), list[Check]()
    for place, column in enumerate(TABLE["columns"]):
        model = _column(place)
        run, item = simulate(model, record), f"Table 3, {column}"
        command = f"trapline simulate hlct {ODUM} {settings(model.values)}"
        as_is = column == "as is"
        reason = (
            "Its values are rounded too far: see the row with Table 2's digits."
            if as_is
            else ROUNDED
        )
        rows += error_rows(item, TABLE["errors"][place], run.error or 0, command, reason, as_is)
        ours = turn(run.chirality.observed)
        rows.append(Check(f"{item}: turns", TABLE["turns"][place], ours, command))
    hlct = load_model("hlct")
    initials = {name: TABLE["values"][name][-1] for name in hlct.initials.values()}
    error = simulate(hlct.with_values(initials), record).error or 0
    command = f"trapline simulate hlct {ODUM} {settings(initials)}"
    rows += error_rows("Table 3, as is with Table 2's digits", TABLE["errors"][-1], error, command)
    return Findings(rows)


def odum_searches(progress: Progress) -> Findings:
    odum, hlct = load("odum"), load_model("hlct")
    best = fit(hlct, odum.between(*YEARS), starts=STARTS, progress=part_of(progress, 0, 0.4))
    reason = f"{OTHER_SEARCH}. Its best has E = {best.error:.3g}. {best.verdict.sentences[0]}"
    command = f"trapline fit hlct {ODUM} --starts {STARTS}"
    ours = turn(best.simulation.chirality.observed)
    rows = [Check("Table 3: the best fit turns", CW, ours, command, reason=reason, searched=True)]
    figures, record = [], odum.between(1847, 1903)
    panels = (("b", 0, _column(0)), ("c", 1, _column(1)), ("d", 3, hlct))
    for done, (panel, place, model) in enumerate(panels):
        progress(0.4 + 0.2 * done, f"Fig. 8{panel}")
        run = fit(only_initials_free(model), record, starts=STARTS // 2).simulation
        command = f"trapline simulate hlct odum --years 1847:1903 {settings(run.model.values)}"
        item = f"Fig. 8{panel}: {TABLE['columns'][place]}, over 1847–1903"
        note = "The paper does not print its initial values, so we refit them."
        reason = ROUNDED if model is not hlct else ""
        ours = turn(run.chirality.observed)
        said = TABLE["turns"][place]
        rows.append(Check(item, said, ours, command, 0, note, reason, searched=bool(reason)))
        figures += numbered(f"8{panel}", series_figure(run))
    return Findings(rows, figures)


def benchmarking(progress: Progress) -> Findings:
    models, record = [load_model(name) for name in PRINTED["fig9"]], load("leigh").between(*YEARS)
    found = compare(models, record, starts=STARTS, without="T", progress=progress)
    best = found.models["hlct"].fit
    reason = (
        f"A wider search finds a much lower error than Table 2's. {best.verdict.sentences[0]} "
        "`--sustained` searches only among fits that keep cycling."
    )
    printed = float(PRINTED["fig4"]["error"])
    # A search that does worse than the paper's is our fault, so only a lower error is expected.
    lower, item = best.error / 2 < printed, "Fig. 9: least error of hlct, E/2"
    rows = [
        Check(item, printed, best.error / 2, COMPARE, 1e-4, "", reason, shown=True, searched=lower),
        *ranking_rows(found),
    ]
    evidence = f"Our search reaches E = {best.error:.2f}, and Table 2 has {2 * printed:.2f}."
    if lower and not best.verdict.sustained:
        evidence += " But that fit does not keep cycling beyond the data, while Table 2's does."
    judged = [
        Conclusion(
            "Models with trappers fit better than those without",
            all_match(rows, "trappers always fit better"),
            rows[1].note,
        ),
        Conclusion(
            "Of the models with trappers, only the full one would cycle without them",
            all_match(rows, "cycles with no trappers"),
            "This is judged from our best fits of hlt and hlct1, which need not be the paper's.",
        ),
        Conclusion("Table 2's values are the best fit", not lower, evidence),
    ]
    return Findings(rows, numbered("9", error_figure(found)), conclusions=judged)


def ranking_rows(found: Comparison) -> Iterator[Check]:
    errors = {name: each.fit.error for name, each in found.models.items()}
    listed = ", ".join(f"{name} {error:.3g}" for name, error in errors.items())
    note = f"Our errors: {listed}."
    yield Check("Fig. 9: the benchmark model", "hlct", next(iter(errors)), COMPARE, note=note)
    trapped = [name for name, each in found.models.items() if "T" in each.fit.model.states]
    ahead = set(list(errors)[: len(trapped)]) == set(trapped)
    yield Check("Fig. 9: trappers always fit better", "yes", yes(ahead), COMPARE)
    better = min(("vhl", "hlc"), key=errors.__getitem__)
    yield Check(
        "Fig. 9: better of vhl and hlc", "vhl", better, COMPARE, reason=OTHER_SEARCH, searched=True
    )
    for name, said in PRINTED["fig9"].items():
        loop = found.models[name].fit.simulation.chirality.observed
        yield Check(f"Fig. 9: {name} turns", said, average_turn(loop), COMPARE)
    for name in ("hlt", "hlct1"):
        run = found.models[name].without
        item = f"Fig. 9: {name} cycles with no trappers"
        yield Check(
            item, "no", yes(run and run.cycles), COMPARE, reason=OTHER_SEARCH, searched=True
        )


def _column(place: int) -> Model:
    values = {name: row[place] for name, row in TABLE["values"].items()}
    return load_model("hlct").with_values(values)


def _place(item: str) -> tuple[bool, str]:
    """Tables first, then figures, each by its number and panel."""
    kind, number, *_ = item.split()
    return kind != "Table", number.rstrip(":,")
