"""The default fit against the SciPy baseline, on the problems of problems/suite.toml.

Counts are simulated by the baseline's solver. Each guess is off by a factor of 2 to 5, up or down;
initial values by up to 2, and bounded values lie anywhere within their bounds. The optimum is the
least error known: from SciPy started at the truth, or from any run here. A success is an error
within 1% of it, scored by the baseline. Times are CPU seconds for each success, Trapline's verdict
included. Where SciPy never succeeds, all its time counts as one success.

    python tests/benchmarks/suite.py [SEEDS [SCIPY'S SECONDS [NAME ...]]]
"""

import sys
import time
import tomllib
import zlib
from pathlib import Path

import numpy as np
from baseline import Baseline, Equations
from threadpoolctl import threadpool_limits

from trapline.engine import Record, fit, parse_model

FOLDER = Path(__file__).with_name("problems")
PROBLEMS = tomllib.loads((FOLDER / "suite.toml").read_text())


class Case:
    """`draw` picks the noise and the guess of a simulated problem."""

    def __init__(self, name, draw=0):
        spec = PROBLEMS[name]
        text = spec.get("model") or (FOLDER / f"{name}.model").read_text()
        equations, self.loss = Equations(text), spec.get("loss", "peak")
        if "best" in spec:
            table = np.genfromtxt(FOLDER / f"{name}.csv", delimiter=",", names=True)
            times, guess = table[table.dtype.names[0]], equations.values
            counts = np.transpose([table[series] for series in equations.observed])
        else:
            random = np.random.default_rng([zlib.crc32(name.encode()), draw])
            times = np.linspace(*spec["times"])
            counts = equations.exact(equations.values, times)
            noise = spec["noise"] * random.standard_normal(counts.shape)
            additive = spec.get("additive")
            counts = counts + noise * np.abs(counts).max(0) if additive else counts * np.exp(noise)
            guess = equations.values | {n: guessed(equations, n, random) for n in equations.free}
        self.scipy = Baseline(equations, guess, times, counts, self.loss)
        self.model = parse_model(text, name).with_values(guess)
        self.record = Record(times, dict(zip(equations.observed, counts.T, strict=True)))
        truth = self.scipy.point(np.array([equations.values[n] for n in equations.free]))
        self.best = spec.get("best") or self.scipy.error(self.scipy.descend(truth, 1e-8)[0])

    def ours(self, seed):
        began = time.process_time()
        found = fit(self.model, self.record, loss=self.loss, seed=seed)
        return time.process_time() - began, self.scipy.error(found.parameters)


def guessed(equations, name, random):
    if name in equations.bounds:
        return random.uniform(*equations.bounds[name])
    least, most = (1, 2) if name[:-1] in equations.rates and name.endswith("0") else (2, 5)
    return equations.values[name] * random.uniform(least, most) ** random.choice([-1, 1])


def main(seeds=5, seconds=30, *names):
    Case("decay").ours(0)  # Loads SciPy.
    print(f"{'problem':18} {'kind':7}  optimum   ours  s each   SciPy  s each   ratio")
    rows = {"tuned on": [], "kept aside": []}
    for name in names or PROBLEMS:
        case = Case(name)
        spent, errors = np.transpose([case.ours(seed) for seed in range(int(seeds))])
        peer_spent, peer_errors = case.scipy.run(1.01 * min(case.best, *errors), float(seconds))
        best = min(case.best, *errors, *peer_errors)
        won, peer_won = (sum(e <= 1.01 * best for e in each) for each in (errors, peer_errors))
        each, peer_each = spent.sum() / max(won, 1), peer_spent / max(peer_won, 1)
        aside = PROBLEMS[name].get("aside")
        rows["kept aside" if aside else "tuned on"].append((won, errors.size, peer_each / each))
        print(
            f"{name:18} {PROBLEMS[name]['kind']:7} {best:8.4g} {won:3}/{errors.size:<3} {each:6.3f}"
            f" {peer_won:3}/{len(peer_errors):<4}{peer_each:7.3f} {peer_each / each:7.2f}"
            + " aside"
            * bool(aside),
            flush=True,
        )
    rows["all"] = rows["tuned on"] + rows["kept aside"]
    for label, part in rows.items():
        if part:
            won, runs, ratios = np.transpose(part)
            print(
                f"{label}: {won.sum():.0f} of {runs.sum():.0f} runs succeed (target 98%); "
                f"{np.exp(np.log(ratios).mean()):.2f} times SciPy's speed (target 3), "
                f"least {ratios.min():.2f} (target 0.1)"
            )


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*sys.argv[1:])
