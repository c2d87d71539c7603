import numpy as np
import pytest

from trapline.data import load

LYNX = "threshold regions --series mackenzie_river --replicates 0"


def test_the_json_and_the_report_at_a_given_threshold(trapline):
    found = trapline(f"{LYNX} --delay 2 --at 3.25 --json").json["series"]["mackenzie_river"]
    assert (found["delay"], found["threshold"]) == (2, 3.25)
    assert found["lower"] == pytest.approx([0.591, 1.254, -0.418], abs=5e-4)
    assert found["upper"] == pytest.approx([2.233, 1.527, -1.239], abs=5e-4)
    assert "2 years before" in trapline(LYNX).stdout


def test_the_papers_groupings_are_ranked_beside_the_users(trapline):
    command = "threshold regions --groups paper --groups mine=L1,L2/L4,L5 --replicates 0"
    found = trapline(f"{command} --json").json
    assert len(found["series"]) == 12
    assert list(found["groupings"]) == ["all together", "climatic", "ecological", "mine"]
    assert found["groupings"]["all together"]["aic"]["1"] == pytest.approx(-23, abs=0.5)
    assert "The lowest AIC is that of 'all together'" in " ".join(trapline(command).stdout.split())


def test_the_winter_of_a_year_is_the_next_years_nao_however_it_arrives(trapline, tmp_path):
    nao = load("nao")
    winters = tmp_path / "winters.csv"
    table = np.c_[nao.time - 1, nao.series["nao"]]
    np.savetxt(winters, table, "%g", ",", header="year,index", comments="")
    joined = "threshold regions --replicates 0 --join nao --series mackenzie_river,nao"
    runs = [
        trapline(f"{LYNX} --json --covariate", winters),
        trapline(f"{LYNX} --json --covariate nao"),
        trapline(f"{joined} --json --covariate nao"),
        trapline(f"{joined} --json --covariate nao --shift nao=-1"),
    ]
    first, *others = (ran.json["series"] for ran in runs)
    assert all(other == first for other in others)
    assert "The effect of nao" in trapline(f"{LYNX} --covariate nao").stdout


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("--at 9", "112 rows in the lower"),
        ("--groups paper", "whole record"),
        ("--groups west", "two or more"),
        ("--covariate west", "add it to --series"),
        ("--covariate leigh", "--join"),
        ("--covariate nao --years 1821:1850", "no time in common"),
    ],
)
def test_refusals(trapline, words, said):
    ran = trapline(f"{LYNX} {words}")
    assert (ran.status, said in " ".join(ran.stderr.split())) == (2, True)
