"""One small table, saved in the many ways that people and programs save it."""

import re

import pytest

from trapline.engine import InputError

YEARS = [1900, 1901, 1902, 1903]
HARE, LYNX = [30, 47.2, 1070.5, 77], [4, 6, None, 35]
ROWS = "1900,30,4\n1901,47.2,6\n1902,1070.5,\n1903,77,35\n"
CSV = "year,hare,lynx\n" + ROWS
EUROPEAN = CSV.replace(",", ";").replace(".", ",")
SPACED = CSV.replace(",\n", ",NA\n").replace(",", " ")
TABBED = CSV.replace(",", "\t")

QUIET_FORMS = {
    "plain": CSV,
    "no final line end": CSV.rstrip(),
    "windows": CSV.replace("\n", "\r\n"),
    "old mac": CSV.replace("\n", "\r"),
    "double spaced": CSV.replace("\n", "\n\n"),
    "end-of-file mark": CSV + "\x1a",
    "byte-order mark": CSV.encode("utf-8-sig"),
    "utf-16": TABBED.encode("utf-16"),
    "utf-16 unmarked": TABBED.encode("utf-16-be"),
    "utf-32": CSV.encode("utf-32"),
    "tabs": TABBED,
    "pipes": CSV.replace(",", "|"),
    "padded": CSV.replace(",", " , "),
    "trailing separators": CSV.replace("\n", ",,\n") + ",,,,\n,,,,\n",
    "empty first column": "," + CSV.replace("\n", "\n,"),
    "european": EUROPEAN,
    "european thousands": EUROPEAN.replace("1070", "1.070"),
    "french thin space": EUROPEAN.replace("1070", "1\u202f070"),
    "french space in tabs": EUROPEAN.replace(";", "\t").replace("1070", "1 070"),
    "swiss": CSV.replace(",", ";").replace("1070", "1’070"),
    "english thousands": CSV.replace("1070.5", '"1,070.5"'),
    "quoted decimal commas": CSV.replace("47.2", '"47,2"').replace("1070.5", '"1070,5"'),
    "grouped years": TABBED.replace("190", "1,90"),
    "exponents": CSV.replace("1070.5", "1.0705E+03"),
    "declared separator": "sep=:\n" + CSV.replace(",", ":"),
    "all quoted": '"' + CSV.replace(",", '","').replace("\n", '"\n"')[:-1],
    "whole lines quoted": "".join(f'"{line}"\n' for line in CSV.split()),
    "remarks on some rows": CSV.replace("lynx", "lynx,notes").replace("47.2,6", "47.2,6,cold"),
    "single quoted": "'" + CSV.replace(",", "','").replace("\n", "'\n'")[:-1],
    "spaces": SPACED,
    "no-break space between names": SPACED.replace("year ", "year\u00a0"),
    "spaces and decimal commas": SPACED.replace(".", ","),
    "aligned with a hole": (
        "year    hare  lynx\n1900    30.0     4\n1901    47.2     6\n"
        "1902  1070.5\n1903    77.0    35\n"
    ),
    "aligned with tabs": (
        "year\thare\t\tlynx\n1900\t30\t\t4\n1901\t47.2\t\t6\n1902\t1070.5\tNA\n1903\t77\t\t35\n"
    ),
    "markdown": "| year | hare | lynx |\n|---|--:|---|\n"
    + "".join(f"| {line.replace(',', ' | ')} |\n" for line in ROWS.split()),
    "comments": '# a "note, 1, 2\n' + CSV.replace("1902", "# 1901.5,3,3\n1902"),
    "late comment": SPACED.replace("47.2 6", "47.2 6  # cold, wet".replace(",", "")),
    "header in a comment": "# from the archive\n# " + SPACED,
    "titles": "Pelts, by year, 1900-1903\nTable 4\n\n" + CSV,
    "title over spaces": "Table 4 Pelts sold in 1900 to 1903\n2019 edition revised\n" + SPACED,
    "title with numbers over tabs": "Pelts 1900 1903\n" + TABBED,
    "facts above": "site,Kluane\nlatitude,61.0\nplots,4\n\n" + CSV,
    "units below": CSV.replace("lynx\n", "lynx\n,(thousands),(thousands)\n"),
    "unequal units below": CSV.replace("lynx\n", "lynx\nyr,pelts,skins\n"),
    "group title above": ",Pelts,\n" + CSV,
    "time merged down": "year,Pelts,\n,hare,lynx\n" + ROWS,
    "footnotes": CSV + "\nSource: Elton, 1942\n* estimated\n1,Estimated from sales\n",
    "footnotes under spaces": SPACED + "Source: Elton and Nicholson 1942\n1 An estimate\n",
    "totals": CSV + "Total,1224.7,45\nMean,306.2,15\n",
    "remark inside": CSV.replace("1902", "New counting method, see text\n1902"),
    "header again": CSV.replace("1902", "year,hare,lynx\n1902"),
    "unsorted": "year,hare,lynx\n" + "\n".join(ROWS.split()[i] for i in (2, 0, 3, 1)),
    "time last": "hare,lynx,year\n30,4,1900\n47.2,6,1901\n1070.5,,1902\n77,35,1903\n",
    "notes column": (
        'year,hare,lynx,notes\n1900,30,4,"cold;\nwet"\n1901,47.2,6,\n1902,1070.5,,lost\n1903,77,35,\n'
    ),
    "write.csv": '"","year","hare","lynx"\n'
    + "".join(f'"{n}",{line}\n' for n, line in enumerate(ROWS.split(), 1)),
    "write.table": '"year" "hare" "lynx"\n'
    + "".join(f'"{n}" {line}\n' for n, line in enumerate(SPACED.splitlines()[1:], 1)),
    "years as row names": SPACED.replace("year ", ""),
    "unnamed time": CSV.replace("year", ""),
    "time in another tongue": CSV.replace("year", "blwyddyn"),
    "seasons": "winter,hare,lynx\n1900-01,30,4\n1901/02,47.2,6\n1902–1903,1070.5,\n1903/4,77,35\n",
    "yearly dates": CSV.replace("year", "date")
    .replace("0,30", "0-06-02,30")
    .replace("1,47", "1-06-20,47")
    .replace("2,10", "2-05-30,10")
    .replace("3,77", "3-06-11,77"),
    "across": "species,1900,1901,1902,1903\nhare,30,47.2,1070.5,77\nlynx,4,6,,35\n",
    "across under a title": "Pelts\n;1900;1901;1902;1903\nhare;30;47,2;1070,5;77\nlynx;4;6;-;35\n",
    "across from R": "sp,X1900,X1901,X1902,X1903\nhare,30,47.2,1070.5,77\nlynx,4,6,NA,35\n",
    "across without a corner": "1900 1901 1902 1903\nhare 30 47.2 1070.5 77\nlynx 4 6 NA 35\n",
    "across with names last": "1900,1901,1902,1903,sp\n30,47.2,1070.5,77,hare\n4,6,,35,lynx\n",
    "transposed": "year,1900,1901,1902,1903\nhare,30,47.2,1070.5,77\nlynx,4,6,,35\n",
    "long": "sp,year,n\nhare,1900,30\nhare,1901,47.2\nhare,1902,1070.5\nhare,1903,77\n"
    "lynx,1900,4\nlynx,1901,6\nlynx,1903,35\n",
    "long with merged names": "animal,year,n\nhare,1900,30\n,1901,47.2\n,1902,1070.5\n,1903,77\n"
    "lynx,1900,4\n,1901,6\n,1903,35\n",
    "long with merged years": "year,animal,n\n1900,hare,30\n,lynx,4\n1901,hare,47.2\n,lynx,6\n"
    "1902,hare,1070.5\n,lynx,NA\n1903,hare,77\n,lynx,35\n",
    "long between spaces": "year animal n\n1900 hare 30\n1900 lynx 4\n1901 hare 47.2\n1901 lynx 6\n"
    "1902 hare 1070.5\n1903 hare 77\n1903 lynx 35\n",
}
QUIET_FORMS |= {
    f"missing as {mark}": CSV.replace(",\n", f",{mark}\n")
    for mark in ("NA", "-", "..", ".", "n/a", "NaN", "#N/A", "—", "?")
}

DOUBTFUL_FORMS = {
    "footnote marks": (CSV.replace("47.2", "47.2*").replace("35", "35[a]"), "'47.2\\*' .line 3"),
    "stray mark": (CSV.replace(",\n", ",|\n"), r"'\|' \(line 4\)"),
    "mistyped count": (CSV.replace(",\n", ",1O\n"), "'1O' .line 4"),
    "count with a k": (CSV.replace(",\n", ",12k\n"), "'12k'"),
    "overflow": (CSV.replace(",\n", ",1e999\n"), "'1e999'"),
    "short row": (CSV.replace(",\n", "\n"), "Too few cells on line 4"),
    "unlabelled totals": (CSV + ",1224.7,45\n", "without a time.*line 6"),
    "other last row": (CSV + "Peak,1070.5,35\n", "no time.*line 6"),
    "mixed decimal marks": (CSV.replace("47.2", '"47,2"'), "both decimal points and"),
    "exponent among commas": (EUROPEAN.replace(";30;", ";3.000E+01;"), "both decimal points"),
    "second table": (CSV + "\nyear,mink,otter\n1900,1,2\n1901,3,4\n", "header=7"),
    "across with totals": (
        "sp,1900,1901,1902,1903,Total\nhare,30,47.2,1070.5,77,1224.7\nlynx,4,6,,35,45\n",
        "'Total'",
    ),
    "side by side": (
        "year,hare,year,lynx\n1900,30,1900,4\n1901,47.2,1901,6\n1902,1070.5,1903,35\n1903,77,,\n",
        "2 time columns",
    ),
}

REFUSED_FORMS = {
    "unquoted thousands": (CSV.replace("1070.5,", "1,070.5,9"), "Line 4 has 4 cells.*quotes"),
    "unquoted decimal commas": ("year,hare\n1900,30,5\n1901,47,2\n1902,70,1\n", "Line 2 has 3"),
    "hole between spaces": (SPACED.replace("47.2 ", ""), "Line 3 has 2 cells.*NA"),
    "mistyped year": (CSV.replace("1901", "19O1"), "'19O1' on line 3 is not a time"),
    "mistyped first year": (CSV.replace("1900", "19OO"), "'19OO' on line 2"),
    "mistyped last year": (CSV.replace("1903", "19O3"), "'19O3' on line 5"),
    "span of years": (CSV.replace("1903", "1903-17"), "'1903-17' on line 5"),
    "open quote": (CSV.replace("47.2", '"47.2'), "quotation mark opened on line 3"),
    "names with spaces": (SPACED.replace("hare", "snowshoe hare"), "4 names for 3 columns"),
    "thousands or decimals": (
        "year\thare\n1900\t1,234\n1901\t2,345\n",
        "'1,234' on line 2.*decimal=",
    ),
    "two year columns": (
        "BirthYear,CatchYear,n\n1990,1992,4\n1991,1994,5\n",
        "'CatchYear'.*`time`",
    ),
    "empty": (" \n\n", "empty"),
    "header alone": ("year,hare\n", "No numbers"),
    "prose": ("It was a cold winter.\nFew hares were seen.\n", "No numbers"),
    "times alone": ("year,observer\n1900,Ann\n1901,Bo\n", "No column of counts"),
}


@pytest.mark.parametrize("form", QUIET_FORMS)
def test_every_usual_form_gives_the_same_numbers_without_a_warning(form, read, plain):
    record = read(QUIET_FORMS[form])
    assert plain(record) == (YEARS, {"hare": HARE, "lynx": LYNX})
    assert record.time_unit == "year"
    assert record.cautions == ()


@pytest.mark.parametrize("form", DOUBTFUL_FORMS)
def test_a_doubtful_form_is_read_with_a_warning(form, read, plain):
    text, warning = DOUBTFUL_FORMS[form]
    record = read(text)
    assert plain(record) == (YEARS, {"hare": HARE, "lynx": LYNX})
    assert len(record.cautions) == 1
    assert re.search(warning, record.cautions[0])


@pytest.mark.parametrize("form", REFUSED_FORMS)
def test_a_form_that_could_be_misread_is_refused(form, read):
    text, message = REFUSED_FORMS[form]
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
def test_columns_without_a_header_are_numbered(separator, read, plain):
    text = "Pelts of hare\n" + ROWS.replace(",\n", ",NA\n").replace(",", separator)
    assert plain(read(text)) == (YEARS, {"column2": HARE, "column3": LYNX})


def test_each_guess_is_noted_with_the_option_that_overrides_it(read):
    notes = " ".join(read(("Pelts\n" + EUROPEAN.replace("hare", "lièvre")).encode("cp1252")).notes)
    for option in ("`encoding`", "`separator`", "`header`", "`time`", "`decimal`"):
        assert option in notes


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", "Lièvre d’Amérique"),
        ("cp1252", "Ørret på Å"),
        ("mac_roman", "Lièvre variable"),
        ("cp850", "Rötelmäuse"),
        ("cp1250", "Zając bielak"),
        ("cp1251", "Заяц-беляк обыкновенный"),
        ("cp932", "エゾヤチネズミの個体数"),
    ],
)
def test_a_code_page_is_recognised(encoding, name, read):
    assert read(CSV.replace("hare", name).encode(encoding)).names == (name, "lynx")


def test_options_override_the_guesses(read, plain):
    text = "a:b:c\nx:λύγξ:z\n7:1.234:-1\n9:2.345:5\n".encode("cp1253")
    options = {"encoding": "cp1253", "separator": ":", "decimal": "comma", "header": 2}
    record = read(text, **options, time="x", time_unit="Weeks", missing=-1)
    assert plain(record) == ([7, 9], {"λύγξ": [1234, 2345], "z": [None, 5]})
    assert record.time_unit == "week"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"encoding": "klingon"}, "not an encoding"),
        ({"encoding": "utf-32"}, "not valid utf-32"),
        ({"separator": "::"}, "one character"),
        ({"decimal": ";"}, "point or comma"),
        ({"decimal": "comma"}, "cannot be read with a decimal comma"),
        ({"header": 99}, "no rows below"),
        ({"time": "yaer"}, "Did you mean 'year'"),
        ({"layout": "long"}, "`name_column`"),
        ({"layout": "round"}, "no layout"),
        ({"sheet": "2"}, "no sheets"),
    ],
)
def test_a_wrong_option_is_explained(options, message, read):
    with pytest.raises(InputError, match=message):
        read(CSV, **options)


def test_one_bad_byte_does_not_garble_the_rest_of_utf8(read):
    record = read(CSV.replace("hare", "lièvre d’été").encode() + b"Source: caf\xe9\n")
    assert record.names == ("lièvre d’été", "lynx")
    assert "Line 6" in record.cautions[0]
