"""`posterior` on Carpenter's lynx and hare, against NumPyro's NUTS.

python tests/benchmarks/posterior.py [SEEDS]

The figure is the least effective size among the eight values, for each CPU second. Trapline's time
is the whole call: its search, warm-up, draws and checks. NumPyro begins at the reference means,
with a dense mass matrix, and runs 4 chains of 500 warm-up steps and 1,000 draws. It runs twice: the
second time, nothing is left to compile. Each solves to a tolerance of 1e-5.
"""

import sys
import time
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from jax.experimental.ode import odeint
from numpyro import distributions
from numpyro.diagnostics import effective_sample_size
from numpyro.infer import NUTS, init_to_value

from trapline.data import load
from trapline.engine import posterior

MODEL = Path(__file__).with_name("problems") / "carpenter.model"
RECORD = load("textbook")
REFERENCE = {"a": 0.5469, "b": 0.02775, "c": 0.8001, "d": 0.02409}
REFERENCE |= {"H0": 34.04, "L0": 5.936, "s_hare": 0.2481, "s_lynx": 0.2510}
CHAINS, WARM_UP, DRAWS = 4, 500, 1000


def peer_model():
    def rates(state, _, a, b, c, d):
        hare, lynx = state
        return jnp.stack([(a - b * lynx) * hare, (d * hare - c) * lynx])

    normals = {"a": (1, 0.5), "b": (0.05, 0.05), "c": (1, 0.5), "d": (0.05, 0.05)}
    values = [
        numpyro.sample(name, distributions.TruncatedNormal(*pair, low=0.0))
        for name, pair in normals.items()
    ]
    start = [numpyro.sample(n, distributions.LogNormal(np.log(10), 1)) for n in ("H0", "L0")]
    sds = [numpyro.sample(n, distributions.LogNormal(-1, 1)) for n in ("s_hare", "s_lynx")]
    times = jnp.array(RECORD.time - RECORD.time[0])
    run = odeint(rates, jnp.stack(start), times, *values, rtol=1e-5, atol=1e-5, mxstep=1000)
    counts = np.column_stack([RECORD.series["hare"], RECORD.series["lynx"]])
    numpyro.sample("counts", distributions.LogNormal(jnp.log(run), jnp.stack(sds)), obs=counts)


def peer():
    """The effective size and the seconds, with compilation and then without."""
    numpyro.enable_x64()
    began = time.process_time()
    kernel = NUTS(peer_model, dense_mass=True, init_strategy=init_to_value(values=REFERENCE))
    first = kernel.init(jax.random.PRNGKey(0), WARM_UP, model_args=(), model_kwargs={})
    constrain = kernel.postprocess_fn((), {})

    # MCMC.run compiles again on each call, so the loop is compiled here, once.
    @jax.jit
    def chain(key):
        def step(state, _):
            state = kernel.sample(state, (), {})
            return state, constrain(state.z)

        return jax.lax.scan(step, first._replace(rng_key=key), None, WARM_UP + DRAWS)[1]

    for seed in (1, 2):
        runs = [chain(key) for key in jax.random.split(jax.random.PRNGKey(seed), CHAINS)]
        draws = {name: np.array([run[name][WARM_UP:] for run in runs]) for name in REFERENCE}
        seconds = time.process_time() - began
        print("NumPyro's means:", {name: round(float(x.mean()), 5) for name, x in draws.items()})
        yield min(effective_sample_size(each) for each in draws.values()), seconds
        began = time.process_time()


def ours(seed):
    began = time.process_time()
    found = posterior(MODEL, RECORD, seed=seed)
    size = min(each.ess for each in found.values.values())
    seconds = time.process_time() - began
    # The reference is itself the mean of 10,000 draws.
    misses = [
        abs(each.mean - REFERENCE[name]) / np.hypot(each.mcse, each.sd / 100)
        for name, each in found.values.items()
    ]
    print(
        f"Trapline, seed {seed}: {size:.0f} in {seconds:.1f} s; converged {found.converged}; "
        f"means within {max(misses):.1f} Monte Carlo errors",
        flush=True,
    )
    return size, seconds


if __name__ == "__main__":
    sizes, seconds = np.sum([ours(seed) for seed in range(int([*sys.argv, 5][1]))], axis=0)
    print(f"Trapline: {sizes / seconds:.0f} a second")
    for label, (size, spent) in zip(("with", "without"), peer(), strict=True):
        ratio = sizes / seconds / (size / spent)
        print(f"NumPyro {label} compilation: {size:.0f} in {spent:.1f} s; ratio {ratio:.1f}")
