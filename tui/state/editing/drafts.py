"""A model's text in the editor: short values, and every missing one at once."""

import re
from collections.abc import Mapping
from itertools import groupby

from trapline.engine.core.errors import InputError
from trapline.engine.models.model import Model
from trapline.engine.models.parameters import Parameter
from trapline.engine.models.reader import parse_model
from trapline.engine.models.tokens import PIECE

_FIGURES = 8
_MOST_MISSING = 40
_MISSING = re.compile(r"(\w+) (is never given a value|has no initial value)")
_VALUE = re.compile(r"[^=#/']+=\s*[-−+]?[\d.]")
_LAST_COLUMN = 40
"""A longer line does not push the comments of its neighbours out of view."""


def shortened(model: Model) -> Model:
    """With each value rounded for reading, unless that would take it out of its bounds."""
    values = {}
    for name, each in _every(model).items():
        short = float(f"{each.value:.{_FIGURES - 2}g}")
        within = not each.bounds or each.bounds[0] <= short <= each.bounds[1]
        if within and float(f"{each.value:.{_FIGURES}g}") != each.value:
            values[name] = short
    return _with_values(model, values)


def aligned(text: str) -> str:
    """With the comments of each run of values in one column."""
    lines: list[str] = []
    for values, run in groupby(text.split("\n"), lambda line: bool(_VALUE.match(line))):
        parts = [_code_and_comment(line) for line in run]
        commented = [code for code, comment in parts if comment]
        if values and len(set(map(len, commented))) > 1:
            widths = (len(code.rstrip()) for code in commented)
            column = max((width for width in widths if width <= _LAST_COLUMN), default=0)
            parts = [(a.rstrip().ljust(column) + "  " if b else a, b) for a, b in parts]
        lines += map("".join, parts)
    return "\n".join(lines)


def _code_and_comment(line: str) -> tuple[str, str]:
    at = next((piece.start() for piece in PIECE.finditer(line) if piece["comment"]), len(line))
    return line[:at], line[at:]


def _every(model: Model) -> dict[str, Parameter]:
    return {**model.parameters, **model.own}


def _with_values(model: Model, values: Mapping[str, float]) -> Model:
    """A new r leaves r[warm] as it is."""
    own = {name: values.get(name, each.value) for name, each in model.own.items()}
    return model.with_values({**{n: x for n, x in values.items() if n not in own}, **own})


def with_exact_values(typed: Model, exact: Model) -> Model:
    """A value that was shown rounded, and was left alone, gets all its figures back."""
    shown, full = ({n: p.value for n, p in _every(m).items()} for m in (shortened(exact), exact))
    values = {}
    for name, each in _every(typed).items():
        if shown.get(name) == each.value != (value := full.get(name, 0.0)):
            low, high = each.bounds or (value, value)
            values[name] = min(max(value, low), high)
    return _with_values(typed, values) if values else typed


def missing_values(text: str) -> list[str]:
    """The names that need a line of their own, such as "r" and "H(0)"."""
    names: list[str] = []
    while len(names) < _MOST_MISSING:
        try:
            parse_model(with_lines_for(text, names))
        except InputError as error:
            if found := _MISSING.search(str(error).split("\n")[0]):
                name = found[1] + ("(0)" if "initial" in found[2] else "")
                if name not in names:
                    names.append(name)
                    continue
        break
    return sorted(names, key=lambda name: name.endswith("(0)"))


def with_lines_for(text: str, names: list[str]) -> str:
    return text.rstrip("\n") + "\n" + "".join(f"{name} = 1\n" for name in names)
