import numpy as np
import pytest

H2 = "structure maclulich --series questionnaires"


def test_the_json_of_the_hare_questionnaires(trapline):
    found = trapline(f"{H2} --json").json["series"]["questionnaires"]
    assert found["order"] == {"kernel": 3, "local_linear": 3, "linear": 3, "additive": 3}
    assert found["tsay_p"] == pytest.approx(0.52, abs=0.02)
    assert found["ar"] == pytest.approx([0.95, 0.01, -0.49], abs=0.005)


def test_the_report_leads_with_the_order_and_turns_strengths_into_coefficients(trapline):
    ran = trapline(f"{H2} --strengths hh=-0.2,hl=-0.5,lh=0.4,ll=-0.2 --replicates 0")
    assert "depends on its last 3 values" in ran.stdout
    assert "the effect of lag 3" in ran.stdout
    assert "-0.84" in ran.stdout.partition("strengths imply")[2]
    assert "under 30 rows" in ran.stderr


def test_a_series_with_no_values_is_skipped(trapline):
    ran = trapline("structure regions --years 1821:1850 --series gulf,west,north_central")
    assert (ran.status, "Skipped" in ran.stderr, "'gulf'" in ran.stderr) == (0, True, True)


def test_a_long_series_is_announced_before_the_work(trapline, tmp_path, monkeypatch):
    monkeypatch.setattr("trapline.tui.analyses.common.lag_reports.LONG_SERIES", 20)
    path = tmp_path / "flat.csv"
    np.savetxt(path, np.c_[1900:1930, np.ones(30)], delimiter=",", header="year,x", comments="")
    ran = trapline("structure", path)
    assert ran.stderr.index("every pair") < ran.stderr.index("constant")


@pytest.mark.parametrize("words", ["--strengths hl", "--strengths hl=1,vv=1", "--plot nobody"])
def test_bad_options(trapline, words):
    assert trapline(f"{H2} {words}").status == 2
