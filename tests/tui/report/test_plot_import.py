import subprocess
import sys

SCRIPT = """
from trapline.tui.report.plot import _plotext, skip_plotext_manual
skip_plotext_manual()
print(_plotext().pages)
"""


def test_a_later_plotext_that_needs_its_manual_still_gets_it(tmp_path):
    manual = tmp_path / "plotext" / "_doc"
    manual.mkdir(parents=True)
    (manual / "doc.py").write_text("pages = 12")
    (manual.parent / "__init__.py").write_text("from plotext._doc.doc import pages")
    ran = subprocess.run(
        [sys.executable, "-c", SCRIPT], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert ran.stdout == "12\n"
