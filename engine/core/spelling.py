"""Options as messages name them: a keyword in Python, a flag in a command, a key on screen."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Speller = Callable[[str, object], str]
"""From an option's Python name, and a value or None, to words. It can be pickled."""

# Options of the commands that Python does by a call.
_CALLS = {
    "from": "the `model` argument",
    "years": "record.between()",
    "series": "record.select()",
    "plot": "record.select()",
    "all_tests": "error_tests()",
    "set": "model.with_values()",
    "fix": "model.with_parameter(fixed=True)",
    "free": "model.with_parameter(fixed=False)",
    "bounds": "model.with_parameter(bounds=...)",
    "join": "prepare.joined()",
    "shift": "prepare.shifted()",
    "sum": "prepare.summed()",
    "splice": "prepare.spliced()",
    "pool": "prepare.pooled()",
    "grid": "prepare.gridded()",
    "interpolate": "prepare.interpolated()",
}


def as_keyword(name: str, value: object) -> str:
    return _CALLS.get(name) or (f"`{name}`" if value is None else f"{name}={value!r}")


speller: ContextVar[Speller] = ContextVar("speller", default=as_keyword)


def spell(name: str, value: object = None) -> str:
    """An option in the user's terms: `spell("loss", "log")` is loss='log' or --loss log."""
    return speller.get()(name, value)


@contextmanager
def spelling(chosen: Speller) -> Iterator[None]:
    token = speller.set(chosen)
    try:
        yield
    finally:
        speller.reset(token)
