"""Vik et al. (2008), recomputed. The printed figures are in vik2008.toml."""

import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from trapline.data import load
from trapline.engine import Record, spectrum, var
from trapline.engine.core.arrays import Floats
from trapline.engine.core.work import Progress, part_of
from trapline.engine.timeseries.var.arma import SingleSpecies
from trapline.engine.timeseries.var.process import Process, dominant_cosine, spectral_peak
from trapline.engine.timeseries.var.rank_bias import RankBias
from trapline.engine.timeseries.var.var import VarFit
from trapline.tui.analyses.var.figures import (
    coefficients_figure,
    peak_figure,
    spectrum_figure,
    triangle_figure,
)
from trapline.tui.papers.checks import (
    Check,
    Conclusion,
    Findings,
    all_match,
    carried,
    numbered,
    time_plot,
    yes,
)
from trapline.tui.report.content import Figure

CITATION = (
    "Vik, J. O., Brinch, C. N., Boutin, S. and Stenseth, N. C. (2008). Interlinking hare and lynx "
    "dynamics using a century's worth of annual data. Population Ecology, "
    "doi:10.1007/s10144-008-0088-2."
)
PRINTED = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
SIMULATIONS = 300
BIAS_SCATTER = 45
"""In per cent: how far other draws may move the bias, if it rests on one simulation."""
FIT = "trapline var hudson-bay --transform ranks"

LAST_DIGIT = 0.01
OTHER_PELTS = "our hare pelts are a close relative of theirs, not the same series"
SUMMARY = (
    "Our hare pelts are not exactly theirs, so few estimates agree to the printed digit. What the "
    "paper derives from its fit is checked against Eq. 4 as printed. Its text also quotes "
    "σ11 = 0.62, a12 = −0.44 and a period of 14.5, which disagree with its own equations."
)


def compute(progress: Progress) -> Findings:
    record = load("hudson-bay")
    fit = var(record, transform="ranks")
    noisy = var(record, transform="ranks", observation_error=True)
    progress(0.1, "each species alone")
    single = fit.single_species()
    bias = fit.rank_bias(SIMULATIONS, progress=part_of(progress, 0.2, 1))
    rows = [
        *_estimates("Eq. 3", PRINTED["eq3"], noisy, f"{FIT} --observation-error"),
        *_estimates("Eq. 4", PRINTED["eq4"], fit, FIT),
        *_tests(noisy, single),
        *_periods(fit, single),
        *_samples(record),
        *_derived(),
        *_bias(bias),
    ]
    return Findings(rows, _figures(record, fit, single), SUMMARY, _conclusions(fit, rows))


def _conclusions(fit: VarFit, rows: Sequence[Check]) -> list[Conclusion]:
    ours, errors = _parameters(fit.process), fit.standard_error(_parameters)
    theirs, their_errors = np.array(list(PRINTED["eq4"].values())).T
    by_item = {row.item: row.computed for row in rows}
    strict = sum(claim.kind == "effect" for claim in fit.claims)
    return [
        Conclusion(
            "Lynx lower the hare's growth, and hares raise the lynx's",
            bool(ours[1] < -2 * errors[1] and ours[2] > 2 * errors[2]),
            f"The effects are {ours[1]:.2f} ± {errors[1]:.2f} and {ours[2]:.2f} ± {errors[2]:.2f}. "
            f"No estimate is further than {np.max(np.abs(ours - theirs) / their_errors):.1f} "
            f"printed standard errors from Eq. 4. That is by the paper's test. The stricter one "
            f"of `var`, which allows for each series' own dynamics, passes {strict} of the 2.",
        ),
        Conclusion(
            "Each species alone shows the same autoregression",
            all_match(rows, "equal AR, p < 0.05"),
            f"A test does not reject it (p = {by_item['Fig. 2: equal AR, p']:.2f}).",
        ),
        Conclusion(
            "The counts need no term for observation error",
            all_match(rows, "AIC on observation error", "hare counts, p < 0.05"),
            "This is by AIC and by a likelihood ratio.",
        ),
        Conclusion(
            "The model's own period is longer than the 9 to 11 years seen in the counts",
            bool(fit.period and fit.period.low > 11),
            f"It is {by_item['Fig. 2: full model, period']:.1f} years, with a 95% interval from "
            f"{by_item['Fig. 2: full model, 95% from']:.1f}.",
        ),
        Conclusion(
            "Eq. 3's estimate of the error in the hare counts",
            None,
            "It needs their hare pelts. In ours, the estimate is "
            f"{by_item['Eq. 3: observation variance of hare']:.2f}, against their 0.12.",
        ),
    ]


def _parameters(process: Process) -> Floats:
    """In the order of the printed equations."""
    a = process.transition - np.eye(2)
    return np.array([*a.ravel(), *np.diag(process.sigma), process.noise_correlation[0, 1]])


def _estimates(
    equation: str, printed: dict[str, list[float]], fit: VarFit, command: str
) -> Iterator[Check]:
    found = [*_parameters(fit.process), *fit.error]

    def row(item: str, theirs: float, ours: float) -> Check:
        item = f"{equation}: {item}"
        return Check(item, theirs, float(ours), command, LAST_DIGIT, reason=OTHER_PELTS)

    for (name, (value, _)), ours in zip(printed.items(), found, strict=False):
        yield row(name, value, ours)
    if not fit.observation_error:
        errors = fit.standard_error(_parameters)
        for (name, (_, error)), ours in zip(printed.items(), errors, strict=True):
            yield row(f"s.e. of {name}", error, ours)


def _tests(noisy: VarFit, single: SingleSpecies) -> Iterator[Check]:
    errors = noisy.error_tests()
    for item, key, found in (
        ("Error in the hare counts", "hare_error", errors[0].test.p_one_sided or 0.0),
        ("Fig. 2: equal AR", "equal_ar", single.test.p_value),
    ):
        printed = PRINTED["tests"][key]
        yield Check(f"{item}, p", printed, found, FIT, LAST_DIGIT, reason=OTHER_PELTS)
        yield Check(f"{item}, p < 0.05", yes(printed < 0.05), yes(found < 0.05), FIT)
    favoured = "with" if min(each.aic_change for each in errors) < 0 else "without"
    yield Check("AIC on observation error", "without", favoured, FIT)


def _periods(fit: VarFit, single: SingleSpecies) -> Iterator[Check]:
    found = [fit.period, *(each.period for each in single.alone), single.shared.period]
    for (name, printed), ours in zip(PRINTED["periods"].items(), found, strict=True):
        computed = (ours.value, ours.low, ours.high) if ours else (np.nan,) * 3
        # The lynx counts should be theirs, so the hare pelts explain nothing there.
        reason = "" if "lynx" in name else OTHER_PELTS
        for what, *both in zip(("period", "95% from", "95% to"), printed, computed, strict=True):
            yield Check(f"Fig. 2: {name}, {what}", both[0], both[1], FIT, 0.1, reason=reason)


def _samples(record: Record) -> Iterator[Check]:
    found = spectrum(record, transform="ranks")
    command = "trapline spectrum hudson-bay --transform ranks"
    for name, each in found.series.items():
        note = "Printed as 9 to 11 years."
        yield Check(f"Figs. 1 and 3: sample period of {name}", 10, each.period, command, 1, note)
    leader = found.chirality.leader if found.chirality else "neither"
    yield Check("The species that peaks first", "hare", leader, command)


def _printed_process(values: Floats) -> Process:
    spread = np.sqrt(values[4:6])
    sigma = np.outer(spread, spread) * np.array([[1, values[6]], [values[6], 1]])
    return Process(np.eye(2) + values[:4].reshape(2, 2), sigma, np.zeros(2), np.zeros(2))


def _consequences(process: Process) -> Floats:
    """In the order of the `derived` table."""
    arma = [process.arma(0), process.arma(1)]
    return np.array(
        [
            *process.ar,
            *(figure for each in arma for figure in (each.ma, each.variance)),
            *process.r_squared.ravel(),
            *100 * process.noise_shares.ravel(),
            2 * np.pi / np.arccos(dominant_cosine(process.transition)),
            *(spectral_peak(each, by_period) for by_period in (False, True) for each in arma),
            spectral_peak(replace(arma[0], ma=0.0), by_period=True),
        ]
    )


def _derived() -> Iterator[Check]:
    values = np.array([value for value, _ in PRINTED["eq4"].values()])
    found = _consequences(_printed_process(values))
    rounded = [_consequences(_printed_process(each)) for each in values + 0.005 * np.eye(7)]
    slacks = np.abs(rounded - found).sum(axis=0)
    for (item, text), ours, slack in zip(PRINTED["derived"].items(), found, slacks, strict=True):
        yield Check(item, float(text), float(ours), FIT, carried(text, slack), from_data=False)


def _bias(bias: RankBias) -> Iterator[Check]:
    command = f"{FIT} --bias {SIMULATIONS}"
    reason = f"we simulate {SIMULATIONS} series from our own fit, and their details are not printed"
    row = partial(Check, command=command, reason=reason, scatter=BIAS_SCATTER / SIMULATIONS**0.5)
    change = 100 * bias.change[0]
    for name, ours in zip(("a11", "a22"), np.diag(change).tolist(), strict=True):
        yield row(f"Bias of ranks, %: {name}", PRINTED["bias"]["self_effects"], ours, tolerance=1)
    low, high = PRINTED["bias"]["others"]
    others = float(np.abs([change[0, 1], change[1, 0], *100 * np.diag(bias.change[1])]).mean())
    note = f"Printed as {low}–{high}%; ours is the mean size for a12, a21, σ11 and σ22."
    middle = (low + high) / 2
    yield row("Bias of ranks, %: the rest", middle, others, tolerance=high - middle, note=note)


def _figures(record: Record, fit: VarFit, single: SingleSpecies) -> list[Figure]:
    # Hare and lynx are in different units, so each is shown relative to its mean.
    counts = {name: y / np.nanmean(y) for name, y in record.series.items()}
    logs = {name: np.log(y) - np.nanmean(np.log(y)) for name, y in record.series.items()}
    ranks = {name: y - np.nanmean(y) for name, y in fit.record.series.items()}
    return [
        time_plot("Fig. 1: the counts", record.time, counts, "over their mean"),
        time_plot("Fig. 1: their logarithms", record.time, logs, "centred ln"),
        time_plot("Fig. 1: rank-normalised", fit.record.time, ranks, "centred ranks"),
        *numbered("2", triangle_figure(fit), coefficients_figure(fit, single)),
        *numbered("3", *(spectrum_figure(fit, index, "frequency") for index in range(2))),
        *numbered("4", *(spectrum_figure(fit, index, "period") for index in range(2))),
        *numbered("4", peak_figure(fit.process, fit.names, fit.step, "year")),
    ]
