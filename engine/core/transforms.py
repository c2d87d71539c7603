"""Transforms of counts, applied before a time-series method sees them."""

from dataclasses import replace
from typing import Literal, get_args

import numpy as np

from trapline.engine.core.arrays import Bools, Floats
from trapline.engine.core.errors import InputError, unknown
from trapline.engine.core.record import Record
from trapline.engine.core.spelling import spell

Transform = Literal["none", "log", "log10", "sqrt", "ranks"]

Zeros = Literal["missing"] | float | None
"""Under a logarithm: treat zeros as gaps, add this offset to every count, or refuse them."""

LOGARITHMIC = ("log", "log10", "ranks")


def transformed(record: Record, transform: Transform, zeros: Zeros = None) -> Record:
    """The record on another scale. A zero is a problem only where a logarithm is taken."""
    if transform not in get_args(Transform):
        raise unknown("transform", transform, get_args(Transform))
    if transform == "none":
        return record
    if transform in LOGARITHMIC:
        record = positive(record, zeros)
    else:
        _refuse(record, {name: y < 0 for name, y in record.series.items()}, "square root")
    apply = ranks if transform == "ranks" else getattr(np, transform)
    series = {name: apply(y) for name, y in record.series.items()}
    offset = zeros if transform in LOGARITHMIC and zeros and zeros != "missing" else 0.0
    censored = {}
    for name, cells in record.censored.items():
        # The other transforms keep a count on its side of a limit, whatever the other counts are.
        with np.errstate(all="ignore"):
            limits = apply(np.array([cell.limit + offset for cell in cells]))
        kept = np.isfinite(limits) & (transform != "ranks")
        censored[name] = tuple(
            replace(cells[place], limit=float(limits[place])) for place in np.flatnonzero(kept)
        )
        lost = [cells[place] for place in np.flatnonzero(~kept)]
        record = record.losing_censored(name, lost, f"became gaps under the {transform} transform")
    return replace(record, series=series, censored=censored)


def positive(record: Record, zeros: Zeros) -> Record:
    """The record with its zeros dealt with, ready for a logarithm."""
    record = without_zeros(record, zeros)
    _refuse(record, {name: y <= 0 for name, y in record.series.items()}, "logarithm")
    return record


def without_zeros(record: Record, zeros: Zeros) -> Record:
    if zeros == "missing":
        series = {name: np.where(y == 0, np.nan, y) for name, y in record.series.items()}
    elif zeros is None:
        series = dict(record.series)
    elif isinstance(zeros, str) or not 0 < zeros < np.inf:
        raise InputError(
            f"{spell('zeros')} takes 'missing' or a positive number to add, not '{zeros}'."
        )
    else:
        series = {name: y + zeros for name, y in record.series.items()}
    return replace(record, series=series)


def _refuse(record: Record, faults: dict[str, Bools], lacks: str) -> None:
    for name, faulty in faults.items():
        if faulty.any():
            row = int(faulty.argmax())
            value = record.series[name][row]
            cure = (
                f"Use {spell('zeros', 'missing')} to treat zeros as gaps, "
                f"or {spell('zeros', 1)} to add 1 to every count."
                if value == 0
                else f"If the values are already transformed, use {spell('transform', 'none')}."
            )
            raise InputError(
                f"'{name}' is {value:g} at {record.time[row]:.10g}, which has no {lacks}. {cure}"
            )


def ranks(counts: Floats) -> Floats:
    """Normal quantiles at (rank − ½)/n, with the mean and spread of the logs (Vik et al. 2008)."""
    from scipy.special import ndtri

    result = np.log(counts)
    seen = np.isfinite(result)
    logs = result[seen]
    if logs.size > 1:
        ordered = np.sort(logs)
        # Ties share the mean of their ranks.
        middle = (np.searchsorted(ordered, logs) + np.searchsorted(ordered, logs, "right")) / 2
        result[seen] = logs.mean() + logs.std(ddof=1) * ndtri(middle / logs.size)
    return result
