"""A lesson tried on a bench of its own, so that a teacher meets its faults before a class does."""

from collections.abc import Collection, Iterator
from functools import cache, partial
from typing import get_args

from trapline.engine.core.errors import InputError, unknown
from trapline.tui.analyses import NAMES, analysis
from trapline.tui.analyses.common.data_options import DataChoice
from trapline.tui.analyses.common.read_options import ReadOptions
from trapline.tui.lessons.conditions import Condition
from trapline.tui.lessons.facts import Fact, Facts, of_report
from trapline.tui.lessons.lesson import Faults, Lesson, Step, place_of
from trapline.tui.lessons.passages import Passage, placeholders
from trapline.tui.lessons.walk import Walk
from trapline.tui.report.text import is_number
from trapline.tui.state.forms import fields_of, filled
from trapline.tui.state.pages import PAGES
from trapline.tui.state.setup import open_setup
from trapline.tui.state.tasks import inputs_for
from trapline.tui.state.workbench import Bench, Extra
from trapline.tui.ui.base.actions import ACTIONS

_WORDS: dict[str, Collection[str]] = {
    "screen.page": PAGES,
    "screen.pressed": ACTIONS,
    "screen.showing": get_args(Extra),
}
_BRIEF_FIT = {"method": "local", "iterations": "1"}


def rehearse(lesson: Lesson) -> None:
    """Make each set-up, and follow each path into the report that it names."""
    bench = Bench(open_setup(None, ReadOptions(), DataChoice(), None))
    walk, faults = Walk(lesson, bench, dict.fromkeys(ACTIONS, "")), Faults(lesson.path)
    for index, step in enumerate(lesson.steps):
        at, staged = partial(faults.at, place_of(index + 1, step.title)), False
        with at("setup"):
            walk.stage(index)
            staged = True
        if not staged:
            break  # The steps after it would be judged on the wrong screen.
        walk.kept |= dict.fromkeys(step.keep)
        facts = cache(partial(_facts, walk))
        with at("select"):
            _check_selection(bench, step.select)
        for key, each in _named(step):
            with at(key):
                _check(each, facts)
    faults.report()


def _facts(walk: Walk, root: str) -> object:
    """Long analyses are not run, except for one step of a fit."""
    if root not in NAMES:
        return walk.facts(root)
    described, form = analysis(root), walk.bench.form(root)
    if root == "fit":
        form = {"loss": walk.bench.loss, **_BRIEF_FIT}
    elif described.divisible:
        return None
    inputs = inputs_for(described, walk.bench.setup, form)
    return of_report(described.run(inputs, filled(described.options, form)))


def _named(step: Step) -> Iterator[tuple[str, Fact | Condition]]:
    passages: list[tuple[str, Passage]] = [
        *((key, getattr(step, key)) for key in ("text", "task", "hint", "done")),
        *(("case", case.done) for case in step.case),
    ]
    yield from ((key, each.fact) for key, passage in passages for each in placeholders(passage))
    yield from (("until", each) for each in step.until)
    yield from (("case", each) for case in step.case for each in case.when)
    yield from (("keep", each) for each in step.keep.values())


def _check(named: Fact | Condition, facts: Facts) -> None:
    if isinstance(named, Condition):
        _check_condition(named, facts)
    elif not named.optional and isinstance(inside := named.checked(facts), dict):
        raise InputError(f"{named} holds several values. Add one of: {', '.join(inside)}.")


def _check_condition(condition: Condition, facts: Facts) -> None:
    for each in condition.named:
        if not each.optional:
            each.checked(facts)
    subject, (left, right) = str(condition.subject), condition.sides(facts)
    if subject in _WORDS and isinstance(right, str) and right and right not in _WORDS[subject]:
        raise unknown(f"value of {subject}", right, _WORDS[subject])
    if not condition.test or left is None or right is None:
        return
    several = isinstance(left, list | dict)
    if several and condition.test != "has":
        raise InputError(f"{subject} holds several values. Name one of them, or use `has`.")
    if not several and is_number(left) != is_number(right):
        raise InputError(f"{subject} is such as {left!r}, which cannot be compared with {right!r}.")


def _check_selection(bench: Bench, name: str) -> None:
    if bench.page in NAMES:
        kind, names = "option", [each.flag[2:] for each in fields_of(analysis(bench.page))]
    else:
        kind, names = "parameter", list(bench.setup.model.parameters)
    if name and name not in names:
        raise unknown(kind, name, names)
