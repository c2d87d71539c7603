import numpy as np


def test_the_json_of_a_pair(trapline):
    found = trapline("wavelet leigh --json").json
    shape = len(found["period"]), len(found["time"])
    lynx = found["series"]["lynx"]
    assert np.shape(lynx["power"]) == np.shape(found["coherence"]) == shape
    assert np.shape(found["phase"]) == shape == (len(lynx["global"]), len(lynx["ridge"]))
    assert np.allclose(np.mean(lynx["power"], axis=1), lynx["global"])
    assert ("cycle", ["lynx"]) in [(each["kind"], each["series"]) for each in found["claims"]]


def test_noise_gets_no_claim_and_no_ridge_on_its_picture(trapline):
    shown = trapline("wavelet nao --transform none").stdout
    assert "No cycle stands out" in shown and "▲ ridge" not in shown


def test_the_regions_are_synchronous_and_athabasca_peaks_first(trapline, tmp_path):
    found = trapline("synchrony regions --replicates 99 --json --out", tmp_path / "a.svg").json
    assert [claim["kind"] for claim in found["claims"]] == ["synchrony"]
    assert found["names"][np.argmin(found["behind"])] == "athabasca_basin"
    assert (tmp_path / "a.svg").stat().st_size < 500_000


async def test_the_page_draws_the_heat_map_and_reads_its_ridge(workbench):
    async with workbench("leigh") as user:
        await user.press("4", "4", "4")
        await user.sees("lynx cycles")
        await user.press("v", "v")
        await user.sees("▓▓▓")
        await user.press("right")
        await user.sees(": ridge 9.")
