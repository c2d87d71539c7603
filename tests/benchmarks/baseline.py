"""The SciPy baseline of suite.py: `odeint` and `least_squares`, restarted until it succeeds.

It shares no code with Trapline. The suite's own model texts become one plain Python function of
floats, which is the quickest way to use `odeint`. The search is in logarithms (or linear, where
bounds reach zero), within the stated bounds or a factor of 1e8, with forward differences.
"""

import math
import re
import time
import warnings

import numpy as np
from scipy.integrate import odeint
from scipy.optimize import least_squares

VALUE = re.compile(r"(-?[\d.]+(?:e[-+]?\d+)?)( fixed)?(?: in \[(.+),(.+)\])?")
FAILED = 1e3


class Equations:
    def __init__(self, text):
        self.values, self.bounds, self.free, self.observed = {}, {}, [], {}
        self.rates, terms = {}, ["pass"]
        for line in filter(None, (row.partition("#")[0].strip() for row in text.splitlines())):
            name, formula = (part.strip() for part in line.replace("^", "**").split("="))
            if name.endswith("/dt"):
                self.rates[name[1:-3]] = formula
            elif name.startswith("observe "):
                self.observed[name.split()[1]] = formula
            elif value := VALUE.fullmatch(formula):
                name = name.replace("(0)", "0")
                self.values[name] = float(value[1])
                self.free += [] if value[2] else [name]
                if value[3]:
                    self.bounds[name] = float(value[3]), float(value[4])
            else:
                terms.append(f"{name} = {formula}")
        self.observed = self.observed or {state: state for state in self.rates}
        states = "".join(f"{state}, " for state in self.rates)
        source = f"""
def bind({", ".join(self.values)}):
    def rates(_y, t):
        {states} = _y.tolist(); {"; ".join(terms)}
        return [{", ".join(self.rates.values())}]
    def observe({states}):
        return [{", ".join(self.observed.values())}]
    return rates, observe"""
        exec(source, scope := dict(vars(math)))
        self.bind = scope["bind"]

    def solve(self, values, times, rtol=1.49e-8, mxstep=5000, hmax=0.0):
        rates, observe = self.bind(**values)
        start = [values[f"{state}0"] for state in self.rates]
        options = {"rtol": rtol, "atol": 1e-4 * rtol, "mxstep": mxstep, "hmax": hmax}
        with warnings.catch_warnings(action="ignore"):
            states, report = odeint(rates, start, times, full_output=True, **options)
        if report["message"] != "Integration successful.":
            raise ArithmeticError
        return np.transpose(observe(*states.T))

    def exact(self, values, times):
        return self.solve(values, times, 1e-11, 100_000, times[-1] / 2000)


class Baseline:
    def __init__(self, equations, guess, times, counts, loss):
        self.equations, self.guess, self.loss = equations, guess, loss
        self.times, self.counts = times - times[0], counts
        self.seen, self.peaks = np.isfinite(counts), np.nanmax(np.abs(counts), axis=0)
        self.scales = np.array([guess[name] for name in equations.free])
        ends = np.transpose(
            [equations.bounds.get(n, (guess[n] / 1e8, guess[n] * 1e8)) for n in equations.free]
        )
        self.linear = ends[0] * ends[1] <= 0
        self.box = np.sort([self.point(end) for end in ends], axis=0)
        self.deadline = math.inf

    def point(self, free):
        with np.errstate(all="ignore"):
            return np.where(self.linear, free, np.log(np.abs(free / self.scales)))

    def values(self, point):
        free = np.where(self.linear, point, self.scales * np.exp(point)).tolist()
        return self.guess | dict(zip(self.equations.free, free, strict=True))

    def misses(self, solve, values, **options):
        try:
            with np.errstate(all="ignore"):
                model = solve(values, self.times, **options)
                if self.loss == "log":
                    misses = np.log(np.maximum(model, 1e-300) / self.counts)
                else:
                    misses = (model - self.counts) / self.peaks
            return np.nan_to_num(misses[self.seen], nan=FAILED).clip(-FAILED, FAILED)
        except (ArithmeticError, TypeError, ValueError):
            return np.full(self.seen.sum(), FAILED)

    def error(self, values):
        return float(np.linalg.norm(self.misses(self.equations.exact, values)))

    def residuals(self, point):
        if time.process_time() > self.deadline:
            raise TimeoutError
        self.last = point.copy(), self.misses(self.equations.solve, self.values(point))
        return self.last[1]

    def jacobian(self, point):
        here = self.last[1] if np.array_equal(self.last[0], point) else self.residuals(point)
        moved = [self.residuals(point + step) for step in 1e-5 * np.eye(point.size)]
        return (np.array(moved) - here).T / 1e-5

    def descend(self, point, ftol=1e-5):
        """The values that it ends at, and their error by a tighter solution."""
        found = least_squares(
            self.residuals, point, self.jacobian, self.box, ftol=ftol, max_nfev=100
        )
        values = self.values(found.x)
        misses = self.misses(self.equations.solve, values, rtol=1e-11, mxstep=100_000)
        return values, float(np.linalg.norm(misses))

    def run(self, good, seconds, enough=5):
        """CPU time and errors of its starts: the guess, then random ones within a factor of 5."""
        random, errors, began = np.random.default_rng(0), [], time.process_time()
        point, self.deadline = self.point(self.scales), began + seconds
        try:
            while sum(error <= good for error in errors) < enough:
                errors.append(self.descend(point)[1])
                near = np.clip(random.uniform(-1, 1, point.size) * math.log(5), *self.box)
                point = np.where(self.linear, random.uniform(*self.box), near)
        except TimeoutError:
            pass
        self.deadline = math.inf
        return time.process_time() - began, errors
