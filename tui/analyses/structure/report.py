"""`trapline structure`: how many past values matter, and whether they act linearly."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.engine.core.errors import InputError
from trapline.engine.core.spelling import spell
from trapline.engine.stats.autoregression import dominant_root
from trapline.engine.stats.claims import claimed
from trapline.engine.timeseries.structure.structure import (
    HIGHEST_ORDER,
    METHODS,
    SeriesStructure,
    Structure,
    structure,
)
from trapline.engine.timeseries.structure.trophic import ar_coefficients
from trapline.tui.analyses.common.analysis import Analysis, Inputs
from trapline.tui.analyses.common.lag_reports import (
    call,
    closing,
    left_out,
    listed,
    plotted,
    warn_if_long,
)
from trapline.tui.analyses.common.options import option
from trapline.tui.analyses.structure.figures import lag_figures, order_figure
from trapline.tui.report.content import Block, Cell, Report, Table
from trapline.tui.report.text import p_text

FEW_ROWS = 30
MOST_NAMED = 4
UNPREDICTABLE = 0.9


@dataclass(frozen=True)
class StructureOptions:
    max_order: int = option(4, "The most past values to try.", least=1, most=HIGHEST_ORDER)
    order: int | None = option(
        None,
        "The order of the models shown. Default: the one that the four methods support.",
        least=1,
        most=HIGHEST_ORDER,
    )
    test_order: int = option(2, "The order at which the three tests are made.", least=1, most=6)
    df: int = option(2, "Degrees of freedom of each lag function; 1 is a line.", least=1, most=8)
    replicates: int = option(
        499, "Series to draw for the bootstrap; 0 skips it.", least=0, most=1e6
    )
    seed: int = option(0, "The seed of the bootstrap.", least=0)
    strengths: tuple[str, ...] = option(
        (),
        "Interaction strengths to turn into AR coefficients: hh, hl, lh, ll for prey and "
        "predator, or vv, vh, hv, hh, hp, ph, pp for plant, herbivore and predator.",
        metavar="hl=-0.6,lh=0.5",
    )
    plot: tuple[str, ...] = option((), "The series to plot. Default: the first.", metavar="A,B")


def run(inputs: Inputs, options: StructureOptions) -> Report:
    implied = ar_coefficients(_strengths(options.strengths)) if options.strengths else None
    chosen = [inputs.record.find(name) for name in options.plot]
    warn_if_long(inputs)
    return structure_report(call(structure, inputs, options), chosen, implied)


def structure_report(
    result: Structure, chosen: Sequence[str] = (), implied: Floats | None = None
) -> Report:
    record = result.record
    blocks: list[Block] = [_orders(result), _tests(result), _slopes(result), _stability(result)]
    if implied is not None:
        blocks.append(_implied(implied))
    for name in plotted(result.series, chosen):
        blocks += [order_figure(name, result.series[name]), *lag_figures(name, result.series[name])]
    data = {
        "claims": result.claims,
        "series": {name: _data(each) for name, each in result.series.items()},
        "skipped": result.skipped,
        "transform": result.transform,
        "test_order": result.test_order,
        "seed": result.seed,
        "implied_ar": implied,
    }
    blocks += closing(record, result.series)
    title = f"Structure of {record.name}, {record.span}"
    return Report(title, _lead(result), blocks, data, _warnings(result))


def _strengths(typed: tuple[str, ...]) -> dict[str, float]:
    strengths = {}
    for text in typed:
        name, _, number = text.partition("=")
        try:
            strengths[name.strip().lower()] = float(number.replace("−", "-"))
        except ValueError:
            raise InputError(
                f"{spell('strengths')} takes pairs such as hl=-0.6, not '{text}'."
            ) from None
    return strengths


def _lead(result: Structure) -> str:
    return f"{_order_lead(result)} {_nonlinear_lead(result)}"


def _order_lead(result: Structure) -> str:
    orders = {name: each.orders.parsimonious for name, each in result.series.items()}
    if 1 < len(orders) <= MOST_NAMED:
        return _each_order(result, orders)
    if len(orders) > 1:
        usual, count = min(Counter(orders.values()).items(), key=lambda pair: (-pair[1], pair[0]))
        doubtful = sum(
            orders[n] == usual and bool(e.counting_error) for n, e in result.series.items()
        )
        rest = sorted(set(orders.values()) - {usual})
        others = f", and the rest have order {' or '.join(map(str, rest))}" if rest else ""
        caveat = (
            f" In {doubtful} of them, error in the counts could explain it." if doubtful else ""
        )
        return (
            f"Order {usual}, a model of the last {_values(usual)}, suits {count} of {len(orders)} "
            f"series{others}.{caveat}"
        )
    ((name, each),) = result.series.items()
    noise = _unexplained(each)
    if noise > UNPREDICTABLE:
        return f"Past values predict {name} hardly better than its mean does."
    share = f"{noise:.0%}" if noise >= 0.01 else "under 1%"
    lead = (
        f"By the best estimate, {name} depends on its last {_values(orders[name])}, leaving "
        f"{share} of its variance unexplained."
    )
    if lower := each.counting_error:
        lead += f" Order {lower.order} with error in the counts could look the same."
    return lead


def _each_order(result: Structure, orders: Mapping[str, int]) -> str:
    blind = [name for name, each in result.series.items() if _unexplained(each) > UNPREDICTABLE]
    named = {name: order for name, order in orders.items() if name not in blind}
    said = []
    if named:
        each = listed([f"{order} for {name}" for name, order in named.items()])
        said.append(f"By the best estimate, the order (how many past values matter) is {each}.")
    if doubtful := [name for name in named if result.series[name].counting_error]:
        said.append(f"For {listed(doubtful)}, error in the counts could explain it.")
    if blind:
        said.append(f"Past values predict {listed(blind)} hardly better than the mean does.")
    return " ".join(said)


def _unexplained(found: SeriesStructure) -> float:
    """The share of the variance that the best method leaves, at the chosen order."""
    return float(min(scores[found.orders.parsimonious - 1] for scores in found.orders.cv.values()))


def _nonlinear_lead(result: Structure) -> str:
    nonlinear = claimed(result.claims, "nonlinear")
    if not any(np.isfinite(each.nonlinear_p) for each in result.series.values()):
        return "Linearity could not be tested, which needs more values, with some noise in them."
    if not nonlinear:
        return "There is no clear evidence of nonlinearity; a longer record could show some."
    if len(result.series) == 1:
        return f"There is evidence of nonlinearity ({p_text(result.claims[0].p_value)})."
    return f"There is evidence of nonlinearity in {listed(nonlinear, 8)}."


def _values(count: int) -> str:
    return "value" if count == 1 else f"{count} values"


def _orders(result: Structure) -> Table:
    rows: list[list[Cell]] = []
    for name, each in result.series.items():
        best, cv = each.orders.best, each.orders.cv
        cells = [f"{best[method]} ({cv[method].min():.2f})" for method in METHODS]
        rows.append([name, each.orders.rows, *cells, best["aic"]])
    scale = "values" if result.transform == "none" else f"{result.transform} values"
    return Table(
        "Best order (leave-one-out error)",
        ("series", "rows", "kernel", "local linear", "additive", "linear", "linear by AIC"),
        rows,
        f"Of standardised {scale}, so the error is about the share of the variance that is noise. "
        "Every order is scored on the same rows.",
    )


def _tests(result: Structure) -> Table:
    return Table(
        f"Tests at order {result.test_order} (p-values)",
        ("series", "linear: Tsay", "linear: Hjellvik–Tjøstheim", "additive", "by ACE"),
        [
            (name, each.tsay_p, each.hjellvik_p, each.additivity_p, each.ace_additivity_p)
            for name, each in result.series.items()
        ],
        "Additivity is tested at the model's order if that is higher, and as in the paper by ACE "
        "at order 3. "
        "A small value is evidence against a linear, or an additive, model. Nonlinearity is "
        "claimed where either of the first two is below 0.025, or less among several series.",
        digits=2,
    )


def _slopes(result: Structure) -> Table:
    rows = [
        (name, i + 1, each.linear.coefficients[i], each.linear.se[i], each.additive.slopes[i])
        for name, each in result.series.items()
        for i in range(each.order)
    ]
    return Table(
        "Dependence on each lag",
        ("series", "lag", "linear", "s.e.", "additive, at equilibrium"),
        rows,
        "Direct density dependence is the lag 1 coefficient less 1; the others are delayed.",
        digits=3,
    )


def _stability(result: Structure) -> Table:
    rows = []
    for name, each in result.series.items():
        skeleton = each.additive
        stable = None if np.isnan(skeleton.damping) else skeleton.damping < 1
        numbers = skeleton.equilibrium, skeleton.damping
        rows.append((name, each.order, each.linear.rows, *numbers, stable, skeleton.period))
    return Table(
        "The additive model without noise",
        ("series", "order", "rows", "equilibrium", "damping", "stable", "period"),
        rows,
        "The equilibrium is in standard deviations from the mean. Each step multiplies a small "
        "disturbance by the damping.",
        digits=3,
    )


def _implied(coefficients: Floats) -> Table:
    damping, period = dominant_root(coefficients)
    swings = "does not swing" if np.isnan(period) else f"swings every {period:.3g} steps"
    return Table(
        "What the interaction strengths imply",
        ("lag", "coefficient"),
        list(enumerate(coefficients.tolist(), 1)),
        f"Such a population {swings}, and each step multiplies a disturbance by {damping:.3g}.",
    )


def _warnings(result: Structure) -> list[str]:
    few = f"With under {FEW_ROWS} rows, orders are uncertain and tests weak"
    highest = f"The highest order tried is needed, so try a larger {spell('max_order')}"
    affected = defaultdict(list)
    for name, each in result.series.items():
        if each.orders.rows < FEW_ROWS:
            affected[few].append(name)
        if each.orders.parsimonious == each.orders.aic.size:
            affected[highest].append(name)
        if np.isnan(each.additive.equilibrium) or each.linear.coefficients.sum() > 0.95:
            affected["These methods assume no trend, and there may be one"].append(name)
        if lower := each.counting_error:
            affected[
                f"Error in the counts raises the order. Order {lower.order} with error fits about "
                f"as well as {each.orders.parsimonious}, so do not count trophic levels from it"
            ].append(f"{name} (if {lower.share:.0%} of its variance is error)")
    named = [f"{warning}: {', '.join(names)}." for warning, names in affected.items()]
    return [*left_out(result.skipped), *named]


def _data(each: SeriesStructure) -> Mapping[str, object]:
    orders, skeleton = each.orders, each.additive
    return {
        "order": {method: orders.best[method] for method in METHODS},
        "aic_order": orders.best["aic"],
        "parsimonious_order": orders.parsimonious,
        "counting_error": each.counting_error,
        "cv": {method: orders.cv[method].min() for method in METHODS},
        "cv_by_order": dict(orders.cv),
        "aic_by_order": orders.aic,
        "rows": orders.rows,
        "widths": dict(orders.widths),
        "additive_df": orders.freedoms,
        "tsay_p": each.tsay_p,
        "hjellvik_p": each.hjellvik_p,
        "additivity_p": each.additivity_p,
        "ace_additivity_p": each.ace_additivity_p,
        "mean": each.mean,
        "sd": each.sd,
        "ar": each.linear.coefficients,
        "ar_se": each.linear.se,
        "ar_rows": each.linear.rows,
        "equilibrium": skeleton.equilibrium,
        "slopes": skeleton.slopes,
        "damping": skeleton.damping,
        "stable": None if np.isnan(skeleton.damping) else skeleton.damping < 1,
        "period": skeleton.period,
    }


def _orders_as_numbers(result: Structure) -> Table:
    rows: list[list[Cell]] = []
    for name, each in result.series.items():
        best, cv = each.orders.best, each.orders.cv
        orders, errors = (
            [best[method] for method in METHODS],
            [cv[method].min() for method in METHODS],
        )
        rows.append([name, each.orders.rows, *orders, best["aic"], *errors])
    methods = [method.replace("_", " ") for method in METHODS]
    error_columns = [f"{method} error" for method in methods]
    return Table("", ("series", "rows", *methods, "linear by AIC", *error_columns), rows)


ANALYSIS = Analysis(
    "structure",
    "Find how many past values a series depends on, and whether linearly (Stenseth 1997).",
    StructureOptions,
    run,
    example="trapline structure regions --series mackenzie_river",
    report=structure_report,
    table=_orders_as_numbers,
)
