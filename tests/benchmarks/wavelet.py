"""`wavelet` against pycwt and a published table, and false claims by `wavelet` and `synchrony`.

    python tests/benchmarks/wavelet.py [--nino PATH] [--trials N] [--seed N] [--kind KIND]

PATH is Torrence and Compo's sst_nino3.dat, which is not bundled. Times are the least CPU time of
five runs. Ours include the tests; pycwt's include its pointwise level for one series, and no
test for a pair. The targets are a ratio of at most 1, an error of at most 1%, and false claims in
at most 10% of trials. Rates are for 30 and 100 points, without and then with error in the counts.
"""

import argparse
import time

import numpy as np
import pycwt
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

from trapline.engine import Record, synchrony, wavelet

TABLE = {
    1.033: (0.177, 0.537),
    3.475: (2.569, 3.481),
    5.844: (2.357, 5.968),
    16.529: (1.311, 9.146),
}
NULLS = {
    "white": [],
    "AR(1)": [0.7],
    "random walk": [1.0],
    "real-root AR(2)": [1.3, -0.4],
    "cyclic AR(2)": [1.4, -0.75],
}
CASES = [(steps, error) for error in (0, 0.5) for steps in (30, 100)]
"""The error's standard deviation is a share of the series' own."""


def record(values, step=1.0):
    return Record(step * np.arange(values.shape[1]), {f"s{i}": y for i, y in enumerate(values)})


def timed(work):
    times = []
    for _ in range(6):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times[1:])


def speed():
    values = lfilter([1], [1, -0.7], np.random.default_rng(0).normal(size=(2, 10_000)))
    found = wavelet(record(values), transform="none")
    scales = {"dj": 1 / 8, "s0": 2, "J": found.period.size - 1}
    x, y = values - values.mean(axis=1, keepdims=True)

    def power():
        transform, scale, *_ = pycwt.cwt(x, 1, **scales)
        return np.abs(transform) ** 2, pycwt.significance(x, 1, scale, alpha=0.7)

    def coherence():
        return pycwt.wct(x, y, 1, sig=False, **scales)

    ours, trusted = found.series["s0"].power, found.pair.trusted
    gap = np.abs(ours - power()[0])[trusted].max() / ours.max()
    print(f"Greatest gap from pycwt's power, inside the cone: {gap:.1e} of the peak")
    print(f"{'10,000 points':16}{'ours, s':>9}{'pycwt':>9}{'ratio':>7}")
    for name, rows, peer in (("one series", 1, power), ("a pair", 2, coherence)):
        mine = timed(lambda rows=rows: wavelet(record(values[:rows]), transform="none"))
        other = timed(peer)
        met = "met" if mine <= other else "MISSED"
        print(f"{name:16}{mine:9.3f}{other:9.3f}{mine / other:7.2f}  {met}")


def nino(path):
    found = wavelet(record(np.loadtxt(path)[None], 0.25), transform="none", per_octave=4, lag1=0.72)
    for period, printed in TABLE.items():
        row, each = np.abs(found.period - period).argmin(), found.series["s0"]
        ours = found.period[row], each.global_power[row], each.level[row]
        error = np.abs(np.divide(ours, (period, *printed)) - 1).max()
        print(*(f"{x:8.3f}" for x in ours), f"{error:7.2%}", "met" if error <= 0.01 else "MISSED")


def drawn(rng, slopes, count, steps, error, shared=0.0):
    noise = rng.normal(size=(count, steps + 100))
    noise = np.sqrt(1 - shared) * noise + np.sqrt(shared) * rng.normal(size=steps + 100)
    return blurred(rng, lfilter([1], [1, *-np.array(slopes)], noise)[:, 100:], error)


def blurred(rng, values, error):
    return values + error * values.std(axis=1, keepdims=True) * rng.normal(size=values.shape)


def chirp(rng, steps, error):
    phase = 2 * np.pi * np.cumsum(1 / np.linspace(5, 10, steps)) + rng.uniform(0, 7)
    return blurred(rng, np.sin(phase)[None] + 0.3 * rng.normal(size=steps), error)


def unrelated_sines(rng, steps, error):
    phases = 2 * np.pi * np.arange(steps) / 9.6 + rng.uniform(0, 2 * np.pi, (6, 1))
    return blurred(rng, np.sin(phases) + 0.2 * rng.normal(size=phases.shape), error)


def rising(rng, count, steps, error):
    """Each in an S about a time of its own."""
    trends = 3 / (1 + np.exp(10 * (rng.uniform(0.3, 0.7, (count, 1)) - np.arange(steps) / steps)))
    return blurred(rng, trends + 0.3 * rng.normal(size=trends.shape), error)


def predator_and_prey(rng, steps, error):
    values = rng.normal(size=(steps + 100, 2))
    for step in range(1, len(values)):
        values[step] += np.array([[0.7, -0.5], [0.5, 0.7]]) @ values[step - 1]
    return blurred(rng, values[100:].T, error)


def claims(kind, values):
    if kind == "synchrony":
        found = synchrony(record(values), transform="none", period=8, replicates=99)
    else:
        found = wavelet(record(values), transform="none", per_octave=4)
    return any(claim.kind == kind for claim in found.claims)


def rates(trials, seed, only):
    rng = np.random.default_rng(seed)

    def show(kind, name, draw, false):
        if only not in (None, kind):
            return
        found = [np.mean([claims(kind, draw(*case)) for _ in range(trials)]) for case in CASES]
        verdict = "true claims" if not false else "met" if max(found) <= 0.1 else "MISSED"
        print(f"{kind:10}{name:34}", *(f"{rate:5.0%}" for rate in found), "", verdict, flush=True)

    for kind, count, shared in (("cycle", 1, 0), ("lead", 2, 0), ("lead", 2, 0.7)):
        for name, a in NULLS.items():
            false = kind == "lead" or not name.startswith("cyclic")
            draw = lambda *case: drawn(rng, a, count, *case, shared)  # noqa: B023, E731
            show(kind, name + ", shared noise" * bool(shared), draw, false)
    for kind, count in (("cycle", 1), ("lead", 2), ("synchrony", 6)):
        show(kind, "S-shaped trends", lambda *case, count=count: rising(rng, count, *case), True)
    show("cycle", "chirp", lambda *case: chirp(rng, *case), False)
    show("lead", "predator and prey", lambda *case: predator_and_prey(rng, *case), False)
    for name, a in NULLS.items():
        show("synchrony", f"{name}, 6 series", lambda *case, a=a: drawn(rng, a, 6, *case), True)
    show("synchrony", "sines of one period, 6 series", lambda *c: unrelated_sines(rng, *c), True)
    a = NULLS["cyclic AR(2)"]
    show("synchrony", "cyclic, noise 30% shared", lambda *c: drawn(rng, a, 6, *c, 0.3), False)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--nino")
    parser.add_argument("--trials", type=int, default=150)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--kind", choices=("cycle", "lead", "synchrony"))
    given = parser.parse_args()
    with threadpool_limits(1):
        speed()
        if given.nino:
            nino(given.nino)
        if given.trials:
            rates(given.trials, given.seed, given.kind)
