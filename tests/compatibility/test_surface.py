"""Nothing that has been released is lost. After adding to the surface, run `surface.py`."""

import importlib.util
import json
from copy import deepcopy
from dataclasses import make_dataclass
from pathlib import Path

import pytest

from trapline.data import load
from trapline.engine import load_model, simulate

spec = importlib.util.spec_from_file_location("surface", Path(__file__).with_name("surface.py"))
surface = importlib.util.module_from_spec(spec)
spec.loader.exec_module(surface)

RELEASED = json.loads(surface.SNAPSHOT.read_text())


def test_nothing_released_is_lost():
    lost = surface.losses(RELEASED, surface.collect())
    assert not lost, "\n".join(lost)


def test_the_loss_is_peak_unless_another_is_given():
    model, record = load_model("lotka-volterra"), load("textbook")
    assert simulate(model, record).error == simulate(model, record, loss="peak").error


@pytest.mark.parametrize(
    ("group", "entry"),
    [
        ("trapline.engine", "fit"),
        ("trapline.engine", "InputError is a ValueError"),
        ("fit()", "fit().verdict.fate.kind"),
        ("commands", "cycle"),
        ("trapline fit", "--starts VALUE"),
        ("trapline fit", "--method line"),
        ("fit --json", ".verdict.sustained"),
        ("action ids", "scatter"),
        ("settings", 'theme = "light"'),
    ],
)
def test_a_lost_entry_is_found_and_stays_in_the_snapshot(group, entry):
    less = deepcopy(RELEASED)
    less["entries"][group].remove(entry)
    assert surface.losses(RELEASED, less) == [f"{group}: {entry}"]
    assert surface.losses(less, RELEASED) == []
    assert surface.extended(RELEASED, less) == surface.extended(less, RELEASED) == RELEASED


@pytest.mark.parametrize(
    ("changed", "breaks"),
    [
        (lambda model, record, *, seed=0, jobs=1: 0, False),
        (lambda model, record=None, seed=0: 0, False),
        (lambda model, record: 0, True),
        (lambda record, model, *, seed=0: 0, True),
        (lambda model, data, *, seed=0: 0, True),
        (lambda model, *, record, seed=0: 0, True),
        (lambda model, record, /, *, seed=0: 0, True),
        (lambda model, record, *, seed=1: 0, True),
        (lambda model, record, *, seed: 0, True),
        (lambda model, record, *, seed=0, jobs: 0, True),
    ],
)
def test_a_changed_signature_is_a_loss_if_it_breaks_a_call(changed, breaks):
    old, new = (
        {"entries": {}, "signatures": {"fit": surface.signature(function)}}
        for function in (lambda model, record, *, seed=0: 0, changed)
    )
    assert bool(surface.losses(old, new)) == breaks
    assert surface.extended(old, new) == (old if breaks else new)


def test_a_renamed_field_changes_the_paths_and_a_renamed_class_does_not():
    def paths(name, field):
        inner, outer = make_dataclass(name, [field]), make_dataclass("Result", ["series"])
        inner.__module__ = outer.__module__ = f"trapline.{name}"
        return set(surface.attributes(outer({"lynx": inner(9.6)}), "cycle()", {}))

    assert paths("Wave", "period") == paths("Sinusoid", "period")
    assert paths("Wave", "period") - paths("Wave", "length") == {"cycle().series[].period"}


def test_only_code_counts_as_documented():
    page = "Use `one`.\n\n```sh\ntwo `three`\n```\n\nProse, ``four ` five``, prose and `six`.\n"
    assert surface.code_words(page) == {"one", "sh", "two", "three", "four", "five", "six"}
