"""How often each kind of claim is made where it is false, and where it is true.

    python tests/benchmarks/claims.py [--seed N] [--scale X] [--against TRAPLINE] [PART ...]

The parts are the rows of the tables, with `trends`, `seasons`, `compare`, `power` and `time`. The
tests were tuned on seed 0; the manual says which it reports. `time` needs another `trapline`.
"""

import argparse
import os
import subprocess
import sys
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

from trapline.data import load
from trapline.engine import Record, compare, cycle, forecast, parse_model, spectrum, threshold, var
from trapline.engine.stats.autoregression import aic_by_order, autoregress, complete_rows
from trapline.engine.stats.claims import LEVEL, claims_among, either_p
from trapline.engine.timeseries.structure import linearity

PROCESSES = {
    "white": (),
    "AR(1)": (0.7,),
    "walk": (1.0,),
    "real AR(2)": (1.2, -0.35),
    "cyclic AR(2)": (1.4, -0.75),
}
NOISE = ERROR = 0.3
SETTINGS = list(product((30, 100), (0, ERROR)))
MOST_FALSE = 0.1
ACYCLIC = list(PROCESSES)[:-1]
PREDATOR_PREY = np.array([[0.7, -0.5], [0.5, 0.7]])


def record(logs):
    return Record(np.arange(logs.shape[1]), {f"s{i}": np.exp(x) for i, x in enumerate(logs)})


def independent(rng, process, size, error, count):
    noise = rng.normal(0, NOISE, (count, size + 100))
    logs = lfilter([1], [1, *(-a for a in PROCESSES[process])], noise)[:, 100:]
    return record(logs + rng.normal(0, error, logs.shape))


def trending(rng, shape, size, count):
    """Each series rises or falls 20-fold, in a line or in an S about a time of its own."""
    time, middle = np.arange(size) / size, rng.uniform(0.3, 0.7, (count, 1))
    rise = time if shape == "straight" else 1 / (1 + np.exp(10 * (middle - time)))
    return record(rng.choice([-3, 3], (count, 1)) * rise + rng.normal(0, NOISE, (count, size)))


def seasonal(rng, shape, size, error, count=2):
    """Each series follows one regular cycle, in a phase of its own, and nothing else."""
    turns = np.arange(size) / rng.uniform(4, 13) + rng.uniform(0, 1, (count, 1))
    wave, noise = np.sin(2 * np.pi * turns), rng.normal(0, error, (count, size + 50))
    logs = {
        "sine": wave + noise[:, 50:],
        "sine and AR(1)": wave + lfilter([1], [1, -0.6], noise)[:, 50:],
        "sharp troughs": np.log(1 + 0.85 * wave) + noise[:, 50:],
        "sharp peaks": np.exp(1.5 * wave) / 2 + noise[:, 50:],
    }
    return record(logs[shape])


def predator_prey(rng, size, error):
    logs = rng.normal(0, NOISE, (size + 100, 2))
    for step in range(1, len(logs)):
        logs[step] += PREDATOR_PREY @ logs[step - 1]
    return record(logs[100:].T + rng.normal(0, error, (2, size)))


def nonlinear(counts):
    """The claims of `structure`, without its slow search for orders."""
    p_values = {}
    for name, values in counts.series.items():
        x = np.log(values)
        null = autoregress(x, max(2, aic_by_order(complete_rows(x, 4)).argmin() + 1))
        bootstrap = linearity.hjellvik_tjostheim(x, 2, null, 119, np.random.default_rng(0))
        p_values[name,] = either_p(linearity.tsay(x, 2), bootstrap)
    return claims_among("nonlinear", p_values)


def claims_of(function, **options):
    return lambda counts: function(counts, **options).claims


def driven(function, **options):
    """With the logarithm of the last series as a covariate."""

    def claims(counts):
        *names, last = counts.names
        series = {**counts.select(*names).series, "z": np.log(counts.series[last])}
        return function(Record(counts.time, series), **options).claims

    return claims


def regimes_apart(counts):
    """Each series' test, allowing for the others, without the slow pooling."""
    each = (threshold(counts.select(name), replicates=99).series for name in counts.names)
    return claims_among("regimes", {(n,): x.regimes_p for one in each for n, x in one.items()})


# The families that smooth over neighbours are left out: they take a second a series.
quick_forecast = claims_of(forecast, families=["sine", "cycle", "linear", "threshold"], horizon=3)

# Name: the claims, the series in a record, the trials in a cell, and where each kind is false.
ROWS = {
    "spectrum": (claims_of(spectrum), 2, 100, {"cycle": ACYCLIC, "lead": PROCESSES}),
    "spectrum of 4": (claims_of(spectrum), 4, 40, {"cycle": ACYCLIC, "lead": PROCESSES}),
    "cycle": (claims_of(cycle), 1, 100, {"cycle": ACYCLIC}),
    "cycle of 8": (claims_of(cycle), 8, 40, {"cycle": ACYCLIC}),
    "structure": (nonlinear, 1, 100, {"nonlinear": PROCESSES}),
    "structure of 4": (nonlinear, 4, 40, {"nonlinear": PROCESSES}),
    "threshold": (
        driven(threshold, covariate="z", replicates=99),
        2,
        100,
        {"regimes": PROCESSES, "cycle": ACYCLIC, "effect": PROCESSES},
    ),
    "threshold of 4": (regimes_apart, 4, 40, {"regimes": PROCESSES}),
    "var": (claims_of(var), 2, 100, {"effect": PROCESSES, "cycle": ACYCLIC}),
    "var of 3, driven": (driven(var, covariates=["z"]), 4, 40, {"effect": PROCESSES}),
    "forecast": (quick_forecast, 1, 60, {"skill": ["white", "walk"]}),
}


def rates(claims, make, trials, kinds):
    made = [{claim.kind for claim in claims(make())} for _ in range(trials)]
    return {kind: np.mean([kind in each for each in made]) for kind in kinds}


def false_claims(name, seed, scale):
    """Prints a row for each kind, and returns the worst rate."""
    claims, count, trials, kinds = ROWS[name]
    trials, cells = round(trials * scale), {kind: {} for kind in kinds}
    for cell, (process, (size, error)) in enumerate(product(PROCESSES, SETTINGS)):
        false = [kind for kind in kinds if process in kinds[kind]]
        # The last value is not the best guess at a walk that is seen with error.
        if not false or (name == "forecast" and process == "walk" and error):
            continue
        rng = np.random.default_rng([seed, cell, count])
        make = partial(independent, rng, process, size, error, count)
        for kind, rate in rates(claims, make, trials, false).items():
            cells[kind].setdefault(process, []).append(rate)
    for kind, by_process in cells.items():
        shown = (
            " ".join(f"{100 * r:.0f}" for r in by_process.get(p, ())) or "–" for p in PROCESSES
        )
        print(f"| {name} | {kind} | {trials} | {' | '.join(shown)} |", flush=True)
    return max(max(each) for by_process in cells.values() for each in by_process.values())


def trends(seed, scale):
    """Straight at 30 and 100 points, then S-shaped. Returns the worst rate."""
    worst, trials = 0.0, round(50 * scale)
    for name, kinds in (("spectrum", ["cycle", "lead"]), ("var", ["effect"])):
        rng, cases = np.random.default_rng(seed), product(("straight", "S"), (30, 100))
        cells = [rates(ROWS[name][0], partial(trending, rng, *c, 2), trials, kinds) for c in cases]
        for kind in kinds:
            print(f"{name}, {kind}, of {trials}:", *(f"{each[kind]:.0%}" for each in cells))
            worst = max(worst, *(each[kind] for each in cells))
    return worst


def seasons(seed, scale):
    """The last shape and the three series were not tuned on. Returns the worst rate."""
    worst, trials, rng = 0.0, round(50 * scale), np.random.default_rng(seed)
    shapes = ("sine", "sine and AR(1)", "sharp troughs", "sharp peaks")
    print("var, effect, at 30 points with errors of 0.1 and 0.3, then at 100:")
    for shape, count in (*product(shapes, [2]), ("sine", 3)):
        makers = (partial(seasonal, rng, shape, *c, count) for c in product((30, 100), (0.1, 0.3)))
        cells = [rates(claims_of(var), make, trials, ["effect"])["effect"] for make in makers]
        print(f"{shape}, {count} series, of {trials}:", *(f"{each:.0%}" for each in cells))
        worst = max(worst, *cells)
    return worst


def power(seed, scale):
    rng, trials = np.random.default_rng(seed), round(50 * scale)
    for size, error in (*SETTINGS, (60, 0)):
        lynx_like = partial(independent, rng, "cyclic AR(2)", size, error, 1)
        pair = partial(predator_prey, rng, size, error)
        found = {
            "spectrum": rates(claims_of(spectrum), lynx_like, trials, ["cycle"])["cycle"],
            "cycle": rates(claims_of(cycle), lynx_like, trials, ["cycle"])["cycle"],
            "skill": rates(quick_forecast, lynx_like, trials // 2, ["skill"])["skill"],
            "lead": rates(claims_of(spectrum), pair, trials, ["lead"])["lead"],
            "effect": rates(claims_of(var), pair, trials, ["effect"])["effect"],
        }
        print(size, f"points, error {error}:", ", ".join(f"{k} {r:.0%}" for k, r in found.items()))
    lynx = load("regions").select("mackenzie_river")
    claims = [*spectrum(lynx).claims, *cycle(lynx).claims, *forecast(lynx).claims]
    print("The Mackenzie River lynx:", ", ".join(f"{c.kind} p = {c.p_value:.1g}" for c in claims))
    return [claim.kind for claim in claims] == ["cycle", "cycle", "skill"]


def lotka_volterra(rng, noise, error, crowding=0.0):
    """Thirty years, with `noise` a year in the logarithm of each population."""

    def rate(x):
        hare, lynx = np.exp(x)
        return np.array([0.55 * (1 - crowding * hare) - 0.028 * lynx, 0.024 * hare - 0.8])

    x, logs, step = np.log([30.0, 4.0]), [], 0.02
    for _ in range(30):
        logs.append(x + rng.normal(0, error, 2))
        for _ in range(50):
            x = x + step * rate(x + step / 2 * rate(x)) + rng.normal(0, noise * step**0.5, 2)
    return Record(np.arange(30), dict(zip(("hare", "lynx"), np.exp(logs).T, strict=True)))


def growth(rng, noise, error, theta=1.0):
    """Thirty days of theta-logistic growth from 5 to 500, which is logistic at a `theta` of 1."""
    x, logs, step = np.log(5.0), [], 0.02
    for _ in range(30):
        logs.append(x + rng.normal(0, error))
        for _ in range(50):
            x += step * 0.3 * (1 - (np.exp(x) / 500) ** theta) + rng.normal(0, noise * step**0.5)
    return Record(np.arange(30), {"N": np.exp(logs)})


def outbreak(rng, noise, error, waning=0.0):
    """Thirty counts of the infected, with `noise` in their logarithm, as immunity wanes or not."""
    s, i, logs, step = 0.99, 0.01, [], 0.02
    for _ in range(30):
        logs.append(np.log(i) + rng.normal(0, error))
        for _ in range(50):
            s += step * (waning * (1 - s - i) - 0.6 * s * i)
            i *= np.exp(step * (0.6 * s - 0.2) + rng.normal(0, noise * step**0.5))
    return Record(np.arange(30), {"I": np.exp(logs)})


GROWTH = "N' = r*N*(1 - (N/K)^theta)\nr = 0.3\nK = 500\nN(0) = 5\ntheta = 1"
OUTBREAK = """S' = w*(1 - S - I) - b*S*I
I' = b*S*I - g*I
b = 0.6
g = 0.2
S(0) = 0.99 fixed
I(0) = 0.01
w = """
# The records, the simple model and the flexible one, and the value that makes the second true.
PAIRS = (
    (lotka_volterra, "lotka-volterra", "rosenzweig-macarthur", 1 / 300),
    (growth, parse_model(f"{GROWTH} fixed", "logistic"), parse_model(GROWTH, "theta"), 0.3),
    (
        outbreak,
        parse_model(f"{OUTBREAK}0 fixed", "SIR"),
        parse_model(f"{OUTBREAK}0.01", "SIRS"),
        0.02,
    ),
)
# Process noise, counting error, and whether the flexible model is true.
NOISES = (0.1, 0.05, 0), (0.1, 0.2, 0), (0, 0.2, 0), (0, 0.1, 1), (0.05, 0.2, 0), (0, 0.2, 1)
NOISES += ((0, 0.03, 1),)


def comparisons(seed, scale):
    """The test for drift was tuned on the first pair, at seeds 1 to 3. Returns the worst rate."""
    trials, worst = round(50 * scale), 0.0
    for (make, *models, extra), (cell, case) in product(PAIRS, enumerate(NOISES)):
        rng, (noise, error, flexible) = np.random.default_rng([seed, cell]), case
        records = (make(rng, noise, error, *[extra] * flexible) for _ in range(trials))
        found = [compare(models, each, loss="log", starts=2) for each in records]
        true, wrong = [getattr(each, "name", each) for each in models][:: -1 if flexible else 1]
        winners = [claim.model for each in found for claim in each.claims]
        sure = sum(each.weights[wrong] > 1 - LEVEL for each in found)
        print(
            f"{true}, noise {noise}, error {error}: of {trials}, the wrong model is claimed in "
            f"{winners.count(wrong)} and has 95% of the weight in {sure}; the true one is claimed "
            f"in {winners.count(true)}; withheld in {sum(bool(each.withheld) for each in found)}; "
            f"drift could explain the gap in {sum(bool(each.open_to_drift) for each in found)}",
            flush=True,
        )
        worst = max(worst, winners.count(wrong) / trials)
    return worst


WORST = {"trends": trends, "seasons": seasons, "compare": comparisons}
LYNX = "regions --series mackenzie_river"
TIMED = (
    "spectrum leigh",
    "cycle furs",
    f"structure {LYNX}",
    f"threshold {LYNX}",
    "var hudson-bay",
    f"forecast {LYNX}",
    "compare textbook --models lotka-volterra,rosenzweig-macarthur --starts 8 --fit-on 1900:1914",
)


def cpu_time(program, command):
    before, own = os.times(), {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}
    ours = Path(program).parent == Path(sys.executable).parent
    subprocess.run(
        [program, *command.split()], check=True, capture_output=True, env=None if ours else own
    )
    return sum(os.times()[2:4]) - sum(before[2:4])


def times(against):
    programs, ratios = (Path(sys.executable).with_name("trapline"), against), []
    for command in TIMED:
        ours, theirs = (min(cpu_time(each, command) for _ in range(2)) for each in programs)
        ratios.append(ours / theirs)
        print(f"{command.split()[0]}: {ours:.2f} s against {theirs:.2f} s, × {ratios[-1]:.2f}")
    return max(ratios) <= 2


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", default=[*ROWS, *WORST, "power", "time"])
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the trials")
    parser.add_argument("--against")
    given = parser.parse_args()
    print("% false, at 30 points without and with error, then at 100:", ", ".join(PROCESSES))
    met = []
    for part in given.parts:
        if part in ROWS:
            met.append(false_claims(part, given.seed, given.scale) <= MOST_FALSE)
        elif part in WORST:
            met.append(WORST[part](given.seed, given.scale) <= MOST_FALSE)
        elif part == "power":
            met.append(power(given.seed, given.scale))
        elif part != "time":
            parser.error(f"There is no part named {part}.")
        elif given.against:
            met.append(times(given.against))
    print(
        "At most 10% false, the lynx found, at most twice the time:",
        "met" if all(met) else "MISSED",
    )


if __name__ == "__main__":
    main()
