import json

import numpy as np
import pytest
from scipy.integrate import trapezoid

from trapline.data import load
from trapline.engine import Record
from trapline.tui.analyses import analysis
from trapline.tui.analyses.common.analysis import Inputs
from trapline.tui.report.export import to_json


def run(name, record, transform=None, **options):
    chosen = analysis(name)
    report = chosen.run(Inputs(record, transform=transform), chosen.options(**options))
    return report, json.loads(to_json(report.data))


@pytest.mark.parametrize("order", [("hare", "lynx"), ("lynx", "hare")])
def test_spectrum_begins_with_who_leads(order):
    hare = load("leigh").series["hare"]
    record = Record(np.arange(55), {"hare": hare[2:], "lynx": hare[:-2]}).select(*order)
    report, data = run("spectrum", record)
    for text in (report.lead, data["lead"]):
        assert "hare leads lynx by 2 years" in text


def test_the_period_axis_keeps_the_area():
    def smoothed(axis):
        report, _ = run("spectrum", load("leigh").select("lynx"), axis=axis)
        figure = next(each for each in report.figures if each.title == "Spectrum of lynx")
        return next(layer for layer in figure.layers if layer.label == "smoothed")

    by_period, by_frequency = smoothed("period"), smoothed("frequency")
    shown = by_frequency.x >= 1 / by_period.x.max() - 1e-9
    area = trapezoid(by_frequency.y[shown], by_frequency.x[shown])
    assert trapezoid(by_period.y, by_period.x) == pytest.approx(area, rel=0.01)


def test_spectrum_warns_of_a_trend_and_of_uneven_times():
    assert "may be a trend" in run("spectrum", load("poland"))[0].warnings[0]
    assert "uneven" in " ".join(run("spectrum", load("pinene"))[0].warnings)


def test_cycle_reports_every_species_with_a_chart_of_phases():
    report, data = run("cycle", load("furs"), period=9.63)
    assert report.lead.startswith("6 of 8 series have a cycle of 9.63 years.")
    assert report.lead.endswith("peaks at 1904.7.")
    assert {"amplitude", "peak", "p_value", "rss"} <= set(data["series"]["otter"])
    earliest_last = list(report.figures[0].y.ticks.values())
    assert earliest_last == ["wolverine", "skunk", "lynx", "mink", "marten", "muskrat"]


def test_cycle_finds_the_same_species_when_it_estimates_the_period():
    report, data = run("cycle", load("furs"))
    assert report.lead.startswith("6 of 8")
    assert data["period"] == pytest.approx(9.63, abs=2 * data["period_se"])


def test_var_gives_the_papers_fit_with_every_plot():
    report, data = run("var", load("hudson-bay"), "ranks", bias=3)
    assert "-0.54 ± 0.12 for lynx on hare" in report.lead
    assert (data["names"], data["aic"]) == (["hare", "lynx"], None)
    assert data["A"][1][0] == pytest.approx(0.235, abs=1e-3)
    assert {"A_se", "sigma", "loglik", "arma", "single_species", "rank_bias"} <= set(data)
    assert len(report.figures) == 7
    assert [each[:40] for each in report.warnings] == ["The residuals of lynx are autocorrelated"]


def test_var_says_when_a_variance_is_on_the_boundary():
    report, data = run("var", load("textbook"), observation_error=True)
    assert "on the boundary" in report.warnings[0]
    assert data["observation_variance"] == [0, 0]


def test_var_leaves_the_slow_tests_out_of_a_wide_record():
    report, data = run("var", load("furs"))
    assert [test["name"] for test in data["tests"]] == ["no effects between series"]
    assert any("error_tests()" in block for block in report.blocks if isinstance(block, str))


def test_var_distrusts_a_fit_to_noiseless_data():
    t = np.arange(30)
    report, data = run("var", Record(t, {"a": np.sin(t), "b": np.cos(t)}), "none")
    assert "do not trust" in report.lead
    assert data["tests"] == []
