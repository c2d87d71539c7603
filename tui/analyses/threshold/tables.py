"""The tables of `trapline threshold`."""

from trapline.engine.timeseries.threshold.panel import CONSTRAINTS
from trapline.engine.timeseries.threshold.threshold import Threshold
from trapline.tui.report.content import Cell, Table

SIDES = ("lower", "upper")
SHARED = {1: "the upper slopes", 2: "all the slopes", 3: "the upper slopes and the lower lag 2"}


def regimes(result: Threshold) -> list[Table]:
    """The coefficients, then their standard errors."""
    fits = [
        (name, side, regime)
        for name, each in result.series.items()
        for side, regime in zip(SIDES, each.fit.regimes, strict=True)
    ]
    terms = ("series", "regime", "constant", "lag 1", "lag 2")
    return [
        Table(
            "Each regime" if result.transform == "none" else f"Each regime, in {result.transform}",
            (*terms, "variance", "rows"),
            [(name, side, *r.coefficients[:3], r.variance, r.rows) for name, side, r in fits],
        ),
        Table(
            "Standard errors",
            terms,
            [(name, side, *r.se[:3]) for name, side, r in fits],
            "They take the threshold as known.",
            digits=2,
        ),
    ]


def thresholds(result: Threshold) -> Table:
    rows: list[list[Cell]] = []
    for name, each in result.series.items():
        fit, skeleton = each.fit, each.skeleton
        span = "{:.3g} to {:.3g}".format(*fit.interval) if fit.interval else "given"
        rows.append(
            [name, fit.delay, fit.threshold, span, each.linear_p, skeleton.kind, skeleton.period]
        )
    return Table(
        "Thresholds",
        ("series", "delay", "threshold", "95% range", "p of one regime", "without noise", "period"),
        rows,
        "The p-value sets one linear model against the best of all thresholds, by bootstrap.",
        digits=3,
    )


def rankings(result: Threshold) -> list[Table]:
    """Allowing for synchrony, and then as in the paper."""

    def ranking(title: str, note: str, adjusted: bool) -> Table:
        scores = {"none": [0.0] * 4}
        for each in result.groupings:
            aic = each.adjusted_aic if adjusted else each.aic
            scores[each.name] = [*map(aic, CONSTRAINTS), each.own_aic(adjusted=adjusted)]
        ranked = sorted(scores.items(), key=lambda row: min(row[1][:3]))
        shared = "1: upper slopes", "2: all slopes", "3: upper, lower lag 2", "each its best"
        return Table(title, ("grouping", *shared), [(n, *aic) for n, aic in ranked], note, digits=3)

    return [
        ranking(
            "Groupings: AIC less that of no grouping",
            "Lower is better. Each column names what a group's series share. In the last, each "
            "group takes its own best constraint, which flatters a grouping with many groups. "
            "These allow for noise that the series share.",
            adjusted=True,
        ),
        ranking(
            "The same, as if the series were independent",
            "This is the paper's AIC. It favours sharing too much where series fluctuate together.",
            adjusted=False,
        ),
    ]


def common_structure(result: Threshold) -> Table:
    groups = {group.members: group for each in result.groupings for group in each.groups}
    rows = [
        (
            "all" if len(members) == len(result.series) > 3 else ", ".join(members),
            *group.sharing[1].upper.tolist(),
            group.correlation,
            *(group.sharing[number].adjusted_p for number in CONSTRAINTS),
            group.adjusted_ratio_p,
        )
        for members, group in groups.items()
    ]
    return Table(
        "Tests of common structure",
        ("group", "lag 1", "lag 2", "r", "p of 1", "p of 2", "p of 3", "p of ratio"),
        rows,
        "The slopes are the upper regime's, under constraint 1. A small p-value rejects a "
        "constraint, or a common ratio of the two intercepts at the threshold. The paper's tests "
        "are unpublished: these are likelihood ratios, by a bootstrap whose noise is correlated "
        "between series as the residuals are. The mean of that correlation is r.",
        digits=3,
    )


def covariate_effects(result: Threshold) -> Table:
    rows = [
        (name, lag, found.effect, found.se, found.aic, found.p_value, lag == each.covariate_lag)
        for name, each in result.series.items()
        for lag, found in each.covariate.items()
    ]
    return Table(
        f"The effect of {result.covariate}",
        ("series", "lag", "effect", "s.e.", "change in AIC", "p", "used"),
        rows,
        "The effect averages the two regimes, at the threshold found without the covariate. Every "
        "fit in this report uses only the rows for which the covariate is known.",
        digits=2,
    )
