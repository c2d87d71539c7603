"""`sensitivity`: which values the error depends on, and which the data can determine."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from trapline import engine
from trapline.engine.core.spelling import spell
from trapline.engine.inference.sensitivity import Sensitivity
from trapline.engine.problem.clock import dates
from trapline.engine.problem.losses import LossName
from trapline.tui.analyses.common.analysis import Analysis, Inputs
from trapline.tui.analyses.common.options import option
from trapline.tui.analyses.sensitivity import figures, scalings
from trapline.tui.analyses.simulate.report import LOSS_HELP
from trapline.tui.analyses.simulate.unmatched import unmatched
from trapline.tui.report.content import Block, Report, Table


@dataclass(frozen=True)
class Options:
    loss: LossName = option("peak", LOSS_HELP)
    sections: tuple[str, ...] = option(
        (),
        "Draw the sections of these values, or all. Default: the most and least sensitive",
        metavar="A,B",
    )


def run(inputs: Inputs, options: Options) -> Report:
    model = inputs.model
    everything = options.sections == ("all",) and "all" not in model.parameters
    chosen = [] if everything else [model.parameter(name).name for name in options.sections]
    found = engine.sensitivity(
        model,
        inputs.counts,
        loss=options.loss,
        zeros=inputs.loss_zeros,
        mapping=inputs.mapping,
        t0=inputs.t0,
        by=inputs.by,
        progress=inputs.progress,
    )
    return sensitivity_report(found, list(found.sensitivity) if everything else chosen)


def sensitivity_report(found: Sensitivity, sections: Sequence[str] = ()) -> Report:
    model, ranked = found.simulation.model, list(found.sensitivity)
    drawn = sections or list(dict.fromkeys([*ranked[:2], ranked[-1]]))
    blocks: list[Block] = [
        _table(found),
        *scalings.blocks(found.determinacy, model.values),
        figures.ranking_figure(found),
        figures.overlay_figure(found, ranked),
        *(figures.section_figure(found, name) for name in drawn if name in found.sections),
    ]
    record = found.simulation.record
    assert record is not None
    return Report(
        f"The sensitivity of {model.name} on {record.name}, {record.span}",
        _lead(found, ranked),
        blocks,
        _data(found),
        [*_warnings(found), *unmatched(found.simulation)],
    )


def _lead(found: Sensitivity, ranked: list[str]) -> str:
    # A share of a date depends on where the calendar begins.
    calendar = [name for name in ranked if name in dates(found.simulation.model)]
    ranked = [name for name in ranked if name not in calendar] or ranked
    most = (
        f"is most sensitive to {ranked[0]} and least to {ranked[-1]}"
        if ranked[1:]
        else f"has a sensitivity of {found.sensitivity[ranked[0]]:.4g} to {ranked[0]}"
    )
    summary = scalings.summary(found.determinacy)
    if calendar:
        summary += f" A share of a date means little, so ignore the S of {', '.join(calendar)}."
    return f"The {found.simulation.measure} error, {found.error:.5g}, {most}. {summary}"


def _table(found: Sensitivity) -> Table:
    values, known = found.simulation.model.values, found.determinacy
    rows = [
        (name, values[name], s, found.limit[name], scalings.determined_part(known, name))
        for name, s in found.sensitivity.items()
    ]
    return Table(
        "Sensitivity",
        ("name", "value", "S at 10%", "S in the limit", "data determine"),
        rows,
        "At a minimum, changing one value by the share x raises the error by about S x². Deng "
        "measures S at 10%; where the limit differs much, the section is no parabola that far out. "
        "The last column is what perfect data could determine; intervals asks it of these counts.",
    )


def _warnings(found: Sensitivity) -> list[str]:
    warnings = []
    if found.lower_error is not None:
        warnings.append(
            f"These values are not at a minimum: a few steps of least squares lower the error from "
            f"{found.error:.4g} to {found.lower_error:.4g}. S describes this point, not the best "
            f"fit. Start from the closest fit, with {spell('from')}."
        )
    broken = [name for name, s in found.sensitivity.items() if math.isinf(s)]
    if broken:
        warnings.append(
            f"A change of 10% in {', '.join(broken)} cannot be solved or scored, so S is infinite."
        )
    if any(math.isinf(found.limit[name]) for name in found.limit if name not in broken):
        warnings.append("The fit is exact, so the error has a corner here and S has no limit.")
    return warnings


def _data(found: Sensitivity) -> dict[str, object]:
    model = found.simulation.model
    return {
        "model": model.name,
        "parameters": model.values,
        "loss": found.simulation.measure,
        "error": found.error,
        "at_minimum": found.lower_error is None,
        "sensitivity": found.sensitivity,
        "sensitivity_limit": found.limit,
        "sections": {
            name: {
                "values": each.values,
                "errors": each.errors,
                "chirality": {"observed": each.observed, "states": each.states},
            }
            for name, each in found.sections.items()
        },
        **scalings.data(found.determinacy),
    }


ANALYSIS = Analysis(
    "sensitivity",
    "How the error depends on each value, and what the data can determine",
    Options,
    run,
    model="required",
    example="trapline sensitivity hlct leigh --years 1875:1903",
    report=sensitivity_report,
)
