"""An earlier fit, as --from reads it."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from trapline.engine.core.errors import InputError
from trapline.engine.core.spelling import spell
from trapline.tui.report.text import is_number

if TYPE_CHECKING:
    from trapline.engine.models.model import Model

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


def started_like(model: Model, fit: dict[str, Any]) -> Model:
    """The model with the fit's start if that was given one, or else on the fit's clock."""
    if is_number(start := fit.get("start")):
        return model.with_start(start)
    known = model.start is None and is_number(fit.get("t0")) and math.isfinite(fit["t0"])
    return model.with_origin(fit["t0"]) if known else model


def mismatches(path: Path, loss: str, t0: float) -> Iterator[str]:
    """How this command differs from the fit, so that its values are no longer the best."""
    # A pipe has been read already, for the values.
    fit = read_fit(path) if path.is_file() else {}
    if (fitted := fit.get("loss", loss)) not in (loss, "likelihood"):
        yield (
            f"{path} was fitted with {spell('loss', fitted)}, but this uses {loss}. "
            "Add it to match."
        )
    if is_number(start := fit.get("t0")) and start != t0:
        yield (
            f"The initial values in {path} hold at {start:.10g}, but this starts from them at "
            f"{t0:.10g}. Repeat the fit's {spell('t0')} or {spell('years')} to match."
        )
