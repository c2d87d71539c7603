"""Whether a loss can score a series' counts."""

import numpy as np

from trapline.engine.core.errors import InputError
from trapline.engine.core.record import Record
from trapline.engine.core.spelling import spell
from trapline.engine.problem.losses import LossName


def check_counts(record: Record, name: str, loss: LossName) -> None:
    values = record.series[name]
    if np.isnan(values).all():
        raise InputError(
            f"'{name}' has no counts in {record.span}. Choose another window or series."
        )
    if loss == "peak" and not np.nanmax(np.abs(values)):
        raise InputError(
            f"'{name}' is 0 throughout, so it has no peak to scale by. "
            f"Use {spell('loss', 'plain')}."
        )
    gaps = (
        f"Use {spell('zeros', 'missing')}, {spell('zeros')} with a number to add, "
        f"or {spell('loss', 'peak')}."
    )
    counts_only = f"For values below 0, use {spell('loss', 'peak')} or plain."
    counted = (
        (values < 0) | (np.abs(values - np.rint(values)) > 1e-9),
        "whole counts",
        f"Use {spell('loss', 'peak')} or log.",
    )
    rules = {
        "log": (values <= 0, "positive counts", counts_only if (values < 0).any() else gaps),
        "relative": (values == 0, "counts other than 0", gaps),
        "poisson": counted,
        "negbin": counted,
    }
    if loss in rules and rules[loss][0].any():
        faulty, needs, cure = rules[loss]
        row = faulty.argmax()
        raise InputError(
            f"'{name}' is {values[row]:g} at {record.time[row]:.10g}, and the {loss} loss needs "
            f"{needs}. {cure}"
        )
