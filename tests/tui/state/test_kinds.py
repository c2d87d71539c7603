"""Groups, noise and inputs on the first page, and the template of each kind."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from trapline.engine import fit, parse_model
from trapline.engine.problem.simulation import simulate_problem
from trapline.tui.state.editing import values
from trapline.tui.state.editing.drafts import shortened, with_exact_values
from trapline.tui.state.editing.template import filled, template_match, templates_for
from trapline.tui.state.editing.template_texts import TEMPLATES
from trapline.tui.state.plots.figures import FIGURES, offered
from trapline.tui.state.plots.groups import panels

RATES = {"warm": 1.5, "cool": 1.1}
WALK = "N(t+1) = g*N\nnoise N ~ lognormal(s)\ng = 1 fixed\ns = 0.2\nN(0) = 10\n"


def write(name, *lines):
    Path(name).write_text("\n".join(lines))
    return name


def flasks():
    rows = [f"{k},{name},{2 * g**k}" for name, g in RATES.items() for k in range(8)]
    return write("flasks.csv", "day,flask,cells", *rows)


def awkward():
    """Months, a zero, a gap, and names that a model cannot use as they are."""
    rows = [f"{2000 + k / 12:.4f},{k % 5 * 3 if k != 7 else ''},{k % 3}" for k in range(20)]
    return write("awkward.csv", "year,Field vole,r", *rows)


@pytest.mark.parametrize(
    ("source", "choice", "left_out"),
    [
        (lambda: "textbook", {}, set()),
        (awkward, {}, set()),
        (flasks, {"by": "flask"}, {"input", "noise", "priors"}),
    ],
)
def test_every_template_on_offer_runs_against_the_record(state_on, source, choice, left_out):
    setup = state_on(source(), **choice).setup
    assert {t.name for t in TEMPLATES} - {t.name for t in templates_for(setup)} == left_out
    for template in templates_for(setup):
        new = replace(setup, mapping=template_match(template, setup))
        new = new.with_model(parse_model(filled(template, setup))).with_groups()
        assert all(new.input_series.values())
        assert bool(new.groups) == bool(choice or template.name == "groups")
        assert math.isfinite(simulate_problem(new.problem("peak"), quick=True).error), template.name


def test_the_seasonal_and_noise_templates_recover_their_values_without_a_warning(state_on):
    time, named = np.arange(48) / 12, {each.name: each for each in TEMPLATES}

    def rate(t, n):
        return 4 * n * (1 - n / (200 + 120 * np.cos(2 * np.pi * (t - 0.3))))

    seasons = solve_ivp(rate, [0, 4], [80], t_eval=time, rtol=1e-9).y[0]
    luck, chance = [100.0], np.random.default_rng(0).normal(size=(2, 48))
    for each in chance[0, 1:]:
        luck.append(luck[-1] * math.exp(0.6 * (1 - luck[-1] / 200) + 0.2 * each))
    for name, counts, known, within in (
        ("seasonal", seasons * np.exp(1e-3 * chance[1]), {"period": 1, "swing": 0.6}, 0.01),
        ("noise", luck * np.exp(0.1 * chance[1]), {"process": 0.2, "K": 200}, 0.3),
    ):
        rows = (f"{2000.5 + t:.6f},{n}" for t, n in zip(time, counts, strict=True))
        setup = state_on(write("d.csv", "year,N", *rows)).setup
        found = fit(parse_model(filled(named[name], setup)), setup.record)
        assert {n: found.model.values[n] for n in known} == pytest.approx(known, rel=within)
        assert not found.warnings


def test_groups_that_a_template_brought_do_not_block_the_next(state_on):
    setup, named = state_on().setup, {each.name: each for each in TEMPLATES}
    for name in ("groups", "noise", "groups", "predator-prey"):
        assert named[name] in templates_for(setup)
        setup = setup.with_model(parse_model(filled(named[name], setup))).with_groups()
        assert len(setup.problem("peak").parts) == (2 if name == "groups" else 0)


def test_each_group_has_its_own_values_and_panel(state_on):
    model = write("m.model", "N(t+1) = g*N", "observe cells = N", "g = 1.1 each", "N(0) = 2 shared")
    state = state_on(flasks(), model, by="flask")
    assert state.setup.values == {"g[warm]": 1.1, "g[cool]": 1.1, "N0": 2}
    state.change(values.typed(state.setup, "g[warm]", "1.5"))
    assert state.simulation.error < 1e-9
    warm, cool = panels(state)
    assert (warm.title, cool.title) == tuple(RATES)
    ghost, line, _ = warm.layers
    assert (ghost.y[-1], line.y[-1]) == pytest.approx((2 * 1.1**7, 2 * 1.5**7))
    assert not {"phase", "orbit"} & set(offered(state))  # One flask against another means nothing.


def test_the_editor_rounds_a_groups_value_and_gives_it_back():
    exact = parse_model("N' = r*N\nr = 0.123456789123 each\nr[a] = 0.987654321987\nN(0) = 1")
    text = shortened(exact).text
    assert "0.123457" in text and "r[a] = 0.987654\n" in text
    assert with_exact_values(parse_model(text), exact) == exact


def test_a_random_walk_is_drawn_with_its_known_spread(state_on):
    counts = [10, 12, "", 27, 20, 22]
    data = write("d.csv", "year,N", *(f"{2000 + k},{n}" for k, n in enumerate(counts)))
    state = state_on(data, write("m.model", WALK))
    band, line, *_ = FIGURES["series"](state).layers
    # Between two exact counts, the logarithm is a Brownian bridge.
    assert line.y[2] == pytest.approx(18, rel=1e-3)
    assert math.log(band.y2[2] / 18) == pytest.approx(1.96 * 0.2 / math.sqrt(2), rel=1e-2)
    last = FIGURES["residuals"](state).layers[-1].y[-1]
    assert last == pytest.approx(math.log(20 / 22) / 0.2, rel=1e-3)
    state.change(replace(state.setup, alone=25.0))
    band = FIGURES["series"](state).layers[0]
    assert np.log(band.y2[-1] / band.y[-1]) == pytest.approx(2 * 1.645 * 0.2 * 5, rel=0.2)
    assert FIGURES["skeleton"](state).title == "Series, without noise"


def test_a_run_with_no_cycle_is_given_no_direction(state_on):
    state = state_on(model="competition")
    state.toggle_data()
    assert (FIGURES["phase"](state).note, FIGURES["orbit"](state).title) == ("", "Orbit")
