"""The commands `sensitivity`, `intervals`, `compare` and `dynamics`, as a user runs them."""

import json

import pytest

from trapline.engine import load_model

OPTIMUM = {"a": 0.54016, "b": 0.027165, "c": 0.79639, "d": 0.023695, "H0": 34.602, "L0": 5.8445}


def words(ran):
    assert ran.status == 0, ran.stderr
    assert max(map(len, ran.stdout.splitlines())) <= 80
    return " ".join(ran.stdout.split())


@pytest.fixture
def split(tmp_path):
    """Lotka–Volterra at its optimum, with b written as a product and c as a sum."""
    text = load_model("lotka-volterra").with_values(OPTIMUM | {"c": 0.5}).text
    text = text.replace("b*H*L", "b*b2*H*L").replace("c*L", "(c + c2)*L")
    path = tmp_path / "split.model"
    path.write_text(f"{text}\nb2 = 1\nc2 = 0.29639\n")
    return path


def test_sensitivity_tells_a_product_from_a_sum(trapline, split, tmp_path):
    ran = trapline("sensitivity", split, "textbook", "--loss=log", "--out", tmp_path / "s.json")
    assert "Of b and b2, only the product is determined" in words(ran)
    assert "Of c and c2, only the sum is determined" in words(ran)
    found = json.loads((tmp_path / "s.json").read_text())
    assert (found["free_scalings"], found["determinable"], found["at_minimum"]) == (1, 6, True)
    assert found["sensitivity"]["b"] == pytest.approx(found["sensitivity"]["b2"])


def test_sensitivity_warns_away_from_a_minimum(trapline):
    ran = trapline("sensitivity lotka-volterra textbook --series lynx --sections H0")
    assert "not at a minimum" in ran.stderr
    assert "The error along H0" in words(ran) and "K_H" in words(ran)


def test_intervals_are_open_where_the_data_cannot_tell(trapline, split, tmp_path):
    ran = trapline("intervals", split, "textbook", "--loss=log", "--out", tmp_path / "i.json")
    assert "pin down 4 of the 8 values" in words(ran) and "lognormal" in words(ran)
    assert "autocorrelated" in ran.stderr
    found = json.loads((tmp_path / "i.json").read_text())
    assert [found["intervals"]["b"][key] for key in ("se", "low", "high")] == [None] * 3
    both = found["combinations"]["b*b2"]
    assert both["low"] < OPTIMUM["b"] < both["high"] and not found["refitted"]


def test_compare_ranks_and_carries_to_other_years(trapline, tmp_path):
    level = tmp_path / "level.model"
    level.write_text("hare' = 0\nlynx' = 0\nhare(0) = 30\nlynx(0) = 20\n")
    command = "compare textbook --starts 4 --fit-on 1900:1914 --without L --models"
    ran = trapline(command, f"{level},lotka-volterra", "--out", tmp_path / "c.json")
    assert "lotka-volterra has the least peak error" in words(ran)
    assert "1900–1920, with only the initial values refitted" in words(ran)
    found = json.loads((tmp_path / "c.json").read_text())["models"]
    best = found["lotka-volterra"]
    assert best["chirality"] > 0 and best["error"] < best["elsewhere"]["error"]
    assert best["without"]["cycles"] is False and found["level"]["without"] is None


def test_dynamics_scans_to_the_hopf_point(trapline, tmp_path):
    command = "dynamics rosenzweig-macarthur --set h=0.2 --scan K=100:400 --points 5 --out"
    assert "At K = 250 there is a Hopf point" in words(trapline(command, tmp_path / "d.json"))
    found = json.loads((tmp_path / "d.json").read_text())
    assert found["scan"]["values"] == {"K": [100, 175, 250, 325, 400]}
    assert [each["stable"] for each in found["equilibria"]] == [True, False, False]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("N' = N*(1 - N)\nN(0) = 0.1", "comes to rest"),
        ("N' = 1\nN(0) = 0", "No equilibrium was found"),
        ("x' = x\ny' = x - y\nx(0) = 1\ny(0) = 1", "grows without limit"),
        ("S' = -S*I\nI' = S*I - I\nS(0) = 3\nI(0) = 0.1", "on a line of equilibria"),
    ],
)
def test_dynamics_draws_models_that_do_not_cycle(trapline, tmp_path, text, said):
    (tmp_path / "own.model").write_text(text)
    assert said in words(trapline("dynamics", tmp_path / "own.model"))


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("dynamics hlct --scan u1=2", "two ends"),
        ("compare textbook", "--models"),
        ("compare textbook --models hlct --fit-on soon", "--fit-on takes"),
        ("compare leigh --models hlct --years 1875:1903 --check-on 1847:1903", "--fit-on"),
        ("intervals sir flu --only N", "--free"),
        ("sensitivity sir flu --sections betta", "Did you mean 'beta'"),
    ],
)
def test_bad_input_gets_its_cure(trapline, command, said):
    ran = trapline(command)
    assert ran.status == 2 and said in ran.stderr


@pytest.mark.parametrize(
    ("command", "said"),
    [
        (
            "ricker --scan r=1.5:2.4 --points 3",
            ["r = 2 an equilibrium has a period doubling", "Orbit"],
        ),
        ("logistic", ["is chaotic", "Cobweb", "multiplier"]),
        ("hutchinson", ["Present against past", "allowing for the delay"]),
        ("nicholson-bailey", ["unstable focus", "H unchanged"]),
    ],
)
def test_dynamics_draws_maps_and_delays(trapline, command, said):
    shown = words(trapline("dynamics", *command.split()))
    assert all(each in shown for each in said)


def test_an_equilibrium_is_not_printed_as_a_date(trapline):
    shown = words(trapline("dynamics ricker --set K=39976.28 --set r=1"))
    assert "39976 stable" in shown and "39976.28" not in shown


@pytest.mark.parametrize(("name", "own"), [("logistic", True), ("sir", False)])
def test_a_file_comes_before_a_newer_built_in_model(trapline, tmp_path, monkeypatch, name, own):
    (tmp_path / name).write_text("mine' = -mine\nmine(0) = 1")
    monkeypatch.chdir(tmp_path)
    assert ("mine" in words(trapline("simulate", name, "--until", "5"))) == own


@pytest.mark.parametrize(
    ("command", "turns"),
    [
        ("sir --until 30", False),
        ("competition --until 50", False),
        ("lotka-volterra textbook", True),
    ],
)
def test_simulate_names_a_direction_only_for_a_cycle(trapline, command, turns):
    shown = words(trapline("simulate", *command.split())).replace("clockwise below zero", "")
    assert ("clockwise" in shown) == turns
