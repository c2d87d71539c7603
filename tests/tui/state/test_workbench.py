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
from trapline.tui.state import values
from trapline.tui.state.figures import FIGURES
from trapline.tui.state.template import template
from trapline.tui.state.viewport import Viewport


def test_it_opens_on_dengs_fit(bench_on):
    bench = bench_on(None)
    assert bench.setup.title == "hlct on leigh, 1875–1903"
    assert bench.simulation.error == pytest.approx(0.98905, abs=1e-5)


def test_data_get_a_model_that_observes_them(bench_on):
    assert bench_on("flu").setup.model.name == "sir"
    assert bench_on(None, "lotka-volterra").setup.record.name == "textbook"


def test_other_names_are_never_matched_by_position(bench_on, field_counts):
    bench = bench_on(str(field_counts))
    assert bench.setup.needs_matching and bench.simulation is None
    assert [layer.label for layer in FIGURES["series"](bench).layers] == ["[red]Fox[/]", "Vole"]
    with pytest.raises(InputError, match="which is which"):
        bench.start_search()


def test_a_shift_of_the_hares_turns_the_loop(bench_on):
    bench = bench_on(None)
    assert bench.simulation.chirality.data.direction == "clockwise"
    bench.change(bench.setup.shifted(-1).shifted(-1))
    assert bench.setup.choice.shift == ("hare=-2",)
    assert bench.simulation.chirality.data.direction == "counter-clockwise"
    assert bench.setup.shifted(2).choice.shift == ()


def test_values_are_nudged_within_their_bounds_and_undone(bench_on):
    bench = bench_on()
    bench.change(values.bounded(bench.setup, "a", "[0.5, 0.56]"))
    bench.change(values.nudged(bench.setup, "a", 1.05))
    assert bench.setup.model.values["a"] == 0.56
    with pytest.raises(InputError, match="at its bound"):
        values.nudged(bench.setup, "a", 1.05)
    for text in ("0.7", "nan", "many"):
        with pytest.raises(InputError):
            values.typed(bench.setup, "a", text)
    bench.undo()
    bench.undo()
    assert bench.setup.model == load_model("lotka-volterra")
    bench.redo()
    assert bench.setup.model.parameter("a").bounds == (0.5, 0.56)


def test_a_value_with_bounds_either_side_of_zero_can_cross_it(bench_on):
    setup = values.typed(values.bounded(bench_on().setup, "a", "-1:1"), "a", "0.01")
    assert values.nudged(setup, "a", 1 / 1.05).model.values["a"] < 0


def test_a_search_gives_the_engines_fit(bench_on, finish):
    bench = bench_on()
    bench.fill("fit", {"loss": "log"})
    bench.start_search("local")
    with pytest.raises(InputError, match="Stop it first"):
        bench.scatter()
    finish(bench)
    expected = fit(load_model("lotka-volterra"), load("textbook"), method="local", loss="log")
    assert bench.fit.error == pytest.approx(expected.error, rel=1e-9)
    assert bench.setup.model.values == pytest.approx(expected.parameters, rel=1e-9)
    assert bench.form("intervals") == {"loss": "log"}
    bench.undo()
    assert bench.fit is None and bench.setup.model == load_model("lotka-volterra")


@pytest.mark.parametrize("ending", ["stop", "kill"])
def test_a_search_cut_short_keeps_its_best(bench_on, finish, ending):
    bench = bench_on()
    before = bench.simulation.error
    bench.fill("fit", {"starts": "1000000"})
    bench.start_search()
    finish(bench, until=lambda: bench.standing and bench.standing.step.error < 0.9 * before)
    bench.stop() if ending == "stop" else bench.search._job.worker.process.kill()
    finish(bench)
    assert bench.fit.stopped and bench.fit.error < 0.9 * before
    assert bench.results["fit"].report.data["converged"] is False
    assert ("died" in bench.fit.summary) == (ending == "kill")


def test_a_diverging_model_is_a_message(bench_on, finish):
    bench = bench_on()
    text = "hare' = k*hare^2\nhare(0) = 30\nk = 1"
    bench.change(bench.setup.with_model(parse_model(text), ""))
    assert "equation for hare" in bench.fault
    assert (
        FIGURES["series"](bench).layers and FIGURES["section"](bench).title == "Error along hare0"
    )
    bench.start_search("local")
    finish(bench)
    assert "cannot start from these values" in bench.results["fit"].failure
    assert not bench.history


def test_a_result_goes_stale_only_with_what_it_used(bench_on, finish):
    bench = bench_on()
    bench.run("spectrum")
    finish(bench)
    result = bench.results["spectrum"]
    bench.scatter()
    assert result.report and bench.is_current("spectrum", result)
    bench.change(bench.setup.shifted(1))
    assert not bench.is_current("spectrum", result)


@given(
    st.lists(
        st.text(st.characters(categories=("L", "N", "P", "S")), min_size=1, max_size=6),
        min_size=1,
        max_size=2,
        unique_by=str.casefold,
    )
)
def test_a_new_model_observes_series_of_any_name(names):
    record = Record(
        np.arange(8), {name: 2 + np.sin(np.arange(8) + i) for i, name in enumerate(names)}
    )
    model = parse_model(template(record, record.names))
    assert model.observations == record.names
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


def test_zeros_reach_the_loss(bench_on, tmp_path):
    path = tmp_path / "zero.csv"
    path.write_text("year,hare,lynx\n1900,30,4\n1901,47,0\n1902,70,10\n1903,77,35\n")
    setup = bench_on(str(path)).setup
    setup = setup.with_choice(replace(setup.choice, zeros="missing"))
    assert setup.problem("log").counts.size == 7
