import json

import pytest

from trapline.engine import InputError, load_model
from trapline.tui.analyses.common.request import ModelChoice, adjust, differences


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
