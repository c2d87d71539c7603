"""Copy as command is tested by running the command."""

import shlex
from dataclasses import replace

import numpy as np
import pytest

from trapline.engine import InputError, parse_model
from trapline.tui.analyses import NAMES, analysis
from trapline.tui.state.commands import apply_command, command_on_screen
from trapline.tui.state.editing import values


@pytest.fixture
def repeated(trapline):
    def run(state):
        ran = trapline("", *shlex.split(command_on_screen(state).line)[1:], "--json")
        assert ran.status == 0, ran.stderr
        return ran.json

    return run


@pytest.fixture
def mine(state_on, field_counts):
    state = state_on(str(field_counts), years="1902:1918")
    state.change(state.setup.with_mapping({"hare": "Vole", "lynx": "[red]Fox[/]"}, 1901.5))
    return state


def test_values_shifts_and_matching_are_repeated(mine, repeated):
    mine.scatter()
    mine.change(values.fixed_or_freed(mine.setup.shifted(1), "a"))
    mine.set_form("fit", {"loss": "log"})
    assert not command_on_screen(mine).files
    assert repeated(mine)["error"] == pytest.approx(mine.simulation.error, rel=1e-5)


def test_a_fit_of_edited_equations_is_repeated(mine, repeated, finish):
    text = mine.setup.model.text.replace("a*H", "a*H*(1 - H/K)") + "\nK = 500 in [100, 900]"
    mine.change(mine.setup.with_model(parse_model(text, "mine")))
    mine.start_search("local")
    finish(mine)
    assert command_on_screen(mine).line.startswith("trapline fit ")
    assert repeated(mine)["parameters"] == pytest.approx(mine.setup.model.values, rel=1e-9)


def test_it_does_not_trust_a_file_that_has_changed(mine, repeated, field_counts):
    field_counts.write_text(field_counts.read_text().replace("1905,", "1905,1"))
    assert repeated(mine)["error"] == pytest.approx(mine.simulation.error, rel=1e-5)


def test_an_analysis_is_repeated_as_it_was_run(mine, repeated, finish):
    mine.change(mine.setup.with_choice(replace(mine.setup.choice, transform="sqrt")))
    mine.set_form("cycle", {"period": "10", "trend": "1"})
    mine.go("cycle")
    mine.run("cycle")
    finish(mine)
    mine.set_form("cycle", {})
    shown = mine.results["cycle"].report.data["series"]["Vole"]["amplitude"]
    assert repeated(mine)["series"]["Vole"]["amplitude"] == pytest.approx(shown)


@pytest.mark.parametrize("name", NAMES)
def test_every_example_sets_up_its_page_and_comes_back(state_on, name):
    state, other = state_on(), state_on("flu")
    apply_command(state, analysis(name).example)
    apply_command(other, command_on_screen(state).line)
    assert state.page == other.page == name
    assert command_on_screen(other) == command_on_screen(state)
    assert set(analysis(name).example.split()[:3]) <= set(command_on_screen(state).line.split())


def test_a_command_without_a_page_is_refused(state_on):
    with pytest.raises(InputError, match="no page"):
        apply_command(state_on(), "trapline learn")


def test_a_model_is_opened_or_run_without_data(state_on, repeated, finish):
    state = state_on("flu")
    apply_command(state, "trapline models hlct")
    assert (state.page, state.setup.title) == ("live", "hlct on leigh, 1875–1903")
    apply_command(state, "trapline simulate sir --until 4 --step 1")
    state.run("simulate")
    finish(state)
    shown = state.results["simulate"].report.data
    assert repeated(state)["time"] == shown["time"].tolist() == [0, 1, 2, 3, 4]


def test_a_second_map_reaches_the_screen_as_replicates(state_on, field_counts, repeated):
    state = state_on(str(field_counts))
    maps = ["--map", "hare=Vole", "--map", "hare=[red]Fox[/]"]
    apply_command(state, shlex.join(["trapline", "simulate", "hlct", str(field_counts), *maps]))
    (name,) = state.setup.pairs.values()
    parts = state.setup.whole.select("Vole", "[red]Fox[/]").series.values()
    assert np.nansum(state.setup.record.series[name]) == pytest.approx(np.nansum(list(parts)))
    assert repeated(state)["error"] == pytest.approx(state.simulation.error, rel=1e-5)
