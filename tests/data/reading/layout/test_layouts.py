import pytest

from trapline.engine import InputError


def test_rows_without_times_are_numbered_and_an_empty_line_is_a_gap(read, plain):
    record = read("hare\n50\n20\n\n22\n27\nNA\n9\n")
    assert plain(record) == ([1, 2, 4, 5, 6, 7], {"hare": [50, 20, 22, 27, None, 9]})
    assert "numbered" in record.cautions[0]
    assert record.time_unit == "step"


def test_one_column_with_decimal_commas_is_not_two(read, plain):
    assert plain(read("hare\n30,5\n47,2\n12\n70,1\n"))[1] == {"hare": [30.5, 47.2, 12, 70.1]}


@pytest.mark.parametrize(
    "text", ["hare,lynx\n1800,40\n1950,61\n2010,98\n", "hare,lynx\n3,0\n1,0\n2,1\n0,5\n2,2\n"]
)
def test_counts_are_not_mistaken_for_times(text, read):
    assert read(text).names == ("hare", "lynx")


def test_series_may_be_named_like_times_numbers_or_gaps(read):
    text = (
        "year,winter,NA,T,young of year,7\n1900,5,1,3.5,9,2\n1901,3,2,1.5,4,8\n1902,8,3,2.5,7,1\n"
    )
    assert read(text).names == ("winter", "NA", "T", "young of year", "7")
    assert read("year,1,2,3\n1900,5,1,3\n1901,3,2,1\n").names == ("1", "2", "3")


def test_counts_that_look_like_years_do_not_turn_the_table(read, plain):
    text = "1900,1901,1903\n1901,1907,1899\n1902,1904,1905\n"
    assert plain(read("year,a,b\n" + text))[1] == {"a": [1901, 1907, 1904], "b": [1903, 1899, 1905]}
    assert plain(read(text))[0] == [1900, 1901, 1902]


def test_repeated_names_and_a_header_of_two_rows_lose_no_column(read):
    rows = "1900,1,2,3,4\n1901,5,6,7,8\n"
    assert read("year,a,a,a_2,\n" + rows, layout="wide").names == ("a", "a_3", "a_2", "column5")
    stacked = read(",hare,,lynx,\nyear,count,se,count,se\n" + rows)
    assert stacked.names == ("hare count", "hare se", "lynx count", "lynx se")


def test_names_with_spaces_are_kept_when_columns_are_aligned(read):
    text = "Year  Snowshoe hare  Canada lynx\n1900  30             4\n1901  47             6\n"
    assert read(text).names == ("Snowshoe hare", "Canada lynx")


def test_a_hole_in_aligned_columns_stays_in_its_column(read, plain):
    text = "year  hare  lynx\n1900    30     4\n1901           6\n1902    70\n1903    77    35\n"
    assert plain(read(text))[1] == {"hare": [30, None, 70, 77], "lynx": [4, 6, None, 35]}


def test_a_wrapped_series_is_never_read_as_columns(read, plain):
    lines = " 26. 32. 58. 87. 14. 28.\n 39. 59. 49. 25. 52.  9.\n 18. 27. 40. 22. 26. 34.\n"
    record = read("Lynx trapped, 1821-1840\n" + lines + " 12. 40.\n")
    assert plain(record)[1]["value"][4:8] == [14, 28, 39, 59]
    assert record.time.size == 20
    with pytest.raises(InputError, match="layout='wrapped'"):
        read(lines)
    assert read(lines, layout="wrapped").time.size == 18
    assert len(read(lines, layout="wide").names) == 6


def test_rows_across_are_named_by_the_labels_that_differ(read, plain):
    text = "sp,site,unit,1995,1996,1998\nvole,wet,n,1,2,3\n,dry,n,4,5,6\nstoat,wet,n,7,8,9\n"
    series = {"vole / wet": [1, 2, 3], "vole / dry": [4, 5, 6], "stoat / wet": [7, 8, 9]}
    assert plain(read(text)) == ([1995, 1996, 1998], series)


def test_a_long_table_ignores_codes_that_only_repeat_the_name(read, plain):
    rows = [("2000/2001", "F", 1.1, 5), ("2001/2002", "F", 1.1, 6)]
    rows += [("2000/2001", "M", 1.2, 7), ("2001/2002", "M", 1.2, 8)]
    text = "REF_DATE,GEO,Sex,UOM_ID,VECTOR,COORD,Births\n" + "".join(
        f"{date},Yukon,{sex},249,v{sex},{code},{n}\n" for date, sex, code, n in rows
    )
    assert plain(read(text)) == ([2000, 2001], {"F": [5, 6], "M": [7, 8]})


def test_a_long_table_with_numbered_sites_and_several_counts(read, plain):
    text = "site,year,hare,lynx\n1,1900,30,4\n1,1901,47,6\n2,1900,3,1\n2,1901,5,2\n"
    assert plain(read(text))[1] == {
        "1 / hare": [30, 47],
        "2 / hare": [3, 5],
        "1 / lynx": [4, 6],
        "2 / lynx": [1, 2],
    }
    assert plain(read(text, value_column="lynx"))[1] == {"1": [4, 6], "2": [1, 2]}
    assert read(text, layout="wide").time.tolist() == [1900, 1900, 1901, 1901]


def test_species_that_share_no_year_are_not_run_together(read, plain):
    text = "year,species,pelts\n1900,hare,30\n1901,hare,47\n1902,lynx,9\n"
    assert plain(read(text))[1] == {"hare": [30, 47, None], "lynx": [None, None, 9]}


def test_a_repeated_time_is_kept_and_pointed_out(read, plain):
    record = read("year,hare,by\n1900,30,Ann\n1901,47,Ann\n1900,32,Bo\n1902,70,Bo\n")
    assert plain(record) == ([1900, 1900, 1901, 1902], {"hare": [30, 32, 47, 70]})
    assert "more than one row: 1900" in record.cautions[0]
    long = read("year,sp,n\n1900,a,1\n1900,a,2\n1900,b,3\n1901,a,4\n1901,b,5\n")
    assert plain(long) == ([1900, 1900, 1901], {"a": [1, 2, 4], "b": [3, None, 5]})


def test_the_named_header_picks_one_of_two_tables(read, plain):
    text = "year,hare\n1900,30\n1901,47\n\nyear,mink\n1950,1\n1951,3\n"
    assert plain(read(text, header=5)) == ([1950, 1951], {"mink": [1, 3]})
    assert plain(read(text, header=1)) == ([1900, 1901], {"hare": [30, 47]})


@pytest.mark.parametrize(
    ("text", "values", "warns"),
    [
        ('year,n\n1900,709\n1901,"1,106"\n', [709, 1106], False),
        ("year;n\n1900;709\n1901;1.106\n", [709, 1106], False),
        ("year\tn\n1900\t709\n1901\t1,106\n", [709, 1106], False),
        ("year;n\n1900;0,709\n1901;1,106\n", [0.709, 1.106], False),
        ("year;n;m\n1900;1.709;2,5\n1901;1.106;3\n", [1709, 1106], False),
        ("year,n\n1900,709\n1901,1.106\n", [709, 1.106], False),
        ("year;n\n1900;1,200\n1901;300\n1902;15,5\n", [1.2, 300, 15.5], True),
        ("year;n\n1900;5\n1901;1,125\n", [5, 1.125], True),
        ('year,n\n1900,"1,23,456"\n1901,−2\n', [123456, -2], False),
    ],
)
def test_a_mark_before_three_digits_follows_the_evidence(text, values, warns, read):
    record = read(text)
    assert record.series["n"].tolist() == values
    assert any("decimal=" in caution for caution in record.cautions) == warns


@pytest.mark.parametrize("code", ["-999", "-9999.0", "-1", "9999"])
def test_a_missing_value_code_is_pointed_out_until_it_is_named(code, read, plain):
    text = f"year,n\n1900,30\n1901,{code}\n1902,70\n"
    assert f"`missing`={float(code):g}" in read(text).cautions[0]
    named = read(text, missing=f"{float(code):g}")
    assert plain(named)[1] == {"n": [30, None, 70]}
    assert named.cautions == ()


def test_ordinary_nines_and_negatives_raise_no_doubt(read):
    assert read("year,a,b\n1900,999,-1\n1901,800,0.4\n1902,450,-0.3\n").cautions == ()


def test_a_name_spelt_two_ways_is_one_series_unless_both_have_the_same_year(read, plain):
    text = "year,sp,n\n1900,hare,1\n1901,Hare,2\n1902,hare,3\n1900,lynx,4\n"
    assert plain(read(text))[1] == {"hare": [1, 2, 3], "lynx": [4, None, None]}
    assert read(text + "1900,Hare,9\n").names == ("hare", "Hare", "lynx")


def test_a_rising_wrapped_series_does_not_lend_its_first_column_as_time(read):
    text = "112 118 132 129 121\n115 126 141 135 125\n145 150 178 163 172\n171 180\n"
    assert read(text).series["value"].size == 17


def test_a_title_over_years_and_counts_is_not_a_column_of_decimals(read, plain):
    assert plain(read("Hare counts\n1900,30\n1901,47\n1903,7\n"))[0] == [1900, 1901, 1903]
    assert plain(read("year,w\n1900,45 kg\n1901,12 kg\n")) == ([1900, 1901], {"w": [45, 12]})


def test_a_table_of_months_becomes_one_series_on_request(read):
    text = "Year Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec\n" + "".join(
        f"{1900 + n} {' '.join(str(12 * n + month) for month in range(12))}\n" for n in range(2)
    )
    assert len(read(text).names) == 12
    monthly = read(text, layout="wrapped")
    assert monthly.series["value"].tolist() == list(range(24))
    assert monthly.time[18] == 1901.5


def test_a_titled_table_under_the_same_header_is_another_table(read, plain):
    record = read("Hare\nyear,n\n1900,30\n1901,47\n\nLynx\nyear,n\n1900,4\n1901,6\n")
    assert plain(record) == ([1900, 1901], {"n": [30, 47]})
    assert "header=7" in record.cautions[0]
