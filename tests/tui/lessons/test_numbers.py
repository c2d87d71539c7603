"""Numbers and choices as students type them, and what is said of them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from trapline.engine.core.errors import InputError
from trapline.tui.lessons.hand_in import expected_text
from trapline.tui.lessons.numbers import read_number
from trapline.tui.lessons.prose import prose
from trapline.tui.lessons.questions import Question
from trapline.tui.lessons.saved import StepWork


def test_a_number_is_read_whole():
    meant = {
        "4/5": 0.8,
        "-1 / 4": -0.25,
        "−0.1": -0.1,
        "–2": -2,
        "+.5": 0.5,
        "3.": 3,
        "１２": 12,
        "2e3": 2000,
        "1,5E−2": 0.015,
        "0,25": 0.25,
        "0,250": 0.25,
        "1234,567": 1234.567,
        "1.500": 1.5,
        "2 000": 2000,
        "1,000,000": 1e6,
        "12,345.6": 12345.6,
        "1.234,5": 1234.5,
    }
    assert {typed: read_number(typed, "other") for typed in meant} == meant


@pytest.mark.parametrize(
    "typed", ["1 1/2", "1½", "10²", "3-4", "1/0", "1/2/3", "2k", "1_0", "2e", ".", "1 2", "<5", "%"]
)
def test_what_is_not_one_number_is_refused(typed):
    with pytest.raises(InputError, match="Type a number alone"):
        read_number(typed, "share")


def test_a_comma_that_could_be_either_is_refused():
    with pytest.raises(InputError, match=r"could be 1500 or 1\.500"):
        read_number("1,500", "other")


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_printed_number_comes_back(value):
    assert read_number(repr(value), "other") == value


def test_a_percentage_is_read_as_the_question_asks():
    def read(ask, typed, expected):
        return Question(prose(ask), answer=1.0).read(typed, expected)

    assert read("What share is lost?", "14.2%", 0.142) == read("Share?", "14.2 %", None) == 0.142
    assert read("What share falls under 10% of K, or {live.error}%?", "15%", 0.142) == 0.15
    assert read("What percentage is lost?", "15%", 14.2) == read("Loss, in %?", "15", 14.2) == 15
    assert read("How many per cent?", "0.5%", 0.5) == 0.5
    with pytest.raises(InputError, match="without %"):
        read("By how much does it grow?", "150%", 1.5)
    with pytest.raises(InputError, match="as a percentage"):
        read("What percentage is lost?", "1/7", 14.2)


def test_a_choice_is_typed_in_full_or_by_its_start():
    words, years = Question((), ("No", "Not yet", "Yes")), Question((), ("10 years", "1.5 years"))
    assert (words.labels, years.labels) == ("123", "ab")
    assert [words.read(typed) for typed in ("no", "NOT", "y")] == ["No", "Not yet", "Yes"]
    assert years.read("10") == "10 years"
    for question, typed in ((words, "n"), (words, "yes?"), (years, "1")):
        with pytest.raises(InputError, match="not one choice"):
            question.read(typed)


@pytest.mark.parametrize(
    ("said", "expected", "right", "shown"),
    [
        (1.75, 1.7512, True, "1.75"),
        (10.0, 1.7912, False, "1.79"),
        (3.57, 3.5699, False, "3.5699"),
        (12346.0, 12345.6, False, "12345.6"),
    ],
)
def test_a_wrong_number_never_prints_like_the_right_one(said, expected, right, shown):
    assert expected_text(StepWork(given=said, expected=expected, right=right)) == shown
