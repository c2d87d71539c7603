"""`compare`: which of several models fits best, and whether it earns its values."""

import math
from dataclasses import asdict, dataclass

import numpy as np

from trapline import engine
from trapline.data import load
from trapline.engine.core.errors import InputError
from trapline.engine.core.record import Record
from trapline.engine.core.spelling import spell
from trapline.engine.core.transforms import transformed
from trapline.engine.inference.comparison import TIE, ComparedModel, Comparison
from trapline.engine.problem.losses import LossName
from trapline.engine.search.steps import LOOK_LIKE_NOISE, MOST_STARTS
from trapline.tui.analyses.common.analysis import Analysis, Inputs
from trapline.tui.analyses.common.data_options import DataChoice, choose
from trapline.tui.analyses.common.lag_reports import listed
from trapline.tui.analyses.common.options import option
from trapline.tui.analyses.compare import figures, tables
from trapline.tui.analyses.simulate.report import LOSS_HELP
from trapline.tui.report.content import Block, Report
from trapline.tui.report.text import p_text


@dataclass(frozen=True)
class Options:
    models: tuple[str, ...] = option((), "Built-in names or .model files", metavar="A,B")
    loss: LossName = option("peak", LOSS_HELP)
    starts: int | None = option(
        None,
        "The starts that each model gets. Default: as many as fit would give it",
        metavar="N",
        least=1,
        most=MOST_STARTS,
    )
    seed: int = option(0, "The same seed gives the same fits", metavar="N", least=0)
    sustained: bool = option(False, "Search only among fits that keep cycling")
    without: str = option(
        "", "See whether each fit still cycles when this state starts at zero", metavar="STATE"
    )
    fit_on: str = option(
        "",
        "Fit these times alone, then score on all the data with new initial values",
        metavar="A:B",
    )
    check_on: str = option(
        "",
        "Score on these times: with initial values refitted to them, and held out",
        metavar="A:B",
    )
    check_data: str = option("", "Take those times from this record or file", metavar="DATA")


def run(inputs: Inputs, options: Options) -> Report:
    found = engine.compare(
        options.models,
        _window(inputs.counts, options.fit_on, "fit_on"),
        loss=options.loss,
        zeros=inputs.loss_zeros,
        starts=options.starts,
        seed=options.seed,
        sustained=options.sustained,
        without=options.without or None,
        elsewhere=_elsewhere(inputs, options),
        mapping=inputs.mapping,
        t0=inputs.t0,
        by=inputs.by,
        progress=inputs.progress,
        runner=inputs.runner,
    )
    return compare_report(found)


def compare_report(found: Comparison) -> Report:
    blocks: list[Block | None] = [
        tables.ranking(found),
        tables.corrected(found),
        tables.behaviour(found),
        tables.without(found),
        tables.elsewhere(found),
        figures.error_figure(found),
        *figures.series_figures(found),
    ]
    left_out = [f"{name} is left out. {reason}" for name, reason in found.failed.items()]
    record = found.record
    return Report(
        f"Models compared on {record.name}, {record.span}: {listed(record.names)}",
        _lead(found),
        [block for block in blocks if block],
        _data(found),
        [*left_out, *found.warnings, *_warnings(found)],
    )


def _window(record: Record, text: str, option: str) -> Record:
    try:
        return choose(record, DataChoice(years=text))
    except InputError as error:
        raise InputError(str(error).replace(spell("years"), spell(option))) from None


def _elsewhere(inputs: Inputs, options: Options) -> Record | None:
    if options.check_data:
        other = transformed(load(options.check_data), inputs.transform or "none", inputs.zeros)
        return _window(other, options.check_on, "check_on")
    if not options.check_on:
        return inputs.counts if options.fit_on else None
    other = _window(inputs.counts, options.check_on, "check_on")
    if not options.fit_on and other.time.size == inputs.counts.time.size:
        raise InputError(
            f"{spell('check_on')} gives the times that are fitted, {other.span}, as "
            f"{spell('years')} hides the rest. Choose the times to fit with {spell('fit_on')} "
            f"in place of {spell('years')}."
        )
    return other


def _lead(found: Comparison) -> str:
    best, entry = next(iter(found.models.items()))
    error = f"{found.loss} error, {entry.fit.error:.4g}"
    most = "least"
    if found.by_likelihood:
        most, error = "greatest", f"log-likelihood, {entry.loglik:.2f}"
    if len(found.models) == 1:
        return f"Only {best} was fitted ({error}), so there is nothing to compare it with."
    equal = [name for name, each in found.models.items() if _as_close(each, entry)]
    parts = [f"{listed(equal)} {'share' if equal[1:] else 'has'} the {most} {error}."]
    parts.append(_verdict(found, equal))
    if assumed := [name for name in found.open_to_drift if name in found.ruled_out]:
        parts.append(
            "That takes the population to follow its curve exactly: chance in it could also "
            f"explain the worse fit of {listed(assumed)}."
        )
    verdict = entry.fit.verdict
    cycles = (
        verdict.sustained if entry.fit.model.noisy else verdict.fate.kind in ("cycles", "swings")
    )
    if not cycles and verdict.data_period:
        cycling = [name for name, each in found.models.items() if each.fit.verdict.sustained]
        rest = f"the best that does is {cycling[0]}" if cycling else "nor does any other"
        parts.append(f"The fit of {best} does not keep cycling beyond the data; {rest}.")
    return " ".join(parts)


def _as_close(one: ComparedModel, other: ComparedModel) -> bool:
    """Whether two fits differ by no more than the search's rounding."""
    if one.loglik is not None and other.loglik is not None:
        return 2 * abs(one.loglik - other.loglik) < TIE
    return math.isclose(one.fit.error, other.fit.error, rel_tol=1e-5)


def _verdict(found: Comparison, least_error: list[str]) -> str:
    aicc = "AICc, which charges for each value,"
    for claim in found.claims:
        choice = "agrees" if [claim.model] == least_error else f"prefers {claim.model}"
        return f"{aicc} {choice} ({p_text(claim.p_value)})."
    said, out, tied = ["No model is shown to be better."], found.ruled_out, found.tied
    if out:
        rules = f"rules out {listed(out)} ({p_text(max(out.values()))})"
        said, aicc = [f"{aicc} {rules}."], "It"
    if len(found.behind) < len(found.models):
        return f"{said[0]} Not all the models have an AICc, which needs more counts."
    choice = f"has a tie between {listed(tied)}" if tied[1:] else f"leans to {tied[0]}"
    rest = [name for name in found.corrected_behind if name not in (*out, *tied)]
    if found.withheld == "correlated residuals":
        doubt = ", but the residuals are correlated, so the weights are withheld"
        if rest:
            doubt += (
                ", and no model is ruled out. Counts that no fit has seen could tell them apart"
            )
    elif rest:
        doubt = f", but cannot tell {'them' if tied[1:] else 'it'} from {listed(rest)}. "
        if drifting := [name for name in found.open_to_drift if name in rest]:
            doubt += f"Chance in the population could explain the worse fit of {listed(drifting)}"
        else:
            doubt += "More counts might"
    else:
        doubt = ""
    return " ".join([*said, f"{aicc} {choice}{doubt}."])


def _warnings(found: Comparison) -> list[str]:
    alone = [
        name
        for name, each in found.models.items()
        if each.fit.agreed < 2 and each.fit.model.free and LOOK_LIKE_NOISE not in each.fit.stop
    ]
    unscored = [name for name in found.models if name not in found.behind]
    warnings = []
    if found.withheld == "correlated residuals":
        favoured = next(iter(found.corrected_behind))
        serial = found.models[favoured].corrected
        assert serial is not None
        warnings.append(
            f"The residuals of {favoured} are autocorrelated ({serial.autocorrelation:.2f}), as "
            "when chance acts on the population itself. The more flexible model then fits better "
            f"even if it is wrong, so ΔAICc overstates the evidence. {spell('fit_on')} holds "
            "counts out."
        )
    if found.withheld == "possible drift":
        warnings.append(
            "Chance in the population makes it drift from its curve, and counting error can hide "
            "that. These counts allow enough drift to close the gap in AICc, so the weights are "
            "withheld. If you know that there is none, the evidence is against "
            f"{listed(found.open_to_drift)}. A noise line in each model would estimate the drift."
        )
    if alone:
        warnings.append(
            f"Only one start reached the best error of {', '.join(alone)}, so more "
            f"{spell('starts')} may lower it and change the ranking."
        )
    if unscored:
        counts = int(np.isfinite(list(found.record.series.values())).sum())
        warnings.append(f"{counts} counts are too few for an AICc of {', '.join(unscored)}.")
    return warnings


def _entry_data(found: Comparison, name: str, each: ComparedModel) -> dict[str, object]:
    fit, turns, run, there = each.fit, each.fit.simulation.chirality, each.without, each.elsewhere
    return {
        "error": fit.error,
        **({} if each.loglik is None else {"loglik": each.loglik, "aic": each.aic}),
        "chirality": turns.observed and turns.observed.mean,
        "states_chirality": turns.states and turns.states.mean,
        "determinable": each.determinable,
        "aicc": each.aicc,
        "delta_aicc": found.behind.get(name),
        "weight": found.weights.get(name),
        "corrected_delta_aicc": found.corrected_behind.get(name),
        "autocorrelation": each.corrected and each.corrected.autocorrelation,
        "held_out": each.held_out,
        "agreed": fit.agreed,
        "converged": fit.converged,
        "verdict": asdict(fit.verdict),
        "parameters": fit.parameters,
        "without": run
        and {"cycles": run.cycles, "kind": run.kind, "period": run.period, "extinct": run.extinct},
        "elsewhere": there and {"error": there.error, "parameters": there.parameters},
        "failure": None,
    }


def _data(found: Comparison) -> dict[str, object]:
    turn = next(iter(found.models.values())).fit.simulation.chirality.data
    models = {name: _entry_data(found, name, each) for name, each in found.models.items()}
    blank = dict.fromkeys(next(iter(models.values())))
    return {
        "models": models | {name: blank | {"failure": why} for name, why in found.failed.items()},
        "claims": found.claims,
        "weights_withheld": found.withheld,
        "ruled_out": found.ruled_out,
        "open_to_drift": found.open_to_drift,
        "ranking": list(found.models),
        "series": found.record.names,
        "data_chirality": turn and turn.mean,
        "loss": found.loss,
        "starts": found.starts,
        "seed": found.seed,
    }


ANALYSIS = Analysis(
    "compare",
    "Fit several models by the same search, and rank them",
    Options,
    run,
    matches=True,
    divisible=True,
    example="trapline compare textbook --models lotka-volterra,rosenzweig-macarthur",
    report=compare_report,
)
