"""`intervals`: how well the data pin down each value."""

import math
from dataclasses import dataclass

from trapline import engine
from trapline.engine.fitting.signs import freeing
from trapline.engine.inference.estimates import Interval
from trapline.engine.inference.intervals import MOST_REPLICATES, Intervals
from trapline.engine.problem.clock import dates
from trapline.engine.problem.losses import LossName
from trapline.tui.analyses.common.analysis import Analysis, Inputs
from trapline.tui.analyses.common.options import option
from trapline.tui.analyses.intervals import figures
from trapline.tui.analyses.sensitivity import scalings
from trapline.tui.analyses.simulate.report import LOSS_HELP
from trapline.tui.analyses.simulate.unmatched import unmatched
from trapline.tui.report.content import Block, Cell, Report, Table
from trapline.tui.report.text import DATE_DIGITS

WIDEST_MATRIX = 8


@dataclass(frozen=True)
class Options:
    loss: LossName = option("peak", LOSS_HELP)
    level: float = option(0.95, "The confidence level", metavar="P", least=0.5, most=0.999)
    replicates: int = option(
        200, "Bootstrap refits; 0 for none", metavar="N", least=0, most=MOST_REPLICATES
    )
    only: tuple[str, ...] = option(
        (), "Profile these values alone; the rest still vary", metavar="A,B"
    )
    seed: int = option(0, "The same seed gives the same intervals", metavar="N", least=0)


def run(inputs: Inputs, options: Options) -> Report:
    found = engine.intervals(
        inputs.model,
        inputs.counts,
        loss=options.loss,
        zeros=inputs.loss_zeros,
        level=options.level,
        replicates=options.replicates,
        only=options.only,
        seed=options.seed,
        mapping=inputs.mapping,
        t0=inputs.t0,
        by=inputs.by,
        progress=inputs.progress,
        runner=inputs.runner,
    )
    return intervals_report(found)


def intervals_report(found: Intervals) -> Report:
    fit, record = found.fit, found.fit.problem.record
    blocks: list[Block | None] = [
        _table(found),
        " ".join(open_sentences(found)),
        found.noise.sentence,
        _correlation_table(found),
        *figures.band_figures(found),
        *figures.profile_figures(found),
    ]
    return Report(
        f"Intervals for {fit.model.name} on {record.name}, {record.span}",
        _lead(found),
        [block for block in blocks if block],
        _data(found),
        [*found.warnings, *unmatched(fit.simulation)],
        model_text=fit.model.text_fitted_to(record),
    )


def _lead(found: Intervals) -> str:
    total, closed = len(found.values), sum(not each.open for each in found.values.values())
    told = "every value" if closed == total else f"{closed or 'none'} of the {total} values"
    if total < len(found.determinacy.free) or total == 1:
        names = [name for name, each in found.values.items() if not each.open]
        told = ", ".join(names) or "no value asked for"
    lead = f"At {100 * found.level:g}%, the data pin down {told}."
    before, error = found.refitted_from, f"{found.fit.error:.5g}"
    if before is None:
        return f"{lead} The {found.fit.simulation.measure} error is {error}."
    verdict = found.fit.verdict
    fate = f" {verdict.sentences[0]}" if verdict.data_period and not verdict.sustained else ""
    change = f"fell from {before:.5g} to {error}" if math.isfinite(before) else f"is now {error}"
    return (
        f"{lead} The values given were not a minimum, so the model was refitted first: the "
        f"{found.fit.simulation.measure} error {change}.{fate}"
    )


def _table(found: Intervals) -> Table:
    def row(name: str, each: Interval) -> list[Cell]:
        ends: list[Cell] = ["open" if end is None else end for end in (each.low, each.high)]
        drawn = (each.bootstrap or (None, None)) if found.band else ()
        return [name, each.value, each.se, *ends, *drawn]

    columns = ["name", "value", "s.e.", "profile low", "profile high"]
    note = (
        "Where the profile is open or lopsided, a standard error would mislead, and none is given."
    )
    listed = found.values | found.combinations | found.derived
    notes = [note] if any(each.se is None for each in listed.values()) else []
    if found.band:
        columns += ["bootstrap low", "bootstrap high"]
        notes.append(
            f"The bootstrap refitted {found.replicates:,} simulated records (seed {found.seed})."
        )
    rows = [row(name, each) for name, each in listed.items()]
    digits = DATE_DIGITS if dates(found.fit.model) else 4
    return Table(f"{100 * found.level:g}% intervals", columns, rows, " ".join(notes), digits)


def open_sentences(found: Intervals) -> list[str]:
    """Why each open interval is open."""
    verdict, reasons = found.fit.verdict, dict[str, list[str]]()
    for name, each in (found.values | found.combinations | found.derived).items():
        for way, ending, reached in zip(("down", "up"), each.endings, each.reached, strict=True):
            if reached or name not in found.sign_kept:
                digits = 6 if name in dates(found.fit.model) else 3
                reasons.setdefault(ending, []).append(f"{name} {way} to {reached:.{digits}g}")
    openings = {
        "flat": "The data set no limit here, as the fit is about as good with",
        "bound": "Only a bound that the model sets stops",
        "lost": "No limit was found, and the profile could be followed no further than",
    }
    told = [
        f"{words} {', '.join(reasons[key])}." for key, words in openings.items() if key in reasons
    ]
    edge = [name for name in verdict.on_bounds if name in found.values and found.values[name].open]
    if edge:
        told.insert(0, f"At its bound, or fitting as well there: {', '.join(edge)}.")
    if unknown := [n for n, each in found.derived.items() if "undetermined" in each.endings]:
        told.append(f"No data at these times could determine {', '.join(unknown)}.")
    return [*_sign_sentences(found), *scalings.sentences(found.determinacy), *told]


def _sign_sentences(found: Intervals) -> list[str]:
    if not found.sign_kept:
        return []
    first, *others = found.sign_kept
    return [
        f"The interval of {first} stops at 0 only because a value without bounds keeps its sign: "
        "the data allow the other sign too, and the other intervals may then be wider. "
        f"If that sign makes sense, {freeing(first)}.",
        *([f"The same holds for {', '.join(others)}."] if others else []),
    ]


def _correlation_table(found: Intervals) -> Table | None:
    names, matrix = found.correlated, found.correlation.round(2).tolist()
    if len(names) < 2:
        return None
    if len(names) <= WIDEST_MATRIX:
        rows = [
            (name, *matrix[i][:i], *[""] * (len(names) - 1 - i)) for i, name in enumerate(names)
        ]
        return Table("Correlations", ("", *names[:-1]), rows[1:], digits=2)
    pairs = [(names[j], names[i], matrix[i][j]) for i in range(len(names)) for j in range(i)]
    pairs.sort(key=lambda pair: -abs(pair[2]))
    note = "The JSON has them all."
    return Table("The strongest correlations", ("of", "with", "r"), pairs[:12], note, digits=2)


def _estimate_data(each: Interval) -> dict[str, object]:
    keys = ("value", "se", "low", "high", "open", "endings", "reached", "bootstrap")
    return {key: getattr(each, key) for key in keys} | {
        "profile": {"values": each.trail, "rise": each.rises}
    }


def _data(found: Intervals) -> dict[str, object]:
    fit, noise, band = found.fit, found.noise, found.band
    return {
        "model": fit.model.name,
        "parameters": fit.parameters,
        "start": fit.model.start,
        "t0": fit.problem.t0,
        "loss": fit.simulation.measure,
        **({} if fit.loglik is None else {"loglik": fit.loglik, "aic": fit.aic}),
        "error": fit.error,
        "refitted": found.refitted_from is not None,
        "level": found.level,
        "seed": found.seed,
        "replicates": found.replicates,
        "intervals": {name: _estimate_data(each) for name, each in found.values.items()},
        "combinations": {name: _estimate_data(each) for name, each in found.combinations.items()},
        "derived": {name: _estimate_data(each) for name, each in found.derived.items()},
        "sign_kept": found.sign_kept,
        "correlation": {"names": found.correlated, "matrix": found.correlation},
        "band": band and vars(band),
        "noise": {
            "assumed": noise.sentence,
            "sigma": noise.sigma,
            "degrees_of_freedom": noise.freedom,
            "dispersion": fit.dispersion,
            "autocorrelation": noise.autocorrelation,
        },
        "sentences": open_sentences(found),
        "warnings": found.warnings,
        **scalings.data(found.determinacy),
    }


def _intervals_as_numbers(found: Intervals) -> Table:
    """An end that is open is missing, as in the JSON."""
    table = _table(found)
    rows = [[name, *(None if end == "open" else end for end in rest)] for name, *rest in table.rows]
    return Table("", table.columns, rows)


ANALYSIS = Analysis(
    "intervals",
    "How well the data pin down each value: profiles and a bootstrap",
    Options,
    run,
    model="required",
    divisible=True,
    example="trapline intervals lotka-volterra textbook --loss log",
    report=intervals_report,
    table=_intervals_as_numbers,
)
