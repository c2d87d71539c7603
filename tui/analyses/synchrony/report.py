"""`trapline synchrony`: whether the series of a panel fluctuate together."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from trapline.engine.core.arrays import Bools, Floats
from trapline.engine.stats.claims import LEVEL
from trapline.engine.timeseries.synchrony.synchrony import Synchrony, synchrony
from trapline.tui.analyses.common.analysis import Analysis, Inputs
from trapline.tui.analyses.common.lag_reports import call, left_out
from trapline.tui.analyses.common.options import option
from trapline.tui.report.content import MARKED, PLAIN, Axis, Block, Figure, Layer, Report, Table
from trapline.tui.report.text import p_text

MOST_PLOTTED = 40
TABLES = ("shared", "correlation", "noise_correlation", "pair_p", "lag", "locking")


@dataclass(frozen=True)
class SynchronyOptions:
    period: float | None = option(
        None, "The period at which to compare phases. Default: the strongest.", least=0
    )
    replicates: int = option(999, "Panels drawn for the test; 0 skips it.", least=0, most=1e6)
    seed: int = option(0, "The seed of the test.", least=0)


def run(inputs: Inputs, options: SynchronyOptions) -> Report:
    return synchrony_report(call(synchrony, inputs, options))


def synchrony_report(result: Synchrony) -> Report:
    record, means = result.record, ("mean_correlation", "mean_noise_correlation", "p_value")
    count = len(result.names)
    plots = [_map(result)] if 2 < count <= MOST_PLOTTED else []  # One pair makes no map.
    plots += [_lags(result)] if count <= MOST_PLOTTED else []
    blocks: list[Block] = [*plots, _pairs(result), *filter(None, [" ".join(record.notes)])]
    rest = ("independent_series", "period", "behind", "claims", "skipped", "transform", "seed")
    return Report(
        f"Synchrony of {record.name}, {record.span}",
        _lead(result),
        blocks,
        {key: getattr(result, key) for key in ("names", *TABLES, *means, *rest)},
        left_out(result.skipped),
    )


def _lead(result: Synchrony) -> str:
    count = len(result.names)
    who = " and ".join(result.names) if count == 2 else f"The {count} series"
    mean = "mean " if count > 2 else ""
    plain = f"Their {mean}correlation is {result.mean_correlation:.2f}"
    if np.isnan(result.p_value):
        why = "has too little noise of its own" if np.isnan(result.mean_noise_correlation) else ""
        untested = f"were not tested for synchrony{why and f', as each pair {why}'}"
        return f"{who} {untested}. {plain}, which unrelated cycles or trends can also give."
    both = (
        f"{plain}, and {result.mean_noise_correlation:.2f} once each one's own cycle and trend "
        "are taken out"
    )
    if not result.claims:
        return (
            f"{who} are not shown to be synchronous ({p_text(result.p_value)}). {both}. "
            "A longer overlap could show a weak link."
        )
    worth = f" Their shared noise makes them worth {result.independent_series:.1f} unrelated ones."
    return f"{who} are synchronous ({p_text(result.p_value)}). {both}.{worth * (count > 2)}"


def _pairs(result: Synchrony) -> Table:
    names, unit = result.names, result.record.time_unit
    rows = [
        (names[i], names[j], *(getattr(result, key)[i, j].item() for key in TABLES))
        for i, j in combinations(range(len(names)), 2)
    ]
    return Table(
        "Each pair",
        ("first", "second", "times", "r", "r of noise", "p", "lag", "locking"),
        rows,
        f"Transform: {result.transform}. Noise is what a series' own past does not predict; its "
        f"p-value allows for the number of pairs. The lag is how many {unit}s after the first the "
        f"second peaks, at a period of {result.record.duration(result.period)}. It is an "
        "estimate, and means little unless its locking is near 1.",
        digits=2,
    )


def _names(result: Synchrony, *, numbers_only: bool = False) -> dict[float, str]:
    """The first series is at the top, or on the left."""
    numbered = enumerate(result.names, start=1)
    if numbers_only:
        return {float(place): str(place) for place, _ in numbered}
    return {-float(place): f"{place} {name}" for place, name in numbered}


def _map(result: Synchrony) -> Figure:
    places = np.arange(1.0, len(result.names) + 1)
    values: Floats = np.where(np.eye(places.size, dtype=bool), np.nan, result.noise_correlation)
    passed: Bools = (result.pair_p <= LEVEL) & (values > 0)
    heat = Layer(
        "heat",
        places,
        -places[::-1],
        "correlation",
        z=values[::-1].ravel(),
        standing=np.where(passed, MARKED, PLAIN)[::-1].ravel().astype(float),
        texts=("could be chance",),
    )
    return Figure(
        "Correlation of the noise, by pair",
        [heat],
        Axis(ticks=_names(result, numbers_only=True)),
        Axis(ticks=_names(result)),
        "Marked pairs pass the test. A negative correlation is drawn as 0.",
    )


def _lags(result: Synchrony) -> Figure:
    names, record = _names(result), result.record
    quarter = result.period / 4  # So that a lag which is small beside the cycle looks small.
    return Figure(
        f"When each series peaks, at a period of {record.duration(result.period)}",
        [Layer("rules", x=[0.0], colour=None), Layer("points", result.behind, list(names))],
        Axis(f"{record.time_unit}s after the others", covers=(-quarter, quarter)),
        Axis(ticks=names),
    )


ANALYSIS = Analysis(
    "synchrony",
    "Test whether the series of a panel fluctuate together, and compare their phases.",
    SynchronyOptions,
    run,
    example="trapline synchrony regions",
    report=synchrony_report,
)
