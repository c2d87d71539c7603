"""Several models on the same counts, by the same search (Deng 2018, Figs. 7b, 8 and 9).

They are ranked by error, and weighed by an AICc that allows for correlated residuals (`evidence`).
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from trapline.engine.core.errors import InputError, WorkError, unknown
from trapline.engine.core.prepare import SeriesMap, with_replicates
from trapline.engine.core.record import Record, as_record
from trapline.engine.core.spelling import spell
from trapline.engine.core.transforms import Zeros
from trapline.engine.core.work import Progress, Runner, no_progress, part_of, serial
from trapline.engine.fitting.fit import Fit, fit_problem
from trapline.engine.inference.comparison import ComparedModel, Comparison
from trapline.engine.inference.evidence import evidence, plain_aicc
from trapline.engine.inference.holdout import held_out, moved
from trapline.engine.inference.identifiability import identifiability
from trapline.engine.inference.one_scale import loglik, on_common_counts
from trapline.engine.models.library import ModelSource, as_model
from trapline.engine.models.model import Model
from trapline.engine.problem.binding.matching import applies, match
from trapline.engine.problem.groups import on_same_groups
from trapline.engine.problem.losses import LossName
from trapline.engine.problem.problem import Fitted, Problem, build_problem
from trapline.engine.search.steps import SearchOptions
from trapline.engine.stability.long_run import long_run

if TYPE_CHECKING:
    from trapline.engine.core.notebook import Data


def compare(
    models: Sequence[ModelSource | Fitted],
    record: "Data | None" = None,
    *,
    loss: LossName | None = None,
    starts: int | None = None,
    seed: int = 0,
    sustained: bool = False,
    without: str | None = None,
    elsewhere: "Data | None" = None,
    zeros: Zeros = None,
    mapping: SeriesMap | None = None,
    t0: float | None = None,
    by: str | None = None,
    progress: Progress = no_progress,
    runner: Runner = serial,
) -> Comparison:
    """Fit each model by the same search, and rank them. One that fails spoils only itself.

    Args:
        models: Models, their names or their paths; or fits, which bring their data and options.
            These must agree, unless they are given here. A fit's model is fitted again.
        record: A record, a DataFrame, a bundled record's name or a path.
        starts: How many starts each model gets. By default, each gets the search of `fit`.
        without: A state to start at zero, to see whether each fit still cycles.
        elsewhere: Other data to score each fit on: with only its initial values refitted, and
            on counts that no fit saw.
        loss, seed, sustained, zeros, mapping, t0, by, progress, runner: As for `fit`.
    """
    options, named = SearchOptions("auto", starts, None, seed, sustained), _named(models)
    fits = [each.problem for each in models if isinstance(each, Fitted)]
    if fits:
        record = _common("record", fits, _counts).given if record is None else record
        if not loss and (plain := [fit for fit in fits if not fit.scoring]):
            loss = _common("loss", plain, lambda fit: fit.loss).loss
        zeros = _common("zeros", fits, lambda fit: fit.zeros).zeros if zeros is None else zeros
        if grouping := None if by else _common("by", fits, _grouped_by).grouping:
            by, mapping = grouping.by, grouping.mapping if mapping is None else mapping
        if t0 is None and not by:
            t0 = _common("t0", fits, lambda fit: fit.t0).t0
    if record is None:
        raise InputError("Give the data after the models, or fits in place of both.")
    record = as_record(record, by)
    if by and (without or elsewhere is not None):
        raise InputError(
            "Models fitted by group cannot be run without a state, or scored on other counts: "
            f"that follows one set of values. Leave out {spell('by')}, and choose one group with "
            f"{spell('series')}."
        )
    states = dict.fromkeys(state for model in named.values() for state in model.states)
    if without is not None and without not in states:
        raise unknown("state", without, states)
    build = partial(build_problem, loss=loss, zeros=zeros, t0=t0, by=by)
    if by:
        problems = on_same_groups(named, record, mapping or {}, build)
        failed, warnings = dict[str, str](), list[str]()
    else:
        if mapping is not None:
            record, mapping = with_replicates(record, mapping)
        mappings = _mappings(named, models, record, mapping)
        problems, failed, warnings = _on_shared_series(named, record, mappings, build)
    problems, notes = on_common_counts(problems)
    warnings += notes
    first, whole = next(iter(problems.values())), any(each.scoring for each in problems.values())
    if elsewhere is not None:
        elsewhere = as_record(elsewhere)
        moved(first, elsewhere)  # Refuse unsuitable data before the long work.
    request = {"without": without, "elsewhere": elsewhere and elsewhere.key, **options.key}
    runner.claim({"analysis": "compare", "problems": [p.key for p in problems.values()], **request})
    entries = {}
    for done, (name, problem) in enumerate(problems.items()):
        tell = part_of(progress, done / len(problems), (done + 1) / len(problems), name)
        try:
            entry = _scored(fit_problem(problem, options, part_of(tell, 0, 0.8), runner), whole)
        except WorkError as error:
            failed[name] = str(error)
            continue
        fitted = entry.fit.problem
        warnings += [f"{name}: {warning}" for warning in entry.fit.warnings]
        if checked := entry.fit.simulation.likelihood:
            warnings += [f"{name}: {warning}" for warning in checked.warnings]
        if without in fitted.model.states and fitted.model.kind != "smooth":
            warnings.append(f"{name}: the long run without {without} needs plain rates.")
        elif without in fitted.model.initials:
            initial = fitted.model.initials[str(without)]
            absent = fitted.model.with_parameter(initial, value=0.0, bounds=None)
            entry = replace(entry, without=long_run(absent))
        elif without in fitted.model.states:
            warnings.append(f"{name}: {without}(0) is a formula, so it cannot be set to zero.")
        if elsewhere is not None:
            there = moved(fitted, elsewhere)
            try:
                again = fit_problem(there, SearchOptions(seed=seed), part_of(tell, 0.8, 1), runner)
                entry = replace(entry, elsewhere=again)
            except WorkError as error:
                warnings.append(f"{name} cannot be carried to {elsewhere.span}. {error}")
            entry = replace(entry, held_out=held_out(fitted, elsewhere, seed))
        entries[name] = entry
    if not entries:
        name, reason = next(iter(failed.items()))
        raise WorkError(f"No model could be fitted. {name}: {reason}")
    ranked = dict(
        sorted(entries.items(), key=lambda pair: (-(pair[1].loglik or 0), pair[1].fit.error))
    )
    most = max(entry.fit.starts for entry in ranked.values())
    return Comparison(
        first.record,
        next((p.loss for p in problems.values() if not p.scoring), first.loss),
        most,
        seed,
        ranked,
        failed,
        tuple(warnings),
        without,
    )


def _named(sources: Sequence[ModelSource | Fitted]) -> dict[str, Model]:
    """Files in different folders may share a name, and then are numbered."""
    if not isinstance(sources, list | tuple) or not sources:
        raise InputError(f"Name the models to compare, as in {spell('models', ['hlct', 'hlt'])}.")
    named, seen = {}, Counter[str]()
    for source in sources:
        model = source.problem.model if isinstance(source, Fitted) else as_model(source)
        seen[model.name] += 1
        named[model.name if seen[model.name] == 1 else f"{model.name} ({seen[model.name]})"] = model
    return named


def _common(option: str, fits: list[Problem], value: Callable[[Problem], object]) -> Problem:
    """The first of the fits, if they all have the same `value` for an option."""
    for other in fits:
        if value(other) != value(fits[0]):
            raise InputError(
                f"The fits of {fits[0].model.name} and {other.model.name} differ in "
                f"{spell(option)}, so their errors do not compare. Give one to use for all."
            )
    return fits[0]


def _grouped_by(fit: Problem) -> str | None:
    return fit.grouping.by if fit.grouping else None


def _counts(fit: Problem) -> object:
    """Equal for equal records, gaps included."""
    return fit.given.time.tobytes(), {
        name: repr(y.tolist()) for name, y in fit.given.series.items()
    }


def _mappings(
    models: dict[str, Model],
    sources: Sequence[ModelSource | Fitted],
    record: Record,
    mapping: Mapping[str, str] | None,
) -> dict[str, Mapping[str, str]]:
    """Each model's part of the mapping. If none is given, each fit keeps and shares its own."""
    fits = {n: x.problem for n, x in zip(models, sources, strict=True) if isinstance(x, Fitted)}
    kept: dict[str, Mapping[str, str]] = {}
    if mapping is None:
        for name, fit in fits.items():
            kept[name] = {key: each for key, each in fit.pairs.items() if each in record.series}
        mapping = {key: series for pairs in kept.values() for key, series in pairs.items()}
        for key in mapping:
            users = [fit for fit in fits.values() if key in fit.pairs]
            _common("mapping", users, partial(lambda key, fit: fit.pairs[key], key))
    for key, series in mapping.items():
        if any(key in model.inputs for model in models.values()):
            continue
        record.find(series)
        if not any(applies(model, record, key, series) for model in models.values()):
            known = (n for model in models.values() for n in (*model.observations, *model.states))
            raise unknown("observation or state", key, dict.fromkeys(known))
    return {
        name: kept.get(name) or {k: s for k, s in mapping.items() if applies(model, record, k, s)}
        for name, model in models.items()
    }


def _on_shared_series(
    models: dict[str, Model],
    record: Record,
    mappings: dict[str, Mapping[str, str]],
    build: Callable[..., Problem],
) -> tuple[dict[str, Problem], dict[str, str], list[str]]:
    """Errors compare only on the same counts, so a series that any model lacks is left out."""
    matched, failed = {}, {}
    for name, model in models.items():
        try:
            matched[name] = match(model, record, mappings[name])
        except InputError as error:
            failed[name] = str(error)
    if not matched:
        raise InputError(next(iter(failed.values())))
    uses = Counter(series for _, pairs in matched.values() for series in pairs.values())
    shared = [series for series, count in uses.items() if count == len(matched)]
    if not shared:
        raise InputError(
            f"The models observe no series in common. Match them up with {spell('mapping')}."
        )
    record = record.keeping_all().select_keeping_replicates(*shared)
    problems = {
        name: build(
            model,
            record,
            mapping={k: s for k, s in pairs.items() if s in shared}
            | {k: s for k, s in mappings[name].items() if k in model.inputs},
        )
        for name, (model, pairs) in matched.items()
    }
    left = [series for series in uses if series not in shared]
    note = f"Not every model observes {', '.join(left)}, so all use {', '.join(shared)} alone."
    return problems, failed, [note] if left else []


def _scored(found: Fit, whole: bool) -> ComparedModel:
    count = identifiability(found.problem).count
    return ComparedModel(
        found,
        count,
        plain_aicc(found, count, whole=whole),
        corrected=evidence(found, count, whole=whole),
        loglik=loglik(found) if whole else None,
    )
