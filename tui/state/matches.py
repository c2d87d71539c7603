"""Which series each model was matched to. A match belongs to the model that it was made for."""

from dataclasses import replace

from trapline.data.sessions.parts import Match
from trapline.engine.models.model import Model
from trapline.engine.problem.binding.splitting import BY_SERIES
from trapline.tui.state.setup import Setup

Matches = tuple[Match, ...]
"""The latest first."""


def keeping(matches: Matches, setup: Setup) -> Matches:
    """With this setup's match in place of its model's earlier one on these data."""
    if setup.alone:
        return matches
    model = setup.model
    new = Match(model.name, _equations(model), setup.source, setup.choice.by, setup.mapping)
    same = [each for each in matches if replace(each, mapping=new.mapping, t0=None) == new]
    # A match outlasts a time in which its series is left out of the data.
    if same and _mapped(setup, same[0]).mapping == setup.mapping:
        new = same[0]
    return (replace(new, t0=setup.t0), *(each for each in matches if each not in same))


def switched(
    setup: Setup, model: Model, source: str, matches: Matches, formerly: str = ""
) -> Setup:
    """With another model, set against the data as it last was.

    Equations that are an edit of the model named `formerly` take that model's match.
    """
    new = replace(setup, mapping={}).with_model(model, source)
    own = next((each for each in _own(new, matches, formerly) if each.data == setup.source), None)
    if own and not setup.alone:
        if own.t0 is None or own.t0 <= setup.record.time[0]:
            new = replace(new, t0=own.t0)
        if {own.by, setup.choice.by} == {"", BY_SERIES}:
            regrouped = replace(new, choice=replace(new.choice, by=own.by))
            new = regrouped if _mapped(regrouped, own).pairs else new
    return recalled(new.with_groups(), matches, formerly)


def recalled(setup: Setup, matches: Matches, formerly: str = "") -> Setup:
    """With its model's own match. Those of other models only fill what that leaves unmatched."""
    own = next(
        (each for each in _own(setup, matches, formerly) if each.by == setup.choice.by), None
    )
    setup = _mapped(setup, own) if own else setup
    if not setup.needs_matching:
        return setup
    model, filled = setup.model, setup
    for name, series in (pair for each in matches for pair in each.mapping.items()):
        met = _met(filled)
        if name in (*model.observations, *model.inputs) and name not in met:
            wider = replace(filled, mapping={**filled.mapping, name: series}).with_model(model)
            filled = wider if _met(wider).items() > met.items() else filled
    # Half a match would go unasked about.
    whole = len(filled.pairs) >= min(len(model.observations), len(setup.record.series))
    return filled if whole else setup


def lost_series(setup: Setup, matches: Matches) -> str:
    """A warning, if the series that the model was matched to has gone and another has its place."""
    own = (each for each in _own(setup, matches, "") if each.data == setup.source)
    for name, series in next((each.mapping for each in own), {}).items():
        if not setup.choice.by and (now := _met(setup).get(name, series)) != series:
            return (
                f"{setup.model.name} was matched to {series}, which is not among the chosen "
                f"series. It now meets {now}."
            )
    return ""


def _own(setup: Setup, matches: Matches, formerly: str) -> list[Match]:
    """The matches made under this model's name: on these data first, then with these equations."""
    name, equations = formerly or setup.model.name, _equations(setup.model)
    return sorted(
        (each for each in matches if each.model == name),
        key=lambda each: (each.data != setup.source, not formerly and each.equations != equations),
    )


def _equations(model: Model) -> str:
    return " ".join(model.formulas)


def _mapped(setup: Setup, match: Match) -> Setup:
    return replace(setup, mapping=match.mapping).with_model(setup.model)


def _met(setup: Setup) -> dict[str, str]:
    return setup.pairs | {name: each for name, each in setup.input_series.items() if each}
