"""What a ~ means in a model file, and the faults that it can have."""

import numpy as np
import pytest

from trapline.engine import InputError, Record, parse_model, simulate

GROWTH = "N(t+1) = r*N\nN(0) = 10\n"
COUNTS = Record(np.arange(4.0), {"N": np.array([10, 12, 0, 14.5])})


@pytest.mark.parametrize(
    ("lines", "told"),
    [
        ("r = 1\nnoise N ~ lognormal(s)\ns = -0.1", "The sd here is -0.1"),
        ("r = 1\nobserve N = N ~ normal(0)", "The sd here is 0"),
        ("r = 1\nobserve N = N ~ negbin(-2)", "The size here is -2"),
        ("r = 3 ~ uniform(0, 2)", r"The prior uniform\(0, 2\) excludes r = 3"),
        ("r = -1 ~ lognormal(0, 1)", "excludes r = -1"),
        ("r = 1 ~ normal(1, -1)", "The sd of a normal prior is -1"),
        ("r = 1 ~ uniform(2, 0)", "Swap the two"),
        ("r = 1 ~ normal(m, 1)\nm = 1", "arguments are numbers"),
        ("r = 1 ~ normal(1)", r"write normal\(mean, sd\)"),
        ("r = 1\nobserve N = N ~ normal(N, 2)", "centred on the model's own value"),
        ("r = 1\nobserve N = N ~ poison", "Did you mean poisson"),
        ("r = 1\nnoise N ~ poisson", "Process noise is one of normal"),
        ("r = 1\nnoise r ~ normal(1)", "Only a state"),
        ("r = 1\nnoise N = 0.1", "noise N ~"),
        ("r = 1\nN ~ normal(1)", "A ~ stands in"),
        ("r = 1\nnoise N ~ normal(1)\nnoise N ~ normal(2)", "already has noise"),
        ("r = 1\nobserve N = N ~", "distribution should follow"),
    ],
)
def test_a_faulty_statement_is_explained(lines, told):
    with pytest.raises(InputError, match=told):
        parse_model(GROWTH + lines)


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (GROWTH + "r = 1\nobserve N = N ~ poisson", "14.5 at 3, and poisson needs whole counts"),
        (GROWTH + "r = 1\nnoise N ~ lognormal(1)", "0 at 2, and lognormal noise needs"),
        (GROWTH + "r = 1\nobserve N = N\nobserve M = N ~ poisson", "line of N has no ~"),
        ("N' = -N(t - 1)\nN(0) = 1\nnoise N ~ normal(1)", "as a map with a lag"),
        ("N' = 0\nN(0) = 1\nnoise N ~ normal(1)\nat T: N = 2\nT = 1", "Mark T as fixed"),
    ],
)
def test_counts_or_equations_that_do_not_suit_the_noise_are_refused(text, told):
    with pytest.raises(InputError, match=told):
        simulate(parse_model(text), COUNTS)


def test_a_negative_sd_is_refused_when_it_is_set_later():
    model = parse_model(GROWTH + "r = 1\nnoise N ~ normal(s)\ns = 1").with_values({"s": -1})
    with pytest.raises(InputError, match="The sd here is -1"):
        simulate(model, until=3, runs=5)


def test_the_new_words_are_still_names():
    model = parse_model("N' = noise*normal\nN(0) = 1\nnoise = 200\nnormal = 2")
    assert model.values["noise"] == 200 and not model.has_likelihood


def test_a_prior_is_kept_as_typed_even_where_a_fit_leaves_it():
    model = parse_model(GROWTH + "r = 1 ~ uniform(0, log(9)) in [0, 5]  # growth")
    saved = model.with_values({"r": 4}).text
    assert "r = 4 in [0, 5] ~ uniform(0, log(9))  # growth" in saved
    again = parse_model(saved).parameters["r"]
    assert again.outside_prior and again.prior.arguments == pytest.approx((0, np.log(9)))


def test_a_distribution_tells_models_apart_and_a_prior_does_not():
    bare, prior, counted = (
        parse_model(GROWTH + f"r = 1 {a}\nobserve N = N {b}").key
        for a, b in (("", ""), ("~ normal(1, 1)", ""), ("", "~ poisson"))
    )
    assert bare == prior != counted
