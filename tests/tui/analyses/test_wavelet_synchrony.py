import numpy as np

from trapline.engine import Record, wavelet

TIME = np.arange(160)


def seen(*logs):
    noisy = logs + np.random.default_rng(0).normal(0, 0.2, (len(logs), TIME.size))
    return wavelet(Record(TIME, dict(zip("ab", np.exp(noisy), strict=False))))


def sine(period):
    return np.sin(2 * np.pi * TIME / period)


def test_an_end_of_the_record_is_not_given_as_an_end_of_the_cycle():
    lasting, fading = repr(seen(sine(8))), repr(seen(sine(8) * (TIME < 80)))
    assert "or earlier" in lasting and "or later" in lasting
    assert "or earlier" in fading and "or later" not in fading


def test_a_change_of_period_is_not_given_as_tested():
    assert "a change that is not tested" in repr(seen(np.where(TIME < 80, sine(6), sine(14))))


def test_gaps_are_named_when_they_prevent_the_test_of_a_lead():
    said = repr(seen(*[np.where(TIME % 3, sine(10), np.nan)] * 2))
    assert "free of gaps" in said and "over the record as a whole" in said


def test_only_a_cycle_near_two_steps_is_doubted_as_late_counts():
    assert "close to two steps" in " ".join(seen(sine(2.2)).summary().split())
    assert "two steps" not in " ".join(seen(sine(4)).summary().split())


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
