"""Fits by group: how the time grows, how often they find the optimum, and their false claims.

python tests/benchmarks/groups.py [growth | optima | claims [RECORDS]]
"""

import sys
import time

import numpy as np

from trapline.engine import Record, fit, load_model, parse_model, simulate
from trapline.engine.core.record import Labels

LOGISTIC = "dN/dt = r*N*(1 - N/K)\nN(0) = 5\nr = 0.5 each\nK = 100"
CASES = {
    "logistic": (LOGISTIC, "r", np.arange(20.0)),
    "Ricker": (
        "N(t+1) = N*exp(r*(1 - N/K))\nN(0) = 5\nr = 0.9 each\nK = 100",
        "r",
        np.arange(20.0),
    ),
    "delay": (
        "dN/dt = r*N*(1 - N(t - tau)/K)\nN(0) = 20\nr = 0.6 each\nK = 100\ntau = 2.4",
        "r",
        np.arange(30.0),
    ),
    "Lotka-Volterra": (
        load_model("lotka-volterra").text.replace("\na = ", "\na = 0.55 each # "),
        "a",
        np.arange(21.0),
    ),
}


def groups(case, count, seed):
    """A guess that is out by a factor of two, counts with 10% noise, and the true values."""
    text, name, times = CASES[case]
    model, random = parse_model(text), np.random.default_rng(seed)
    plain, series, labels, truth = parse_model(text.replace(" each", "")), {}, {}, {}
    blank = Record(times, dict.fromkeys(plain.observations, times + 1))
    for group in map(str, range(count)):
        own = {n: plain.values[n] * random.lognormal(0, 0.25) for n in (name, *plain.starting)}
        truth |= {f"{n}[{group}]": x for n, x in own.items()}
        for each, values in simulate(plain.with_values(own), blank).observed.items():
            series[f"{each} {group}"] = values * random.lognormal(0, 0.1, times.size)
            labels[f"{each} {group}"] = Labels({"site": group}, each)
    guess = model.with_values({n: x * random.choice([0.5, 2]) for n, x in model.values.items()})
    return guess, Record(times, series, labels=labels), model.with_values(truth)


def growth():
    passed = True
    for case in CASES:
        seconds = []
        for count in (3, 3, 30):  # The first pays for imports.
            guess, record, _ = groups(case, count, 0)
            began = time.process_time()
            assert fit(guess, record, by="site", loss="log").differences
            seconds.append(time.process_time() - began)
        _, few, many = seconds
        print(f"{case}: 3 groups {few:.2f} s, 30 groups {many:.2f} s, {many / few:.1f} times")
        passed &= many <= 12 * few
    return passed


def optima(records=5):
    """The optimum is where least squares ends from the true values."""
    passed = True
    for case in CASES:
        reached = 0
        for seed in range(1, records + 1):
            guess, record, truth = groups(case, 6, seed)
            best = fit(truth, record, by="site", method="local").error
            reached += fit(guess, record, by="site").error <= 1.002 * best
        print(f"{case}: the optimum in {reached} of {records}")
        passed &= reached >= 0.9 * records
    return passed


def logistic_groups(random, rho=0.0, process=0.0, sizes=(0.1,) * 4, rates=(0.5,) * 4):
    noise, counts = random.normal(size=(20, 4)), np.full((20, 4), 5.0)
    for row in range(1, 20):
        noise[row] = rho * noise[row - 1] + (1 - rho**2) ** 0.5 * noise[row]
        counts[row] = 100 / (1 + (100 / counts[row - 1] - 1) * np.exp(-np.array(rates)))
        counts[row] *= random.lognormal(0, process, 4)
    table = counts * np.exp(noise * sizes)
    return Record(np.arange(20.0), dict(zip("abcd", table.T, strict=True)))


def claims(records=200):
    """In all but the last, the four groups have the same values."""
    cases = {
        "independent": ("r", "log", {}),
        "correlated 0.5": ("r", "log", {"rho": 0.5}),
        "correlated 0.8": ("r", "log", {"rho": 0.8}),
        "correlated 0.8, K, the wrong loss": ("K", "peak", {"rho": 0.8}),
        "one noisy group": ("r", "log", {"sizes": (0.05, 0.05, 0.05, 0.25)}),
        "noise in the population": ("r", "log", {"process": 0.1, "sizes": (0.05,) * 4}),
        "one r is 30% higher": ("r", "log", {"rates": (0.5, 0.5, 0.5, 0.65)}),
    }
    rates = []
    for case, (name, loss, noise) in cases.items():
        # The logistic's exact map, which is quicker to fit.
        text = "N(t+1) = K/(1 + (K/N - 1)*exp(-r))\nN(0) = 5\nr = 0.5\nK = 100\n"
        value = parse_model(text).values[name]
        model = parse_model(text.replace(f"\n{name} = ", f"\n{name} = {value} each #"))
        random, made = np.random.default_rng(7), 0
        for _ in range(records):
            found = fit(
                model, logistic_groups(random, **noise), by="series", loss=loss, method="local"
            )
            made += found.differences[name].differs
        rates.append(made / records)
        print(f"{case}: {rates[-1]:.1%} of {records}", flush=True)
    return max(rates[:-1]) <= 0.05 + 2 * (0.05 * 0.95 / records) ** 0.5


if __name__ == "__main__":
    parts = [globals()[sys.argv[1]]] if sys.argv[1:] else [growth, optima, claims]
    results = [part(*map(int, sys.argv[2:])) for part in parts]
    sys.exit(not all(results))
