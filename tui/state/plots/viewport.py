"""How a plot is being looked at: how near, on which scale, and where its cursor stands."""

from dataclasses import dataclass, replace

import numpy as np

from trapline.engine.core.arrays import Floats
from trapline.tui.report.content import Axis, Figure, Layer, Numbers
from trapline.tui.report.scales import Scale, scales
from trapline.tui.report.text import number

_READ = ("points", "line", "path", "bars", "band", "segments")
_MAX_ZOOM = 12
_STOPS = 60
"""About how many presses cross a plot that is too finely sampled to stop at each point."""


@dataclass(frozen=True)
class Viewport:
    level: int = 0
    """Each level halves what is in view."""
    flipped: bool = False
    """Whether the upright axis is logarithmic where the figure's is not, or the reverse."""
    dots: bool = False
    """Whether markers give way to fine dots."""
    cursor: int | None = None
    """A place among the figure's `stops`."""

    def zoomed(self, levels: int) -> "Viewport":
        return replace(self, level=min(max(self.level + levels, 0), _MAX_ZOOM))

    def stepped(self, figure: Figure, steps: int) -> "Viewport":
        count = stops(figure).shape[1]
        if self.cursor is None:
            end = 0 if steps > 0 else count - 1
            start = count // 2 if self.level else end
            return replace(self, cursor=start) if count else self
        stride = max(1, count // (_STOPS * 2**self.level))
        return replace(self, cursor=min(max(self.cursor + steps * stride, 0), max(count - 1, 0)))

    def placed(self, figure: Figure, x: float, y: float) -> "Viewport":
        """With the cursor at the stop nearest to a point."""
        (xs, ys), (across, up) = stops(figure), scales(self.applied(figure))
        away = np.abs(across.share(xs) - across.share([x]))
        if is_plane(figure):
            away = np.hypot(away, up.share(ys) - up.share([y]))
        away = np.nan_to_num(away, nan=np.inf)
        return replace(self, cursor=int(away.argmin())) if xs.size else self

    def point(self, figure: Figure) -> tuple[float, float] | None:
        found = stops(figure)
        if self.cursor is None or not found.size:
            return None
        x, y = found[:, min(self.cursor, found.shape[1] - 1)].tolist()
        return x, y

    def applied(self, figure: Figure) -> Figure:
        """The figure as it is to be drawn or exported. A plane zooms and flips on both axes."""
        plane = is_plane(figure)
        if self.flipped:
            figure = replace(
                figure, x=_flipped(figure.x) if plane else figure.x, y=_flipped(figure.y)
            )
        if not self.level:
            return figure
        (across, up), (x, y) = scales(figure), self.point(figure) or (np.nan, np.nan)
        return replace(
            figure,
            x=replace(figure.x, limits=self._around(across, x)),
            y=replace(
                figure.y, limits=self._around(up, y) if plane else figure.y.limits, covers=()
            ),
        )

    def _around(self, scale: Scale, value: float) -> tuple[float, float]:
        half = 0.5 / 2**self.level
        middle = min(max(float(np.nan_to_num(scale.share([value])[0], nan=0.5)), half), 1 - half)
        return scale.value(middle - half), scale.value(middle + half)

    def reading(self, figure: Figure) -> str:
        """The values at the cursor, as in "year 1885: hare 134.9, lynx 27.19"."""
        point = self.point(figure)
        if point is None:
            return ""
        x, y = point
        label = (figure.x.ticks or {}).get(x) or number(x, 5, date=True)
        place = f"{figure.x.label} {label}".strip()
        if is_plane(figure):
            return f"{place}, {figure.y.label} {(figure.y.ticks or {}).get(y) or number(y, 5)}"
        heights = {
            f"{layer.label} {number(height)}".strip(): None
            for layer in _readable(figure)
            if np.isfinite(height := _height(layer, x))
        }
        return f"{place}: {', '.join(heights)}"


def dotted(figure: Figure) -> Figure:
    """With each marker as one dot, which is placed finely and hides nothing. For the screen."""

    def apart(values: Numbers) -> Floats:
        return np.column_stack([values, np.full(len(values), np.nan)]).ravel()

    layers = [
        replace(each, kind="line", x=apart(each.x), y=apart(each.y), label="")
        if each.kind == "points"
        else each
        for each in figure.layers
    ]
    return replace(figure, layers=layers)


def is_plane(figure: Figure) -> bool:
    """Whether it is something other than heights along one axis, such as a phase loop."""
    kinds = {layer.kind for layer in figure.layers}
    return bool(kinds & {"path", "arrows"}) or figure.y.ticks is not None


def stops(figure: Figure) -> Floats:
    """Where the cursor can stand, as a row of x and a row of y: at the counts, if there are any."""
    layers = _readable(figure)
    if not layers:
        return np.empty((2, 0))
    counts = [layer for layer in layers if (layer.kind, layer.label) == ("path", "data")]
    counts = counts or [layer for layer in layers if layer.kind == "points" and len(layer.x) > 3]
    found = np.hstack([np.array([layer.x, layer.y], dtype=float) for layer in counts or layers])
    if counts and not is_plane(figure):
        # A line may run on past the counts.
        rest = np.hstack([np.array([layer.x, layer.y], dtype=float) for layer in layers])
        later = rest[:, rest[0] > np.nanmax(found[0], initial=-np.inf)]
        found = np.hstack([found, later[:, :: max(1, later.shape[1] // _STOPS)]])
    found = found[:, np.isfinite(found).all(axis=0)]
    return found if is_plane(figure) else found[:, np.unique(found[0], return_index=True)[1]]


def _readable(figure: Figure) -> list[Layer]:
    layers = [layer for layer in figure.layers if layer.kind in _READ and len(layer.x)]
    return sorted(layers, key=lambda layer: _READ.index(layer.kind))


def _height(layer: Layer, x: float) -> float:
    xs, ys = np.array([layer.x, layer.y], dtype=float)
    if layer.kind == "line":
        order = np.argsort(xs)
        return float(np.interp(x, xs[order], ys[order], left=np.nan, right=np.nan))
    exact = ys[xs == x] if layer.kind in ("points", "bars") else ys[:0]
    return float(exact[0]) if exact.size else np.nan


def _flipped(axis: Axis) -> Axis:
    return axis if axis.ticks else replace(axis, log=not axis.log, limits=None)
