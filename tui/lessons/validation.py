"""Checks a lesson against a scratch workbench, so that a teacher meets its errors first."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cache, partial
from typing import get_args

from trapline.engine.core.errors import InputError, unknown
from trapline.tui.analyses import NAMES, analysis
from trapline.tui.lessons.catalogue import find_lesson
from trapline.tui.lessons.conditions import Condition
from trapline.tui.lessons.lesson import Lesson, Step
from trapline.tui.lessons.progress import LessonProgress, figure_titled
from trapline.tui.lessons.prose import placeholders
from trapline.tui.lessons.reading import ErrorList, place_of
from trapline.tui.lessons.references import Lookup, Reference, report_values
from trapline.tui.report.content import Report
from trapline.tui.report.text import is_number
from trapline.tui.state.actions import ACTIONS
from trapline.tui.state.forms import fields_of, label_of, parse_form
from trapline.tui.state.pages import PAGES
from trapline.tui.state.plots.figures import FIGURES, offered
from trapline.tui.state.setup import Setup, default_setup
from trapline.tui.state.tasks import inputs_for
from trapline.tui.state.workbench import Extra, WorkbenchState

_ALLOWED: dict[str, Collection[str]] = {
    "screen.page": PAGES,
    "screen.pressed": ACTIONS,
    "screen.showing": get_args(Extra),
}
_BRIEF_FIT = {"method": "local", "iterations": "1"}
_OF_A_SEARCH = ("progress", "race")
_YEARS = (1000, 2200)
_Reports = Callable[[str], Report | None]


def checked_lesson(wanted: str) -> Lesson:
    return checked(find_lesson(wanted))


def checked(lesson: Lesson) -> Lesson:
    if not lesson.bundled:
        validate(lesson)
    return lesson


def validate(lesson: Lesson, *, strict: bool = False) -> list[str]:
    """Make each set-up, and follow each path into the report that it names. Gives the warnings.

    Unless `strict`, what only spoils a step's look does not keep the lesson from being taken.
    """
    state = WorkbenchState(unnamed := default_setup())
    progress = LessonProgress(lesson, state, dict.fromkeys(ACTIONS, ""))
    errors, doubts = ErrorList(lesson.path), ErrorList(lesson.path)
    for index, step in enumerate(lesson.steps):
        place = place_of(index + 1, step.title)
        at, before = partial(errors.at, place), len(errors.found)
        with at("setup"):
            progress.prepare(index)
        if len(errors.found) > before:
            break  # The steps after it would be judged on the wrong screen.
        progress.kept |= dict.fromkeys(step.keep)
        report = cache(partial(_report_by_running, state, unnamed))
        lookup = cache(partial(_lookup, progress, report))
        with at("select"):
            _check_selection(state, step.select)
        for key, each in step.named():
            with at(key):
                _check(each, lookup)
        with at("answer"):
            _check_answer(step, lookup)
        with at("figure"):
            _check_figure(state, step.figure, report)
        with at("reveal"):
            _check_reveal(state, step, report)
        # A task, here or since the last set-up, may bring the plot about.
        certain = strict and step.setup and not step.until
        with (errors if certain else doubts).at(place, "plot"):
            _check_plot(state, step.plot)
        with doubts.at(place, "within"):
            _check_tolerance(step, lookup)
    with errors.at("recap"):
        _check_recap(lesson)
    errors.report()
    return doubts.found


def _lookup(progress: LessonProgress, report_of: _Reports, root: str) -> object:
    if root not in NAMES:
        return progress.lookup(root)
    report = report_of(root)
    return report and report_values(report)


def _report_by_running(state: WorkbenchState, unnamed: Setup, name: str) -> Report | None:
    """Long analyses are not run, except for one step of a fit. `unnamed` was there at first."""
    described, (setup, form) = analysis(name), state.request(name)
    if state.lacks_data(name):  # The learner can bring them back.
        setup = replace(setup, alone=None)
    if name == "fit":
        form = {"loss": state.loss, **_BRIEF_FIT}
    elif described.divisible:
        return None
    try:
        inputs = inputs_for(described, setup, form)
        return described.run(inputs, parse_form(described.options, form))
    except InputError:
        if state.lacks_data(name) and setup.whole is unnamed.whole:
            raise InputError(f"{name} needs data. Name a record or a file in the setup.") from None
        raise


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


def _check_answer(step: Step, lookup: Lookup) -> None:
    path = step.question.answer if step.question else None
    if isinstance(path, Reference) and not path.optional:
        value = path.checked(lookup)
        if value is not None and not is_number(value):
            raise InputError(f"{path} is not a number. For words, give the step choices.")
    if step.question and step.question.choices:
        for each in (test for case in step.case for test in case.when):
            about_it = str(each.subject) == "answer.given" and each.test in ("==", "!=")
            if about_it and each.other not in step.question.choices:
                raise unknown("choice", str(each.other), step.question.choices)


def _check_tolerance(step: Step, lookup: Lookup) -> None:
    question = step.question
    if not question or question.within is not None:
        return
    # The live values will have moved by then, so nothing can be said of them.
    answer = question.expected(lambda root: None if root == "live" else lookup(root))
    if isinstance(answer, float) and _YEARS[0] <= answer <= _YEARS[1]:
        low, high = (answer + sign * question.tolerance(answer) for sign in (-1, 1))
        raise InputError(
            f"Any answer from {low:.0f} to {high:.0f} will be right. If it is a year, "
            "add a line such as: within = 2"
        )


def _check_recap(lesson: Lesson) -> None:
    kept = dict.fromkeys(name for step in lesson.steps for name in step.keep)
    for each in (each.reference for point in lesson.recap for each in placeholders(point)):
        if each.root != "kept":
            raise InputError(f"The screen is gone by then. Take {each} with a step's keep.")
        each.checked({"kept": kept}.get)


def _check_plot(state: WorkbenchState, name: str) -> None:
    plots = offered(state)
    if name and state.page == "live" and name not in (*plots, *_OF_A_SEARCH):
        raise InputError(f"This screen has no {name} plot. Its plots: {', '.join(plots)}.")


def _check_figure(state: WorkbenchState, words: str, report_of: _Reports) -> None:
    if words and state.page not in NAMES:
        raise InputError("This is for an analysis's page. On the live page, use plot.")
    if words and (report := report_of(state.page)) and not figure_titled(report, words):
        titles = "; ".join(each.title for each in report.figures) or "none"
        raise InputError(f"No plot's title has '{words}'. This page's plots: {titles}.")


def _check_reveal(state: WorkbenchState, step: Step, report_of: _Reports) -> None:
    """A task may turn the page or add to its plots, so then less can be foreseen."""
    if not step.reveal or any(str(each.subject) == "screen.page" for each in step.until):
        return
    if state.page == "live":
        plots = list(FIGURES) if step.until else offered(state)
        if step.reveal not in plots:
            raise unknown("plot", step.reveal, plots)
    elif not step.until:
        _check_figure(state, step.reveal, report_of)


def _check_selection(state: WorkbenchState, name: str) -> None:
    if state.page in NAMES:
        kind, names = "option", [label_of(each) for each in fields_of(analysis(state.page))]
    else:
        kind, names = "parameter", list(state.setup.model.parameters)
    if name and name not in names:
        raise unknown(kind, name, names)
