"""An axis fitted to its data: its limits, where a value falls on it, and round ticks."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.tui.report.content import Axis, Figure, Layer, Numbers
from trapline.tui.report.text import number

_LARGEST = 1e300
"""Values are held within this, so that their differences stay finite."""
_SMALLEST = 1e-290
"""An axis shorter than this cannot be divided into ticks."""
_AWKWARDNESS = {1: 0.0, 2: 0.0, 2.5: 0.06, 3: 0.12, 4: 0.08, 5: 0.0}
"""Of each step between ticks, as the share of an axis that is worth leaving empty to avoid it."""


@dataclass(frozen=True)
class Scale:
    """A stretch of an axis. On a log axis `low` and `high` are the exponents."""

    low: float
    high: float
    log: bool = False
    named: Mapping[float, str] | None = None
    step: float | None = None
    """The distance between ticks, once it has been fitted to rows of cells."""

    @property
    def limits(self) -> tuple[float, float]:
        return self.value(0), self.value(1)

    def share(self, values: Numbers) -> Floats:
        """How far along each value lies: 0 to 1 within the limits, and NaN if it has no place."""
        with np.errstate(over="ignore"):
            shares = (_positions(values, self.log) - self.low) / (self.high - self.low)
        return np.clip(shares, -1e9, 1e9)

    def value(self, share: float) -> float:
        position = self.low + share * (self.high - self.low)
        return float(10 ** min(max(position, -323.0), 308.0)) if self.log else position

    def on_rows(self, rows: int, *, edges: bool) -> Self:
        """Stretched a little, so that ticks are a whole number of rows apart and not ragged.

        They fall on the middles of rows, or with `edges` on their lower edges, where bars stand.
        """
        if self.log or self.named is not None or rows < 3:
            return self
        span, offset = self.high - self.low, 0 if edges else 0.5
        power = math.floor(math.log10(span))
        candidates = []
        for exponent, factor in product((power - 1, power), _AWKWARDNESS):
            step = float(f"{factor}e{exponent}")
            for apart in range(2, rows):
                unit = step / apart
                low = (math.floor(self.low / unit + offset + 1e-9) - offset) * unit
                high = low + rows * unit
                ticks = math.floor(high / step - 1e-9) - math.ceil(low / step - 1e-9) + 1
                if high >= self.high - 1e-9 * unit and 2 <= ticks <= 9:
                    # Empty rows are a cost; so are few ticks, and a step that is less round.
                    cost = (high - low) / span + 1 / ticks + _AWKWARDNESS[factor]
                    candidates.append((cost, low, high, step))
        if not candidates or min(candidates)[0] > 1.8:
            return self
        _, low, high, step = min(candidates)
        return replace(self, low=low, high=high, step=step)

    def ticks(self, most: int) -> dict[float, str]:
        """Round values within the limits and their labels: about `most`, and seldom more."""
        most = max(most, 2)
        if self.named is not None:
            shares = self.share(list(self.named))
            places = zip(self.named.items(), shares, strict=True)
            return dict(sorted(tick for tick, share in places if 0 <= share <= 1))
        evenly = not (self.log and self.high - self.low >= 0.9)
        if self.step:
            values = _multiples_of(self.step, self.low, self.high)
        elif evenly:
            values = _multiples(*self.limits, most)
        else:
            values = _powers(self.low, self.high, most)
        return dict(zip(values, tick_labels(values, evenly), strict=True))


def scales(figure: Figure) -> tuple[Scale, Scale]:
    """The two scales that show all of a figure, or as much as its limits allow."""
    layers = figure.layers
    across = _fitted(figure.x, [part for layer in layers for part in _x_extent(layer)])
    heights = [part for layer in layers for part in _y_extent(layer, across)]
    return across, _fitted(figure.y, heights, from_zero=True)


def bar_width(positions: Floats) -> float:
    """How wide bars at these positions can be while leaving a gap between them."""
    # Halved, so that no difference overflows. A bar takes 80% of the smallest step.
    steps = np.diff(np.unique(positions[np.isfinite(positions)]) / 2)
    return 1.6 * float(steps.min()) if steps.size else 0.8


def cell_edges(centres: Numbers) -> Floats:
    """Where the cells of a heat map meet, and its two ends."""
    given = np.asarray(centres, dtype=float).clip(-1e300, 1e300)
    if given.size < 2:
        return np.concatenate([given - 0.5, given + 0.5])
    middles = (given[:-1] + given[1:]) / 2
    return np.concatenate([[2 * given[0] - middles[0]], middles, [2 * given[-1] - middles[-1]]])


def _x_extent(layer: Layer) -> list[Numbers]:
    if layer.kind != "bars":
        return [layer.x, layer.x2]
    centres = _positions(layer.x, log=False)
    margin = bar_width(centres) * 0.625
    return [centres, centres - margin, centres + margin]


def _y_extent(layer: Layer, across: Scale) -> list[Numbers]:
    """The heights of the part in view, so that zooming in on time also fills the plot."""
    parts: list[Numbers] = [[0.0]] if layer.kind == "bars" else []
    shares = across.share(layer.x)
    left, right = shares < 0, shares > 1
    seen = ~(left | right)
    if layer.kind in ("line", "path", "band"):
        crosses = (left[:-1] != left[1:]) | (right[:-1] != right[1:])
        seen[:-1] |= crosses
        seen[1:] |= crosses
    for heights in (layer.y, layer.y2):
        paired = layer.kind not in ("rules", "heat") and len(heights) == len(seen)
        parts.append(np.asarray(heights, dtype=float)[seen] if paired else heights)
    return parts


def _positions(values: Numbers, log: bool) -> Floats:
    given = np.asarray(values, dtype=float)
    usable = np.isfinite(given) & (given > 0) if log else np.isfinite(given)
    held = np.clip(np.where(usable, given, np.nan), -_LARGEST, _LARGEST)
    return np.log10(held) if log else held


def _fitted(axis: Axis, parts: Sequence[Numbers], from_zero: bool = False) -> Scale:
    everything = [*parts, list(axis.ticks or ()), axis.covers]
    positions = _positions(np.concatenate(everything), axis.log)
    positions = positions[~np.isnan(positions)]
    low, high = (float(positions.min()), float(positions.max())) if positions.size else (0.0, 1.0)
    if axis.ticks:
        margin = (high - low) / (2 * len(axis.ticks))
        low, high = low - margin, high + margin
    elif from_zero and not axis.log and 0 < low < 0.15 * high:
        low = 0.0
    if axis.limits is not None:
        first, last = _positions(axis.limits, axis.log).tolist()
        low, high = sorted(
            (low if math.isnan(first) else first, high if math.isnan(last) else last)
        )
    size = max(abs(low), abs(high), 1.0 if axis.log else 0.0)
    if high - low <= max(1e-11 * size, _SMALLEST):
        margin = 0.5 if axis.log else _margin_around(low)
        low, high = low - margin, high + margin
    return Scale(low, high, axis.log, axis.ticks)


def _margin_around(value: float) -> float:
    """How much of an axis to show on each side of values that are all the same."""
    small_whole_number = value == round(value) and abs(value) < 1e4
    tenth = abs(value) / 10
    return 1 if small_whole_number or tenth <= _SMALLEST else tenth


def _multiples(low: float, high: float, most: int) -> list[float]:
    """The multiples of 1, 2 or 5 times a power of ten: the closest that make at most `most`."""
    if not (high - low) / most > 1e-305:
        return []
    exponent = math.floor(math.log10((high - low) / most))
    if low >= 1000 and high <= 2200 and high - low >= 2:  # Years are not split.
        exponent = max(exponent, 0)
    found: list[float] = []
    for factor in (1, 2, 5, 10, 20):
        sparser = _multiples_of(factor * 10.0**exponent, low, high)
        if len(sparser) < 2 and found:
            break
        found = sparser
        if len(found) <= most:
            break
    return found


def _multiples_of(step: float, low: float, high: float) -> list[float]:
    counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return [float(f"{count * step:.14g}") for count in counts]


def _powers(low: float, high: float, most: int) -> list[float]:
    decades = range(math.floor(low), math.floor(high + 1e-9) + 1)
    for factors in ((1, 2, 5), (1, 3), (1,)):
        found = [
            float(f"{factor}e{decade}")
            for decade in decades
            for factor in factors
            if low - 1e-9 <= decade + math.log10(factor) <= high + 1e-9
        ]
        if len(found) <= most:
            return found
    stride = math.ceil(len(found) / most)
    return [value for value in found if round(math.log10(value)) % stride == 0]


def tick_labels(values: Sequence[float], evenly: bool) -> list[str]:
    """Ticks that are `evenly` spaced all get the same number of decimals."""
    largest = max(map(abs, values), default=0)
    if evenly and len(values) > 1 and 1e-3 <= largest < 1e6:
        decimals = max(len(np.format_float_positional(value).partition(".")[2]) for value in values)
        return [f"{value:.{decimals}f}" for value in values]
    return [_short(value) for value in values]


def _short(value: float) -> str:
    if abs(value) < 1e6:
        return number(value, 13)
    mantissa, exponent = f"{value:.12e}".split("e")
    return f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}"
