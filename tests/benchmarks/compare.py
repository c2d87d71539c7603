"""`compare` on Deng's five models and a sustained fit of his own, in default fits of CPU time."""

import time

from threadpoolctl import threadpool_limits

from trapline.data import load
from trapline.engine import compare, fit, load_model


def cpu_time(work):
    began = time.process_time()
    work()
    return time.process_time() - began


def main():
    record = load("leigh").between(1875, 1903)
    models = [load_model(name) for name in ("hlct", "hlct1", "hlt", "hlc", "vhl")]
    fit(models[0], record)  # Loads SciPy.
    fits = cpu_time(lambda: [fit(models[0], record, seed=seed) for seed in range(6)])
    print(f"a default fit takes {fits / 6:.1f} s")
    sustained = cpu_time(lambda: [fit(models[0], record, sustained=True, seed=k) for k in range(3)])
    compared = cpu_time(
        lambda: print({n: e.fit.error for n, e in compare(models, record).models.items()})
    )
    for label, spent, target in (("sustained", sustained / 3, 4), ("compare", compared, 6)):
        ratio = 6 * spent / fits
        verdict = "met" if ratio <= target else "MISSED"
        print(f"{label} {spent:.1f} s, {ratio:.1f} default fits; target {target}: {verdict}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
