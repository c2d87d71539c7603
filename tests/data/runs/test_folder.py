import errno
import json
import os
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from trapline.data.runs import open_runner
from trapline.data.runs.folder import SavedPieces
from trapline.data.runs.keys import digest
from trapline.engine import Record, parse_model
from trapline.engine.core.errors import InputError, WorkError
from trapline.engine.problem.problem import build_problem

SAMPLE = Path(__file__).parent / "format-1"


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "runs" / "first"


@pytest.fixture
def run(job, folder):
    def attempt(count=6):
        with open_runner(folder=folder) as runner:
            return job.results(runner, count)

    return attempt


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_finished_run_is_read_and_not_redone(job, run):
    assert run() == run() == job.expected()
    assert job.tried() == [0, 1, 2, 3, 4, 5]


def test_a_folder_in_the_first_format_gives_up_its_pieces_and_keeps_them(job, run, folder):
    """The sample holds pieces 0 and 2 of 3. It must never be made again."""
    shutil.copytree(SAMPLE, folder)
    assert run(3) == job.expected(3)
    with open_runner(folder=folder) as runner:
        older = [piece["values"].tolist() for piece in runner.older(job.work.STAGE)]
    assert older == job.expected(3)[::2]
    assert run(2) == job.expected(2)  # It never said what it was a run of.


def test_a_later_version_of_a_stage_is_done_afresh_and_offered_the_old_pieces(job, run, folder):
    run(2)
    later = replace(job.work.STAGE, version=3)
    with open_runner(folder=folder) as runner:
        assert len(list(runner.older(later))) == 2
        assert not list(runner.older(job.work.STAGE))
        assert not list(runner.older(replace(later, problem={"draws": 4})))
        list(runner(later, job.work.draw, job.pieces(2)))
    assert job.tried() == [0, 0, 1, 1]


def test_stages_of_one_name_are_kept_apart(job, folder):
    for _ in range(2):
        with open_runner(folder=folder) as runner:
            assert [job.results(runner, 1), job.results(runner, 2)] == [
                job.expected(1),
                job.expected(2),
            ]
    assert job.tried() == [0, 0, 1]


def test_a_different_problem_is_refused_and_the_folder_left_alone(run, folder):
    run()
    before = contents(folder)
    with pytest.raises(InputError, match="different problem"):
        run(5)
    assert contents(folder) == before


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("thesis.tex", "", "holds other files"),
        ("run.json", '{"trapline_run": 3}', "newer Trapline"),
        ("run.json", '{"trapline_run": 1, "stages": [3]}', "damaged"),
        ("run.json", "[" * 5000, "damaged"),
    ],
    ids=["foreign", "newer", "misshapen", "nested"],
)
def test_a_folder_that_is_not_ours_is_refused_untouched(run, folder, name, text, cause):
    folder.mkdir(parents=True)
    (folder / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        run()
    assert contents(folder) == {name: text.encode()}


def test_a_file_is_not_a_folder(run, folder):
    folder.parent.mkdir()
    folder.touch()
    with pytest.raises(InputError, match="is a file"):
        run()


def test_damaged_misplaced_pickled_and_linked_pieces_are_redone(job, run, folder, tmp_path):
    run()
    pieces = sorted(folder.glob("*.npz"))
    pieces[0].write_bytes(pieces[0].read_bytes()[:100])
    shutil.copy(pieces[5], pieces[1])
    np.savez(pieces[2], values=np.array([{}], dtype=object))
    (tmp_path / "mine").write_text("mine")
    pieces[3].unlink()
    pieces[3].symlink_to(tmp_path / "mine")
    (folder / ".0123456789ab.part").touch()
    assert run() == job.expected()
    assert job.tried() == [0, 0, 1, 1, 2, 2, 3, 3, 4, 5]
    assert (tmp_path / "mine").read_text() == "mine"
    assert not list(folder.glob(".*"))


def test_no_single_damaged_byte_gives_a_wrong_result(tmp_path):
    stage = SavedPieces(tmp_path, 1, "mark")
    stage.write(0, {"b": np.array([1.5, 2]), "a": np.array(3)})
    (path,) = tmp_path.iterdir()
    sound = path.read_bytes()
    for place in range(len(sound)):
        path.write_bytes(sound[:place] + bytes([sound[place] ^ 0x41]) + sound[place + 1 :])
        read = stage.read(0)
        assert read is None or [(k, v.tolist()) for k, v in read.items()] == [
            ("b", [1.5, 2]),
            ("a", 3),
        ]


def test_a_full_disk_keeps_finished_work_and_says_so(job, run, folder, monkeypatch):
    def sync(descriptor):
        if len(list(folder.glob("*.npz"))) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", sync)
        with pytest.raises(WorkError, match=r"No space left.*is kept.*resumes"):
            run()
    assert json.loads((folder / "run.json").read_text())["trapline_run"] == 2
    assert run() == job.expected()
    assert job.tried() == [0, 1, 2, 2, 3, 4, 5]


def test_a_digest_depends_on_content_alone():
    counts = np.array([[1.0, np.nan], [3, 4]])
    same = np.asfortranarray([[1.0, -np.nan], [3, 4]]).astype(">f8")
    first = digest({"hare": (counts, 2, 0.5), "seed": 0})
    assert first == digest({"seed": 0, "new": None, "hare": [same, np.int32(2), np.float64(0.5)]})
    assert first != digest({"hare": (counts.ravel(), 2, 0.5), "seed": 0})
    with pytest.raises(TypeError, match="not a object"):
        digest({"piece": object()})


def test_the_key_of_a_problem_never_changes_and_ignores_comments_and_names():
    text = "dN/dt = r*N*(1 - N/K)\nN(0) = 5\nr = 0.5 in [0, 2]\nK = 100 fixed"
    edited = "# Logistic\n" + text.replace("*", " * ").replace("2]", "2]  # growth")
    record = Record([0, 1, 2], {"N": [5, 8, 13]})
    renamed = Record([0, 1, 2], {"n": [5, 8, 13]}, name="other", notes=("Read anew.",))
    key = digest(build_problem(parse_model(text), record).key)
    assert key == digest(build_problem(parse_model(edited, "mine"), renamed).key)
    assert key == "1:da20b5e90743196e1dac63ac0ac5cc7aba6dac10046f82d2332ff813bceed052"
    assert key != digest(build_problem(parse_model(text), record, loss="log").key)


trees = st.recursive(
    st.none() | st.integers(-2, 2) | st.sampled_from([0.5, 1e300]) | st.text("1:a", max_size=2),
    lambda inner: st.lists(inner, max_size=3),
    max_leaves=5,
)


@given(trees, trees)
def test_digests_are_equal_only_for_equal_keys(first, second):
    assert (digest({"a": [first]}) == digest({"a": [second]})) == (first == second)
