"""What the report of a fit by group adds: each group's part, and which values need to differ."""

from dataclasses import asdict

from trapline.engine.fitting.differences import Difference
from trapline.engine.fitting.fit import Fit
from trapline.tui.report.content import Cell, Table
from trapline.tui.report.text import p_text


def difference_sentences(fit: Fit) -> list[str]:
    def sentence(name: str, test: Difference) -> str:
        if test.p_value is None:
            return (
                f"Whether {name} needs to differ was not tested: that takes a converged fit with "
                "counts to spare, and a value that is free in every group. The size of a noise is "
                "never tested."
            )
        if test.differs:
            return f"{name} differs among the groups ({p_text(test.p_value)})."
        return f"The counts do not show that {name} needs to differ ({p_text(test.p_value)})."

    return [sentence(*each) for each in fit.differences.items()]


def difference_table(fit: Fit) -> Table | None:
    rows: list[list[Cell]] = [
        [name, test.shared, test.error, test.p_value, "yes" if test.differs else "not shown"]
        for name, test in fit.differences.items()
        if test.p_value is not None
    ]
    note = (
        "Each row is the best fit with that one value shared. p allows for correlated residuals"
        f"{', and for testing several values' if rows[1:] else ''}. It takes the equations to be "
        "right, and it is about these groups, not about why they differ."
    )
    columns = "name", "if shared", "error then", "p", "differs"
    return Table("Does a value need to differ?", columns, rows, note) if rows else None


def group_table(fit: Fit) -> Table:
    rows = [
        (name, part.counts.size, part.t0, fit.simulation.groups[name].error, own.sentences[0])
        for (name, part), own in zip(
            fit.problem.parts.items(), fit.verdict.groups.values(), strict=True
        )
    ]
    return Table("Groups", ("group", "counts", "start", "error", "verdict"), rows)


def group_data(fit: Fit) -> dict[str, object]:
    tests = {name: asdict(test) for name, test in fit.differences.items()}
    return {"by": fit.problem.grouping and fit.problem.grouping.by, "differences": tests}
