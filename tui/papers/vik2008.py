"""Vik et al. (2008), recomputed. The printed figures are in vik2008.toml."""

import tomllib
from collections.abc import Iterator
from dataclasses import replace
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
from trapline.tui.analyses.var.figures import peak_figure, spectrum_figure, triangle_figure
from trapline.tui.papers.checks import Check, Findings, last_digit, numbered, time_plot, yes
from trapline.tui.report.content import Figure

CITATION = (
    "Vik, J. O., Brinch, C. N., Boutin, S. and Stenseth, N. C. (2008). Interlinking hare and lynx "
    "dynamics using a century's worth of annual data. Population Ecology, "
    "doi:10.1007/s10144-008-0088-2."
)
PRINTED = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
SIMULATIONS = 300
FIT = "trapline var hudson-bay --transform ranks"

OTHER_PELTS = "Our hare pelts are a close relative of theirs, not the same series."
FROM_PRINT = "Computed from Eq. 4 as printed, to check the formulas apart from the data."
ROUNDED = "Eq. 4 is printed to two decimals, and rounding of that size can move this as far."
SUMMARY = (
    "On our copy of the data every estimate of Eq. 4 is within one printed standard error, and "
    "the paper's conclusions hold. Our hare pelts are not exactly theirs, and they show no "
    "observation error at all. What the paper derives from its fit follows from Eq. 4 as printed. "
    "Its text also quotes σ11 = 0.62, a12 = −0.44 and a period of 14.5, which disagree with its "
    "own equations."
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
    return Findings(rows, _figures(record, fit, single), SUMMARY)


def _parameters(process: Process) -> Floats:
    """In the order of the printed equations."""
    a = process.transition - np.eye(2)
    return np.array([*a.ravel(), *np.diag(process.sigma), process.noise_correlation[0, 1]])


def _estimates(
    equation: str, printed: dict[str, list[float]], fit: VarFit, command: str
) -> Iterator[Check]:
    """An estimate matches within its printed standard error, and an error within its last digit."""
    found = [*_parameters(fit.process), *fit.error]
    for (name, (value, error)), ours in zip(printed.items(), found, strict=False):
        lost = fit.observation_error and name in ("σ11", "observation variance of hare")
        reason = f"{OTHER_PELTS} In ours, all the hare's noise is process noise." if lost else ""
        yield Check(f"{equation}: {name}", value, float(ours), command, error, reason=reason)
    if not fit.observation_error:
        errors = fit.standard_error(_parameters)
        for (name, (_, error)), ours in zip(printed.items(), errors, strict=True):
            reason = OTHER_PELTS if name == "ρ" else ""
            yield Check(
                f"{equation}: s.e. of {name}", error, float(ours), command, 0.01, reason=reason
            )


def _tests(noisy: VarFit, single: SingleSpecies) -> Iterator[Check]:
    errors = noisy.error_tests()
    for item, key, found in (
        ("Error in the hare counts", "hare_error", errors[0].test.p_one_sided or 0.0),
        ("Fig. 2: equal AR", "equal_ar", single.test.p_value),
    ):
        printed = PRINTED["tests"][key]
        yield Check(f"{item}, p", printed, found, FIT, 0.01, reason=OTHER_PELTS)
        yield Check(f"{item}, p < 0.05", yes(printed < 0.05), yes(found < 0.05), FIT)
    favoured = "with" if min(each.aic_change for each in errors) < 0 else "without"
    yield Check("AIC on observation error", "without", favoured, FIT)


def _periods(fit: VarFit, single: SingleSpecies) -> Iterator[Check]:
    found = [fit.period, *(each.period for each in single.alone), single.shared.period]
    note = "The tolerance is one standard error, taken as a quarter of the printed interval."
    for (name, (value, low, high)), ours in zip(PRINTED["periods"].items(), found, strict=True):
        computed = (ours.value, ours.low, ours.high) if ours else (np.nan,) * 3
        item = f"Fig. 2: {name},"
        reason = OTHER_PELTS if name in ("hare alone", "both") else ""
        yield Check(f"{item} period", value, computed[0], FIT, (high - low) / 4, note, reason)
        reason = "Unexplained: the lynx counts should be theirs." if "lynx" in name else OTHER_PELTS
        yield Check(f"{item} 95% from", low, computed[1], FIT, 0.1, reason=reason)
        yield Check(f"{item} 95% to", high, computed[2], FIT, 0.1, reason=reason)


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
        # Rounding is offered as the reason only where it really could be.
        reason = ROUNDED if abs(ours - float(text)) <= slack else ""
        yield Check(item, float(text), float(ours), FIT, last_digit(text), FROM_PRINT, reason)


def _bias(bias: RankBias) -> Iterator[Check]:
    command = f"{FIT} --bias {SIMULATIONS}"
    reason = (
        f"Unexplained in size, though the direction is theirs. We simulate {SIMULATIONS} series "
        "from our own fit; their simulation's details are not printed."
    )
    change = 100 * bias.change[0]
    for name, ours in zip(("a11", "a22"), np.diag(change), strict=True):
        item = f"Bias of ranks, %: {name}"
        yield Check(item, PRINTED["bias"]["self_effects"], ours, command, 1, reason=reason)
    low, high = PRINTED["bias"]["others"]
    others = float(np.abs([change[0, 1], change[1, 0], *100 * np.diag(bias.change[1])]).mean())
    note = f"Printed as {low}–{high}%; ours is the mean size for a12, a21, σ11 and σ22."
    middle = (low + high) / 2
    yield Check("Bias of ranks, %: the rest", middle, others, command, high - middle, note, reason)


def _figures(record: Record, fit: VarFit, single: SingleSpecies) -> list[Figure]:
    # Hare and lynx are in different units, so each is shown relative to its mean.
    counts = {name: y / np.nanmean(y) for name, y in record.series.items()}
    logs = {name: np.log(y) - np.nanmean(np.log(y)) for name, y in record.series.items()}
    ranks = {name: y - np.nanmean(y) for name, y in fit.record.series.items()}
    return [
        time_plot("Fig. 1: the counts", record.time, counts, "over their mean"),
        time_plot("Fig. 1: their logarithms", record.time, logs, "centred ln"),
        time_plot("Fig. 1: rank-normalised", fit.record.time, ranks, "centred ranks"),
        *numbered("2", triangle_figure(fit, single)),
        *numbered("3", *(spectrum_figure(fit, index, "frequency") for index in range(2))),
        *numbered("4", *(spectrum_figure(fit, index, "period") for index in range(2))),
        *numbered("4", peak_figure(fit.process, fit.names, fit.step, "year")),
    ]
