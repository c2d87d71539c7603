"""Stenseth et al. (1999): Table 1 and the findings in its text. Fig. 1 is three maps."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from trapline.data import load
from trapline.data.records.stenseth import GROUPED, GROUPINGS, labelled
from trapline.engine import Record, threshold
from trapline.engine.core.prepare import joined, shifted
from trapline.engine.core.work import Progress
from trapline.engine.timeseries.threshold.panel import common_slopes_p
from trapline.engine.timeseries.threshold.shared_noise import SharedNoise
from trapline.engine.timeseries.threshold.threshold import TOGETHER, Threshold
from trapline.tui.papers.checks import Check, Conclusion, Findings, all_match
from trapline.tui.report.content import Axis, Figure, Layer

CITATION = (
    "Stenseth, N. C., Chan, K.-S., Tong, H., Boonstra, R., Boutin, S., Krebs, C. J., Post, E., "
    "O'Donoghue, M., Yoccoz, N. G., Forchhammer, M. C. and Hurrell, J. W. (1999). Common dynamic "
    "structure of Canada lynx populations within three climatic regions. Science 285: 1071–1073."
)
COMMAND = "trapline threshold regions --groups paper"
LAST_DIGIT = 0.01
OLD_ONLY = (
    "ours is for the 12 old series that the paper groups. It prints neither its eight modern "
    "series nor its delays and thresholds"
)
MODERN = "It needs the Statistics Canada series, which the paper does not print."
OTHER_TESTS = "the paper's tests are unpublished, and ours are bootstrapped likelihood ratios"

OLD_AND_MODERN = -28.12
PRINTED = {"ecological": (-20.25, -28.75), "climatic": (-23.39, -32.14)}
"""AIC differences under constraint 1, and under each group's own constraint."""

PAIRS = (("L1", "L2"), ("L4", "L5"), ("L6", "L7"))
PACIFIC, CONTINENTAL, ATLANTIC = GROUPINGS["climatic"]
L3_MOVED = ((*PACIFIC, "L3"), CONTINENTAL[1:], ATLANTIC)


def compute(progress: Progress) -> Findings:
    record = labelled(load("regions"), GROUPED)
    progress(0.0, "groupings")
    panel = threshold(record, groupings={**GROUPINGS, "L3 moved": L3_MOVED}, replicates=0)
    progress(0.2, "tests of common structure")
    weak = _weakness(panel)
    tests = [row for pair in PAIRS for row in _pair_rows(record.select(*pair), weak)]
    progress(0.8, "the North Atlantic Oscillation")
    winters = joined(record, shifted(load("nao"), "nao", -1))
    gradient = _climate_row(threshold(winters, covariate="nao", replicates=0))
    rows = [*_table_rows(panel), *_text_rows(panel), *tests, gradient]
    return Findings(
        rows,
        [_ranking_figure(panel)],
        "The paper's AIC differences cannot be matched, as it prints neither its modern series "
        "nor its thresholds. The rows use its AIC, which takes the series to be independent.",
        _conclusions(panel, rows, weak, gradient),
    )


def _conclusions(
    panel: Threshold, rows: Sequence[Check], weak: str, gradient: Check
) -> list[Conclusion]:
    found = {grouping.name: grouping for grouping in panel.groupings}
    together, phase = found[TOGETHER], next(row for row in rows if "upper regime" in row.item)
    best = ", ".join(
        f"{found[name].own_aic(adjusted=True):.1f} for '{name}'" for name in (TOGETHER, *PRINTED)
    )
    return [
        Conclusion("The upper regime is the decline", all_match(rows, phase.item), phase.note),
        Conclusion(
            "Lynx across Canada decline by a common rule",
            together.adjusted_aic(1) < 0,
            f"Sharing the upper slopes changes AIC by {together.aic(1):.1f}, and by "
            f"{together.adjusted_aic(1):.1f} once the series' synchrony is allowed for.",
        ),
        Conclusion(
            "The dynamics group by climatic region",
            None,
            f"{MODERN} On the old ones, allowing for synchrony and with each group under its best "
            f"constraint, AIC changes by {best}.",
        ),
        Conclusion("Two series from one place share their dynamics", None, weak),
        Conclusion(
            "The effect of the NAO runs from negative in the east to positive to none",
            gradient.status == "matches",
            f"{gradient.note} The modern series might differ.",
        ),
    ]


def _table_rows(panel: Threshold) -> Iterator[Check]:
    found = {grouping.name: grouping for grouping in panel.groupings if grouping.name != "L3 moved"}

    def row(item: str, printed: float, ours: float, note: str = "") -> Check:
        return Check(f"Table 1: {item}", printed, ours, COMMAND, LAST_DIGIT, note, OLD_ONLY)

    yield row("old and modern as two groups, AIC", OLD_AND_MODERN, found[TOGETHER].aic(1))
    yield Check("Table 1: old and modern together, AIC", -21.36, None, note=MODERN)
    for name, (upper, own) in PRINTED.items():
        yield row(f"{name}, upper slopes shared, AIC", upper, found[name].aic(1))
        chosen = ", ".join(str(group.best(adjusted=False)[1]) for group in found[name].groups)
        note = (
            f"Each group takes the constraint with the least AIC: {chosen}. The paper chose its "
            "own by tests, and no choice could do better than this."
        )
        ours = found[name].own_aic(adjusted=False)
        yield row(f"{name}, a constraint for each group, AIC", own, ours, note)
    yield Check("Table 1, note: eastern old and modern pooled, AIC", -3.39, None, note=MODERN)
    best = min(found, key=lambda name: found[name].own_aic(adjusted=False))
    yield Check("Table 1: best grouping", "climatic", best, COMMAND, reason=OLD_ONLY)


def _text_rows(panel: Threshold) -> Iterator[Check]:
    aic = {grouping.name: grouping.own_aic(adjusted=False) for grouping in panel.groupings}
    for item, printed, ours, other in (
        ("Text: climatic against ecological grouping", "better", "climatic", "ecological"),
        ("Note 21: L3 in the Pacific group", "worse", "L3 moved", "climatic"),
    ):
        gap = aic[ours] - aic[other]
        note = f"With a constraint for each group, our difference in AIC is {gap:+.2f}."
        yield Check(
            item, printed, "better" if gap < 0 else "worse", COMMAND, note=note, reason=OLD_ONLY
        )
    yield Check("Note 21: Yukon in the Pacific group", "worse", None, note=MODERN)
    falls = [
        np.diff(each.values, prepend=np.nan)[each.fit.upper.used].mean() < 0
        for each in panel.series.values()
    ]
    phase = "decrease" if np.mean(falls) > 0.5 else "increase"
    note = f"The mean change there is negative in {sum(falls)} of {len(falls)} series."
    yield Check("Text: phase of the upper regime", "decrease", phase, COMMAND, note=note)


def _noise(result: Threshold, labels: Sequence[str]) -> SharedNoise:
    series, first = [result.series[label] for label in labels], result.record.time[0]
    return SharedNoise([each.fit for each in series], [int(s.time[0] - first) for s in series])


def _weakness(panel: Threshold) -> str:
    """How little it shows that a pair passes the test of common slopes."""
    passes = [
        common_slopes_p([panel.series[label].fit for label in pair], _noise(panel, pair), 39) > 0.05
        for pair in combinations(panel.series, 2)
    ]
    return (
        f"The test of common slopes passes for {sum(passes)} of all {len(passes)} pairs of series, "
        "wherever they are from, so a pass shows little."
    )


def _pair_rows(pair: Record, weak: str) -> Iterator[Check]:
    (group,) = threshold(pair, replicates=499).groupings[0].groups
    p = {number: sharing.p_value for number, sharing in group.sharing.items()}
    claims = {"slopes": ("common", p[2]), "ratio of intercepts": ("common", group.ratio_p)}
    if pair.names == ("L6", "L7"):
        claims = {"upper slopes and lower lag 2": ("common", p[3]), "slopes": ("different", p[2])}
    command = f"{COMMAND} --groups pairs={'/'.join(map(','.join, PAIRS))} --replicates 499"
    for what, (printed, p_value) in claims.items():
        item = f"Note 18: {' and '.join(pair.names)}, {what}"
        ours = "common" if p_value > 0.05 else "different"
        note = f"Our p is {p_value:.2f}. {weak if what == 'slopes' else ''}".strip()
        yield Check(item, printed, ours, command, note=note, reason=OTHER_TESTS)


def _climate_row(climate: Threshold) -> Check:
    """A gradient needs the printed signs, and a clear step from the east to the centre."""
    zones = {"Atlantic": ATLANTIC, "Continental": CONTINENTAL, "Pacific": PACIFIC}
    pooled = {}
    for zone, members in zones.items():
        labels = [label for label in members if label in climate.series]
        series = [climate.series[label] for label in labels]
        found = [each.covariate[each.covariate_lag or 0] for each in series]
        pooled[zone] = _noise(climate, labels).pooled(
            *np.array([(f.effect, f.se) for f in found]).T
        )
    (east, east_se), (centre, centre_se), _ = pooled.values()
    clear = east < 0 < centre and centre - east > 2 * np.hypot(east_se, centre_se)
    listed = ", ".join(f"{zone} {mean:+.3f} ± {se:.3f}" for zone, (mean, se) in pooled.items())
    return Check(
        "Text: east–west gradient in the effect of the NAO",
        "gradient",
        "gradient" if clear else "no gradient",
        f"{COMMAND} --covariate nao",
        note=f"On the old series, with standard errors that allow for synchrony: {listed}.",
        reason=OLD_ONLY,
    )


def _ranking_figure(panel: Threshold) -> Figure:
    names = [TOGETHER, *PRINTED]
    ours = {grouping.name: grouping.aic(1) for grouping in panel.groupings}
    printed = [OLD_AND_MODERN, *(upper for upper, _ in PRINTED.values())]
    places = np.arange(3.0)
    return Figure(
        "Table 1: groupings that share the upper slopes",
        [
            Layer("points", places, printed, "printed, with the modern series", 0),
            Layer("points", places, [ours[name] for name in names], "ours, 12 old series", 1),
        ],
        Axis(limits=(-0.5, 2.5), ticks=dict(zip(places.tolist(), names, strict=True))),
        Axis("AIC less that of no grouping"),
    )
