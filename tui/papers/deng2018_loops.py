"""Deng (2018): which way the records turn, and the toy model. Figs. 1 to 3, 7a and 8a."""

from trapline.data import load
from trapline.engine import Record, dynamics, load_model, simulate
from trapline.engine.core.prepare import shifted
from trapline.engine.stats.chirality import chirality
from trapline.tui.analyses.simulate.figures import turning
from trapline.tui.papers.deng2018_printed import (
    LEFT,
    ODUM,
    PRINTED,
    RIGHT,
    YEARS,
    average_turn,
    settings,
    turn,
    yes,
)
from trapline.tui.papers.rows import Findings, Row
from trapline.tui.report.content import Axis, Figure, Layer

MIXED = "Mixed means that the net turning is under a third of all the turning."
SHIFTS = {0: LEFT, -1: LEFT, 1: "mixed", 3: RIGHT}
"""Years by which Fig. 2 moves the lynx, and what it says of each."""
LATE, EARLY = (4000, 5999), (0, 1999)


def records() -> Findings:
    leigh, odum = load("leigh"), load("odum")
    short, other = leigh.between(*YEARS), odum.between(*YEARS)
    higher = other.series["lynx"].min() > short.series["lynx"].min()
    rows = [
        Row(
            "Fig. 1: Odum's lynx lows are higher",
            "yes",
            yes(higher),
            command=f"trapline data {ODUM}",
        )
    ]
    figures = [_series(f"Fig. 1: {each.name}", each) for each in (leigh, odum)]
    for years, said in SHIFTS.items():
        moved = shifted(short, "lynx", years)
        item = f"Fig. 2: lynx moved {years:+d} years" if years else "Fig. 2: Leigh's loop"
        shift = f" --shift lynx={years}" if years else ""
        rows.append(_turn_row(item, said, moved, f"leigh --years 1875:1903{shift}"))
        figures.append(_loop(item, moved))
    rows += [
        _turn_row("Fig. 2: Odum's loop", "mixed", other, ODUM),
        _turn_row("Fig. 8a: Odum's after 1910", RIGHT, odum.between(1911), "odum --years 1911:"),
    ]
    for item, said, record, source in (
        ("Fig. 7a: all Leigh's, on average", LEFT, leigh, "leigh"),
        (
            "Fig. 8a: Odum's to 1910, on average",
            RIGHT,
            odum.between(None, 1910),
            "odum --years :1910",
        ),
    ):
        found = chirality(record.time, record.series)
        rows.append(Row(item, said, average_turn(found), command=f"trapline spectrum {source}"))
    figures += [
        _loop("Fig. 2: Odum's loop", other),
        _turns("Fig. 7a", leigh),
        _turns("Fig. 8a", odum),
    ]
    return Findings(rows, figures)


def toy_model() -> Findings:
    top, changes = load_model("intraguild"), PRINTED["fig3"]["bottom"]
    bottom = top.with_values(changes)
    rows, figures = [], []
    for panel, model, window, catch, given in (
        ("top", top, LATE, LEFT, ""),
        ("bottom", bottom, EARLY, RIGHT, f" {settings(changes)}"),
    ):
        run = simulate(model, until=window[1], step=1)
        command = f"trapline simulate intraguild --until {window[1]} --step 1{given}"
        note = (
            f"At unit steps over times {window[0]}–{window[1]}; the paper gives no start or span."
        )
        for what, said, series in (
            ("catch", catch, run.observed),
            ("populations", RIGHT, run.states),
        ):
            part = Record(run.time, series).between(*window)
            found = chirality(part.time, part.series)
            item = f"Fig. 3, {panel}: {what}"
            rows.append(Row(item, said, average_turn(found), 0, note, command))
            figures.append(_loop(item, part))
    lost = "y" in dynamics(bottom).long_run.extinct
    reason = "With the printed values and our start, the predator dies out after those first loops."
    command = f"trapline dynamics intraguild {settings(changes)}"
    rows.append(
        Row("Fig. 3, bottom: the predator lasts", "yes", yes(not lost), 0, "", command, reason)
    )
    return Findings(rows, figures)


def _turn_row(item: str, said: str, record: Record, source: str) -> Row:
    note = MIXED if said == "mixed" else ""
    return Row(
        item,
        said,
        turn(chirality(record.time, record.series)),
        0,
        note,
        f"trapline spectrum {source}",
    )


def _series(title: str, record: Record) -> Figure:
    layers = [
        Layer("line", record.time, values, name, colour)
        for colour, (name, values) in enumerate(record.series.items())
    ]
    return Figure(title, layers, Axis("year"), Axis(record.unit))


def _loop(title: str, record: Record) -> Figure:
    x, y, *_ = record.names
    way = turning(chirality(record.time, record.series))
    return Figure(
        f"{title}, {way}",
        [Layer("path", record.series[x], record.series[y], colour=2)],
        Axis(x),
        Axis(y),
    )


def _turns(number: str, record: Record) -> Figure:
    found = chirality(record.time, record.series)
    assert found is not None
    layers = [
        Layer("rules", y=[0.0], colour=None),
        Layer("line", found.time, found.points, colour=2),
    ]
    return Figure(
        f"{number}: chirality of {record.name}, clockwise below zero", layers, Axis("year")
    )
