"""From moments to numbers on a time axis, in the unit that suits their spacing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from trapline.data.reading.common.reading import Reading, quoted
from trapline.data.reading.times.dates import on_one_clock, parse_dates, seasons
from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import InputError
from trapline.engine.core.record import SECONDS
from trapline.engine.core.spelling import spell

Stamps = np.typing.NDArray[np.datetime64]

_ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}


@dataclass(frozen=True, eq=False)
class Times:
    values: Floats
    unit: str
    how: str = ""
    """How the numbers came from the dates, as a sentence without its full stop."""
    origin: str = ""
    stamps: Stamps | None = None
    """The dates themselves, if there were any."""


def times_from_dates(cells: Sequence[str], where: Callable[[int], str], reading: Reading) -> Times:
    """The times that a column of dates or seasons stands for."""
    if years := seasons(cells):
        reading.note(f"A season such as {quoted(max(cells, key=len))} is dated by its first year.")
        return Times(np.array(years, dtype=float), "year")
    if sum(len(cell) == 4 for cell in cells) > len(cells) / 2:
        row = next(n for n, cell in enumerate(cells) if not seasons([cell]))
        raise InputError(
            f"{quoted(cells[row])} on {where(row)} is not one year. Correct or remove it."
        )
    possible = parse_dates(cells, where, reading)
    possible = {order: on_one_clock(own, cells, reading) for order, own in possible.items()}
    axes = {order: on_axis(moments, reading.time_unit) for order, moments in possible.items()}
    order = next(iter(axes))
    if len(axes) > 1 and not np.array_equal(axes["dmy"].values, axes["mdy"].values):
        # The first of every month is likelier than twelve days of every January.
        monthly = [each for each, moments in possible.items() if _is_monthly_for_years(moments)]
        if len(monthly) != 1:
            row = next(n for n, (a, b) in enumerate(zip(*possible.values(), strict=True)) if a != b)
            raise InputError(
                f"{quoted(cells[row])} on {where(row)} could have the day or the month "
                "first. "
                f"Say which with {spell('date_order', 'dmy')} or {spell('date_order', 'mdy')}."
            )
        order = monthly[0]
    if order and not reading.date_order:
        reading.note(f"Dates were read as {_ORDERS[order]} ({spell('date_order')}).")
    return explained(axes[order], reading)


def explained(times: Times, reading: Reading) -> Times:
    # Counting makes an axis of its own.
    if reading.count in (None, "time"):
        reading.note(f"{times.how} ({spell('time_unit')}).")
    return times


def on_axis(moments: Sequence[datetime], unit: str) -> Times:
    """Years for yearly or monthly dates, and otherwise the time since the first day."""
    seconds = np.array([(moment - datetime.min).total_seconds() for moment in moments])
    stamps = np.datetime64("0001-01-01", "s") + seconds.astype("timedelta64[s]")
    times = _on_axis(moments, seconds, stamps, unit)
    return times if moments[0].year == 1 else replace(times, stamps=stamps)


def _on_axis(
    moments: Sequence[datetime],
    seconds: Floats,
    stamps: Stamps,
    unit: str,
) -> Times:
    if unit not in ("", "year", "month", *SECONDS):
        raise InputError(
            f"Dates cannot be counted in '{unit}'. Give {spell('time_unit')} one of year, month, "
            f"{', '.join(reversed(SECONDS))}."
        )
    months = stamps.astype("datetime64[M]").astype(int) + 12 * 1970
    years = _decimal_years(stamps)
    distinct = np.unique(seconds)
    gap = np.median(np.diff(distinct)) / 86_400 if distinct.size > 1 else 365
    timeless = moments[0].year == 1
    if timeless and unit in ("year", "month"):
        raise InputError(
            f"Times of day cannot be counted in {unit}s. Use {spell('time_unit', 'hour')}."
        )
    if unit in ("", "year") and not timeless:
        if np.ptp(years % 1) < 0.3 and np.unique(months // 12).size == distinct.size:
            return Times((months // 12).astype(float), "year", "Each date is taken as its year")
        if _is_monthly(stamps):
            return Times(months / 12, "year", "Months are twelfths of a year, January being .0")
        if unit or (gap > 20 and np.ptp(years) > 2):
            return Times(years, "year", "Dates are years with a fraction")
    first = min(moments).date()
    if unit == "month":
        elapsed = months - months.min() if _is_monthly(stamps) else 12 * (years - years.min())
        return Times(elapsed.astype(float), unit, f"Time is in months since {first}", str(first))
    unit = unit or ("hour" if timeless else "day")
    since = (seconds - 86_400 * (first.toordinal() - 1)) / SECONDS[unit]
    origin = "" if timeless else str(first)
    return Times(since, unit, f"Time is in {unit}s since {origin or '0:00'}", origin)


def _decimal_years(stamps: Stamps) -> Floats:
    year = stamps.astype("datetime64[Y]")
    start, end = year.astype("datetime64[s]"), (year + 1).astype("datetime64[s]")
    years: Floats = 1970 + year.astype(int) + (stamps - start) / (end - start)
    return years


def _is_monthly(stamps: np.typing.NDArray[np.datetime64]) -> bool:
    """Whether there is at most one date a month, at about the same point in each."""
    distinct = np.unique(stamps)
    months = distinct.astype("datetime64[M]")
    days = (distinct - months) / np.timedelta64(1, "D")
    return bool(np.unique(months).size == distinct.size and np.ptp(days) <= 4)


def _is_monthly_for_years(moments: Sequence[datetime]) -> bool:
    months = {moment.month for moment in moments}
    same_day = len({moment.day for moment in moments}) == 1
    return same_day and max(months) - min(months) >= 6 and max(moments).year > min(moments).year
