"""Ways in which held-out values can reach a forecast before the contest begins."""

from trapline.engine.core.errors import InputError
from trapline.engine.core.record import Record
from trapline.engine.models.model import Model


def preparation_leaks(record: Record) -> tuple[str, ...]:
    """Warnings about the steps that the record's notes own to. Interpolation is refused."""
    leaks = []
    for note in record.notes:
        if " was interpolated " in note:
            raise InputError(
                f"{note} A filled gap is made from later values, which a forecast must not see. "
                "Leave out --interpolate: forecasts cross gaps without it."
            )
        if ", continued by " in note:
            leaks.append(f"{note} That mean includes the held-out values, which flatters a little.")
        elif " was moved " in note and note.endswith(" earlier."):
            leaks.append(f"{note} Models of several series therefore see it before its time.")
    return tuple(leaks)


def starting_value_leak(model: Model, record: Record, first: float, last: float) -> str | None:
    """A warning if the model's file says that its values came from the held-out times.

    Any record dated in years counts, as another copy of the same counts has another name.
    """
    if model.fitted_to is None:
        return None
    source, start, end = model.fitted_to
    if start > last or end < first or not (source == record.name or record.time_unit == "year"):
        return None
    return (
        f"{model.name} starts from values fitted to {source} {start:.10g}–{end:.10g}, which "
        "overlaps the held-out times, so its score may flatter it."
    )
