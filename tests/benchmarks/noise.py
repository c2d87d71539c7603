"""Models with process noise: what a fit costs, and how often intervals and comparisons err.

python tests/benchmarks/noise.py [cost | coverage | choice | paradox ...]

Records are simulated here, apart from Trapline's own random runs. Rates take Euler–Maruyama steps
of a hundredth of a year. Each fit starts from the true values, moved at random by about 30%.
"""

import sys
import time
import warnings
from collections import Counter

import numpy as np

from trapline.data import load
from trapline.engine import Record, compare, fit, intervals, load_model, parse_model

GOMPERTZ = "N(t+1) = K*(N/K)^b\nK = 50\nb = 0.8 in [-1, 1]\nN(0) = 20\n"
RICKER = "N(t+1) = N*exp(r*(1 - N/K))\nK = 50\nr = 0.3\nN(0) = 20\n"
LAGGED = (
    "N(t+1) = K*(N/K)^b*(N(t-1)/K)^c\nK = 50\nb = 0.8 in [-2, 2]\nc = 0 in [-1, 1]\nN(0) = 20\n"
)
ONE_COUNTED = "observe N = N ~ lognormal(s)\ns = 0.2\n"
ONE_NOISY = "noise N ~ lognormal(p)\np = 0.3\n"
PAIR, SATED = (load_model(name).text for name in ("lotka-volterra", "rosenzweig-macarthur"))
PAIR_NOISY = "noise H ~ lognormal(p)\nnoise L ~ lognormal(q)\np = 0.15\nq = 0.15\n"


def counted(text):
    """With lognormal counts, and an sd for each series."""
    lines = [
        f"{line} ~ lognormal(s_{line.split()[1]})" if line.startswith("observe") else line
        for line in text.splitlines()
    ]
    return "\n".join([*lines, "s_hare = 0.15", "s_lynx = 0.15", ""])


def gompertz_record(seed, rows=60):
    random, logs = np.random.default_rng(seed), [np.log(20 / 50)]
    for _ in range(rows - 1):
        logs.append(0.8 * logs[-1] + 0.3 * random.standard_normal())
    counts = 50 * np.exp(logs + 0.2 * random.standard_normal(rows))
    return Record(np.arange(float(rows)), {"N": counts})


def pair_record(seed, rows=30):
    random, logs = np.random.default_rng(seed), [np.log([30.0, 4.0])]
    for shock in 0.015 * random.standard_normal((100 * (rows - 1), 2)):
        hare, lynx = np.exp(logs[-1])
        hare *= np.exp(0.01 * (0.55 - 0.028 * lynx))  # Updated in turn, so cycles do not grow.
        logs.append(np.log([hare, lynx * np.exp(0.01 * (0.024 * hare - 0.8))]) + shock)
    counts = np.exp(logs[::100] + 0.15 * random.standard_normal((rows, 2)))
    return Record(np.arange(float(rows)), dict(zip(("hare", "lynx"), counts.T, strict=True)))


def guessed(text, seed, name="model"):
    model, random = parse_model(text, name), np.random.default_rng([seed, 1])
    for p in model.parameters.values():
        value = np.clip(p.value * np.exp(0.3 * random.normal()), *(p.bounds or (0, np.inf)))
        model = model.with_values({p.name: value})
    return model


def seconds(text, record, **options):
    times = []
    for _ in range(2):
        began = time.process_time()
        fit(parse_model(text), record, **options)
        times.append(time.process_time() - began)
    return min(times)


def cost():
    both = GOMPERTZ + ONE_COUNTED + ONE_NOISY
    cases = (
        ("Lotka–Volterra on textbook", PAIR, counted(PAIR) + PAIR_NOISY, "textbook"),
        ("Lotka–Volterra, 120 rows", PAIR, counted(PAIR) + PAIR_NOISY, pair_record(1, 120)),
        ("Gompertz, 100 rows", GOMPERTZ, both, gompertz_record(0, 100)),
    )
    for name, plain, noisy, record in cases:
        without, within = seconds(plain, record, loss="log"), seconds(noisy, record)
        print(f"{name}: {within:.2f} s with noise, {without:.2f} s without: {within / without:.1f}")
    for rows in (400, 1600):
        print(f"Gompertz, {rows} rows: {seconds(both, gompertz_record(0, rows)):.2f} s")


COVERED = (
    ("Gompertz", GOMPERTZ + ONE_COUNTED + ONE_NOISY, gompertz_record, 80),
    ("Lotka–Volterra", counted(PAIR) + PAIR_NOISY, pair_record, 15),
)


def coverage(cases=COVERED):
    for name, text, make, count in cases:
        truth, held = parse_model(text).values, Counter()
        for seed in range(count):
            found = intervals(fit(guessed(text, seed), make(seed)), replicates=0)
            for key, each in found.values.items():
                low, high = (
                    end if x is None else x for x, end in ((each.low, -np.inf), (each.high, np.inf))
                )
                held[key] += bool(low <= truth[key] <= high)
        each = ", ".join(f"{key} {hits / count:.0%}" for key, hits in held.items())
        print(f"{name}, {count} records: {held.total() / count / len(held):.1%} ({each})")


def choice():
    both = ONE_COUNTED + ONE_NOISY
    rivals = {"ricker": RICKER + both, "lagged": LAGGED + both}
    pairs = {"sated": counted(SATED) + PAIR_NOISY, "no ~": PAIR}
    cases = (
        ("Gompertz", GOMPERTZ + both, rivals, gompertz_record, 20),
        ("Lotka–Volterra", counted(PAIR) + PAIR_NOISY, pairs, pair_record, 10),
    )
    for name, true, others, make, count in cases:
        wrong, first = 0, 0
        for seed in range(count):
            models = [guessed(text, seed, key) for key, text in {"true": true, **others}.items()]
            found = compare(models, make(seed), loss="log")
            gaps = found.corrected_behind
            # Against each rival alone, which is harder than sharing the weight among them all.
            wrong += any(gaps["true"] - gap > 2 * np.log(19) for gap in gaps.values())
            first += next(iter(gaps)) == "true"
        print(f"{name}: of {count}, a wrong model over 0.95 in {wrong}; the true first in {first}")


def paradox():
    """Vik et al. suggest that the two series are out of step, so the hares are read `lag` late."""
    record = load("leigh").between(1875, 1903)
    shifted = PAIR.replace("hare = H", "hare = H(t - lag)") + "lag = 2 in [0, 5]\nstart 1870\n"
    texts = {
        "trappers": counted(load_model("hlct").text),
        "shifted": counted(shifted),
        "plain": counted(PAIR),
        "plain with noise": counted(PAIR) + PAIR_NOISY,
        "vik": load_model("vik").text,
    }
    found = compare([parse_model(text, name) for name, text in texts.items()], record)
    print(f"Weights withheld: {found.withheld}. Claims: {found.claims}", *found.warnings, sep="\n")
    for name, each in found.models.items():
        print(
            f"{name}: loglik {each.loglik:.1f}, {each.determinable} values, AIC {each.aic:.1f}, "
            f"ΔAICc {found.behind[name]:.1f}, corrected {found.corrected_behind[name]:.1f}, "
            f"{each.fit.agreed} starts agreed, {each.fit.verdict.fate.kind}"
        )
    print(f"lag {found.models['shifted'].fit.parameters['lag']:.2f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or ("cost", "coverage", "choice", "paradox"):
        began = time.process_time()
        {f.__name__: f for f in (cost, coverage, choice, paradox)}[part]()
        print(f"({part}: {time.process_time() - began:.0f} CPU s)", flush=True)
