import inspect
from dataclasses import fields

import numpy as np
import pytest

from trapline.data import load
from trapline.engine import InputError, Record
from trapline.engine.core.spelling import spelling
from trapline.tui.analyses.common.data_options import DataChoice, choose, parse_zeros
from trapline.tui.analyses.common.options import build
from trapline.tui.analyses.common.read_options import ReadOptions, read
from trapline.tui.commandline.flags import as_flag

AWKWARD = Record([1, 2], {"a, b": [1, 2], "a": [3, 4], "x=1+1": [5, 6], "Men+": [7, 8]})


def chosen(record, **typed):
    return choose(record, build(DataChoice, typed))


@pytest.mark.parametrize(
    ("years", "span"),
    [
        ("1875:1900", "1875–1900"),
        ("1875-1900", "1875–1900"),
        ("1875:", "1875–1903"),
        (":1850", "1847–1850"),
    ],
)
def test_a_window_includes_both_ends(years, span):
    assert chosen(load("leigh"), years=years).span == span


def test_names_may_hold_the_marks_that_options_use():
    assert chosen(AWKWARD, series="x=1+1,a, b,a").names == ("x=1+1", "a, b", "a")
    assert chosen(AWKWARD, sum=["s=x=1+1+Men++a"]).series["s"].tolist() == [15, 18]
    assert chosen(AWKWARD, shift=["x=1+1=-1"], series="x=1+1").span == "0–1"


def test_a_joined_and_shifted_covariate_lines_up():
    record = chosen(load("textbook"), join=["nao"], shift=["nao=-1"], years="1900:1920")
    np.testing.assert_equal(record.series["nao"], load("nao").between(1901, 1921).series["nao"])
    assert chosen(load("textbook"), join=["nao"], series="hare").span == "1900–1920"


def test_a_sum_can_be_shifted_and_selected():
    record = chosen(load("regions"), sum=["bay=james_bay+lakes"], shift=["bay=1"], series="bay")
    assert (record.time[-1], record.series["bay"][-1]) == (1940, 343)


def test_interpolation_sees_nothing_outside_the_window():
    options = {"series": "lakes", "interpolate": "linear"}
    assert np.isnan(chosen(load("regions"), years="1910:1914", **options).series["lakes"][-1])
    assert chosen(load("regions"), years="1910:1915", **options).series["lakes"][-2] == 1740


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ({"years": "1875"}, "1875:1903"),
        ({"years": "nan:1900"}, "--years"),
        ({"years": "1900:1875"}, "earlier time first"),
        ({"series": "hair"}, "Did you mean 'hare'"),
        ({"shift": ["hare"]}, "hare=-1"),
        ({"sum": ["hare+lynx"]}, "--sum takes"),
        ({"splice": ["x=hare"]}, "two series"),
    ],
)
def test_a_wrong_choice_is_explained(typed, message):
    with spelling(as_flag), pytest.raises(InputError, match=message):
        chosen(load("leigh"), **typed)


def test_zeros():
    assert list(map(parse_zeros, ["", "Missing", "0.5"])) == [None, "missing", 0.5]
    for wrong in ("0", "-1", "inf", "drop"):
        with spelling(as_flag), pytest.raises(InputError, match="--zeros"):
            parse_zeros(wrong)


def test_every_keyword_of_load_is_an_option_with_the_same_default():
    keywords = list(inspect.signature(load).parameters.values())[1:]
    options = {f.name: f.default for f in fields(ReadOptions)} | {"by": DataChoice().by}
    assert {k.name: k.default for k in keywords} == options
    assert read("leigh", ReadOptions()).name == "leigh"
