"""The way in from the command line."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager

from trapline.tui.analyses.common.data_options import DataChoice
from trapline.tui.analyses.common.read_options import ReadOptions


def open_workbench(
    source: str | None, reading: ReadOptions, choice: DataChoice, model: str | None
) -> int:
    """Run the workbench on data or a session, and give the exit status."""
    with starting():
        from trapline.tui.ui.lifetime import run, workbench_for

        return run(workbench_for(source, reading, choice, model))


def learn(wanted: str | None, *, restart: bool = False) -> int:
    """Run the workbench on a lesson, or on the list of them, and give the exit status."""
    with starting():
        from trapline.tui.lessons.validation import checked_lesson
        from trapline.tui.ui.lifetime import run, workbench_with

        return run(workbench_with(checked_lesson(wanted) if wanted else None, restart=restart))


@contextmanager
def starting() -> Iterator[None]:
    """Import Textual and run the app inside this."""
    # Textual reads this as it loads. It waits a frame before each repaint, and idles between.
    os.environ.setdefault("TEXTUAL_FPS", "240")
    # Starting makes many objects and no garbage. The app collects again once it is drawn.
    gc.disable()
    try:
        from trapline.tui.report.plot import skip_plotext_manual

        skip_plotext_manual()
        yield
    finally:
        gc.enable()
