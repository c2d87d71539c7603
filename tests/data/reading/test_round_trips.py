"""Any table, written in any mixture of the usual forms, reads back as it was."""

import csv
import io
from contextlib import suppress
from datetime import date, timedelta

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from trapline.engine import InputError
from trapline.engine.core.record import Record
from trapline.tui.analyses.data.report import record_report
from trapline.tui.report.export import to_csv

NAMES = ["hare", "Canada lynx", "lièvre", "NA", "a,b", "=1+1", "[red]x[/]", 'the "big" one', "x;y"]
COUNTS = st.integers(0, 10**8).map(lambda hundredths: hundredths / 100)


@st.composite
def tables(draw):
    first = draw(st.integers(1750, 2000))
    years = sorted(first + n for n in draw(st.sets(st.integers(0, 14), min_size=5, max_size=10)))
    names = draw(st.lists(st.sampled_from(NAMES), min_size=2, max_size=3, unique=True))
    rest = st.lists(st.none() | COUNTS, min_size=len(years) - 1, max_size=len(years) - 1)
    return years, {name: [draw(COUNTS), *draw(rest)] for name in names}


@st.composite
def written(draw, years, series):
    separator = draw(st.sampled_from(",;\t| "))
    decimal, group = draw(
        st.sampled_from([(".", ""), (",", ""), (".", ","), (",", "."), (",", "\xa0"), (".", "'")])
    )
    gap = draw(st.sampled_from(["NA", "-", ".."] + [""] * (separator != " ")))
    style = draw(st.sampled_from(["{0}", "{0}-{1:02}", "{0}/{1:02}", "{0}-07-01", "15.06.{0}"]))
    times = [style.format(year, (year + 1) % 100) for year in years]
    marks = str.maketrans({".": decimal, ",": group})
    columns = {
        name: [gap if value is None else f"{value:,.2f}".translate(marks) for value in values]
        for name, values in series.items()
    }
    layout = draw(st.sampled_from(["wide", "long", "across"]))
    if layout == "wide":
        header, body = ["year", *columns], list(zip(times, *columns.values(), strict=True))
    elif layout == "long":
        header = ["year", "species", "count"]
        body = [(t, name, c) for name in columns for t, c in zip(times, columns[name], strict=True)]
    else:
        header, body = ["species", *times], [(name, *cells) for name, cells in columns.items()]
    text = io.StringIO()
    text.write(draw(st.sampled_from(["", "# counted in spring\n", "Table 2. Pelts, by year\n\n"])))
    ending = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    writer = csv.writer(text, delimiter=separator, lineterminator=ending)
    writer.writerows([header, *draw(st.permutations(body))])
    text.write(draw(st.sampled_from(["", "\n\n", "\nSource: the ledgers\n"])))
    return text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))


@settings(max_examples=200)
@given(tables(), st.data())
def test_a_table_survives_any_form(read, plain, table, data):
    assert plain(read(data.draw(written(*table)))) == table


@settings(max_examples=150)
@given(st.lists(st.sampled_from([*'\n\n,;\t "#.-/1', "year", "1900", "1901", "NA", "é", "1e308"])))
def test_any_text_is_a_record_or_an_input_error(read, pieces):
    with suppress(InputError):
        assert read("".join(pieces)).time.size > 0


MONDAY = date(2019, 12, 2)
CLOCKS = {
    "day": str,
    "Time (d)": lambda day: f"{24 * day}:00:00",
    "sampling_day": str,
    "date": lambda day: MONDAY + timedelta(day),
    "Datum": lambda day: f"{MONDAY + timedelta(day):%d.%m.%Y}",
    "epiweek": lambda day: f"{MONDAY + timedelta(day):%G%V}",
    "year_week": lambda day: f"{MONDAY + timedelta(day):%G-%V}",
}
CLUTTER = {"": str, "record_id": str, "sample": "S{}".format, "Figure": lambda row: 7}


@settings(max_examples=150, deadline=None)
@given(st.data())
def test_an_experiment_in_any_layout_is_the_same_record_or_is_refused(read, data):
    def one_of(*choices):
        return data.draw(st.sampled_from(choices))

    random = np.random.default_rng(one_of(*range(50)))
    days = np.r_[0, 7 * np.cumsum(random.integers(1, one_of(2, 4), one_of(5, 12)))].tolist()
    groups = one_of(["1", "2", "3"], ["0.5", "20"], ["fed", "starved"])
    measures = one_of(["prey", "pred"], ["species1", "species2"], ["n_per_site", "density_plot"])
    counts = random.integers(0, one_of(6, 900), (len(groups), len(days), 2)).tolist()
    label, clock = one_of("treatment", "flask", "Ansatz", "dose"), one_of(*CLOCKS)
    melted = one_of(False, True)
    rows = [
        {clock: CLOCKS[clock](day), label: group, **cells}
        for g, group in enumerate(groups)
        for day, pair in zip(days, counts[g], strict=True)
        for cells in (
            [{"what": name, "n": n} for name, n in zip(measures, pair, strict=True)]
            if melted
            else [dict(zip(measures, pair, strict=True))]
        )
    ]
    by_time = sorted(rows, key=lambda row: list(map(CLOCKS[clock], days)).index(row[clock]))
    rows = one_of(rows, rows[::-1], by_time, random.permutation(rows).tolist())
    clutter = data.draw(st.lists(st.sampled_from(list(CLUTTER)), unique=True))
    header = data.draw(st.permutations([*rows[0], *filter(None, clutter)]))
    text = io.StringIO()
    quoting = one_of(csv.QUOTE_MINIMAL, csv.QUOTE_NONNUMERIC)
    writer = csv.DictWriter(
        text, [""] * ("" in clutter) + header, delimiter=one_of(*",;\t"), quoting=quoting
    )
    writer.writeheader()
    writer.writerows(row | {c: CLUTTER[c](n) for c in clutter} for n, row in enumerate(rows, 1))
    try:
        record = read(text.getvalue())
    except InputError as error:
        assert "`" in str(error), "A refusal names an option."
        return
    found = {
        (own.columns[label], own.columns.get("what", own.measure)): record.series[name].tolist()
        for name, own in record.labels.items()
    }
    assert (record.time.tolist(), len(record.names)) == (days, 2 * len(groups))
    assert found == {
        (group, name): [pair[m] for pair in counts[g]]
        for g, group in enumerate(groups)
        for m, name in enumerate(measures)
    }


@settings(max_examples=100, deadline=None)
@given(
    st.lists(
        st.sampled_from([*NAMES, "+food", "'-x", "a;@b", "野兔", "1995"]), min_size=1, unique=True
    ),
    st.sampled_from(["year", "day", "hour", "week", "generation", "step"]),
    st.sampled_from([1, 0.1, 1 / 12]),
    st.integers(0, 99),
)
def test_traplines_own_csv_reads_back_unchanged(read, plain, names, unit, step, seed):
    random = np.random.default_rng(seed)
    values = random.lognormal(0, 4, (len(names), 8)).round(random.choice([0, 3, 30]))
    values[:, 1:][random.random((len(names), 7)) < 0.2] = np.nan
    record = Record(step * np.arange(8), dict(zip(names, values, strict=True)), time_unit=unit)
    again = read(to_csv(record_report(record).tables[0]))
    assert (plain(again), again.names, again.time_unit) == (plain(record), record.names, unit)
