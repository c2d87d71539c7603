import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from trapline.engine import Record, load_model, parse_model
from trapline.engine.inference.identifiability import identifiability, product
from trapline.engine.problem.problem import build_problem
from trapline.engine.problem.run import run_model

TIME = np.linspace(0, 6, 25)
RECORD = Record(TIME, {"y": 1 + TIME})
STARTS = "x(0) = 1.3\nz(0) = 0.7\n"


def model_of(text):
    """With a value for each of the letters a to h that it uses, and a power n."""
    used = [name for name in "abcdefghn" if name in text.replace("observe", "").replace("exp", "")]
    values = "".join(f"{name} = {0.35 + 0.11 * place}\n" for place, name in enumerate(used))
    return parse_model(f"{text}\n{STARTS}{values}")


def observed(model):
    return run_model(model, 0.0, TIME).observed["y"]


def scaled(model, powers, factor):
    return model.with_values({n: model.values[n] * factor**power for n, power in powers.items()})


def assert_silent(model, known):
    for scaling in known.scalings:
        moved = scaled(model, scaling.powers, 2.5)
        assert observed(moved) == pytest.approx(observed(model), rel=1e-6, abs=1e-9)
        for powers in known.combinations.values():
            assert np.prod(
                [(moved.values[n] / model.values[n]) ** p for n, p in powers.items()]
            ) == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("x' = a*x - b*x*z\nz' = c*x*z - d*z\nobserve y = x", 1),
        ("x' = a*x - b*x*z\nz' = c*x*z - d*z\nobserve y = e*x", 2),
        ("x' = a*x - b*x*z\nz' = c*x*z - d*z\nobserve y = x + z", 0),
        ("x' = a*x - b*x*z\nz' = c*x*z - d*z\nobserve y = x/z", 1),
        ("x' = -a*x*z/(b + z)\nz' = c*x*z/(b + z) - d*z\nobserve y = x", 1),
        ("x' = a*z^n/(b^n + z^n) - c*x\nz' = -d*z\nobserve y = x", 1),
        ("x' = a*z^n - c*x\nz' = -d*z*x\nobserve y = x", 1),
        ("x' = a*z^0.5 - b*x\nz' = c*x - d*z^2\nobserve y = x", 1),
        ("x' = a*exp(-b*z) - c*x\nz' = d*x - e*z\nobserve y = x", 1),
        ("x' = a*exp(-z) - c*x\nz' = d*x - e*z\nobserve y = x", 0),
        ("x' = a*min(z, b) - c*x*t\nz' = -d*z\nobserve y = x", 1),
        ("x' = -a*b*c*x\nz' = -d*z\nobserve y = x + z", 2),
    ],
)
def test_scalings_leave_the_observations_unchanged(text, count):
    model = model_of(text)
    known = identifiability(build_problem(model, RECORD))
    assert len(known.scalings) == count
    assert_silent(model, known)


TERMS = ["{}*x", "{}*z", "{}*x*z", "{}", "x/({} + z)", "{}*z^2", "{}*x/(1 + x)", "exp(-{}*z)"]


@settings(max_examples=20)
@given(
    st.lists(st.sampled_from(TERMS), min_size=2, max_size=2),
    st.sampled_from(["x", "e*x", "e*x*z", "x + e*z"]),
)
def test_scalings_of_arbitrary_models_are_silent_and_complete(terms, seen):
    model = model_of(
        f"x' = {terms[0].format('a')} - b*x\nz' = {terms[1].format('c')} - d*z\nobserve y = {seen}"
    )
    assume(np.all(observed(model) < 1e4))
    known = identifiability(build_problem(model, RECORD))
    assert_silent(model, known)
    columns = [
        observed(scaled(model, {n: 1}, 1.001)) - observed(scaled(model, {n: 1}, 1 / 1.001))
        for n in model.free
    ]
    sizes = np.linalg.svd(columns, compute_uv=False)
    assert known.count >= np.count_nonzero(sizes > 1e-4 * sizes[0])


def test_a_fixed_value_removes_its_scaling():
    model = model_of("x' = a*x - b*x*z\nz' = c*x*z - d*z\nobserve y = x")
    known = identifiability(build_problem(model, RECORD))
    assert [product(each) for each in known.combinations.values()] == ["b*z0"]
    assert (
        identifiability(build_problem(model.with_parameter("z0", fixed=True), RECORD)).scalings
        == ()
    )


def test_a_sum_is_a_trade_off_and_not_a_scaling():
    known = identifiability(
        build_problem(model_of("x' = -(a + b)*x\nz' = -c*z\nobserve y = x"), RECORD)
    )
    assert known.trade_offs == (pytest.approx({"a": 1, "b": -1}),)
    assert (known.determined, known.count, known.idle) == (("x0",), 2, ("c",))


def test_two_leaky_compartments_hide_one_combination():
    model = model_of("x' = c*z - (a + b)*x\nz' = b*x - (c + d)*z\nobserve y = x")
    known = identifiability(build_problem(model.with_values({"z0": 0}), RECORD))
    assert (known.scalings, known.count) == ((), 4)
    assert set(known.trade_offs[0]) == set("abcd")


def test_no_more_is_determined_than_there_are_counts():
    record = Record(TIME[:3], {"hare": 30 + TIME[:3], "lynx": 4 + TIME[:3]})
    assert identifiability(build_problem(load_model("hlct"), record)).count == 6


def test_a_value_never_used_is_idle_and_no_scaling():
    known = identifiability(
        build_problem(parse_model("y' = -a*y\na = 1\nspare = 2\ny(0) = 1"), RECORD)
    )
    assert (known.scalings, known.idle) == ((), ("spare",))


def test_an_extreme_fit_does_not_lower_the_count():
    model = load_model("rosenzweig-macarthur").with_values({"K": 1e30, "h": 1e-30})
    record = Record(TIME, {"hare": 30 + TIME, "lynx": 4 + TIME})
    assert identifiability(build_problem(model, record)).count == 8
