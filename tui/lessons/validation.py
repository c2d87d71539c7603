"""Checks a lesson against a scratch workbench, so that a teacher meets its errors first."""

from collections.abc import Collection, Iterator
from functools import cache, partial
from typing import get_args

from trapline.engine.core.errors import InputError, unknown
from trapline.tui.analyses import NAMES, analysis
from trapline.tui.lessons.conditions import Condition
from trapline.tui.lessons.lesson import ErrorList, Lesson, Step, find_lesson, place_of
from trapline.tui.lessons.progress import LessonProgress
from trapline.tui.lessons.prose import Prose, placeholders
from trapline.tui.lessons.references import Lookup, Reference, report_values
from trapline.tui.report.text import is_number
from trapline.tui.state.actions import ACTIONS
from trapline.tui.state.forms import fields_of, label_of, parse_form
from trapline.tui.state.pages import PAGES
from trapline.tui.state.setup import default_setup
from trapline.tui.state.tasks import inputs_for
from trapline.tui.state.workbench import Extra, WorkbenchState

_ALLOWED: dict[str, Collection[str]] = {
    "screen.page": PAGES,
    "screen.pressed": ACTIONS,
    "screen.showing": get_args(Extra),
}
_BRIEF_FIT = {"method": "local", "iterations": "1"}


def checked_lesson(wanted: str) -> Lesson:
    lesson = find_lesson(wanted)
    if not lesson.bundled:
        validate(lesson)
    return lesson


def validate(lesson: Lesson) -> None:
    """Make each set-up, and follow each path into the report that it names."""
    state = WorkbenchState(default_setup())
    progress, errors = (
        LessonProgress(lesson, state, dict.fromkeys(ACTIONS, "")),
        ErrorList(lesson.path),
    )
    for index, step in enumerate(lesson.steps):
        at, before = partial(errors.at, place_of(index + 1, step.title)), len(errors.found)
        with at("setup"):
            progress.prepare(index)
        if len(errors.found) > before:
            break  # The steps after it would be judged on the wrong screen.
        progress.kept |= dict.fromkeys(step.keep)
        lookup = cache(partial(_lookup_by_running, progress))
        with at("select"):
            _check_selection(state, step.select)
        for key, each in _references_in(step):
            with at(key):
                _check(each, lookup)
    errors.report()


def _lookup_by_running(progress: LessonProgress, root: str) -> object:
    """Long analyses are not run, except for one step of a fit."""
    if root not in NAMES:
        return progress.lookup(root)
    described, form = analysis(root), progress.state.form(root)
    if root == "fit":
        form = {"loss": progress.state.loss, **_BRIEF_FIT}
    elif described.divisible:
        return None
    inputs = inputs_for(described, progress.state.setup, form)
    return report_values(described.run(inputs, parse_form(described.options, form)))


def _references_in(step: Step) -> Iterator[tuple[str, Reference | Condition]]:
    texts: list[tuple[str, Prose]] = [
        *((key, getattr(step, key)) for key in ("text", "task", "hint", "done")),
        *(("case", case.done) for case in step.case),
    ]
    yield from ((key, each.reference) for key, prose in texts for each in placeholders(prose))
    yield from (("until", each) for each in step.until)
    yield from (("case", each) for case in step.case for each in case.when)
    yield from (("keep", each) for each in step.keep.values())


def _check(named: Reference | Condition, lookup: Lookup) -> None:
    if isinstance(named, Condition):
        _check_condition(named, lookup)
    elif not named.optional and isinstance(inside := named.checked(lookup), dict):
        raise InputError(f"{named} holds several values. Add one of: {', '.join(inside)}.")


def _check_condition(condition: Condition, lookup: Lookup) -> None:
    for each in condition.named:
        if not each.optional:
            each.checked(lookup)
    subject, (left, right) = str(condition.subject), condition.sides(lookup)
    if subject in _ALLOWED and isinstance(right, str) and right and right not in _ALLOWED[subject]:
        raise unknown(f"value of {subject}", right, _ALLOWED[subject])
    if not condition.test or left is None or right is None:
        return
    several = isinstance(left, list | dict)
    if several and condition.test != "has":
        raise InputError(f"{subject} holds several values. Name one of them, or use `has`.")
    if not several and is_number(left) != is_number(right):
        raise InputError(f"{subject} is such as {left!r}, which cannot be compared with {right!r}.")


def _check_selection(state: WorkbenchState, name: str) -> None:
    if state.page in NAMES:
        kind, names = "option", [label_of(each) for each in fields_of(analysis(state.page))]
    else:
        kind, names = "parameter", list(state.setup.model.parameters)
    if name and name not in names:
        raise unknown(kind, name, names)
