import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from trapline.data.sessions import store
from trapline.data.sessions.parts import is_session
from trapline.data.sessions.session import Session, read_session, write_session
from trapline.data.storage.json_values import from_json_value, to_json_value
from trapline.engine import InputError, Record

SAMPLE = Path(__file__).parent / "format-1.trapline"
LATEST = SAMPLE.with_name("format-2.trapline")


def test_format_1_gains_its_models_and_loses_nothing(tmp_path):
    old, session = json.loads(SAMPLE.read_text()), read_session(SAMPLE)
    assert [list(each.lines) for each in session.models] == [s["model"] for s in old["setups"]]
    write_session(tmp_path / "new.trapline", session)
    new = json.loads((tmp_path / "new.trapline").read_text())
    for key in old.keys() - {"version", "setups", "history"}:
        assert new[key] == old[key]
    for key in ("setups", "history"):
        assert all(was.items() <= now.items() for was, now in zip(old[key], new[key], strict=True))


def test_an_old_session_is_never_pruned_while_it_holds_a_typed_model(monkeypatch):
    monkeypatch.setattr(store, "MAX_SESSIONS", 0)
    typed, other = store.new_path(), store.new_path()
    write_session(typed, read_session(LATEST))
    write_session(other, replace(read_session(LATEST), models=()))
    store.prune()
    assert typed.exists() and not other.exists()


def test_the_kept_sample_is_read_and_written_unchanged(tmp_path):
    session = read_session(LATEST)
    assert session.records[0].names == ("Fox", "Vole")
    assert np.isnan(session.records[0].series["Vole"][3])
    write_session(tmp_path / "renamed.txt", session)
    assert (tmp_path / "renamed.txt").read_text() == LATEST.read_text()
    assert is_session(tmp_path / "renamed.txt") and not is_session(Path(__file__))


@given(st.text(), st.lists(st.floats(allow_infinity=False), min_size=1, max_size=9))
def test_names_and_numbers_survive_exactly(name, values):
    record = Record(np.arange(len(values)), {name: np.array(values)}, name=name)
    again = from_json_value(Record, json.loads(json.dumps(to_json_value(record), allow_nan=False)))
    assert again.name == name
    np.testing.assert_array_equal(again.series[name], values)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text.replace('"version": 1', '"version": 3'), "newer Trapline"),
        (lambda text: text[:900], "cut short"),
        (lambda text: "[" * 100_000, "not JSON"),
        (lambda text: '{"error": 1}', "not a Trapline session"),
        (lambda text: text.replace('"record": 0', '"record": 7'), "does not hold"),
        (lambda text: text.replace('"time": [', '"time": [1, '), "values for"),
        (lambda text: text.replace('"model_name"', '"name"'), "'name' is not expected"),
        (lambda text: text.replace('"page": "live"', '"page": 3'), "'page' holds the wrong"),
    ],
)
def test_a_bad_session_is_refused_and_left(tmp_path, change, message):
    path, text = tmp_path / "a.trapline", change(SAMPLE.read_text())
    path.write_text(text)
    with pytest.raises(InputError, match=message):
        read_session(path)
    assert path.read_text() == text


@given(st.data())
def test_any_one_value_changed_is_read_or_refused(data):
    content = json.loads(SAMPLE.read_text())
    del content["format"], content["version"]
    holder = content
    while True:
        key = data.draw(
            st.sampled_from(list(holder) if isinstance(holder, dict) else range(len(holder)))
        )
        if not (
            isinstance(holder[key], dict | list) and holder[key] and data.draw(st.integers(0, 3))
        ):
            break
        holder = holder[key]
    holder[key] = data.draw(st.sampled_from([None, True, -1, 10**400, "x", [], [[]], {}, {"a": 1}]))
    try:
        assert from_json_value(Session, content).setups
    except ValueError as error:
        assert str(error)


def test_the_store_tells_open_from_cut_off_from_closed():
    claims = [store.claim(store.new_path()) for _ in range(3)]
    for number, claim in enumerate(claims):
        write_session(claim.path, replace(read_session(SAMPLE), title=f'"{number}"'))
    claims[1].release(finished=False)
    claims[2].release()
    states = {each.title: each.state for each in store.stored_sessions()}
    assert states == {'"0"': "open", '"1"': "unfinished", '"2"': "closed"}
    assert store.claim(claims[0].path) is None


def test_only_the_oldest_closed_sessions_are_forgotten():
    paths = [
        store.ensure_folder() / f"{number}.trapline" for number in range(store.MAX_SESSIONS + 2)
    ]
    for number, path in enumerate(paths):
        path.write_text("{}")
        os.utime(path, (number, number))
    store.claim(paths[0]).release(finished=False)
    store.prune()
    assert [path for path in paths if not path.exists()] == [paths[1]]
