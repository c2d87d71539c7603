"""Templates filled in, so that they observe the record's series at their sizes and times."""

import math
import re

import numpy as np

from trapline.engine.core.record import Labels, Record
from trapline.engine.models.reader import RESERVED
from trapline.engine.models.tokens import quoted
from trapline.engine.problem.binding.splitting import BY_SERIES, series_by_group
from trapline.engine.problem.binding.timing import step_line
from trapline.engine.stats.periodogram import periodogram
from trapline.tui.state.editing.drafts import aligned
from trapline.tui.state.editing.template_texts import TEMPLATES, Template
from trapline.tui.state.setup import Setup

_TIME_ALONE = np.arange(25.0)
_DELAYS_IN_A_CYCLE = 4.1
_CYCLING = 1.7
"""A rate times its delay, at which the delayed logistic has a modest cycle."""


def templates_for(setup: Setup) -> list[Template]:
    """Those that can run on these data. Those that observe more series than there are come last."""
    record, by = setup.record, "" if setup.alone else setup.choice.by
    several = not setup.alone and len(record.names) > 1
    stepped = setup.alone or step_line(np.unique(record.time - record.time[0]))
    suits = {
        "map": stepped,
        "input": several and not by,
        "groups": several,
        "noise": stepped and by in ("", BY_SERIES),
        "priors": by in ("", BY_SERIES),
    }
    have = math.inf if setup.alone else len(record.names if by == BY_SERIES else _observable(setup))
    usable = (each for each in TEMPLATES if suits.get(each.name, True))
    return sorted(usable, key=lambda each: len(each.series) > have)


def filled(template: Template, setup: Setup) -> str:
    """The template's text for these data. Series that are already matched keep their order."""
    record, count = setup.record, len(template.series)
    if setup.choice.by == BY_SERIES and (count > 1 or "~" in template.text):
        setup = setup.without_groups()
    every = {} if setup.alone else _observable(setup)
    own = list(every)[:count]
    spare = [name if name not in own else f"other_{name}" for name in template.series[len(own) :]]
    numbers = _numbers(record, [every[name] for name in own], count)
    if template.name == "input":
        numbers |= _driver(record, list(every.values())[1], template.text)
    if template.name == "groups" and not setup.choice.by:
        own, spare = [], list(template.series)
    return aligned(template.text.format(*map(quoted, [*own, *spare]), **numbers))


def template_match(template: Template, setup: Setup) -> dict[str, str]:
    """The series that its input was written for, if the input could not be given that name."""
    if template.name != "input":
        return {}
    series = list(_observable(setup).values())[1]
    name = str(_driver(setup.record, series, template.text)["driver"])
    return {} if name == series else {name: series}


def _observable(setup: Setup) -> dict[str, str]:
    """What an observe line may name, each with a series that it would meet."""
    record, by = setup.record, setup.choice.by
    if not by:
        names = dict.fromkeys([*setup.pairs.values(), *record.names])
        return {name: name for name in names if name in record.series}
    if by == BY_SERIES:
        return {"count": record.names[0]}
    found: dict[str, str] = {}
    grouping = {column.strip().casefold() for column in (by, *by.split(","))}
    for series in next(iter(series_by_group(record, by).values()), []):
        labels = record.labels.get(series, Labels({}))
        others = [text for key, text in labels.columns.items() if key.casefold() not in grouping]
        # A label such as a species tells series apart. A number marks a replicate.
        words = [text for text in others if not text.isdigit()]
        found.setdefault(words[0] if words else labels.measure or series, series)
    return found


def _numbers(record: Record, names: list[str], count: int) -> dict[str, object]:
    series = [record.series[name] for name in names]
    counts = [y[y > 0] if (y > 0).any() else np.ones(1) for y in series]
    counts += [np.array([10.0, 90.0])] * (count - len(counts))
    time = np.unique(record.time) if names and np.ptp(record.time) else _TIME_ALONE
    span, size = float(np.ptp(time)), [float(each.mean()) for each in counts]
    peak = periodogram(record.time, series[0]).peak if names else None
    period = peak if peak and peak < span / 1.5 else span / 3
    # Predator and prey go round in 2π over their rate.
    rate, delay = 2 * math.pi / period, period / _DELAYS_IN_A_CYCLE
    positive = not (series and (series[0] <= 0).any())
    crest = float(record.time[np.argmax(np.nan_to_num(series[0], nan=-np.inf))]) if names else 0.0
    digits = 2 - math.floor(math.log10(period))
    return {
        # Unbounded, a search tries ever faster seasons and growth, which are slow to solve.
        "periods": [period / 1.5, period * 1.5],
        "fastest": 5 * rate,
        "bests": [round(crest + share * period, digits) for share in (-0.75, 0, 0.75)],
        "rate": rate,
        "period": period,
        "size": size,
        "start": [float(each[0]) for each in counts],
        "rate_per_size": [rate / each for each in size],
        "delay": delay,
        "delayed_rate": _CYCLING / delay,
        "step": step_line(time - time[0]),
        "first": time[0] + span / 50,
        "middle": time[0] + span / 2,
        "last": time[-1] - span / 50,
        "family": "lognormal" if positive else "normal",
        "scatter": 0.2 if positive else 0.2 * size[0],
        "known_scatter": 0.1 if positive else 0.1 * size[0],
        "log_rate": math.log(rate),
        "log_size": math.log(size[0]),
    }


def _driver(record: Record, series: str, text: str) -> dict[str, object]:
    """An input needs a plain name of its own. Its series may have none."""
    code = re.sub(r"#.*|\{.*?\}", "", text)
    taken = series in RESERVED or series in ("time", "N0", *re.findall(r"\w+", code))
    known = record.series[series][np.isfinite(record.series[series])]
    return {
        "driver": series if quoted(series) == series and not taken else "driver",
        "usual": float(known.mean()) if known.size else 0.0,
        "spread": float(known.std() if known.size else 0) or 1.0,
    }
