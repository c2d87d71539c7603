import json
import os
import shlex
import shutil
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from trapline.engine import InputError, load_model
from trapline.tui.analyses import analysis
from trapline.tui.analyses.common.data_options import DataChoice
from trapline.tui.analyses.common.request import ModelChoice, adjust, command_line, differences
from trapline.tui.cli.analysing import parser_for
from trapline.tui.report.text import is_plain


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "logistic.model"
    path.write_text("H' = r*H*(1 - H/K)\nH(0) = 4 fixed\nr = 0.5\nK = 200 in [50, 2000]\n")
    return load_model(path)


def test_set_overrides_an_earlier_fit(model, tmp_path):
    path = tmp_path / "fit.json"
    path.write_text(json.dumps({"parameters": {"r": 2, "K": 70.5, "H0": 1}}))
    changed = adjust(model, ModelChoice(set=("H(0) = −3",), result=str(path)))
    assert changed.values == {"H0": -3, "r": 2, "K": 70.5}


def test_a_value_and_its_bounds_can_move_together(model):
    changed = adjust(model, ModelChoice(set=("K=5000",), bounds=("K=3000:9000", "r=-1:1")))
    assert changed.parameters["K"].text == "5000 in [3000, 9000]"
    assert changed.parameters["r"].bounds == (-1, 1)


def test_free_is_applied_after_fix(model):
    assert adjust(model, ModelChoice(fix=("all",), free=("H0",))).free == ("H0",)


def test_differences_give_back_the_model(model):
    edits = ModelChoice(
        set=("r=0.30000000000000004",), fix=("K",), free=("H0",), bounds=("K=none", "r=0:1")
    )
    edited = adjust(model, edits)
    assert adjust(model, differences(edited, model)) == edited != model


@pytest.mark.parametrize(
    ("choice", "cause"),
    [
        (ModelChoice(set=("r",)), "as in b=2.5"),
        (ModelChoice(set=("r=fast",)), "takes a number"),
        (ModelChoice(set=("r=inf",)), "finite"),
        (ModelChoice(set=("k=1",)), "Did you mean 'K'"),
        (ModelChoice(set=("K=1",)), "outside its bounds"),
        (ModelChoice(bounds=("r=3",)), "two ends"),
        (ModelChoice(fix=("q",)), "no parameter"),
        (ModelChoice(result="absent.json"), "Could not read"),
    ],
)
def test_bad_values_are_refused(model, choice, cause):
    with pytest.raises(InputError, match=cause):
        adjust(model, choice)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"parameters": {"r": 1', "not JSON"),
        ("[1]", "no `parameters`"),
        ('{"parameters": {"r": NaN}}', "not a finite number"),
        ('{"parameters": {"r": true}}', "not a finite number"),
        ('{"parameters": {"r": "1"}}', "not a finite number"),
        ('{"parameters": {"r": 1e999}}', "not a finite number"),
        ('{"parameters": {"beta": 1}}', "no parameter"),
    ],
)
def test_an_earlier_fit_is_checked_strictly(model, tmp_path, text, cause):
    (tmp_path / "fit.json").write_text(text)
    with pytest.raises(InputError, match=cause):
        adjust(model, ModelChoice(result=str(tmp_path / "fit.json")))


def test_a_command_holds_only_what_the_analysis_takes():
    chosen = DataChoice(years="-5:5"), ModelChoice(set=("b=2",), t0=0.0)
    sources = {"data": "my counts.csv", "model": "-x.model"}
    assert (
        command_line(analysis("cycle"), *chosen, **sources)
        == "trapline cycle 'my counts.csv' --years=-5:5"
    )
    assert command_line(analysis("fit"), *chosen, **sources) == (
        "trapline fit ./-x.model 'my counts.csv' --years=-5:5 --set b=2 --t0 0"
    )


@given(st.text("-=$`'\"\\ ;*é", min_size=1, max_size=6).filter(lambda name: name == name.strip()))
def test_a_command_parses_back_to_its_options(name):
    fit = analysis("fit")
    chosen = (
        fit.options(method="line", sustained=True),
        DataChoice((name,)),
        ModelChoice(map=(f"H={name}",)),
    )
    parser = parser_for(fit)
    parser.parse(shlex.split(command_line(fit, *chosen, data="leigh", model="hlct"))[2:])
    assert tuple(parser.options(type(each)) for each in chosen) == chosen


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
@pytest.mark.parametrize("name", ["$(echo run) `echo run`; *", "\x1b[2Jit's\n\\!\u202e7é\udcff"])
def test_a_shell_reads_a_name_as_one_harmless_word(name):
    command = command_line(analysis("data"), data=name)
    assert is_plain(command)
    script = f'trapline() {{ printf %s "$2"; }}; {command}'
    assert subprocess.run(["bash", "-c", script], capture_output=True).stdout == os.fsencode(name)
