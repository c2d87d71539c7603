"""`trapline forecast`: every family of model scored on values it did not see, then a forecast."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass

import numpy as np

from trapline.engine.core.spelling import spell
from trapline.engine.forecasting.forecast import forecast, no_groups
from trapline.engine.forecasting.methods import BASELINES, FAMILIES
from trapline.engine.forecasting.results import Forecast, ModelScores
from trapline.engine.models.library import load_model
from trapline.engine.problem.losses import LossName
from trapline.tui.analyses.common.analysis import Analysis, Inputs
from trapline.tui.analyses.common.lag_reports import call, closing, left_out, plotted, warn_if_long
from trapline.tui.analyses.common.options import option
from trapline.tui.analyses.forecast.figures import horizon_figure, projection_figure
from trapline.tui.report.content import Block, Cell, Report, Table
from trapline.tui.report.text import p_text

FEW_HELD_OUT = 10
CLOSE = 1.1


@dataclass(frozen=True)
class ForecastOptions:
    models: tuple[str, ...] = option(
        (),
        "Models of rates or maps, built in or files, or 'none'. Default: lotka-volterra, "
        "if the series are hare and lynx.",
        metavar="A,B",
    )
    families: tuple[str, ...] = option(
        (), f"Time-series models, of {', '.join(FAMILIES)}. Default: all.", metavar="A,B"
    )
    pick: str = option("", "The model to forecast with. Default: the best.", metavar="NAME")
    holdout: int | None = option(
        None, "How many last steps to score. Default: a quarter, up to 20.", least=1
    )
    horizon: int = option(5, "How many steps ahead to score from each origin.", least=1, most=1000)
    ahead: int = option(10, "How many steps to forecast beyond the record.", least=1, most=1000)
    level: float = option(
        0.9, "The share that an interval should hold.", metavar="P", least=0.5, most=0.999
    )
    loss: LossName | None = option(
        None, "How the equations are fitted. Default: log under a logarithm, or else peak."
    )
    starts: int | None = option(None, "Starts of each model's first search.", least=1)
    seed: int = option(0, "The seed of the searches and the simulated futures.", least=0)
    plot: tuple[str, ...] = option((), "The series to plot. Default: the first.", metavar="A,B")


def run(inputs: Inputs, options: ForecastOptions) -> Report:
    if inputs.by:
        raise no_groups()
    chosen = [inputs.record.find(name) for name in options.plot]
    models = {name: load_model(name) for name in options.models if name != "none"}
    if not options.families or {"kernel", "local_linear"} & set(options.families):
        warn_if_long(inputs)
    pick = models[options.pick].name if options.pick in models else options.pick or None
    loaded = list(models.values()) if options.models else None
    return forecast_report(call(forecast, inputs, options, models=loaded, pick=pick), chosen)


def forecast_report(result: Forecast, chosen: Sequence[str] = ()) -> Report:
    record = result.record
    blocks: list[Block] = [_error_table(result), _projections(result)]
    for name in plotted(result.projections, chosen):
        blocks += [projection_figure(name, result), horizon_figure(name, result)]
    blocks += [*_absences(result), *closing(record, result.projections)]
    title = f"Forecast of {record.name}, {record.span}"
    return Report(title, _lead(result), blocks, _data(result), _warnings(result))


def _held_out(result: Forecast) -> str:
    return result.record.between(result.record.time[-result.origins.size]).span


def _lead(result: Forecast) -> str:
    (best, first), (second, next_best) = list(result.entrants.items())[:2]
    if best in BASELINES:
        plain = "repeating the last value" if best == "last" else "the mean of the past"
        lead = f"No model forecast {_held_out(result)} better than {plain}."
    else:
        lead = _skill(result, best, first)
        if result.claims and next_best.relative < CLOSE * first.relative:
            lead += f" '{second}' did nearly as well."
    return lead if result.picked == best else f"{lead} The forecast is from '{result.picked}'."


def _skill(result: Forecast, best: str, scores: ModelScores) -> str:
    over_mean = scores.relative / result.entrants["mean"].relative
    errors = f"{scores.relative:.0%} of the last value's and {over_mean:.0%} of the mean's"
    for claim in result.claims:
        return (
            f"'{best}' forecast {_held_out(result)} best: its error was {errors}, which is more "
            f"than luck ({p_text(claim.p_value)})."
        )
    if scores.leak:
        doubt = "its starting values came from those times"
    elif np.isnan(result.skill_p):
        doubt = f"too few were held out to rule out luck. A larger {spell('holdout')} could"
    else:
        doubt = f"that may be luck ({p_text(result.skill_p)}). More years to score could tell"
    return (
        f"No model clearly beats both the last value and the mean on {_held_out(result)}. "
        f"The error of '{best}' was least, at {errors}, but {doubt}."
    )


def _error_table(result: Forecast) -> Table:
    names = result.record.names
    rows = [
        [f"{model} *" if leaked else model, relative, f"{coverage:.0%}", *errors]
        for model, relative, coverage, *errors, leaked in _scores_as_numbers(result).rows
    ]
    horizon = next(iter(result.actual.values())).shape[1]
    reach = "1 step" if horizon == 1 else f"1 to {horizon} steps"
    scale = "the values" if result.scored == "none" else f"{result.scored} counts"
    flagged = any(each.leak for each in result.entrants.values())
    return Table(
        f"Errors on {_held_out(result)}, which no fit saw",
        ("model", "over last value's", f"inside {result.level:.0%} interval", *names),
        rows,
        f"Root mean squared errors of {scale}, {reach} ahead from {result.origins.size} origins. "
        "The best score flatters its model, which was chosen for it."
        + (" * Its starting values came from these times." if flagged else ""),
        digits=3,
    )


def _projections(result: Forecast) -> Table:
    rows: list[list[Cell]] = [
        [name, *map(float, values)]
        for name, each in result.projections.items()
        for values in zip(result.time, each.median, each.lower, each.upper, strict=True)
    ]
    stretched = [
        f"{name} ×{each.widened:.2f}"
        for name, each in result.projections.items()
        if each.widened > 1.005
    ]
    note = f"Widened to suit the held-out errors: {', '.join(stretched)}." if stretched else ""
    return Table(
        f"Forecast by '{result.picked}', with {result.level:.0%} intervals",
        ("series", result.record.time_unit, "median", "from", "to"),
        rows,
        note,
        digits=3,
    )


def _absences(result: Forecast) -> list[str]:
    lines = []
    for model, each in result.entrants.items():
        if each.absent:
            which = f" for {', '.join(each.absent)}" if each.scores else ""
            lines.append(f"'{model}' has no score{which}. {next(iter(each.absent.values()))}")
        if failures := max((found.failures for found in each.scores.values()), default=0):
            lines.append(
                f"'{model}' gave no forecast from {failures} of {result.origins.size} origins, "
                "where the last value stood in."
            )
    return lines


def _warnings(result: Forecast) -> list[str]:
    warnings = [*left_out(result.skipped), *result.leaks, *result.notes]
    warnings += [each.leak for each in result.entrants.values() if each.leak]
    scores = result.entrants["last"].scores
    if still := [name for name, each in scores.items() if np.isnan(each.relative)]:
        warnings.append(
            f"{', '.join(still)} did not change in the held-out times, so the last value made no "
            "error there, and no error is given as a ratio to it."
        )
    if result.origins.size < FEW_HELD_OUT:
        doubt = "the ranking may be luck"
        if result.claims:
            doubt = (
                "the order among the models is rough. The test is against 'last' and 'mean' alone"
            )
        warnings.append(f"With only {result.origins.size} held out, {doubt}.")
    return warnings


def _data(result: Forecast) -> Mapping[str, object]:
    return {
        "claims": result.claims,
        "skill_p": result.skill_p,
        "models": {name: _model_data(each) for name, each in result.entrants.items()},
        "best": next(iter(result.entrants)),
        "picked": result.picked,
        "time": result.time,
        "forecast": {name: asdict(each) for name, each in result.projections.items()},
        "level": result.level,
        "origins": result.origins,
        "actual": dict(result.actual),
        "transform": result.transform,
        "scored": result.scored,
        "skipped": result.skipped,
        "leaks": result.leaks,
        "seed": result.seed,
    }


def _model_data(each: ModelScores) -> Mapping[str, object]:
    return {
        "relative": each.relative,
        "series": {name: asdict(found) for name, found in each.scores.items()},
        "absent": each.absent,
        "leak": each.leak,
    }


def _scores_as_numbers(result: Forecast) -> Table:
    names = result.record.names
    rows: list[list[Cell]] = []
    for model, each in result.entrants.items():
        if each.scores:
            errors = [each.scores[name].error if name in each.scores else None for name in names]
            coverage = float(np.mean([found.coverage for found in each.scores.values()]))
            rows.append([model, each.relative, coverage, *errors, bool(each.leak)])
    return Table("", ("model", "relative error", "coverage", *names, "saw held-out data"), rows)


ANALYSIS = Analysis(
    "forecast",
    "Score every family of model on years it did not see, then forecast with intervals.",
    ForecastOptions,
    run,
    matches=True,
    divisible=True,
    example="trapline forecast leigh",
    report=forecast_report,
    table=_scores_as_numbers,
)
