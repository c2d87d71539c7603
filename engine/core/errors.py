"""The errors that Trapline raises on purpose. Each message names the cause and the cure."""

from collections.abc import Iterable
from difflib import get_close_matches


class TraplineError(Exception):
    """Something a user can act on; shown without a traceback."""


class InputError(TraplineError, ValueError):
    """The data, the model or an option is wrong. A command exits with status 2."""


class WorkError(TraplineError, RuntimeError):
    """The input was sound, but the work failed. A command exits with status 1."""


class ModelError(InputError):
    """A fault in a model's text, at a line and column counted from 1."""

    def __init__(self, problem: str, line: int, column: int, source: str = "") -> None:
        super().__init__(problem, line, column, source)
        self.problem, self.line, self.column, self.source = problem, line, column, source

    def __str__(self) -> str:
        message = f"Line {self.line}, column {self.column}: {self.problem}"
        if not self.source.strip():
            return message
        start = max(0, self.column - 50)
        excerpt = self.source[start : start + 76].replace("\t", " ")
        return f"{message}\n  {excerpt}\n  {' ' * (self.column - 1 - start)}^"


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one and the choices."""
    names = list(known)
    listed = ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
    near = nearest(name, names)
    guess = f" Did you mean '{near}'?" if near else ""
    return InputError(f"There is no {kind} named '{name}'.{guess} Choose from: {listed or 'none'}.")


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that `name` is most likely a slip for, if any."""
    folded = {other.casefold(): other for other in known}
    matches = get_close_matches(name.casefold()[:200], folded, n=1)
    return folded[matches[0]] if matches else None


def listed(items: Iterable[object], most: int = 6) -> str:
    every = list(items)
    rest = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(map(str, every[:most])) + rest
