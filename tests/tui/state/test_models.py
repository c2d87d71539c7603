"""The session's own models, a model without data, and what the plots do as a value moves."""

import json
import math
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from trapline.engine import InputError, load_model, parse_model
from trapline.tui.report.scales import scales
from trapline.tui.state.autosave import Autosave
from trapline.tui.state.commands import apply_command, command_on_screen
from trapline.tui.state.editing import values
from trapline.tui.state.editing.drafts import aligned, missing_values, shortened, with_exact_values
from trapline.tui.state.matches import switched
from trapline.tui.state.models import OwnModel, OwnModels
from trapline.tui.state.plots.figures import FIGURES, offered
from trapline.tui.state.runs import natural_span

GROWTH = "dN/dt = {}\nobserve hare = N\nr = 0.5\nN(0) = 3"


def texts(state):
    return {label: each.text for label, each in state.models.labelled()}


def test_neither_an_edit_nor_undo_nor_another_model_loses_equations(state_on, tmp_path):
    state, first, second = state_on(), GROWTH.format("r*N"), GROWTH.format("r - N")
    assert texts(state) == {}
    for text in (first, second):
        state.change(state.setup.with_model(parse_model(text, "mine"), ""))
    state.undo()
    state.change(state.setup.with_model(load_model("hlct"), "hlct"))
    autosave, again = Autosave(state), state_on("flu")
    autosave.save_as(tmp_path / "work.trapline")
    autosave.close()
    Autosave(again).open(tmp_path / "work.trapline")
    assert texts(again) == {"mine": first, "mine-older-1": second}


def test_models_of_one_name_in_format_1_are_all_listed(state_on, tmp_path):
    content = json.loads(
        (Path(__file__).parents[2] / "data/sessions/format-1.trapline").read_text()
    )
    typed = [GROWTH.format("r*N"), GROWTH.format("r - N")]
    for setup, text in zip(content["setups"], typed, strict=True):
        setup.update(model_name="my-model", model_source="", model=text.split("\n"), mapping={})
    (tmp_path / "old.trapline").write_text(json.dumps(content))
    Autosave(state := state_on()).open(tmp_path / "old.trapline")
    assert list(texts(state).values()) == typed


def test_format_1_gives_each_model_its_match(state_on):
    old = shutil.copy(Path(__file__).parents[2] / "data/sessions/format-1.trapline", "old.trapline")
    Autosave(state := state_on()).open(Path(old))
    first = state.setup
    state.change(switched(first, parse_model(GROWTH.format("r*N")), "", state.matches))
    back = switched(state.setup, first.model, "", state.matches)
    assert back.mapping == {"hare": "Vole", "lynx": "Fox"}


def test_comments_on_values_stand_in_a_column():
    text = 'observe "a#" = N  # x\nr = 0.123457  # rate\nK = 5 fixed\nN(0) = 1  # start\n'
    assert aligned(text) == text.replace("= 1  #", "= 1      #") == aligned(aligned(text))


def test_a_model_typed_in_a_lesson_outlives_it(state_on):
    autosave = Autosave(state := state_on())
    autosave.suspend_work()
    state.change(values.nudged(state.setup, "a", 2))
    state.change(state.setup.with_model(parse_model(GROWTH.format("r*N"), "mine"), ""))
    autosave.resume_work()
    assert list(texts(state)) == ["mine"] and not state.teaching


def test_every_missing_value_is_named_at_once():
    assert missing_values("dH/dt = r*H - a*H*P\ndP/dt = -d*P\nd = 1") == ["r", "a", "H(0)", "P(0)"]
    assert missing_values("dH/dt = r*") == missing_values(GROWTH.format("r")) == []


def test_rounded_values_get_their_figures_back_unless_they_were_edited():
    exact = load_model("lotka-volterra").with_values({"a": math.pi, "b": math.e})
    text = shortened(exact).text
    assert "3.14159 " in text
    typed = with_exact_values(parse_model(text.replace("2.71828", "2.7")), exact)
    assert typed.values == exact.values | {"b": 2.7}


@pytest.mark.parametrize("period", [0.05, 3, 700])
def test_a_model_alone_runs_for_a_few_of_its_cycles(period):
    text = f"dx/dt = w*y\ndy/dt = -w*x\nw = {2 * math.pi / period}\nx(0) = 1\ny(0) = 0"
    assert 2.5 <= natural_span(parse_model(text)) / period <= 12


@pytest.mark.parametrize("rate", [0.002, 1, 50])
def test_or_until_it_has_settled(rate):
    span = natural_span(parse_model(f"dN/dt = r*(1 - N)\nr = {rate}\nN(0) = 0"))
    assert 4 <= rate * span <= 20


def test_a_map_alone_takes_whole_steps(state_on):
    state = state_on()
    state.change(state.setup.with_model(parse_model("N(t+1) = r*N\nr = 1.1\nN(0) = 1"), ""))
    state.toggle_data()
    assert state.simulation.states["N"] == pytest.approx(1.1 ** np.arange(51))
    assert all(FIGURES[name](state) for name in offered(state))


def test_a_model_alone_is_solved_drawn_and_repeated(state_on):
    state = state_on()
    apply_command(state, "trapline simulate lotka-volterra --until 30")
    state.go("live")
    assert command_on_screen(state).line == "trapline simulate lotka-volterra --until 30"
    assert {layer.kind for layer in FIGURES["series"](state).layers} == {"line"}
    assert all(FIGURES[name](state) for name in offered(state))
    for start in (state.start_search, lambda: state.run("spectrum")):
        with pytest.raises(InputError, match="needs data"):
            start()
    state.toggle_data()
    assert state.simulation.record.name == "textbook"


def test_a_ghost_stays_on_steady_axes_while_one_value_moves(state_on):
    state = state_on()
    state.toggle_data()
    start, before = state.simulation, {n: scales(FIGURES[n](state)) for n in ("series", "phase")}
    for _ in range(2):
        state.change(values.nudged(state.setup, "H0", 1.01))
        assert {name: scales(FIGURES[name](state)) for name in before} == before
    figure = FIGURES["series"](state)
    assert figure.note == "grey: H0 was 30"
    assert np.array_equal(figure.layers[0].y, start.curve.observed["hare"])
    state.change(values.nudged(state.setup, "H0", 5))
    peak = state.simulation.curve.observed["hare"].max()
    grown = scales(FIGURES["series"](state))[1]
    state.undo()
    assert scales(FIGURES["series"](state))[1] == grown and grown.high > peak
    state.change(state.setup.with_model(load_model("hlct"), "hlct"))
    assert state.ghost is None


@pytest.mark.parametrize("order", ["HL", "LH"])
def test_nullclines_lie_where_each_rate_is_zero(state_on, order):
    text = "dH/dt = H*(1 - H/8 - L)\ndL/dt = L*(H - 2)/2\nH(0) = 4\nL(0) = 1\n"
    text += "".join(f"observe {name.lower()} = {name}\n" for name in order)
    state = state_on()
    state.change(replace(state.setup.with_model(parse_model(text), ""), alone=30.0))
    lines = {layer.label: layer for layer in FIGURES["phase"](state).layers}
    for label, rate in (("h", lambda H, L: 1 - H / 8 - L), ("l", lambda H, L: H - 2)):
        line = lines[f"{label} nullcline"]
        rates = rate(**dict(zip(order, (line.x, line.y), strict=True)))
        assert np.isfinite(rates).sum() > 20 and np.nanmax(np.abs(rates)) < 1e-6


def test_there_are_no_nullclines_where_they_would_move(state_on):
    assert not any("nullcline" in layer.label for layer in FIGURES["phase"](state_on(None)).layers)


def test_the_loop_of_the_data_bears_its_own_years(state_on):
    state = state_on(None)
    record = state.setup.record
    layers = {(layer.kind, layer.label): layer for layer in FIGURES["phase"](state).layers}
    assert np.array_equal(layers["path", "data"].x, record.series["hare"])
    years = layers["labels", ""]
    rows = np.searchsorted(record.time, list(map(float, years.texts)))
    assert len(rows) >= 5 and np.array_equal(years.y, record.series["lynx"][rows])
    state.moment = 10 / 28
    assert FIGURES["phase"](state).layers[-1].texts == ["1885"]
    assert FIGURES["series"](state).title == "Series, year 1885"


def test_a_draft_is_named_as_unsaved_though_its_model_was_used_since(tmp_path):
    path = tmp_path / "mine.model"
    path.write_text("x' = -x\nx(0) = 1\n")
    used = OwnModel.from_text("mine", str(path), path.read_text())
    assert not OwnModels((used,)).unsaved()
    assert "mine" in OwnModels((used, OwnModel("mine", str(path), "x' = -"))).unsaved()
