"""`posterior` against published means, closed forms and quadrature."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from trapline.data import open_runner
from trapline.engine import InputError, Record, fit, parse_model, posterior, simulate
from trapline.engine.inference.posterior.priors import unknowns_of
from trapline.tui.analyses.posterior.words import decided

CARPENTER = Path(__file__).parents[3] / "benchmarks/problems/carpenter.model"
COUNTS = np.array([4.0, 7, 5, 9, 6, 3, 8, 6])
LEVEL = Record(range(8), {"y": COUNTS})


def level(observed, *lines):
    return parse_model(
        "\n".join(["N(t+1) = N", "N(0) = 1 fixed", f"observe y = {observed}", *lines])
    )


def assert_quantiles(draws, found, cdf, shares=(0.05, 0.5, 0.95)):
    """Within 4 Monte Carlo errors."""
    shares = np.array(shares)
    errors = np.sqrt(shares * (1 - shares) / min(found.ess, found.ess_tail))
    assert (np.abs(cdf(np.quantile(draws, shares)) - shares) < 4 * errors).all()


def by_quadrature(grid, logs):
    """The distribution function along the first axis, whose points are the middles of cells."""
    masses = np.exp(logs - logs.max()).reshape(grid.size, -1).sum(axis=1)
    return lambda x: np.interp(x, grid, (masses.cumsum() - masses / 2) / masses.sum())


def test_carpenters_means():
    """posteriordb's are themselves of 10,000 draws."""
    reference = [0.5469, 0.02775, 0.8001, 0.02409, 0.2481, 0.2510, 34.04, 5.936]
    found = posterior(CARPENTER, "textbook", chains=128)
    assert found.converged and decided(found) == []
    for each, mean in zip(found.values.values(), reference, strict=True):
        assert abs(each.mean - mean) < 3 * np.hypot(each.mcse, each.sd / 100)


@pytest.mark.parametrize(
    ("line", "exact", "low", "high"),
    [
        ("0.6 ~ normal(0.2, 0.5)", stats.norm(0.2, 0.5), 0, np.inf),
        ("-0.6 ~ normal(0.2, 0.5)", stats.norm(0.2, 0.5), -np.inf, 0),
        ("0.6 in [-inf, inf] ~ normal(0.2, 0.5)", stats.norm(0.2, 0.5), -np.inf, np.inf),
        ("2 in [1, 4] ~ lognormal(1, 2)", stats.lognorm(2, scale=np.e), 1, 4),
        ("0.6 ~ uniform(-1, 3)", stats.uniform(-1, 4), 0, 3),
        ("2 in [1, inf] ~ exponential(3)", stats.expon(scale=1 / 3), 1, np.inf),
        ("0.6 ~ gamma(0.5, 4)", stats.gamma(0.5, scale=0.25), 0, np.inf),
        ("0.6 ~ beta(2, 0.7)", stats.beta(2, 0.7), 0, 1),
        ("1", stats.lognorm(2.3), 0, np.inf),
        ("1 in [-2, 5]", stats.uniform(-2, 7), -2, 5),
    ],
)
def test_a_prior_is_cut_and_carried_into_its_coordinate(line, exact, low, high):
    (unknown,) = unknowns_of(level("m", f"m = {line}"))
    grid, total = np.linspace(-40, 25, 65_001), exact.cdf(high) - exact.cdf(low)
    cdf = by_quadrature(grid, unknown.log_density(grid))
    shares = np.array([0.01, 0.3, 0.9])
    values = exact.ppf(exact.cdf(low) + shares * total)
    assert cdf(unknown.coordinate(values)) == pytest.approx(shares, abs=1e-4)
    assert unknown.value(unknown.coordinate(values)) == pytest.approx(values)
    assert unknown.density(values) == pytest.approx(exact.pdf(values) / total, rel=0.01)


def test_a_skewed_conjugate_posterior_with_its_derived_term_and_bands():
    model = level("m ~ poisson", "m = 1 ~ gamma(0.5, 1)", "wait = 1/m")
    found = posterior(model, Record(range(3), {"y": [0, 1, 0]}), chains=256)
    exact = stats.gamma(1.5, scale=1 / 4)
    assert found.converged
    assert_quantiles(found.draws["m"], found.values["m"], exact.cdf, (0.002, 0.05, 0.95, 0.998))
    assert found.derived["wait"].q95 == pytest.approx(1 / found.values["m"].q5, rel=1e-3)
    assert found.bands["y"].q95.tolist() == [stats.nbinom(1.5, 4 / 5).ppf(0.95)] * 3


@pytest.mark.parametrize(
    ("loss", "usual", "scatter"),
    [
        ("log", 0.2, lambda m, s: stats.lognorm.logpdf(COUNTS, s, scale=m)),
        ("peak", 0.2 * 9, lambda m, s: stats.norm.logpdf(COUNTS, m, s)),
        ("relative", 0.2, lambda m, s: stats.norm.logpdf(COUNTS, m, s * COUNTS)),
        ("negbin", 10, lambda m, k: stats.nbinom.logpmf(COUNTS, k, k / (k + m))),
    ],
)
def test_a_loss_gives_the_likelihood_and_the_tails_match_quadrature(loss, usual, scatter):
    found = posterior(level("m", "m = 5"), LEVEL, loss=loss, chains=128)
    m, s = np.linspace(0, 3.5, 200), np.log(usual) + np.linspace(-5, 11, 300)
    logs = scatter(np.exp(m)[:, None, None], np.exp(s)[:, None]).sum(axis=2)
    logs += stats.norm.logpdf(m, np.log(5), 2.3)[:, None] + stats.norm.logpdf(s, np.log(usual), 2.3)
    assert found.converged and list(found.values) == ["m", "k_y" if loss == "negbin" else "sd_y"]
    for name, cdf in zip(
        found.values, (by_quadrature(m, logs), by_quadrature(s, logs.T)), strict=True
    ):
        assert_quantiles(np.log(found.draws[name]), found.values[name], cdf, (0.01, 0.5, 0.99))


def test_on_a_ridge_the_priors_decide_the_factors_and_not_their_product():
    lines = "a = 2 ~ lognormal(0.7, 0.3)", "b = 3", "both = a*b"
    found = posterior(level("both ~ lognormal(0.1)", *lines), LEVEL, chains=128)
    assert found.converged and decided(found) == ["a", "b"]
    assert np.log(found.draws["both"]).std() == pytest.approx(0.1 / 8**0.5, rel=0.05)


def test_the_share_and_shift_of_a_normal_prior_are_the_closed_forms():
    model = level("m ~ normal(2)", "m = 5 in [-inf, inf] ~ normal(3, 1)")
    each = posterior(model, LEVEL, chains=256).values["m"]
    assert [each.mean, each.sd] == pytest.approx([5, 3**-0.5], abs=0.02)
    assert [each.prior_share, each.prior_shift] == pytest.approx([1 / 3, -2 * 3**-0.5], abs=0.1)


def test_a_second_mode_is_found_and_weighed():
    model = level("m^2 ~ normal(0.5)", "m = 2 in [-inf, inf] ~ normal(0.5, 2)")
    found = posterior(model, LEVEL, chains=128)
    odds = np.exp(np.diff(stats.norm(0.5, 2).logpdf([-(6**0.5), 6**0.5])))[0]
    assert found.converged and "separate peaks in m" in repr(found)
    assert np.mean(found.draws["m"] > 0) == pytest.approx(odds / (1 + odds), abs=0.025)


def test_a_delay_with_an_event_is_recovered():
    model = parse_model(
        "dN/dt = r*N*(1 - N(t - tau)/100)\nat 2.5: N = N/2\nN(0) = 20 fixed\nr = 1\ntau = 1.5"
    )
    run = simulate(model, until=5, step=0.5)
    noise = np.exp(0.03 * np.random.default_rng(0).standard_normal(11))
    record = Record(run.time, {"N": run.states["N"] * noise})
    found = posterior(model, record, loss="log", chains=64, draws=20, steps=40)
    for name, truth in model.values.items():
        if name in found.values:
            each = found.values[name]
            assert abs(each.q50 - truth) < each.q95 - each.q5 < 0.1


def test_process_noise_counted_exactly_is_a_regression_on_the_logs():
    lines = "N(t+1) = N*exp(r)", "noise N ~ lognormal(0.3)", "observe y = N", "N(0) = 4"
    model = parse_model("\n".join([*lines, "r = 0.1 in [-inf, inf] ~ normal(0, 0.2)"]))
    found, precision = posterior(model, LEVEL, chains=64), 7 / 0.3**2 + 1 / 0.2**2
    exact = stats.norm(np.log(6 / 4) / 0.3**2 / precision, precision**-0.5)
    assert found.converged and list(found.values) == ["r"]
    assert_quantiles(found.draws["r"], found.values["r"], exact.cdf)


def test_groups_have_their_own_values_and_share_their_noise():
    record = Record(range(8), {"low": COUNTS, "high": 10 * COUNTS[::-1]})
    model = level("m", "m = 5 each", "twice = 2*m")
    found = posterior(model, record, by="series", loss="log", chains=64)
    assert found.converged and list(found.values) == ["m[low]", "m[high]", "sd_y"]
    middle = stats.gmean(COUNTS)
    medians = [each.q50 for each in found.derived.values()]
    assert medians == pytest.approx([2 * middle, 20 * middle], rel=0.02)
    assert "share a standard deviation" in " ".join(found.summary().split())


def test_doubts_are_raised_only_where_they_hold():
    def warnings(model, counts, **options):
        record = Record(range(len(counts)), {"y": counts})
        return " ".join(posterior(model, record, chains=64, draws=20, steps=70, **options).warnings)

    plain, poisson = level("m", "m = 50"), np.random.default_rng(1).poisson(50, 40)
    assert warnings(plain, poisson, loss="poisson") == ""
    assert "negbin" in warnings(plain, 20 * poisson, loss="poisson")
    assert "autocorrelated" in warnings(plain, np.sort(poisson), loss="poisson")
    signed = level("m ~ normal(2)", "m = 1 ~ normal(0, 10)")
    assert "keeps its sign" in warnings(signed, COUNTS - 7)
    assert "keeps its sign" not in warnings(signed, COUNTS)


def test_a_fit_brings_its_loss_but_does_not_move_the_default_prior():
    found = posterior(fit(level("m", "m = 1"), LEVEL, loss="log"), chains=64, draws=20, steps=40)
    assert found.problem.loss == "log" and found.priors["m"].text == "lognormal(0, 2.3)"


def test_one_seed_gives_one_answer_however_the_work_is_stopped_and_divided(tmp_path):
    def draws(**more):
        return posterior(level("m", "m = 5"), LEVEL, chains=272, draws=20, steps=80, **more).draws[
            "m"
        ]

    def stop(so_far):
        assert not so_far.converged
        if so_far.sample.thin:
            raise KeyboardInterrupt

    with open_runner(folder=tmp_path) as runner, pytest.raises(KeyboardInterrupt):
        draws(runner=runner, watch=stop)
    kept = {path: path.stat().st_mtime_ns for path in tmp_path.glob("*.npz")}
    with open_runner(jobs=2, folder=tmp_path) as runner:
        assert np.array_equal(draws(runner=runner), draws())
    assert len(kept) > 6 and kept == {path: path.stat().st_mtime_ns for path in kept}
    with open_runner(folder=tmp_path) as runner, pytest.raises(InputError, match="different"):
        posterior(
            level("m", "m = 5 ~ normal(5, 1)"), LEVEL, chains=272, draws=20, steps=80, runner=runner
        )


@pytest.mark.parametrize(
    ("line", "options", "message"),
    [
        ("m = 5", {"chains": 100}, "multiple of 16, such as 96"),
        ("m = 5", {"steps": 50}, "from 200"),
        ("m = 5", {"chains": 4096, "draws": 1000}, "at most 2,000,000"),
        ("m = 5 fixed", {"loss": "poisson"}, "nothing to draw"),
        ("m = 5 in [5, 6] ~ uniform(1, 5)", {}, "allows nothing within its bounds"),
    ],
)
def test_bad_input(line, options, message):
    with pytest.raises(InputError, match=message):
        posterior(level("m", line), LEVEL, **options)
