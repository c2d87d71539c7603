"""From the text of the `covariate` and `groups` options to what the engine takes."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from trapline.data import load
from trapline.data.records import stenseth
from trapline.data.records.catalogue import bundled, record_names
from trapline.engine.core.errors import InputError
from trapline.engine.core.prepare import joined, shifted
from trapline.engine.core.record import Record
from trapline.engine.core.spelling import spell
from trapline.engine.timeseries.threshold.threshold import Groups

WINTERS = "The winter of biological year t is nao's year t + 1, so nao was moved 1 year earlier."


def with_covariate(record: Record, source: str) -> tuple[Record, str | None]:
    """The record with the covariate among its series, and the covariate's name there."""
    if not source:
        return record, None
    if source.casefold() in map(str.casefold, record.names):
        name = record.find(source)
        others = [each for each in record.names if each != name]
        if not (others and _is_nao_as_dated(record, name)):
            return record, name
        record, source = record.select(*others), "nao"
    elif source not in record_names() and not Path(source).expanduser().is_file():
        raise InputError(
            f"The covariate '{source}' is not a chosen series ({', '.join(record.names)}), a "
            "bundled record or a file. If it is a column of your data, "
            f"add it to {spell('series')}."
        )
    other = load(source)
    if len(other.names) != 1:
        raise InputError(
            f"{other.name} has {len(other.names)} series, and a covariate is one. "
            f"Bring them in with {spell('join')}, then name one with {spell('covariate')}."
        )
    if source == "nao":
        other = replace(shifted(other, "nao", -1), notes=(WINTERS,))
    both = joined(record, other)
    name = both.names[-1]
    if np.isnan(both.between(record.time[0], record.time[-1]).series[name]).all():
        raise InputError(
            f"The covariate covers {other.span} and the counts {record.span}, with no time in "
            "common. Check that both are dated alike."
        )
    return both, name


def _is_nao_as_dated(record: Record, name: str) -> bool:
    """Whether this series came by --join nao, and has not been moved with --shift."""
    nao, seen = bundled("nao"), np.isfinite(record.series[name])
    expected = np.interp(record.time[seen], nao.time, nao.series["nao"])
    return name == "nao" and np.array_equal(record.series[name][seen], expected)


def grouped(
    record: Record, typed: Sequence[str], covariate: str | None
) -> tuple[Record, dict[str, Groups]]:
    """The groupings by name. For the paper's, the record is cut into the paper's series."""
    groupings: dict[str, Groups] = {}
    if "paper" in typed:
        record = _paper_series(record, covariate)
        groupings |= stenseth.GROUPINGS
    for text in typed:
        if text != "paper":
            name, _, listed = text.rpartition("=")
            groups = [[m.strip() for m in g.split(",") if m.strip()] for g in listed.split("/")]
            if max(map(len, groups)) < 2:
                raise InputError(
                    f"{spell('groups')} takes 'paper', or groups of two or more series, as in "
                    f"coasts=a,b/c,d; not '{text}'."
                )
            if (name := name.strip() or listed) in groupings:
                raise InputError(f"Two groupings are named '{name}'. Give each its own name.")
            groupings[name] = groups
    return record, groupings


def _paper_series(record: Record, covariate: str | None) -> Record:
    labels = stenseth.GROUPED
    try:
        cut = stenseth.labelled(record, labels)
    except InputError as error:
        raise InputError(
            f"{spell('groups', 'paper')} needs the whole record `regions`. {error}"
        ) from None
    rows = stenseth.table1()
    spans = ("{series} is {column} {first}–{last}".format(**rows[label]) for label in labels)
    cut = cut.noted(["; ".join(spans) + "."])
    if covariate is None:
        return cut
    return replace(cut, series=joined(cut, record.select(covariate)).series)
