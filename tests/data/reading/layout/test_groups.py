"""Labels, measures, ids, constants, clocks and replicates, told apart by what they hold."""

import numpy as np
import pandas as pd
import pytest

from trapline.data import load
from trapline.data.storage.json_values import from_json_value, to_json_value
from trapline.engine import InputError
from trapline.engine.core.prepare import each_pooled
from trapline.engine.core.record import Labels, Record

TWO = ([1, 2, 3], {"1": [10, 30, 90], "2": [12, 44, 70]})


def stacked(header, row):
    """Two groups of three rows. `row` may use the day, the count, the group and an id."""
    values = [(day, n, group) for group, own in TWO[1].items() for day, n in enumerate(own, 1)]
    rows = (row.format(day=d, n=n, group=g, id=i) for i, (d, n, g) in enumerate(values, 1))
    return "\n".join([header, *rows])


@pytest.mark.parametrize("heading", ["set", "jar", "chemostat", "Ansatz", "dose", "plot_id"])
def test_numbers_that_follow_a_design_are_labels_whatever_their_heading(heading, read, plain):
    record = read(stacked(f"day,cells,{heading}", "{day},{n},{group}"))
    assert (plain(record), record.cautions) == (TWO, ())


@pytest.mark.parametrize("heading", ["species1", "Species 1", "n_per_site", "density_plot", "site"])
def test_measurements_are_not_names_whatever_their_heading(heading, read):
    record = read(stacked(f"day,{heading},other,treatment", "{day},{n}.5,{id}{n},t{group}"))
    assert record.series[f"t2 / {heading}"].tolist() == [12.5, 44.5, 70.5]
    assert len(record.names) == 4


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("record_id,day,site,cells", "{id},{day},{group},{n}"),
        ("day,site,cells,sample_id", "{day},{group},{n},S{id}"),
        ("day,site,cells,row", "{day},{group},{n},{id}"),
        ("figure,day,site,cells,lat", "7,{day},{group},{n},6{group}.5"),
    ],
)
def test_ids_and_constants_are_neither_names_nor_series(header, row, read, plain):
    assert plain(read(stacked(header, row))) == TWO


def test_a_constant_after_the_time_is_a_series_unless_headed_as_a_label(read):
    text = "figure,day,prey,absent,medium,site\n7,1,3,0,80,2\n7,2,8,0,80,2\n7,3,5,0,80,2\n"
    assert read(text).names == ("prey", "absent", "medium")


@pytest.mark.parametrize(("replicates", "series"), [(2, 2), (3, 2), (2, 25), (10, 12)])
def test_small_counts_do_not_divide_unlabelled_replicates(replicates, series):
    counts = np.random.default_rng(0).integers(0, 3, (100 * replicates, series))
    frame = pd.DataFrame(counts).add_prefix("s")
    record = load(frame.assign(day=frame.index // replicates))
    assert record.names == tuple(frame.columns)
    assert "more than one row" in record.cautions[0]


def test_each_series_keeps_its_labels_through_choosing_and_storing(read):
    rows = [f"{d},{t},{f},{d * f},{d + f}" for f, t in enumerate("aabb", 1) for d in (1, 2, 4)]
    record = read("\n".join(["day,food,flask,prey,pred", *rows])).select("b / 3 / pred")
    assert record.labels == {"b / 3 / pred": Labels({"food": "b", "flask": "3"}, "pred")}
    assert from_json_value(Record, to_json_value(record)).labels == record.labels
    assert load(record.to_frame()).labels == record.labels


def test_experiments_with_their_own_times_are_not_sorted_together(read, plain):
    rows = [f"{d + g / 10},{d * g},{'AB'[g - 1]}" for g in (1, 2) for d in range(1, 6)]
    assert read("\n".join(["day,n,Source", *rows])).names == ("A", "B")
    unlabelled = read("\n".join(["day,n", *(row[:-2] for row in rows)]))
    assert "start again on line 7" in unlabelled.cautions[0]
    assert read("year,n,source\n1950,1,b\n1951,5,b\n1952,2,b\n1900,3,a\n1901,9,a\n").names == ("n",)


def test_sites_visited_on_different_days_are_separate(read):
    rows = "".join(f"{day},{'NS'[day % 2]},{day * 7 % 5}\n" for day in range(8))
    assert read("day,site,voles\n" + rows).names == ("N", "S")
    assert read("day,code,voles\n" + rows).names == ("voles",)


def test_labels_and_effort_that_look_like_times_are_not_times(read):
    rows = [f"2020-05-0{d},{t} days,{d + t},{d * t}" for t in (7, 14) for d in (1, 2, 3)]
    record = read("\n".join(["date,treatment,hours,count", *rows]))
    assert (record.names, record.time.tolist()) == (("7 days", "14 days"), [0, 1, 2])


def test_a_reading_of_single_values_is_refused(read):
    rows = "".join(f"{2000 + n % 2},sp{n},{n}\n" for n in range(8))
    with pytest.raises(InputError, match="'species' would make 8 series"):
        read("year,species,n\n" + rows)


@pytest.mark.parametrize(
    ("header", "order"),
    [
        ("prey_time,prey,pred_time,pred", "0123"),
        ("prey,pred,prey_time,pred_time", "1302"),
        ("time,prey,time.1,pred", "0123"),
        ("t1,prey,t2,pred", "0123"),
        ("pred,pred day,day,prey", "3201"),
    ],
)
def test_each_series_may_have_its_own_times(header, order, read, plain):
    rows = [(0.1, 12, 0.2, 3), (1, 40, 1.7, 6), (1.6, 6, 3.9, 5), (2.9, 31, "", "")]
    text = "\n".join([header, *(",".join(str(row[int(n)]) for n in order) for row in rows)])
    pred = [None, 3, None, None, 6, None, 5]
    assert plain(read(text)) == (
        [0.1, 0.2, 1, 1.6, 1.7, 2.9, 3.9],
        {"prey": [12, None, 40, 6, None, 31, None], "pred": pred},
    )
    assert plain(read(text, value_column="pred")) == ([0.2, 1.7, 3.9], {"pred": [3, 6, 5]})


def test_a_column_named_like_no_time_goes_with_the_table_it_lies_in(read, plain):
    text = "time,N,time.1,N.1,eggs\n0,5,10,2,7\n1,9,11,1,8\n2,4,12,7,3\n"
    assert plain(read(text))[1]["eggs"] == [None, None, None, 7, 8, 3]


def test_points_digitised_from_a_figure_keep_their_own_times(read):
    record = read("Prey,,Pred,\nX,Y,X,Y\n0.1,5,0.3,2\n1.2,9,1.4,1\n2.1,4,2.2,7\n")
    assert (record.names, record.time.size) == (("Prey Y", "Pred Y"), 6)


def test_the_days_since_each_groups_start_are_no_series(read):
    rows = [f"2020-05-{t + d:02},{d},{t},{d * 7 % 5}" for t in (1, 3) for d in (0, 2, 4, 6)]
    assert read("\n".join(["date,days_since_start,tank,cells", *rows])).names == ("1", "3")


def test_time_columns_that_cannot_be_paired_with_series_are_refused(read):
    rows = "".join(f"{n * n},{n**3 + 0.5},{n % 3},{n % 2}\n" for n in range(6))
    with pytest.raises(InputError, match="'first_time', 'last_time'"):
        read("first_time,last_time,a,b\n" + rows)


def test_row_names_are_the_time_only_for_want_of_another(read, plain):
    rows = "".join(f'"{n}",{n * n},{n % 3}\n' for n in range(1, 6))
    assert plain(read('"","sampling_day","voles"\n' + rows))[0] == [1, 4, 9, 16, 25]
    assert "row numbers" in read('"","mice","voles"\n' + rows).cautions[0]


def test_the_index_left_by_concat_is_not_a_series(read, plain):
    halves = [pd.DataFrame({"year": [y, y + 1], "n": [y % 7, 9]}) for y in (1900, 1902)]
    frame = pd.concat(halves)
    for record in (load(frame), read(frame.to_csv()), load(frame.reset_index())):
        assert plain(record) == ([1900, 1901, 1902, 1903], {"n": [3, 9, 5, 9]})


@pytest.mark.parametrize(
    ("header", "row"),
    [("N,N,P,P", "{0},{1},{2},{3}"), ("N,,P,", "{0},{1},{2},{3}"), ("N,P,N,P", "{0},{2},{1},{3}")],
)
def test_replicates_under_one_heading_keep_their_names_and_are_pooled(header, row, read, plain):
    text = f"day,{header}\n1,{row.format(1, 2, 3, 4)}\n2,{row.format(5, 6, 7, '')}\n"
    record, apart = read(text), read(text, layout="wide")
    assert plain(record) == plain(apart) and len(apart.names) == 4 and not apart.replicates
    pooled = each_pooled(record, ["N", "P"])
    assert plain(pooled) == ([1, 1, 2, 2], {"N": [1, 2, 5, 6], "P": [3, 4, 7, None]})
    assert len(record.cautions) == 1 and "replicates" in record.cautions[0]
    assert from_json_value(Record, to_json_value(record)).replicates == record.replicates
    assert load(record.to_frame()).replicates == record.replicates


def test_replicates_in_a_long_table_stay_within_their_group(read):
    record = read("site,day,N,N\na,1,1,2\na,2,3,4\nb,1,5,6\nb,2,7,8\n")
    assert record.replicates == {"a / N": ("a / N", "a / N_2"), "b / N": ("b / N", "b / N_2")}


COUNTS = [31, 8, 77, 52, 19, 64, 25, 90, 43, 12, 58, 36]


def table(**columns):
    return pd.DataFrame(columns).to_csv(index=False)


@pytest.mark.parametrize(
    "columns",
    [
        {"morph": ["dark", "pale"] * 6, "count": COUNTS},
        {"morph": [1, 2, 3] * 4, "count": COUNTS},
        {
            "morph": list("abbaabababba"),
            "prey": [5, 90, 93, 7, 6, 95, 8, 91, 9, 97, 99, 7],
            "n": COUNTS,
        },
    ],
)
def test_groups_that_take_turns_are_pointed_out(columns, read):
    text = table(day=range(12), **columns)
    assert "take turns in 'morph'" in read(text).cautions[0]
    assert not read(text, layout="wide").cautions
    assert not read(text, name_column="morph").cautions


@pytest.mark.parametrize(
    "columns",
    [
        {"weather": ["sun", "rain"] * 6, "lynx": COUNTS[::-1]},
        {"observer": ["Ann"] * 6 + ["Bo"] * 6},
        {"lynx": [0, 1, 1, 0, 2, 1, 0, 2, 2, 0, 1, 2]},
    ],
)
def test_remarks_and_small_counts_are_not_taken_for_turns(columns, read):
    assert not read(table(day=range(12), hare=COUNTS, **columns)).cautions


def test_row_numbers_and_day_numbers_are_known_under_any_heading(read):
    assert read(table(OBJECTID=range(1, 13), year=range(1990, 2002), n=COUNTS)).names == ("n",)
    weekly, daily = (pd.date_range("2021-05-20", periods=12, freq=f) for f in ("7D", "D"))
    assert read(table(date=weekly, dpi=range(0, 84, 7), n=COUNTS)).names == ("n",)
    assert read(table(date=daily, nests=range(12), n=COUNTS)).names == ("nests", "n")


def test_numbered_blocks_are_not_the_time_in_an_unknown_language(read):
    record = read(table(havuz=[1] * 6 + [2] * 6, gun=[*range(6)] * 2, adet=COUNTS))
    assert record.time.tolist() == [*range(6)] and record.series["2"].tolist() == COUNTS[6:]


def test_a_tag_is_a_day_only_in_german(read):
    rows = "2001,40,5\n2001,41,7\n2001,43,9\n2001,44,6\n"
    assert read("Jahr,Tag,n\n" + rows).origin == "2001-02-09"
    assert read("year,tag,mass\n" + rows).time.tolist() == [2001] * 4


def test_counting_rows_says_that_their_counts_were_not_added(read):
    text = "year,count\n2001,4\n2001,2\n2002,5\n"
    assert "whatever its 'count'" in read(text, count="year").cautions[0]
    assert not read(text, count="year", value_column="count").cautions


def test_a_heading_repeated_for_different_things_is_no_replicate(read):
    rows = "1900,1,2,3,4\n1901,5,6,7,8\n"
    assert read("year,hare,se,lynx,se\n" + rows).names == ("hare", "se", "lynx", "se_2")


def test_long_names_are_cut_to_the_species_and_the_place(read):
    biome = "Tropical and subtropical floodplain rivers and wetland complexes"
    rows = [("Aves", biome, "Gull", "France"), ("Aves", biome, "Gull", "Spain")]
    rows += [("Aves", "Tundra", "Owl", "Norway"), ("Pisces", biome, "Eel", "Spain")]
    rows += [("Aves", biome, "Tern", "Spain")]
    text = "Class,biome,Common Name,Country,1970,1971\n" + "".join(
        f"{','.join(row)},1,{n}\n" for n, row in enumerate(rows)
    )
    record = read(text)
    assert record.names[:3] == ("Gull / France", "Gull / Spain", "Owl / Norway")
    assert record.labels["Owl / Norway"].columns["biome"] == "Tundra"


def test_rows_across_are_named_by_their_site_and_not_their_number(read):
    assert read(",site,height,y1999,y2000\n1,18,420,0,1\n2,29,450,3,2\n").names == (
        "site 18",
        "site 29",
    )


def test_a_comment_that_states_a_fact_is_no_header(read):
    rows = "0 12.5 3.1\n0.5 40.2 6.4\n1 66 15.8\n"
    assert read("# dose = 2\n# time (d) prey pred\n" + rows).names == ("prey", "pred")
    assert read("# dose = 2\n" + rows).names == ("column2", "column3")


def test_a_leading_zero_is_never_followed_by_thousands(read):
    record = read('day,n\n1,0.002\n2,"0,047"\n3,0.25\n')
    assert record.series["n"].tolist() == [0.002, 0.047, 0.25]
    assert "'0,047' (line 3)" in record.cautions[0]


def test_many_dashes_and_no_zero_are_pointed_out(read):
    text = "week,cases\n" + "".join(f"{n},{n % 3 or '-'}\n" for n in range(1, 30))
    assert "dash" in read(text).cautions[0]
    assert read(text, missing="-").cautions == read(text + "30,0\n").cautions == ()
