import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, signal, stats

from trapline.data import load
from trapline.data.runs import open_runner
from trapline.engine import InputError, Record, fit, intervals, load_model, parse_model, simulate
from trapline.engine.core.work import serial
from trapline.engine.inference.noise import noise_of
from trapline.engine.problem.problem import build_problem

TIME = np.arange(20.0)
DESIGN = np.column_stack([TIME, np.ones(20)])
NOISE = np.random.default_rng(3).standard_normal(20)
LINE = parse_model("y' = a\na = 5\ny(0) = 20")
LV = load_model("lotka-volterra")


def growth(counts):
    slope, level = np.polyfit(TIME, np.log(counts), 1)
    return parse_model(f"y' = r*y\nr = {slope}\ny(0) = {np.exp(level)}"), Record(
        TIME, {"y": counts}
    )


def ends(estimate):
    return estimate.low, estimate.high


@pytest.mark.parametrize("loss", ["plain", "peak"])
def test_a_straight_line_has_the_textbook_intervals(loss):
    counts = 30 - 0.7 * TIME + NOISE
    exact = sm.OLS(counts, DESIGN).fit()
    model = parse_model("y' = a\na = {}\ny(0) = {}".format(*exact.params))
    found = intervals(model, Record(TIME, {"y": counts}), loss=loss, level=0.9, replicates=2000)
    assert found.refitted_from is None
    for place, each in enumerate(found.values.values()):
        wanted, se = exact.conf_int(0.1)[place], exact.bse[place]
        assert each.se == pytest.approx(se, rel=1e-4)
        assert ends(each) == pytest.approx(wanted, abs=0.01 * se)
        assert each.bootstrap == pytest.approx(wanted, abs=0.15 * se)
    assert found.correlation[0, 1] == pytest.approx(exact.cov_params()[0, 1] / exact.bse.prod())
    band = exact.get_prediction(np.vander(found.band.time, 2)).conf_int(alpha=0.1)
    assert np.transpose([found.band.low["y"], found.band.high["y"]]) == pytest.approx(
        band, abs=0.08
    )


def test_the_log_loss_is_a_regression_of_logs():
    counts = 5 * np.exp(0.2 * TIME + 0.3 * NOISE)
    exact = sm.OLS(np.log(counts), DESIGN).fit()
    found = intervals(*growth(counts), loss="log", replicates=1000)
    assert found.noise.sigma == pytest.approx(exact.scale**0.5, rel=1e-5)
    assert ends(found.values["y0"]) == pytest.approx(np.exp(exact.conf_int()[1]), rel=1e-3)
    assert found.values["r"].bootstrap == pytest.approx(exact.conf_int()[0], abs=0.003)


def test_the_poisson_loss_has_the_likelihoods_own_profile():
    counts = np.random.default_rng(1).poisson(20 * np.exp(0.1 * TIME)).astype(float)
    exact = sm.GLM(counts, DESIGN, sm.families.Poisson()).fit()

    def excess(rate):
        held = sm.GLM(counts, DESIGN[:, 1], sm.families.Poisson(), offset=rate * TIME).fit()
        return held.deviance - exact.deviance - stats.chi2.ppf(0.95, 1)

    wanted = [optimize.brentq(excess, exact.params[0], end) for end in (0, 0.3)]
    rate = intervals(*growth(counts), loss="poisson", replicates=1000).values["r"]
    assert rate.se == pytest.approx(exact.bse[0], rel=0.02)
    assert ends(rate) == pytest.approx(wanted, abs=1e-4)
    assert rate.bootstrap == pytest.approx(wanted, abs=0.002)


def test_overdispersed_counts_need_the_negative_binomial():
    random = np.random.default_rng(2)
    counts = random.poisson(random.gamma(8, 60 * np.exp(0.1 * TIME) / 8)).astype(float)
    narrow, wide = (intervals(*growth(counts), loss=loss) for loss in ("poisson", "negbin"))
    assert any("loss='negbin'" in warning for warning in narrow.warnings)
    exact = sm.NegativeBinomial(counts, DESIGN).fit(disp=0)
    rate = wide.values["r"]
    assert rate.se == pytest.approx(exact.bse[0] * (20 / 18) ** 0.5, rel=0.1)
    assert np.ptp(rate.bootstrap) == pytest.approx(rate.high - rate.low, rel=0.25)


def test_the_relative_loss_is_weighted_least_squares():
    counts = (10 + 5 * TIME) / (1 + 0.03 * NOISE)
    exact = sm.WLS(counts, DESIGN, weights=counts**-2).fit()
    model = parse_model("y' = a\na = {}\ny(0) = {}".format(*exact.params))
    slope = intervals(model, Record(TIME, {"y": counts}), loss="relative", replicates=1000).values[
        "a"
    ]
    assert ends(slope) == pytest.approx(exact.conf_int()[0], rel=1e-4)
    assert slope.bootstrap == pytest.approx(exact.conf_int()[0], abs=0.025)


def test_intervals_cover_the_truth_on_simulated_cycles():
    clean, random = simulate(LV, until=20, step=1), np.random.default_rng(0)
    covered = []
    for _ in range(8):
        series = {n: y * random.lognormal(0, 0.2, y.size) for n, y in clean.observed.items()}
        record = Record(clean.time, series)
        found = intervals(fit(LV, record, loss="log", method="local"), replicates=0)
        covered += [each.low < LV.values[n] < each.high for n, each in found.values.items()]
    assert np.mean(covered) >= 0.85


def test_warnings_about_the_noise_are_rare_when_false_and_common_when_true():
    time, random = np.arange(60.0), np.random.default_rng(0)
    fitted = 20 + 5 * time

    def share(word, draw):
        problems = (build_problem(LINE, Record(time, {"y": fitted + draw()})) for _ in range(100))
        return np.mean([word in " ".join(noise_of(each, fitted, 2).doubts) for each in problems])

    def white():
        return random.standard_normal(60)

    assert share("autocorrelated", white) <= 0.1
    assert share("autocorrelated", lambda: signal.lfilter([1], [1, -0.6], white())) >= 0.9
    assert share("grow with", white) <= 0.04
    assert share("grow with", lambda: 0.1 * fitted * white()) >= 0.8


def test_values_off_the_minimum_are_refitted_and_dependence_is_noticed():
    found = intervals(LV, load("textbook"), loss="log", only=["a"], replicates=0)
    assert found.refitted_from == pytest.approx(simulate(LV, load("textbook"), loss="log").error)
    assert found.fit.error**2 == pytest.approx(2.01866, abs=1e-5)
    assert list(found.values) == ["a"] and found.band is None
    assert "autocorrelated (hare" in found.warnings[0]


def test_of_two_factors_only_the_product_has_an_interval():
    model, record = growth(5 * np.exp(0.2 * TIME + 0.3 * NOISE))
    split = parse_model(model.text.replace("r*y", "r*q*y") + "\nq = 1").with_values(
        {"q": 4, "r": model.values["r"] / 4}
    )
    whole, found = (intervals(each, record, loss="log") for each in (model, split))
    assert all(found.values[n].open and found.values[n].se is None for n in "rq")
    assert ends(found.combinations["r*q"]) == pytest.approx(ends(whole.values["r"]), rel=1e-3)
    assert found.combinations["r*q"].se == pytest.approx(whole.values["r"].se, rel=1e-3)


def test_holling_on_exact_lotka_volterra_data_is_open_towards_it():
    clean = simulate(LV, until=20, step=1)
    near = {"r": 0.55, "K": 1e9, "a": 0.028, "h": 1e-8, "e": 0.024 / 0.028}
    model = load_model("rosenzweig-macarthur").with_values(near)
    found = intervals(model, Record(clean.time, clean.observed), replicates=0)
    handling, capacity = found.values["h"], found.values["K"]
    assert (handling.low, handling.se, capacity.high, capacity.se) == (None,) * 4
    assert handling.high < 1e-4 and capacity.low > 1e5
    assert ends(found.values["d"]) == pytest.approx((0.8, 0.8), rel=1e-4)


def test_a_bound_within_the_interval_leaves_it_open():
    counts = 30 + 0.03 * TIME + NOISE
    exact = sm.OLS(counts, DESIGN).fit()
    model = parse_model(f"y' = a\na = 0.01 in [0, 5]\ny(0) = {exact.params[1]}")
    slope = intervals(model, Record(TIME, {"y": counts}), loss="plain").values["a"]
    assert exact.conf_int()[0, 0] < 0 < exact.params[0]
    assert (slope.endings, slope.se, slope.bootstrap) == (("bound", "closed"), None, None)
    assert slope.high == pytest.approx(exact.conf_int()[0, 1], rel=0.02)


def test_a_run_cut_short_resumes_to_the_same_result(tmp_path):
    model, record = growth(5 * np.exp(0.2 * TIME + 0.3 * NOISE))

    def run(runner, progress=lambda share, doing: None):
        return intervals(
            model, record, loss="log", replicates=600, seed=4, runner=runner, progress=progress
        )

    def stop(share, doing):
        if "part 2" in doing:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), open_runner(folder=tmp_path) as runner:
        run(runner, stop)
    assert len(list(tmp_path.glob("*.npz"))) >= 3
    with open_runner(folder=tmp_path) as runner:
        assert run(runner).values["r"].bootstrap == run(serial).values["r"].bootstrap


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"level": 95}, "such as 0.95"),
        ({"replicates": 5}, "from 20"),
        ({"only": ["rr"]}, "Did you mean 'r'"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_options_are_refused(options, said):
    with pytest.raises(InputError, match=said):
        intervals(*growth(np.exp(TIME / 5)), **options)


def test_too_few_counts_are_refused():
    model, record = growth(np.exp(TIME / 5))
    with pytest.raises(InputError, match="2 counts for 2 free values"):
        intervals(model, record.between(0, 1))
