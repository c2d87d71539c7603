"""A match belongs to the model that it was made for."""

from dataclasses import replace
from pathlib import Path

import pytest

from trapline.engine import load_model, parse_model
from trapline.engine.problem.binding.matching import applies, match
from trapline.tui.state.autosave import Autosave
from trapline.tui.state.comparing import candidates, first_ticks, without_common_series, words_in
from trapline.tui.state.matches import lost_series, recalled, switched

PAIR = "dN/dt = {}*N\ndP/dt = -P\nN(0) = 1\nP(0) = 2\n"
NAMED = PAIR + 'observe cold = N\nobserve "warm" = P # as counted'
SWAPPED = {"cold": "warm", "warm": "cold"}
STRAIGHT = {"cold": "cold", "warm": "warm"}


@pytest.fixture
def state(state_on):
    Path("cw.csv").write_text("day,cold,warm\n0,9,10\n2,17,40\n4,29,165\n6,50,300\n")
    return state_on("cw.csv")


def use(state, text, name, mapping=None, t0=None, formerly=""):
    state.change(switched(state.setup, parse_model(text, name), "", state.matches, formerly))
    if mapping:
        state.change(state.setup.with_mapping(mapping, t0))
    return state.setup


def test_each_model_keeps_its_own_match_and_start_also_in_a_saved_session(state, state_on):
    use(state, NAMED.format(1), "plain")
    use(state, NAMED.format(2), "swapped", SWAPPED, -1.0)
    assert use(state, NAMED.format(3), "new").pairs == STRAIGHT
    autosave, again = Autosave(state), state_on()
    autosave.save_as(Path("work.trapline"))
    autosave.close()
    Autosave(again).open(Path("work.trapline"))
    for each in (state, again):
        plain, swapped = use(each, NAMED.format(1), "plain"), use(each, NAMED.format(2), "swapped")
        assert (plain.pairs, plain.t0, swapped.pairs, swapped.t0) == (STRAIGHT, None, SWAPPED, -1)


def test_an_edit_takes_the_match_and_the_older_equations_keep_theirs(state):
    use(state, NAMED.format(1), "mine")
    use(state, NAMED.format(2), "mine", SWAPPED)
    assert use(state, NAMED.format(3), "renamed", formerly="mine").pairs == SWAPPED
    assert use(state, NAMED.format(1), "mine").pairs == STRAIGHT


def test_another_models_match_only_fills_what_is_unmatched(state):
    use(state, PAIR.format(1), "states", {"N": "warm", "P": "cold"})
    assert use(state, NAMED.format(1), "named").pairs == STRAIGHT
    assert use(state, PAIR.format(2), "same names").pairs == {"N": "warm", "P": "cold"}
    half = use(state, PAIR.format(1) + "observe N = N\nobserve warm = P", "half")
    assert half.pairs == {"warm": "warm"} and half.needs_matching
    offered = candidates(state.models, [])
    use(state, PAIR.format(1), "states")
    ticks = first_ticks(state.setup, [each for each in offered if each.source], state.matches)
    assert ticks == []  # Some built-in models also call their states N and P.


def test_a_match_outlasts_groups_and_the_loss_of_its_series(state):
    one = "dN/dt = r*N\nobserve cold = N\nN(0) = 1\nr = 0.3"
    first = use(state, one, "one", {"cold": "warm"})
    assert use(state, f"{one} each", "each").groups
    assert use(state, one, "one").same_fit(first)
    for series, meets in ((("cold",), "cold"), ((), "warm")):
        chosen = state.setup.with_choice(replace(first.choice, series=series))
        state.change(recalled(chosen, state.matches))
        assert state.setup.pairs == {"cold": meets}
        assert ("was matched to warm" in lost_series(state.setup, state.matches)) == bool(series)


@pytest.mark.parametrize("page", ["compare", "forecast"])
def test_each_ticked_model_meets_its_own_series(state, page):
    driven = "input rain\ndN/dt = rain*N\nobserve cold = N\nN(0) = 1"
    setups = [
        use(state, NAMED.format(1), "plain"),
        use(state, NAMED.format(2), "swapped", SWAPPED),
        use(state, NAMED.format(3), "half", {"cold": "warm"}),
        use(state, PAIR.format(1), "states", {"N": "warm", "P": "cold"}),
        use(state, driven, "wet", {"cold": "cold", "rain": "warm"}),
        use(state, driven, "dry", {"cold": "warm", "rain": "cold"}),
    ]
    own = {each.label: each for each in candidates(state.models, [])}
    state.set_form(page, {"models": ",".join(own[each.model.name].word() for each in setups)})
    given, form = state.request(page)

    def meets(model, mapping):
        usable = {a: b for a, b in mapping.items() if applies(model, given.record, a, b)}
        pairs = match(model, given.record, usable)[1]
        return [pairs.get(n) for n in model.observations], [usable[n] for n in model.inputs]

    for word, setup in zip(words_in(form), setups, strict=True):
        assert meets(load_model(word), given.mapping) == meets(setup.model, setup.mapping)
    apart = without_common_series(state.setup, [own["wet"], own["dry"]], state.matches)
    assert apart == "wet is matched to cold; dry is matched to warm"
    assert not without_common_series(state.setup, [own["wet"], own["plain"]], state.matches)
