"""An earlier fit, as --from reads it."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from trapline.engine.core.errors import InputError
from trapline.engine.core.spelling import spell
from trapline.tui.report.text import is_number

_LARGEST_RESULT = 64 * 2**20


def read_fit(path: Path) -> dict[str, Any]:
    """The JSON of a fit, whose `parameters` are sure to be finite numbers."""
    cure = (
        f"{spell('from')} takes the JSON of a fit, "
        "as written by `trapline fit ... --out RESULT.json`."
    )
    try:
        with path.open("rb") as file:
            result = json.loads(file.read(_LARGEST_RESULT), parse_int=float)
    except OSError as error:
        raise InputError(f"Could not read {path}: {error.strerror}. {cure}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path} is not JSON, or is cut short. {cure}") from None
    parameters = result.get("parameters") if isinstance(result, dict) else None
    if not isinstance(parameters, dict) or not parameters:
        raise InputError(f"{path} has no `parameters`. {cure}")
    for name, value in parameters.items():
        if not is_number(value) or not math.isfinite(value):
            raise InputError(f"In {path}, parameter '{name}' is not a finite number. {cure}")
    return dict(result)


def mismatches(path: Path, loss: str, t0: float) -> Iterator[str]:
    """How this command differs from the fit, so that its values are no longer the best."""
    # A pipe has been read already, for the values.
    fit = read_fit(path) if path.is_file() else {}
    if (fitted := fit.get("loss", loss)) != loss:
        yield (
            f"{path} was fitted with {spell('loss', fitted)}, but this uses {loss}. "
            "Add it to match."
        )
    if is_number(start := fit.get("t0")) and start != t0:
        yield (
            f"The initial values in {path} hold at {start:.10g}, but this starts from them at "
            f"{t0:.10g}. Repeat the fit's {spell('t0')} or {spell('years')} to match."
        )
