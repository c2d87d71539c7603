import warnings

import pytest

from trapline.engine.core.record import Record
from trapline.tui.analyses.data.report import record_report
from trapline.tui.report.export import export_report
from trapline.tui.report.fonts import fonts_for
from trapline.tui.report.pictures import panels


def report(name):
    return record_report(Record([1, 2], {name: [1, 2]}))


def test_a_letter_that_the_usual_font_lacks_is_drawn_with_another():
    assert fonts_for(report("lièvre заяц").figures) == ([], "")
    # Of matplotlib's own fonts, only STIX has this hiragana.
    figures = report("の").figures
    families, missing = fonts_for(figures)
    assert families and not missing
    with warnings.catch_warnings(action="error"):
        panels(figures).draw_without_rendering()


@pytest.mark.parametrize(("suffix", "warns"), [(".pdf", True), (".svg", False)])
def test_a_letter_that_no_font_has_gives_a_warning(suffix, warns, tmp_path, monkeypatch):
    from matplotlib.font_manager import fontManager

    usual = [font for font in fontManager.ttflist if font.name.startswith(("DejaVu", "Last"))]
    monkeypatch.setattr(fontManager, "ttflist", usual)
    said = export_report(report("猞猁"), tmp_path / f"figure{suffix}")
    assert ["猞" in warning for warning in said] == [True] * warns
