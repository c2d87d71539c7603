"""The headless core."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from trapline.data import load
from trapline.engine import InputError, Record, fit, load_model, parse_model, simulate
from trapline.tui.report.content import Axis, Figure, Layer
from trapline.tui.state.editing import values
from trapline.tui.state.editing.template import filled
from trapline.tui.state.editing.template_texts import TEMPLATES
from trapline.tui.state.example import is_answered
from trapline.tui.state.plots.figures import FIGURES
from trapline.tui.state.plots.viewport import Viewport
from trapline.tui.state.setup import default_setup


def test_it_opens_on_dengs_fit(state_on):
    state = state_on(None)
    assert state.setup.title == "hlct on leigh, 1875–1903"
    assert state.simulation.error == pytest.approx(0.98905, abs=1e-5)


def test_data_get_a_model_that_observes_them(state_on):
    assert state_on("flu").setup.model.name == "sir"
    assert state_on(None, "lotka-volterra").setup.record.name == "textbook"


def test_other_names_are_never_matched_by_position(state_on, field_counts):
    state = state_on(str(field_counts))
    assert state.setup.needs_matching and state.simulation is None
    assert [layer.label for layer in FIGURES["series"](state).layers] == ["[red]Fox[/]", "Vole"]
    with pytest.raises(InputError, match="which is which"):
        state.start_search()


def test_a_shift_of_the_hares_turns_the_loop(state_on):
    state = state_on(None)
    assert state.simulation.chirality.data.direction == "clockwise"
    state.change(state.setup.shifted(-1).shifted(-1))
    assert state.setup.choice.shift == ("hare=-2",)
    assert state.simulation.chirality.data.direction == "counter-clockwise"
    assert state.setup.shifted(2).choice.shift == ()


def test_values_are_nudged_within_their_bounds_and_undone(state_on):
    state = state_on()
    state.change(values.bounded(state.setup, "a", "[0.5, 0.56]"))
    state.change(values.nudged(state.setup, "a", 1.05))
    assert state.setup.model.values["a"] == 0.56
    with pytest.raises(InputError, match="at its bound"):
        values.nudged(state.setup, "a", 1.05)
    for text in ("0.7", "nan", "many"):
        with pytest.raises(InputError):
            values.typed(state.setup, "a", text)
    state.undo()
    state.undo()
    assert state.setup.model == load_model("lotka-volterra")
    state.redo()
    assert state.setup.model.parameter("a").bounds == (0.5, 0.56)


@pytest.mark.parametrize("bounds", ["-3:3", "-3:inf"])
def test_a_value_with_bounds_either_side_of_zero_moves_by_5_percent_and_can_cross(state_on, bounds):
    setup = values.typed(values.bounded(state_on().setup, "a", bounds), "a", "0.1")
    assert values.nudged(setup, "a", 1.05).values["a"] == pytest.approx(0.105)
    seen = [0.1]
    while seen[-1] > -0.1 and len(seen) < 150:
        setup = values.nudged(setup, "a", 1 / 1.05)
        seen.append(setup.values["a"])
    assert seen == sorted(seen, reverse=True) and seen[-1] == pytest.approx(1.05 * seen[-2])
    assert values.nudged(setup, "a", 1.05 ** (len(seen) - 1)).values["a"] == pytest.approx(0.1)
    assert values.nudged(values.typed(setup, "a", "0"), "a", 1.05).values["a"] > 0


def test_a_search_gives_the_engines_fit(state_on, finish):
    state = state_on()
    state.set_form("fit", {"loss": "log"})
    state.start_search("local")
    with pytest.raises(InputError, match="Stop it first"):
        state.scatter()
    finish(state)
    expected = fit(load_model("lotka-volterra"), load("textbook"), method="local", loss="log")
    assert state.fit.error == pytest.approx(expected.error, rel=1e-9)
    assert state.setup.model.values == pytest.approx(expected.parameters, rel=1e-9)
    assert state.form("intervals") == {"loss": "log"}
    state.undo()
    assert state.fit is None and state.setup.model == load_model("lotka-volterra")


@pytest.mark.parametrize("ending", ["stop", "kill"])
def test_a_search_cut_short_keeps_its_best(state_on, finish, ending):
    state = state_on()
    before = state.simulation.error
    state.set_form("fit", {"starts": "1000000"})
    state.start_search()
    finish(state, until=lambda: state.trace and state.trace.step.error < 0.9 * before)
    state.stop() if ending == "stop" else state.search._job.worker.process.kill()
    finish(state)
    assert state.fit.stopped and state.fit.error < 0.9 * before
    assert state.results["fit"].report.data["converged"] is False
    assert ("died" in state.fit.summary) == (ending == "kill")


def test_a_diverging_model_is_a_message(state_on, finish):
    state = state_on()
    text = "hare' = k*hare^2\nhare(0) = 30\nk = 1"
    state.change(state.setup.with_model(parse_model(text), ""))
    assert "equation for hare" in state.error_message
    assert (
        FIGURES["series"](state).layers and FIGURES["section"](state).title == "Error along hare0"
    )
    state.start_search("local")
    finish(state)
    assert "cannot start from these values" in state.results["fit"].failure
    assert not state.history


def test_a_result_goes_stale_only_with_what_it_used(state_on, finish):
    state = state_on()
    state.run("spectrum")
    finish(state)
    result = state.results["spectrum"]
    state.scatter()
    assert result.report and state.is_current("spectrum", result)
    state.change(state.setup.shifted(1))
    assert not state.is_current("spectrum", result)


@given(
    st.lists(
        st.text(st.characters(categories=("L", "N", "P", "S")), min_size=1, max_size=6),
        min_size=1,
        max_size=2,
        unique_by=str.casefold,
    ),
    st.sampled_from([each for each in TEMPLATES if each.name not in ("input", "groups")]),
)
def test_a_new_model_observes_series_of_any_name(names, template):
    record = Record(
        np.arange(8), {name: 2 + np.sin(np.arange(8) + i) for i, name in enumerate(names)}
    )
    model = parse_model(filled(template, replace(default_setup(), record=record)))
    assert len(set(model.observations) & set(names)) >= min(len(names), len(template.series))
    assert math.isfinite(simulate(model, record).error)


def test_the_cursor_reads_counts_and_lines_and_zoom_follows_it():
    years = np.arange(1900.0, 1909.0)
    layers = [
        Layer("line", [1900, 1908], [0, 80], "model"),
        Layer("points", years, years - 1899, "n"),
    ]
    figure = Figure("", layers, Axis("year"))
    view = Viewport().placed(figure, 1902.2, 0).stepped(figure, 1)
    assert view.reading(figure) == "year 1903: n 4, model 30"
    assert view.zoomed(1).applied(figure).x.limits == pytest.approx((1901, 1905), abs=0.2)


def test_zeros_reach_the_loss(state_on, tmp_path):
    path = tmp_path / "zero.csv"
    path.write_text("year,hare,lynx\n1900,30,4\n1901,47,0\n1902,70,10\n1903,77,35\n")
    setup = state_on(str(path)).setup
    setup = setup.with_choice(replace(setup.choice, zeros="missing"))
    assert setup.problem("log").counts.size == 7


def test_the_example_is_answered_only_where_the_catch_and_the_animals_turn_apart(state_on):
    assert is_answered(state_on(None).simulation)
    assert not is_answered(state_on("textbook").simulation)
