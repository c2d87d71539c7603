"""The tables of a comparison."""

from trapline.engine.inference.compare import Comparison
from trapline.engine.stats.chirality import Chirality
from trapline.tui.analyses.dynamics.words import outcome
from trapline.tui.report.content import Cell, Table


def ranking(found: Comparison) -> Table:
    rows = [
        (
            name,
            each.fit.error,
            len(each.fit.model.free),
            each.determinable,
            found.behind.get(name),
            round(found.weights[name], 3) if name in found.weights else None,
            each.fit.agreed,
        )
        for name, each in found.models.items()
    ]
    return Table(
        "Ranking",
        ("model", "error", "free", "determinable", "ΔAICc", "weight", "starts agreed"),
        rows,
        f"Each had {found.starts:,} starts (seed {found.seed}). AICc counts only determinable "
        "values, and takes the residuals to be independent.",
    )


def behaviour(found: Comparison) -> Table:
    def cells(turn: Chirality | None) -> tuple[Cell, Cell]:
        return (turn.mean, turn.direction) if turn else (None, None)

    first = next(iter(found.models.values())).fit
    data = first.simulation.chirality.data
    rows = [("the data", *cells(data), first.verdict.data_period, "")]
    for name, each in found.models.items():
        turn, verdict = each.fit.simulation.chirality.observed, each.fit.verdict
        rows.append((name, *cells(turn), verdict.period, verdict.fate.kind))
    note = f"Chirality is of {' and '.join(data.axes)}, in that order." if data else ""
    return Table(
        "Behaviour", ("model", "chirality", "turns", "period", "beyond the data"), rows, note
    )


def without(found: Comparison) -> Table | None:
    state = found.without or ""
    rows = [
        (name, outcome(each.without, lacking=state))
        for name, each in found.models.items()
        if each.without
    ]
    return Table(f"With {state} starting at zero", ("model", "the rest"), rows) if rows else None


def elsewhere(found: Comparison) -> Table | None:
    fits = {name: each.elsewhere for name, each in found.models.items() if each.elsewhere}
    if not fits:
        return None
    record = next(iter(fits.values())).problem.record
    rows = [
        (name, each.error, turn.direction if (turn := each.simulation.chirality.observed) else None)
        for name, each in fits.items()
    ]
    title = f"On {record.name}, {record.span}, with only the initial values refitted"
    note = "Errors compare between models, not between windows."
    return Table(title, ("model", "error", "turns"), rows, note)
