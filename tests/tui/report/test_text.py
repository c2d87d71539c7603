import math
import unicodedata

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.color import ColorSystem

from trapline.tui.report.display import Display
from trapline.tui.report.text import cell_text, in_ascii, number, plain


@pytest.mark.parametrize(
    ("value", "written"),
    [
        (1875.0, "1875"),
        (1062.94, "1063"),
        (1234567.8, "1234568"),
        (2.05234, "2.052"),
        (-0.0, "0"),
        (0.99999, "1"),
        (8.48e-5, "8.48e-5"),
        (-1.5e20, "-1.5e20"),
        (math.inf, "inf"),
        (math.nan, "–"),
    ],
)
def test_numbers_are_written_as_people_write_them(value, written):
    assert number(value) == written


def test_only_a_date_keeps_its_month():
    assert cell_text(1903.25, 3, date=True) == "1903.25"
    assert cell_text(1903.25, 3) == "1903"


@given(st.floats(-1e300, 1e300), st.integers(1, 10))
def test_a_number_keeps_its_significant_figures(value, digits):
    assert float(number(value, digits)) == pytest.approx(value, rel=0.51 * 10 ** (1 - digits))


def test_cells_of_every_type():
    cells = [None, True, np.False_, np.int64(1875), np.float32(0.5), "a\nb"]
    assert list(map(cell_text, cells)) == ["–", "yes", "no", "1875", "0.5", r"a\nb"]


def test_control_characters_are_spelt_out():
    assert plain("\x1b[2Jlynx\x9b\u202e") == r"\x1b[2Jlynx\x9b\u202e"
    assert plain("a\r\n\tb\rc", lines=True) == "a\n\tb\\rc"
    assert plain("lièvre [red]野兔[/]") == "lièvre [red]野兔[/]"


@given(st.text(st.characters()))
def test_any_text_becomes_harmless(text):
    assert not {unicodedata.category(each) for each in plain(text)} & {"Cc", "Cs", "Zl", "Zp"}
    assert Display("ascii").text(text).isascii()


def test_ascii_stand_ins():
    assert (
        in_ascii("1875–1903, 2 ± 1, α ≤ Δ, lièvre…")
        == "1875-1903, 2 +/- 1, alpha <= Delta, lievre..."
    )


@pytest.mark.parametrize(
    ("environment", "encoding", "display"),
    [
        ({"LANG": "en_CA.UTF-8", "TERM": "xterm"}, "utf-8", Display()),
        ({"LANG": "en_CA.UTF-8", "LC_ALL": "C"}, "utf-8", Display("ascii")),
        ({"LANG": "de_DE.ISO-8859-1"}, "utf-8", Display("ascii")),
        ({"TRAPLINE_GLYPHS": "braille"}, "cp1252", Display("ascii")),
        ({"TRAPLINE_GLYPHS": "blocks"}, "utf-8", Display("blocks")),
        ({"TERM": "linux"}, "utf-8", Display("blocks")),
        ({"TERM": "dumb"}, "utf-8", Display("ascii", colour=False)),
        ({"NO_COLOR": "1"}, "utf-8", Display(colour=False)),
        ({"NO_COLOR": "", "COLORFGBG": "0;15"}, "utf-8", Display(dark=False)),
    ],
)
def test_the_display_follows_the_environment(environment, encoding, display):
    assert Display.detect(environment, encoding) == display


@pytest.mark.parametrize("dark", [True, False])
def test_the_palette_stays_distinct_in_sixteen_colours(dark):
    styles = [Display(dark=dark).style(colour) for colour in (*range(6), None)]
    numbers = {style.color.downgrade(ColorSystem.STANDARD).number for style in styles}
    assert len(numbers) == 7
    assert not numbers & {0, 15}
