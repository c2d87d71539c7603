"""A fit in one sentence and a short list of checks, each with its reason and its remedy."""

from collections.abc import Iterator, Mapping
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np

from trapline.data.sessions.session import Check
from trapline.engine.models.scalings import silent_scalings
from trapline.tui.report.text import number

if TYPE_CHECKING:
    from trapline.engine.fitting.fit import Fit

_MOST_NAMED = 3
_ORDER = ("fails", "doubt", "passes")


def explained_sentence(
    explained: Mapping[str, float | None], loss: str, *, noisy: bool = False
) -> str:
    """As in "The model explains 91% of the variation in hare and 88% in lynx." """
    model = "From the counts before each, the model" if noisy else "The model"
    shares = {name: share for name, share in explained.items() if share is not None}
    if not shares:
        return "The counts do not vary, so there is nothing to explain."
    of = "of the variation in log" if loss == "log" else "of the variation in"
    if max(shares.values()) <= 0:
        return f"{model} is no closer to the counts than a level line is."
    if len(shares) > _MOST_NAMED:
        least, most = _percent(min(shares.values())), _percent(max(shares.values()))
        return f"{model} explains from {least} to {most} {of} each of {len(shares)} series."
    (name, share), *others = shares.items()
    parts = [f"{_percent(share)} {of} {name}"]
    parts += [f"{_percent(x)} in {'log ' * (loss == 'log')}{other}" for other, x in others]
    listed = " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
    return f"{model} explains {listed}."


def _percent(share: float) -> str:
    if share <= 0:
        return "none"
    return "over 99%" if share > 0.995 else "under 1%" if share < 0.005 else f"{share:.0%}"


def checks_of(fit: "Fit", sustained: bool) -> tuple[Check, ...]:
    """The worst first. `sustained` says whether the search was held to fits that keep cycling."""
    found = [*_closeness(fit), *_cycle(fit, sustained), *_values(fit), *_search(fit, sustained)]
    found[:0] = _differences(fit)
    return tuple(sorted(found, key=lambda check: _ORDER.index(check.status)))


def _differences(fit: "Fit") -> Iterator[Check]:
    from trapline.tui.analyses.fit.groups import difference_sentences  # Not before the first plot.

    for (name, test), why in zip(fit.differences.items(), difference_sentences(fit), strict=True):
        if test.p_value is not None and test.differs:
            yield Check("passes", f"{name} differs among groups", why, "next_page")
        elif test.p_value is not None:
            why += " That does not show that they are alike. To share it, remove its each."
            yield Check("doubt", f"{name} not shown to differ", why, "equations")


def _closeness(fit: "Fit") -> Iterator[Check]:
    if not fit.verdict.beats_mean:
        why = "A level line through each series is about as close to the counts, or closer."
        yield Check("fails", "little or no better than a level line", why, "residuals")
    if notes := [*fit.warnings, *fit.verdict.rules]:
        label = "1 warning" if len(notes) == 1 else f"{len(notes)} warnings"
        yield Check("doubt", label, " ".join(notes), "next_page")


def _cycle(fit: "Fit", sustained: bool) -> Iterator[Check]:
    """Nothing is asked of a model's cycle unless the data have one: an outbreak should end."""
    from trapline.engine.fitting.verdict import can_cycle  # Not before the first plot is drawn.

    verdict, record = fit.verdict, fit.problem.record
    if not verdict.data_period:
        return
    fate, theirs = verdict.fate, record.duration(verdict.data_period)
    if verdict.sustained:
        why = "Run on far beyond the last count, it still rises and falls within a likely range."
        if fit.model.noisy:
            why = "Its random runs rise and fall beyond the last count. Noise may be the cause."
        if sustained:
            why += " The search was held to such fits, so a closer one may exist that does not."
        yield Check("passes", "keeps cycling", why, "closest" if sustained else "beyond")
    else:
        label = {"swings": "only a small cycle lasts", "fades": "its cycle fades"}.get(
            fate.kind, f"{fate.kind} after the data"
        )
        if fate.returns or fate.cycling:
            label = f"{fate.series} {'leaves its range' if fate.returns else 'loses its cycle'}"
        said = (s for s in verdict.sentences if "beyond the data" in s.lower())
        why = f"{next(said, '')} The counts cycle, so a model of them should go on cycling."
        remedy = "keep_cycling" if can_cycle(fit.problem) else "model"
        yield Check("fails", label, why.strip(), remedy)
    if verdict.same_turn:
        why = "The same series peaks first in the model as in the counts."
        yield Check("passes", "turns as the data do", why, "play")
    elif verdict.same_turn is not None:
        why = "One series peaks first in the counts, and the other in the model."
        yield Check("fails", "turns the wrong way", why, "tab_3")
    if not verdict.period:
        why = f"The counts repeat every {theirs}, and the fitted curve does not."
        yield Check("fails", "misses the cycle", why, "more_starts")
    else:
        ours = record.duration(verdict.period)
        why = f"The fitted curve repeats every {ours}, and the counts every {theirs}."
        if verdict.same_period:
            yield Check("passes", f"period {ours}", why, "beyond")
        else:
            yield Check("fails", f"period {ours}, not {theirs}", why, "more_starts")


def _values(fit: "Fit") -> Iterator[Check]:
    verdict, free, counts = fit.verdict, fit.model.free, fit.problem.counts.size
    if len(free) >= counts:
        why = f"With {len(free)} free values and {counts} counts, a close fit proves nothing."
        yield Check("fails", "too few counts", f"{why} Fix some values, or use more data.", "data")
    if verdict.fragile:
        why = (
            f"Rounding {verdict.fragile[0]} to four figures can spoil the fit. Values tuned so "
            "finely are unlikely to describe a real population."
        )
        yield Check("fails", "needs exact values", why, "intervals")
    if verdict.on_bounds:
        places = ", ".join(f"{name} ({number(end)})" for name, end in verdict.on_bounds.items())
        why = f"These are at the end of their range, or fit as well there: {places}."
        yield Check("doubt", f"{_count(len(verdict.on_bounds))} at a bound", why, "intervals")
    if loose := not_determined(fit):
        why = (
            f"Other values of {', '.join(loose)} fit just as well, so do not quote these. "
            "Fix those that you know from elsewhere."
        )
        yield Check("doubt", f"{_count(len(loose))} not determined", why, "intervals")
    rest = [n for n in free if n not in (*loose, *verdict.on_bounds)]
    vague = [n for n in rest if (se := fit.se.get(n)) is None or se > abs(fit.parameters[n])]
    if vague and not verdict.fragile and fit.converged:
        why = f"The standard error of {', '.join(vague)} is over the value itself, or is unknown."
        yield Check("doubt", f"{_count(len(vague))} uncertain", why, "intervals")


def not_determined(fit: "Fit") -> list[str]:
    """The free values that have no effect, scale together, or are made up for by others."""
    model, verdict = fit.model, fit.verdict
    powers = silent_scalings(model, fit.problem.observations)[:, len(model.states) :]
    scaled = compress(model.parameters, np.count_nonzero(powers, axis=0))
    loose = {*verdict.idle, *verdict.undetermined, *scaled}
    return [name for name in model.free if name in loose]


def _count(values: int) -> str:
    return "1 value" if values == 1 else f"{values} values"


def _search(fit: "Fit", sustained: bool) -> Iterator[Check]:
    if not fit.model.free:
        yield Check("doubt", "nothing was fitted", fit.stop, "fix")
    elif not fit.converged:
        yield Check("doubt", "search unfinished", fit.stop, "fit")
    elif fit.agreed < 2:
        tried = (
            "It tried one start" if fit.starts == 1 else f"One of {fit.starts:,} starts led here"
        )
        better = "a closer fit that keeps cycling" if sustained else "a closer fit"
        why = f"A search goes downhill from a set of values, its start. {tried}, so {better} may "
        yield Check("doubt", "found only once", why + "exist.", "more_starts")
    else:
        why = f"{fit.agreed} of {fit.starts:,} starts came within 1% of this error. {fit.stop}"
        yield Check("passes", f"found {fit.agreed} times", why, "more_starts")
