"""A short list of checks on a fit, each with its reason and its remedy."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from trapline.data.sessions.parts import Check
from trapline.engine.fitting.fit import Fit
from trapline.engine.fitting.verdict import (
    FOLLOWS_NOISE,
    OUTLASTS,
    can_be_sustained,
    fragile_meaning,
)
from trapline.engine.models.scalings import silent_scalings
from trapline.engine.search.steps import LOOK_LIKE_NOISE, STALLED
from trapline.tui.analyses.fit.groups import difference_sentences
from trapline.tui.report.text import number

_LITTLE = 0.05
_ORDER = ("fails", "doubt", "passes")


def checks_of(fit: Fit, sustained: bool) -> tuple[Check, ...]:
    """The worst first. `sustained` says whether the search was held to fits that keep cycling."""
    found = [*_differences(fit), *_closeness(fit), *_long_run(fit, sustained), *_rhythm(fit)]
    found += [*_values(fit), *_search(fit, sustained)]
    return tuple(sorted(found, key=lambda check: _ORDER.index(check.status)))


def _differences(fit: Fit) -> Iterator[Check]:
    for (name, test), why in zip(fit.differences.items(), difference_sentences(fit), strict=True):
        if test.p_value is not None and test.differs:
            yield Check("passes", f"{name} differs among groups", why, "next_page")
        elif test.p_value is not None:
            why += " That does not show that they are alike. To share it, remove its each."
            yield Check("doubt", f"{name} not shown to differ", why, "equations")


def _closeness(fit: Fit) -> Iterator[Check]:
    if not fit.verdict.beats_mean:
        why = "A level line through each series is about as close to the counts, or closer."
        yield Check("fails", "little or no better than a level line", why, "residuals")
    elif missed := [n for n, x in fit.explained.items() if x is not None and x < _LITTLE]:
        label = f"misses {missed[0] if len(missed) == 1 else f'{len(missed)} series'}"
        why = f"A level line is about as close to {', '.join(missed)} as the model is, or closer."
        yield Check("fails", label, why, "residuals")
    elif not fit.model.noisy and all((share or 0) < 0.5 for share in fit.explained.values()):
        why = (
            "The counts are noisy, or the model lacks something. In a short record, a model can "
            "explain this much of pure noise."
        )
        yield Check("doubt", "most is left unexplained", why, "residuals")
    if notes := [*fit.warnings, *fit.verdict.rules]:
        label = "1 warning" if len(notes) == 1 else f"{len(notes)} warnings"
        yield Check("doubt", label, " ".join(notes), "next_page")


def _long_run(fit: Fit, sustained: bool) -> Iterator[Check]:
    """Nothing is asked of a model's cycle unless the data have one: an outbreak should end."""
    verdict, fate = fit.verdict, fit.verdict.fate
    if verdict.chaotic:
        why = "Small differences between its runs keep growing, so it cannot forecast far."
        yield Check("doubt", "chaotic", f"{why} A closer fit is also easily missed.", "next_page")
    if verdict.may_follow_noise:
        yield Check("doubt", "no clear cycle in the counts", FOLLOWS_NOISE, "tab_4")
    if verdict.outlasts_counts:
        yield Check("doubt", "the counts fade, and it does not", OUTLASTS, "model")
    if not verdict.data_period or (verdict.input_ends and not verdict.sustained):
        return
    said = next((s for s in verdict.sentences if "beyond the data" in s.lower()), "")
    if verdict.sustained:
        why = "Run on far beyond the last count, it still rises and falls within a likely range."
        if fit.model.noisy:
            why = "Its random runs rise and fall beyond the last count. Noise may be the cause."
        if sustained:
            why += " The search was held to such fits, so a closer one may exist that does not."
        yield Check("passes", "keeps cycling", why, "closest" if sustained else "beyond")
    elif fit.model.noisy:
        why = "The counts cycle, but its random runs beyond them show no clear cycle."
        yield Check("fails", "its random runs do not cycle", why, "model")
    elif verdict.counts_fade:
        why = f"{said} The counts' swings shrink too, so that may be right. More counts could tell."
        yield Check("doubt", "fades, as the counts do", why.strip(), "beyond")
    else:
        label = {"swings": "only a small cycle lasts", "fades": "its cycle fades"}.get(
            fate.kind, f"{fate.kind} after the data"
        )
        if fate.returns or fate.cycling:
            label = f"{fate.series} {'leaves its range' if fate.returns else 'loses its cycle'}"
        why = f"{said} The counts cycle, so a model of them should go on cycling."
        remedy = "keep_cycling" if can_be_sustained(fit.problem) else "model"
        yield Check("fails", label, why.strip(), remedy)


def _rhythm(fit: Fit) -> Iterator[Check]:
    verdict, record = fit.verdict, fit.problem.record
    if not verdict.data_period:
        return
    theirs = record.duration(verdict.data_period)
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
        does = "Its random runs swing" if fit.model.noisy else "The fitted curve swings"
        why = f"{does} about every {ours}, and the counts every {theirs}."
        label = f"swings every {ours}" if verdict.chaotic else f"period {ours}"
        if verdict.same_period:
            yield Check("passes", label, why, "beyond")
        else:
            yield Check("fails", f"{label}, not {theirs}", why, "more_starts")


def _values(fit: Fit) -> Iterator[Check]:
    verdict, free, counts = fit.verdict, fit.model.free, fit.problem.counts.size
    if len(free) >= counts:
        why = f"With {len(free)} free values and {counts} counts, a close fit proves nothing."
        yield Check("fails", "too few counts", f"{why} Fix some values, or use more data.", "data")
    if verdict.fragile:
        why = f"Rounding {verdict.fragile[0]} to four figures can spoil the fit. "
        why += fragile_meaning(verdict.chaotic)
        yield Check("doubt" if verdict.chaotic else "fails", "needs exact values", why, "intervals")
    if verdict.on_bounds:
        places = ", ".join(f"{name} ({number(end)})" for name, end in verdict.on_bounds.items())
        why = f"These are at the end of their range, or fit as well there: {places}."
        yield Check("doubt", f"{_count(len(verdict.on_bounds))} at a bound", why, "intervals")
    loose, reasons = not_determined(fit), []
    if loose:
        reasons.append(
            f"Other values of {', '.join(loose)} fit just as well, so do not quote these. "
            "Fix those that you know from elsewhere."
        )
    rest = [n for n in free if n not in (*loose, *verdict.on_bounds)]
    vague = [n for n in rest if (se := fit.se.get(n)) is None or se > abs(fit.parameters[n])]
    if vague and not verdict.fragile and fit.converged:
        names = ", ".join(vague)
        reasons.append(f"The standard error of {names} is over the value itself, or is unknown.")
    if reasons:
        label = f"{_count(len(loose or vague))} {'not determined' if loose else 'uncertain'}"
        yield Check("doubt", label, " ".join(reasons), "intervals")


def not_determined(fit: Fit) -> list[str]:
    """The free values that have no effect, scale together, or are made up for by others."""
    model, verdict = fit.model, fit.verdict
    powers = silent_scalings(model, fit.problem.observations)[:, len(model.states) :]
    scaled = compress(model.parameters, np.count_nonzero(powers, axis=0))
    loose = {*verdict.idle, *verdict.undetermined, *scaled}
    return [name for name in model.free if name in loose]


def _count(values: int) -> str:
    return "1 value" if values == 1 else f"{values} values"


def _search(fit: Fit, sustained: bool) -> Iterator[Check]:
    if not fit.model.free:
        yield Check("doubt", "nothing was fitted", fit.stop, "fix")
    elif not fit.converged:
        stuck = fit.method == "auto" and STALLED in fit.stop
        yield Check("doubt", "search unfinished", fit.stop, "more_starts" if stuck else "fit")
    elif fit.agreed < 2 and LOOK_LIKE_NOISE in fit.stop:
        yield Check("passes", "its misses look like noise", fit.stop, "more_starts")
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
