"""Every bundled lesson is taken to its end without a screen, and what it says is checked."""

import re
import textwrap

import numpy as np
import pytest

from trapline.tui.analyses import NAMES, analysis
from trapline.tui.lessons.conditions import condition
from trapline.tui.lessons.lesson import LIBRARY
from trapline.tui.lessons.progress import LessonProgress, figure_titled
from trapline.tui.lessons.prose import UNKNOWN
from trapline.tui.lessons.reading import bundled_lessons
from trapline.tui.state.actions import ACTIONS
from trapline.tui.state.editing import values
from trapline.tui.state.forms import YES
from trapline.tui.state.plots.averages import cycle_average
from trapline.tui.state.plots.figures import FIGURES, offered

LESSONS = {lesson.name: lesson for lesson in bundled_lessons()}
SEARCHES = {"fit": "auto", "line": "line", "local": "local"}
NUDGES = {"raise": 1.05, "lower": 1 / 1.05, "raise_finely": 1.005}
LYNX = "series.mackenzie_river"
# For each step: the actions that do its task, and what its words and its answer take to be so.
# An action with a star is repeated until the step is done, and = types a value.
STEPS = {
    "predator-prey": [
        ("next_plot*", "live.turn.data > 0; live.turn.observed > 0"),
        ("raise*", "live.average.lynx > 46; live.average.hare > 33.2; live.average.hare < 33.5"),
        ("raise*", "live.average.hare > 62; live.average.lynx > 19.5; live.average.lynx < 19.8"),
        ("raise*", "live.highest.hare < 34"),
        ("lower*", ""),
        ("fit", "fit.error < 0.4"),
        ("=600", "live.highest.hare > 200; start.highest.hare < 80"),
    ],
    "paradox": [
        ("", "live.turn.data > 0"),
        ("", "live.turn.data < 0"),
        ("fit", "live.turn.data < 0; live.turn.observed > 0"),
        ("earlier earlier", ""),
        ("populations", ""),
        ("", "live.turn.observed < 0; live.turn.states > 0"),
        (
            "lower*",
            "live.observed.lynx.10 < 15; start.observed.lynx.10 > 50;"
            "live.states.T.10 < start.states.T.10",
        ),
        ("", "live.turn.data > 0; live.turn.data < 0.1"),
    ],
    "line-search": [
        ("lower*", ""),
        ("line", "fit.parameters.a > 0.5; fit.parameters.a < 0.62"),
        ("line", "fit.error > 0.36"),
        ("local", "fit.error < 0.36; fit.parameters.a < 0.52; fit.parameters.c > 0.85"),
        ("line", "fit.error > 0.97"),
        ("local", "fit.error < 0.8"),
        ("local", "fit.error > 1"),
        ("fit", "fit.error < 0.36; fit.agreed > 2"),
    ],
    "best-fit": [
        ("beyond", ""),
        ("fit", "fit.error < 0.7"),
        ("beyond", ""),
        ("populations", ""),
        ("fit", "fit.verdict.sustained"),
        ("history", ""),
        ("run", "forecast.sentence has \"'cycle' forecast\""),
    ],
    "cycle": [
        ("", f"spectrum.{LYNX}.share > 0.5"),
        ("", f"spectrum.{LYNX}.correlogram.29 > 0.4"),
        (
            "",
            f"cycle.{LYNX}.models.mixed.rss < cycle.{LYNX}.models.ar2.rss;"
            f"cycle.{LYNX}.models.ar2.rss < cycle.{LYNX}.models.sine.rss; cycle.claims.0.kind",
        ),
        ("=7", "cycle.sentence has 'no clear cycle'"),
        ("=9.6", "cycle.claims.0.kind == 'cycle'"),
        (
            "",
            "cycle.series.muskrat.phase < cycle.series.mink.phase; cycle.series.mink.phase < -1;"
            "cycle.series.otter.p_value > 0.05",
        ),
        ("=9.6", "cycle.sentence has 'no clear cycle'"),
    ],
    "dimensions": [
        ("", f"structure.{LYNX}.parsimonious_order == 2"),
        ("", f"structure.{LYNX}.ar.1 < 0; structure.claims.0.kind == 'nonlinear'"),
        (
            "",
            "structure.series.questionnaires.parsimonious_order == 3;"
            "structure.sentence has 'Order 2 with error'",
        ),
        ("", "structure.series.pelts.order.linear != structure.series.pelts.order.kernel"),
        (
            "",
            f"threshold.{LYNX}.upper.2 < threshold.{LYNX}.lower.2;"
            "threshold.claims.0.kind == 'regimes'",
        ),
        ("", f"threshold.{LYNX}.skeleton.period > 6; threshold.{LYNX}.skeleton.period < 9.5"),
        ("=1", f"threshold.{LYNX}.skeleton.kind == 'equilibrium'"),
        ("", "threshold.sentence has \"is that of 'all together', sharing the upper\""),
    ],
    "interactions": [
        ("", "spectrum.cross_correlation.0.best_correlation < spectrum.cross_correlation.0.chance"),
        ("", "var.A.0.1 < 0; var.A.1.0 > 0; var.sentence has 'No series has a clear effect'"),
        (f"={YES}", "var.A.0.1 < -0.5; var.effect_p.1.0 > 0.05; var.effect_p.0.1 > 0.05"),
        ("", "var.period.low > 10"),
        ("tab_7", "var.sentence has 's higher didinium'; var.sentence has 's lower paramecium'"),
        ("earlier earlier", ""),
    ],
    "chaos": [
        ("=3.2", "live.observed.N.-2 < 0.52; live.observed.N.-1 > 0.79"),
        ("", "dynamics.long_run.period == 2; dynamics.equilibria.0.multipliers.0.0 < -1"),
        ("=3.5", "live.observed.N.-1 > 0.49; live.observed.N.-3 < 0.39; live.observed.N.-5 > 0.49"),
        ("raise_finely", ""),
        ("", "dynamics.scan.bifurcations.3.steps == 8"),
        ("", "dynamics.scan.long_run.15.chaotic; dynamics.scan.long_run.28.period == 3"),
        ("", "dynamics.scan.bifurcations.2.steps == 4; dynamics.sentence has 'is chaotic'"),
    ],
    "delays": [
        ("=1.2", "start.highest.N < 100.1; live.highest.N > 120; live.observed.N.-1 > 99"),
        ("=2", "live.highest.N > 200"),
        ("", "dynamics.scan.bifurcations.0.kind == 'Hopf'"),
        ("", "spectrum.claims.0.kind == 'cycle'; spectrum.series.adults.period < 42"),
        ("fit", "fit.parameters.tau > 14; fit.parameters.tau < 16"),
        ("", ""),
    ],
    "noise": [
        ("", ""),
        ("", ""),
        ("", "spectrum.series.site_b.red_noise_p > 0.05"),
        ("", ""),
        ("", "spectrum.series.site_c.period > 7.9; spectrum.series.site_c.period < 8.1"),
        ("", "cycle.sentence has 'no clear cycle'; cycle.period < 6"),
        ("", "wavelet.series.site_d.confirmed.45; wavelet.series.site_d.confirmed.72 == false"),
    ],
    "extinction": [
        ("=0.05", "live.observed.N.-1 > 99"),
        ("", "simulate.risk.N.-1 > 0.1; simulate.bands.N.q5.-1 > 25"),
        ("=1000", "simulate.risk.N.-1 > 0.6"),
        ("", "simulate.risk.N.-1 < 0.005"),
        ("", "simulate.risk.N.-1 < 0.04; simulate.risk.N.25 > 0.005"),
        ("", "simulate.bands.N.q50.-1 < 10"),
        ("", ""),
    ],
}


def act(state, step, action):
    """What the action's key does in the workbench."""
    if action in SEARCHES:
        state.start_search(SEARCHES[action])
    elif action in NUDGES:
        state.change(values.nudged(state.setup, state.selected, NUDGES[action]))
    elif action[0] == "=" and state.page == "live":
        state.change(values.typed(state.setup, state.selected, action[1:]))
    elif action[0] == "=":
        option = step.select.replace("-", "_")
        state.set_form(state.page, {**state.form(state.page), option: action[1:]})
    elif action in ("beyond", "populations"):
        state.toggle(action)
    elif action == "next_plot":
        state.plot = offered(state)[offered(state).index(state.plot) + 1]
    elif action == "earlier":
        state.change(state.setup.shifted(-1))
    elif action == "run":
        state.run(state.page)
    else:
        state.go({"history": "history", "tab_7": "var"}[action])
    state.actions_taken.append(action)


@pytest.mark.parametrize("name", LESSONS)
def test_a_learner_reaches_the_end(name, state_on, finish):
    lesson, state = LESSONS[name], state_on()
    state.teaching = True
    progress = LessonProgress(lesson, state, dict.fromkeys(ACTIONS, "Right"), lambda: state.plot)

    def settle():
        page = state.page
        if page in NAMES and not analysis(page).divisible and not progress.result(page):
            state.run(page)
        finish(state)
        progress.check_progress()

    def check_screen(text):
        assert UNKNOWN not in text and len(textwrap.wrap(text, 78)) <= 4, text
        if state.page == "live":
            assert FIGURES[state.plot](state) or (state.plot == "progress" and not progress.done)
        elif progress.figure and progress.result(state.page):
            assert figure_titled(state.report(state.page), progress.figure)

    for place, (step, (actions, claims)) in enumerate(zip(lesson.steps, STEPS[name], strict=True)):
        progress.enter(place)
        settle()
        question = step.question
        assert not progress.done
        check_screen(progress.text((*step.text, " ", *(question.ask if question else ()))))
        if question:
            progress.answer(question.choices[0] if question.choices else "2")
        for action in actions.split():
            assert not progress.done
            for _ in range(20 if action.endswith("*") else 1):
                if not progress.done:
                    act(state, step, action.removesuffix("*"))
                    settle()
        settle()
        assert progress.done, step.title
        check_screen(progress.step_work.found)
        assert (progress.step_work.right is None) == (not question or question.kind == "words")
        for claim in map(condition, filter(None, claims.split(";"))):
            assert claim.holds(progress.lookup), (step.title, claim.sides(progress.lookup))
    assert lesson.recap and sum(bool(step.question) for step in lesson.steps) >= 2


@pytest.mark.parametrize("name", LESSONS)
def test_no_result_is_typed_into_the_prose(name):
    for step in LESSONS[name].steps:
        texts = [step.text, step.done, *(case.done for case in step.case)]
        prose = " ".join(piece for each in texts for piece in each if isinstance(piece, str))
        assert not re.search(r"\d", re.sub(r"\b19\d\ds?|\b[A-Za-z]\d|\(1 - N\)", "", prose)), prose


def test_the_made_up_counts_are_what_their_lesson_says():
    year, *sites = np.loadtxt(LIBRARY / "noise.csv", delimiter=",", skiprows=1).T
    draws, wave = np.random.default_rng(0).normal(size=(3, 124)), np.sin(2 * np.pi * year / 8)
    made = [
        draws[0, 4:],
        np.convolve(draws[0], np.ones(5) / 5, "valid"),
        draws[1, 4:] + wave,
        draws[2, 4:] + 2 * wave * (year <= 60),
    ]
    assert np.array(sites) == pytest.approx(100 + 15 * np.array(made), abs=0.5)
    shown, question = sites[0][:45], LESSONS["noise"].steps[0].question
    peaks = np.flatnonzero((shown[1:-1] > shown[:-2]) & (shown[1:-1] > shown[2:]))
    assert question.is_right(np.diff(peaks).mean(), question.answer)


@pytest.mark.parametrize("span", [14.0, 20.5, 33.0])
def test_an_average_is_over_whole_cycles(span):
    time = np.linspace(0, span, 601)
    assert cycle_average(time, np.exp(np.sin(time))) == pytest.approx(np.i0(1), rel=1e-3)
    assert cycle_average(time, time) == pytest.approx(span / 2)
