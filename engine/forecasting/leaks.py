"""Ways in which held-out values can reach a forecast before any model is scored."""

from trapline.engine.core.errors import InputError
from trapline.engine.core.record import Record
from trapline.engine.core.spelling import spell
from trapline.engine.models.model import Model


def preparation_leaks(record: Record) -> tuple[str, ...]:
    """Warnings about preparation that looked ahead, from the notes. Interpolation is refused."""
    leaks = []
    for note in record.notes:
        if " was interpolated " in note:
            raise InputError(
                f"{note} A filled gap is made from later values, which a forecast must not see. "
                f"Leave out {spell('interpolate')}: forecasts cross gaps without it."
            )
        if ", continued by " in note:
            leaks.append(f"{note} That mean includes the held-out values, which flatters a little.")
        elif " was moved " in note and note.endswith(" earlier."):
            leaks.append(f"{note} Models of several series therefore see it before its time.")
    return tuple(leaks)


def starting_value_leak(
    model: Model, record: Record, first: float, last: float, fitted_to: Record | None = None
) -> str | None:
    """A warning if the model's values came from the held-out times, `first` to `last`.

    A fit knows the record that it was `fitted_to`. A model may name one, and then any
    record dated in years counts, as another copy of the same counts has another name.
    """
    sources = [(fitted_to.name, fitted_to.time[0], fitted_to.time[-1])] if fitted_to else []
    named = filter(None, (model.fitted_to, *model.fitted_before))
    sources += [each for each in named if each[0] == record.name or record.time_unit == "year"]
    for source, start, end in sources:
        if start <= last and end >= first:
            return (
                f"{model.name} starts from values fitted to {source} {start:.10g}–{end:.10g}, "
                "which overlaps the held-out times, so its score may flatter it."
            )
    return None
