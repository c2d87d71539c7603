"""Several models on the same counts, by the same search (Deng 2018, Figs. 7b, 8 and 9).

AICc = −2 ln L + 2K + 2K(K + 1)/(n − K − 1) (Hurvich and Tsai 1989). K counts the values that
the data can determine, and what the loss estimates besides: a variance, or each series' size.
Terms that all the models share are left out of −2 ln L, so only differences mean anything.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from trapline.engine.core.errors import InputError, WorkError, unknown
from trapline.engine.core.record import Record
from trapline.engine.core.transforms import Zeros
from trapline.engine.core.work import Progress, Runner, no_progress, part_of, serial
from trapline.engine.fitting.fit import Fit, fit
from trapline.engine.inference.identifiability import determinacy, holding
from trapline.engine.inference.noise import RESOLUTION
from trapline.engine.models.model import Model
from trapline.engine.problem.losses import LossName
from trapline.engine.problem.problem import Problem, build_problem, match
from trapline.engine.search.steps import SearchOptions
from trapline.engine.stability.long_run import LongRun, long_run

STARTS = 48


@dataclass(frozen=True, eq=False)
class Entry:
    fit: Fit
    determinable: int
    aicc: float | None
    """None where there are too few counts for so many values."""
    without: LongRun | None = None
    """The long run with the chosen state starting at zero, if the model has that state."""
    elsewhere: Fit | None = None
    """On the other record, with only the initial values refitted."""


@dataclass(frozen=True, eq=False)
class Comparison:
    record: Record
    """The series that every model was fitted to."""
    loss: LossName
    starts: int
    seed: int
    models: dict[str, Entry]
    """Least error first."""
    failed: dict[str, str]
    """Why each other model has no entry."""
    warnings: tuple[str, ...]

    @property
    def behind(self) -> dict[str, float]:
        """Each AICc less the least, least first."""
        known = {name: each.aicc for name, each in self.models.items() if each.aicc is not None}
        least = min(known.values(), default=0.0)
        return {name: known[name] - least for name in sorted(known, key=known.__getitem__)}

    @property
    def weights(self) -> dict[str, float]:
        """Akaike's weights, which sum to 1."""
        odds = {name: math.exp(-gap / 2) for name, gap in self.behind.items()}
        return {name: each / sum(odds.values()) for name, each in odds.items()}


def compare(
    models: Sequence[Model],
    record: Record,
    *,
    loss: LossName = "peak",
    starts: int = STARTS,
    seed: int = 0,
    sustained: bool = False,
    without: str | None = None,
    elsewhere: Record | None = None,
    zeros: Zeros = None,
    mapping: Mapping[str, str] | None = None,
    t0: float | None = None,
    progress: Progress = no_progress,
    runner: Runner = serial,
) -> Comparison:
    """Fit each model from so many `starts`, and rank them. One that fails spoils only itself.

    Each fit is also run `without` a state, and carried to the record `elsewhere`.
    """
    options, named = SearchOptions("auto", starts, None, seed, sustained), _named(models, record)
    states = dict.fromkeys(state for model in named.values() for state in model.states)
    if without is not None and without not in states:
        raise unknown("state", without, states)
    problems, failed, warnings = _on_shared_series(named, record, loss, zeros, mapping or {}, t0)
    first = next(iter(problems.values()))
    if elsewhere is not None:
        build_problem(first.model, elsewhere, loss=loss, zeros=zeros, mapping=first.pairs)
    request = {"without": without, "elsewhere": elsewhere and elsewhere.key, **options.key}
    runner.claim({"analysis": "compare", "problems": [p.key for p in problems.values()], **request})
    entries = {}
    for done, (name, problem) in enumerate(problems.items()):
        tell = part_of(progress, done / len(problems), (done + 1) / len(problems), name)
        try:
            entry = _scored(problem, _fitted(problem, options, part_of(tell, 0, 0.8), runner))
        except WorkError as error:
            failed[name] = str(error)
            continue
        fitted = replace(problem, model=entry.fit.model)
        warnings += [f"{name}: {warning}" for warning in entry.fit.warnings]
        if without in fitted.model.initials:
            entry = replace(entry, without=long_run(lacking(fitted.model, str(without))))
        elif without in fitted.model.states:
            warnings.append(f"{name}: {without}(0) is a formula, so it cannot be set to zero.")
        if elsewhere is not None:
            there = build_problem(
                only_initials_free(fitted.model),
                elsewhere,
                loss=loss,
                zeros=zeros,
                mapping=fitted.pairs,
            )
            try:
                carried = _fitted(there, SearchOptions(seed=seed), part_of(tell, 0.8, 1), runner)
                entry = replace(entry, elsewhere=carried)
            except WorkError as error:
                warnings.append(f"{name} cannot be carried to {elsewhere.span}. {error}")
        entries[name] = entry
    if not entries:
        name, reason = next(iter(failed.items()))
        raise WorkError(f"No model could be fitted. {name}: {reason}")
    ranked = dict(sorted(entries.items(), key=lambda pair: pair[1].fit.error))
    return Comparison(first.record, loss, starts, seed, ranked, failed, tuple(warnings))


def lacking(model: Model, state: str) -> Model:
    return model.with_parameter(model.initials[state], value=0.0, bounds=None)


def only_initials_free(model: Model) -> Model:
    return holding(model, set(model.free) - set(model.initials.values()))


def _named(models: Sequence[Model], record: Record) -> dict[str, Model]:
    """Files in different folders may share a name, and then are numbered."""
    listed = isinstance(models, list | tuple) and all(isinstance(m, Model) for m in models)
    if not listed or not isinstance(record, Record):
        raise InputError("Give a list of models from load_model(), then a record from load().")
    if not models:
        raise InputError("Name the models to compare, as in --models hlct,hlt.")
    named, seen = {}, Counter[str]()
    for model in models:
        seen[model.name] += 1
        named[model.name if seen[model.name] == 1 else f"{model.name} ({seen[model.name]})"] = model
    return named


def _on_shared_series(
    models: dict[str, Model],
    record: Record,
    loss: LossName,
    zeros: Zeros,
    mapping: Mapping[str, str],
    t0: float | None,
) -> tuple[dict[str, Problem], dict[str, str], list[str]]:
    """Errors compare only on the same counts, so a series that any model lacks is left out."""
    for name, series in mapping.items():
        record.find(series)
        if not any(_applies(model, record, name, series) for model in models.values()):
            raise unknown(
                "observation or state",
                name,
                dict.fromkeys(n for m in models.values() for n in (*m.observations, *m.states)),
            )
    matched, failed = {}, {}
    for name, model in models.items():
        own = {
            key: series for key, series in mapping.items() if _applies(model, record, key, series)
        }
        try:
            matched[name] = match(model, record, own)
        except InputError as error:
            failed[name] = str(error)
    if not matched:
        raise InputError(next(iter(failed.values())))
    uses = Counter(series for _, pairs in matched.values() for series in pairs.values())
    shared = [series for series, count in uses.items() if count == len(matched)]
    if not shared:
        raise InputError("The models observe no series in common. Match them up with --map.")
    problems = {
        name: build_problem(
            model,
            record.select(*shared),
            loss=loss,
            zeros=zeros,
            mapping={k: s for k, s in pairs.items() if s in shared},
            t0=t0,
        )
        for name, (model, pairs) in matched.items()
    }
    left = [series for series in uses if series not in shared]
    note = f"Not every model observes {', '.join(left)}, so all use {', '.join(shared)} alone."
    return problems, failed, [note] if left else []


def _applies(model: Model, record: Record, name: str, series: str) -> bool:
    with suppress(InputError):
        return bool(match(model, record.select(series), {name: series}))
    return False


def _fitted(problem: Problem, options: SearchOptions, progress: Progress, runner: Runner) -> Fit:
    return fit(
        problem.model,
        problem.record,
        loss=problem.loss,
        starts=options.starts,
        seed=options.seed,
        sustained=options.sustained,
        mapping=problem.pairs,
        t0=problem.t0,
        progress=progress,
        runner=runner,
    )


def _scored(problem: Problem, found: Fit) -> Entry:
    determinable = determinacy(replace(problem, model=found.model)).count
    points = problem.counts.size
    k = determinable + {"poisson": 0, "negbin": len(problem.pairs)}.get(problem.loss, 1)
    if points <= k + 1:
        return Entry(found, determinable, None)
    lost = found.error**2
    if problem.loss not in ("poisson", "negbin"):
        # Exact fits differ only by the solver's error, which must not rank them.
        lost = points * math.log(max(lost, (RESOLUTION * problem.scale) ** 2) / points)
    return Entry(found, determinable, lost + 2 * k + 2 * k * (k + 1) / (points - k - 1))
