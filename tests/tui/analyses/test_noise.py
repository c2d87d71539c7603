"""The commands' keys and words for a model with a ~."""

import pytest


def test_a_fit_gives_its_likelihood_and_smoothed_states_and_can_be_run_on(trapline, tmp_path):
    saved = tmp_path / "fit.json"
    assert "The log-likelihood is" in trapline("fit vik textbook --out", saved).stdout
    ran = trapline("simulate vik textbook --json --runs 20 --until 1925 --from", saved)
    fitted = trapline("fit vik textbook --json --method local --from", saved).json
    assert fitted["aic"] == pytest.approx(16 - 2 * ran.json["loglik"], abs=1e-3)
    assert fitted["smoothed"]["H"]["low"] == pytest.approx(fitted["series"]["hare"])
    assert len(ran.json["bands"]["lynx"]["q95"]) == 26 and "--loss" not in ran.stderr


def test_random_runs_give_a_rising_risk(trapline):
    command = "simulate stenseth-second-order --until 20 --runs 200 --below N=100"
    risk = trapline(command, "--json").json["risk"]["N"]
    assert risk == sorted(risk) and risk[0] == 0 < risk[-1]
    assert f"N has been under 100 in {risk[-1]:.1%}" in " ".join(trapline(command).stdout.split())


@pytest.mark.parametrize("level", ["N", "20", "N=few"])
def test_a_level_needs_a_name_and_a_number(trapline, level):
    ran = trapline("simulate vik --until 5 --runs 5 --below", level)
    assert ran.status == 2 and "as in N=20" in ran.stderr
