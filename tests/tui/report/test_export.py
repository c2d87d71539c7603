import csv
import io
import json
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from trapline.engine.core.errors import InputError
from trapline.tui.report import export
from trapline.tui.report.content import Axis, Figure, Layer, Report, Table
from trapline.tui.report.pictures import panels

NAME = "_$\\frac{x$ <b>\x1b"
X = np.array([1900.0, 1901, 1902, 1903, 1904])
Y = np.array([1.0, 0, np.nan, np.inf, 1e300])
KINDS = ("line", "points", "bars", "path", "band", "segments", "arrows", "rules", "labels")
FIGURE = Figure(
    NAME,
    [
        Layer(kind, X, Y, NAME, place or None, X + 1, Y + 1, [NAME] * 5)
        for place, kind in enumerate(KINDS)
    ],
    Axis("year"),
    Axis(NAME, log=True, limits=(0.1, 10)),
)
TABLE = Table("Counts", ["year", "lièvre"], [[1900.0, 0.1 + 0.2], [1901, None], [1902, np.nan]])


def test_json_is_strict():
    data = {"a": np.array([[1.5, np.nan]]), "b": (np.int64(2), np.True_, -np.inf), 3: "\x1bé"}
    text = export.to_json(data)
    assert text.isascii()
    assert json.loads(text) == {"a": [[1.5, None]], "b": [2, True, None], "3": "\x1bé"}


def test_a_table_as_csv_and_json_keeps_every_digit(tmp_path):
    export.export_table(TABLE, tmp_path / "t.CSV")
    export.export_table(TABLE, tmp_path / "t.json")
    written = "\ufeffyear,lièvre\n1900,0.30000000000000004\n1901,\n1902,\n"
    assert (tmp_path / "t.CSV").read_bytes() == written.encode()
    rows = json.loads((tmp_path / "t.json").read_text())["rows"]
    assert rows == [[1900, 0.1 + 0.2], [1901, None], [1902, None]]


@given(st.text('=+-@;,"\t\r\n 1A', max_size=8), st.floats(allow_nan=False))
def test_no_text_becomes_a_formula_and_no_number_becomes_text(name, value):
    text = export.to_csv(Table("", [name, "x"], [[name, value]]))
    heading, (cell, written) = csv.reader(io.StringIO(text))
    assert float(written) == value
    for part in [*heading[0].split(";"), *cell.split(";")]:
        assert not part.strip().startswith(tuple("=+-@"))


@pytest.mark.parametrize(("suffix", "start"), [(".png", b"\x89PNG"), (".pdf", b"%PDF")])
def test_every_kind_of_layer_makes_a_picture(tmp_path, suffix, start):
    export.export_report(Report("", "", [FIGURE]), tmp_path / f"f{suffix}")
    assert (tmp_path / f"f{suffix}").read_bytes().startswith(start)


def test_a_report_becomes_lettered_panels_whose_text_is_as_typed(tmp_path):
    report = Report("", "", [FIGURE, Figure("Empty", []), Figure("Bare", [Layer("path")])])
    export.export_report(report, tmp_path / "r.svg")
    texts = [each.text for each in ElementTree.parse(tmp_path / "r.svg").iterfind(".//{*}text")]
    shown = NAME.replace("\x1b", r"\x1b")
    assert {f"(a) {shown}", shown, "(b) Empty", "(c) Bare", "1902"} <= set(texts)


@pytest.mark.parametrize("log", [False, True])
def test_bars_and_points_are_drawn_at_their_values(log):
    layers = [Layer("bars", [1, 2], [10, 500]), Layer("points", [1, 2], [3, 0])]
    (axes,) = panels([Figure("", layers, y=Axis(log=log))]).axes
    tops = [(bar.get_center()[0], bar.get_y() + bar.get_height()) for bar in axes.patches]
    np.testing.assert_allclose(tops, [(1, 10), (2, 500)])
    np.testing.assert_equal(axes.lines[0].get_ydata(), [3, np.nan if log else 0])
    assert axes.get_yscale() == ("log" if log else "linear")


def test_a_report_gives_its_first_table_and_its_model(tmp_path):
    report = Report("", "", ["words", TABLE, Table("", ["other"], [])], model_text="α' = -α\n")
    export.export_report(report, tmp_path / "r.csv")
    export.export_report(report, tmp_path / "r.model")
    assert (tmp_path / "r.csv").read_text("utf-8-sig") == export.to_csv(TABLE)
    assert (tmp_path / "r.model").read_text("utf-8") == "α' = -α\n"


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("r.txt", "End it in .json"),
        ("absent/r.json", "does not exist"),
        ("folder.json", "not an ordinary file"),
        ("counts.csv", "is an input"),
        ("link.csv", "is an input"),
        ("x" * 300 + ".json", "too long"),
        ("r.png", "has no figure"),
        ("r.model", "has no model"),
    ],
)
def test_a_bad_destination_is_refused_and_nothing_changes(tmp_path, name, cause):
    source = tmp_path / "counts.csv"
    source.write_text("mine")
    (tmp_path / "link.csv").symlink_to(source)
    (tmp_path / "folder.json").mkdir()
    with pytest.raises(InputError, match=cause):
        export.export_report(Report("", "", [TABLE]), tmp_path / name, [source])
    assert source.read_text() == "mine"
    assert len(list(tmp_path.iterdir())) == 3


def test_a_missing_extra_gives_the_command_that_installs_it(tmp_path, monkeypatch):
    monkeypatch.setattr(export, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="pip install matplotlib"):
        export.check_destination(tmp_path / "f.pdf")
