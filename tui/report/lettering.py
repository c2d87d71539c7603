"""Setting a printed figure's text by measure, so that none is cut off or lies on other text."""

import math
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import matplotlib.figure
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.text import Annotation, Text
from matplotlib.transforms import Bbox, BboxBase

from trapline.tui.report.text import plain

_SPARE = 0.97
"""Each kind of file sets letters to a slightly different width."""
_LEAST_SHARE = 0.22
"""Of the page, what must be left to the data."""
_CORNERS = ((1, 1), (1, -1), (-1, 1), (-1, -1))


@dataclass(frozen=True)
class Lettering:
    """A panel's text, as yet unbroken."""

    axes: Axes
    title: str
    legend: list[tuple[str, Any]]
    size: float
    """Of ordinary letters, in points."""

    def set_heading(self) -> None:
        """The legend goes above the axes, where it hides no data, and the title above that."""
        axes, width = self.axes, self.axes.bbox.width
        legend = self._legend(width)
        height = legend.get_window_extent().height * 72 / axes.figure.dpi if legend else 0
        style: dict[str, Any] = {"fontsize": self.size * 10 / 9, "fontweight": "bold"}
        title = axes.set_title("", loc="left", pad=0.7 * self.size + height, y=1, **style)
        wrap(title, self.title, width)

    def _legend(self, width: float) -> Artist | None:
        """With as many columns as fit, and then with its labels broken."""
        if not self.legend:
            return None
        labels, handles = zip(*self.legend, strict=True)
        place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0}
        style: dict[str, Any] = {"frameon": False, "fontsize": self.size * 8 / 9, "borderpad": 0.2}
        counts = {math.ceil(len(labels) / rows) for rows in range(1, len(labels) + 1)}
        for columns in sorted((count for count in counts if count <= 8), reverse=True):
            legend = self.axes.legend(
                handles, labels, ncols=columns, columnspacing=1.2, **place, **style
            )
            if (over := legend.get_window_extent().width - _SPARE * width) <= 0:
                return legend
        room = max(text.get_window_extent().width for text in legend.get_texts()) - over
        for text, label in zip(legend.get_texts(), labels, strict=True):
            wrap(text, label, room)
        return legend


def letter_size() -> float:
    return float(matplotlib.rcParams["font.size"])


def literal(text: str) -> str:
    """matplotlib would read what lies between two dollar signs as mathematics."""
    return plain(text).replace("$", r"\$")


def size_ticks(axis: Axis) -> None:
    size = letter_size()
    axis.set_tick_params(labelsize=size, pad=0.4 * size, length=0.4 * size, width=size / 12)


def wrap(text: Text, words: str, room: float, *, upright: bool = False) -> None:
    """Set `words` in lines no longer than `room` pixels. No word is broken."""
    text.set_text(words)
    for letters in range(len(words), max(map(len, words.split()), default=1) - 1, -1):
        lines = textwrap.fill(words, letters, break_long_words=False, break_on_hyphens=False)
        if lines != text.get_text() or letters == len(words):
            text.set_text(lines)
            box = text.get_window_extent()
            if (box.height if upright else box.width) <= _SPARE * room:
                return


def wrap_labels(whole: matplotlib.figure.Figure) -> None:
    """Fit the label of each axis, a colour bar's too, to the length that it now has."""
    for axes in whole.axes:
        for axis, room in ((axes.xaxis, axes.bbox.width), (axes.yaxis, axes.bbox.height)):
            words = axis.get_label_text().replace("\n", " ")
            wrap(axis.label, words, room, upright=axis is axes.yaxis)


def part_notes(axes: Axes) -> None:
    """Move each note, such as a year on a loop, to a corner of its point that is free."""
    taken: list[Bbox] = []
    for note in axes.texts:
        if not (isinstance(note, Annotation) and note.get_text()):
            continue
        across, up = map(abs, note.xyann)
        for right, above in (*_CORNERS, _CORNERS[0]):
            note.xyann = (right * across, above * up)
            note.set(ha="left" if right > 0 else "right", va="baseline" if above > 0 else "top")
            box = note.get_window_extent()
            if _within(box, axes.bbox) and not box.count_overlaps(taken):
                break
        taken.append(box)


def is_clear(whole: matplotlib.figure.Figure) -> bool:
    """Whether, as last laid out, all text is on the page and apart, and the data have room."""
    boxes = [each.get_window_extent() for each in whole.texts]
    boxes += [box for axes in whole.axes for box in _boxes(axes)]
    area = sum(axes.bbox.width * axes.bbox.height for axes in whole.axes)
    return (
        area >= _LEAST_SHARE * whole.bbox.width * whole.bbox.height
        and all(_within(box, whole.bbox) for box in boxes)
        and not any(one.fully_overlaps(other) for one, other in combinations(boxes, 2))
    )


def _within(box: Bbox, frame: BboxBase) -> bool:
    return frame.contains(box.x0, box.y0) and frame.contains(box.x1, box.y1)


def _boxes(axes: Axes) -> Iterator[Bbox]:
    titles = (each for each in axes.get_children() if type(each) is Text)
    texts = [*titles, axes.xaxis.label, axes.yaxis.label, *_ticks(axes.xaxis), *_ticks(axes.yaxis)]
    yield from (each.get_window_extent() for each in texts if each.get_text())
    if legend := axes.get_legend():
        yield legend.get_window_extent()


def _ticks(axis: Axis) -> list[Text]:
    low, high = sorted(axis.get_view_interval())
    ticks = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=False)
    return [label for at, label in ticks if low <= at <= high]
