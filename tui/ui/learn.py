"""The way in from `trapline learn`."""

from typing import TYPE_CHECKING

from trapline.tui.analyses.common.data_options import DataChoice
from trapline.tui.analyses.common.read_options import ReadOptions
from trapline.tui.lessons.lesson import Lesson, bundled_lessons, find_lesson
from trapline.tui.report.content import Report, Table
from trapline.tui.state.setup import open_setup
from trapline.tui.state.workbench import WorkbenchState
from trapline.tui.ui.launch import starting

if TYPE_CHECKING:
    from trapline.tui.ui.app import Workbench


def learn(lesson: str | None) -> int:
    """Run the workbench on a lesson, or on the list of them, and give the exit status."""
    with starting():
        app = workbench_with(checked_lesson(lesson) if lesson else None)
        from trapline.tui.ui.lifetime import run

        return run(app)


def checked_lesson(wanted: str) -> Lesson:
    lesson = find_lesson(wanted)
    if not lesson.bundled:
        from trapline.tui.lessons.validation import validate

        validate(lesson)
    return lesson


def workbench_with(lesson: Lesson | None) -> "Workbench":
    from trapline.tui.ui.app import Workbench

    state = WorkbenchState(open_setup(None, ReadOptions(), DataChoice(), None))
    if lesson:
        return Workbench(state, on_start=lambda app: app.main_screen.start_lesson(lesson))
    state.go("learn")
    return Workbench(state)


def listing() -> Report:
    lessons = list(enumerate(bundled_lessons(), 1))
    rows = [(number, each.name, len(each.steps), each.title) for number, each in lessons]
    lead = "In a terminal, `trapline learn NAME` starts one, and `trapline learn FILE` your own."
    return Report("Lessons", lead, [Table("", ("", "name", "steps", "title"), rows)])
