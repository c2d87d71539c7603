"""A terminal's cells as an SVG that needs no particular font.

Braille, box lines and blocks are drawn as shapes. Every other character is centred on its own
cell, so that columns line up in whichever monospaced font the reader has.
"""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from itertools import groupby
from typing import NamedTuple

from rich.cells import cell_len
from rich.segment import Segment
from rich.style import Style

WIDE, HIGH, MARGIN = 12, 24, 14
FONTS = "'DejaVu Sans Mono',Menlo,Consolas,'Liberation Mono',monospace"
# Unicode numbers braille's dots down each column, with the bottom row added last.
DOTS = ((0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3))
ARMS = {"LEFT": (-1, 0), "RIGHT": (1, 0), "UP": (0, -1), "DOWN": (0, 1)}
EIGHTHS = "▁▂▃▄▅▆▇█"


class Cell(NamedTuple):
    x: int
    y: int
    character: str
    ink: str
    paper: str
    font: str


def to_svg(lines: Sequence[Iterable[Segment]], title: str, ink: str, paper: str) -> str:
    rows = [list(cells_of(line, row, ink, paper)) for row, line in enumerate(lines)]
    width = max(row[-1].x for row in rows if row) + WIDE + 2 * MARGIN
    height = len(rows) * HIGH + 2 * MARGIN
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{-MARGIN} {-MARGIN} {width} {height}" '
        f'width="{width * 2 // 3}" height="{height * 2 // 3}" role="img">',
        f"<title>{escape(title)}</title>",
        f'<rect x="{-MARGIN}" y="{-MARGIN}" width="{width}" height="{height}" rx="12" '
        f'fill="{paper}"/>',
        *(patch for row in rows for patch in patches(row, paper)),
        *shapes(cell for row in rows for cell in row),
        f'<g font-family="{FONTS}" font-size="19.5" text-anchor="middle">',
        *(text for row in rows for text in characters(row)),
        "</g></svg>\n",
    ]
    return "\n".join(parts)


def cells_of(line: Iterable[Segment], row: int, ink: str, paper: str) -> Iterator[Cell]:
    column = 0
    for text, given, _ in line:
        style = given or Style()
        fore = style.color.get_truecolor().hex if style.color else ink
        back = style.bgcolor.get_truecolor().hex if style.bgcolor else paper
        font = ' font-weight="bold"' * bool(style.bold) + ' font-style="italic"' * bool(
            style.italic
        )
        for character in text:
            colours = (back, fore) if style.reverse else (fore, back)
            yield Cell(column * WIDE, row * HIGH, character, *colours, font)
            column += cell_len(character)


def patches(row: Sequence[Cell], paper: str) -> Iterator[str]:
    for colour, run in groupby(row, lambda cell: cell.paper):
        first, *rest = run
        if colour != paper:
            yield (
                f'<rect x="{first.x}" y="{first.y}" width="{(len(rest) + 1) * WIDE}" '
                f'height="{HIGH}" fill="{colour}" shape-rendering="crispEdges"/>'
            )


def characters(row: Sequence[Cell]) -> Iterator[str]:
    written = [cell for cell in row if cell.character.strip() and not shape_of(cell)]
    for (ink, font), run in groupby(written, lambda cell: (cell.ink, cell.font)):
        cells = list(run)
        # Not every viewer reads a list of positions, so each letter is an element of its own.
        text = "".join(f'<text x="{c.x + WIDE // 2}">{escape(c.character)}</text>' for c in cells)
        yield f'<g transform="translate(0 {cells[0].y + 18})" fill="{ink}"{font}>{text}</g>'


def shapes(cells: Iterable[Cell]) -> Iterator[str]:
    """One path for each pen, so that lines join without seams."""
    paths: dict[tuple[str, str], list[str]] = defaultdict(list)
    for cell in cells:
        if shape := shape_of(cell):
            paths[cell.ink, shape[0]].append(shape[1])
    for (ink, pen), pieces in paths.items():
        yield f'<path fill="none" stroke="{ink}" {pen} d="{"".join(pieces)}"/>'


def shape_of(cell: Cell) -> tuple[str, str] | None:
    """The pen and the path of a character that is drawn and not written."""
    x, y, code = cell.x, cell.y, ord(cell.character)
    if 0x2800 <= code <= 0x28FF:
        dots = (dot for bit, dot in enumerate(DOTS) if code >> bit & 1)
        path = "".join(f"M{x + 3 + 6 * across} {y + 3 + 6 * down}h0" for across, down in dots)
        return 'stroke-width="4" stroke-linecap="round"', path
    if cell.character in EIGHTHS:
        rise = HIGH * (EIGHTHS.index(cell.character) + 1) // 8
        return f'stroke-width="{WIDE}"', f"M{x + WIDE // 2} {y + HIGH}v{-rise}"
    if cell.character == "░":
        return f'stroke-width="{WIDE}" opacity=".22"', f"M{x + WIDE // 2} {y}v{HIGH}"
    words = unicodedata.name(cell.character, "").split()
    return box_line(x + WIDE // 2, y + HIGH // 2, words) if words[:1] == ["BOX"] else None


def box_line(x: int, y: int, words: list[str]) -> tuple[str, str] | None:
    """From the character's Unicode name, such as BOX DRAWINGS LIGHT ARC DOWN AND RIGHT."""
    if "DIAGONAL" in words:
        return None
    sides = [*words, *["LEFT", "RIGHT"] * ("HORIZONTAL" in words)]
    sides += ["UP", "DOWN"] * ("VERTICAL" in words)
    ends = [
        f"{x + across * WIDE // 2} {y + down * HIGH // 2}"
        for sidebar, (across, down) in ARMS.items()
        if sidebar in sides
    ]
    pen = f'stroke-width="{3 if "HEAVY" in words else 1.5}"'
    pen += ' stroke-dasharray="3"' * ("DASH" in words)
    if "ARC" in words:
        return pen, f"M{ends[0]}Q{x} {y} {ends[1]}"
    if len(ends) == 2:
        straight = "AND" not in words
        return pen, f"M{ends[0]} {ends[1]}" if straight else f"M{ends[0]} {x} {y} {ends[1]}"
    return pen, "".join(f"M{x} {y} {end}" for end in ends)
