"""The tables of a comparison."""

from trapline.engine.inference.comparison import TIE, Comparison
from trapline.engine.inference.holdout import HeldOut
from trapline.engine.stats.chirality import Chirality
from trapline.tui.analyses.dynamics.words import outcome
from trapline.tui.report.content import Cell, Table


def ranking(found: Comparison) -> Table:
    rows = [
        (
            name,
            each.loglik if found.by_likelihood else each.fit.error,
            len(each.fit.model.free),
            each.determinable,
            _gap(found.behind.get(name)),
            None if found.withheld or name not in found.weights else round(found.weights[name], 3),
            each.fit.agreed,
        )
        for name, each in found.models.items()
    ]
    return Table(
        "Ranking",
        (
            "model",
            "loglik" if found.by_likelihood else "error",
            "free values",
            "charged for",
            "ΔAICc",
            "weight",
            "starts agreed",
        ),
        rows,
        f"Each had up to {found.starts:,} starts (seed {found.seed}). AICc charges only "
        "for as many values as the counts can pin down, and takes the residuals to be independent. "
        + ("The weights are withheld." if found.withheld else "The weights do not: see below."),
        5 if found.by_likelihood else 4,
    )


def _gap(behind: float | None) -> float | None:
    return 0.0 if behind is not None and behind < TIE else behind


def corrected(found: Comparison) -> Table | None:
    rows = [
        (name, each.corrected.autocorrelation, _gap(found.corrected_behind[name]))
        for name, each in found.models.items()
        if each.corrected
    ]
    columns = ("model", "autocorrelation", "corrected ΔAICc")
    note = "Here each model's residuals may follow the ones before."
    note += "" if found.withheld else " The weights come from this."
    return Table("Allowing for correlated residuals", columns, rows, note, 3) if rows else None


def behaviour(found: Comparison) -> Table:
    def cells(turn: Chirality | None) -> tuple[Cell, Cell]:
        return (turn.mean, turn.direction) if turn else (None, None)

    first = next(iter(found.models.values())).fit
    data = first.simulation.chirality.data
    rows = [("the data", *cells(data), first.verdict.data_period, "")]
    for name, each in found.models.items():
        turn, verdict = each.fit.simulation.chirality.observed, each.fit.verdict
        fate = f"{verdict.fate.kind} without noise" if each.fit.model.noisy else verdict.fate.kind
        rows.append((name, *cells(turn), verdict.period, fate))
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
    held = {name: each.held_out for name, each in found.models.items() if each.held_out}
    rows: list[tuple[Cell, ...]] = []
    for name, each in fits.items():
        turn, unseen = each.simulation.chirality.observed, held.get(name)
        turns = turn.direction if turn else None
        rows.append((name, each.error, turns, unseen.error if unseen else None))
    title = f"On {record.name}, {record.span}, with only the initial values refitted"
    note = "The initial values were fitted to the very counts scored, so the error is no test "
    note += f"of prediction. {_held_out_note(next(iter(held.values()), None))} "
    note += "Errors compare between models, not between columns or windows."
    if found.by_likelihood:
        note = note.replace(
            "between models, not between", "only under one kind of noise, and not between"
        )
    return Table(title, ("model", "error", "turns", "held-out error"), rows, note)


def _held_out_note(held: HeldOut | None) -> str:
    if held is None:
        return "Too few of these counts are new to the fit for a held-out error."
    how = f"initial values from {held.started_on}" if held.started_on else "nothing refitted"
    return f"The held-out error is on {held.span}, which no fit saw, with {how}."
