"""What surrounds a plot's canvas: the legend above it, and the axes with their ticks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from string import ascii_lowercase

from rich.cells import cell_len, set_cell_size

from trapline.tui.report import heat
from trapline.tui.report.cells import CellGrid
from trapline.tui.report.content import Figure, Layer
from trapline.tui.report.display import Display
from trapline.tui.report.marks import cell_at
from trapline.tui.report.scales import Scale, scales

_LEAST_NAME, _LEAST_LABEL = 8, 20
"""The fewest columns to which a name in the legend, and the label of the y axis, are shortened."""
_OUR_WORDS = (" model", " nullcline", " unchanged", " alone", ", one run", "' = 0")


@dataclass(frozen=True)
class Canvas:
    """Where the data lie within a drawing, in cells from its upper left."""

    left: int
    top: int
    width: int
    height: int


@dataclass(frozen=True)
class _Entry:
    symbol: str
    label: str
    colour: int | None

    @property
    def width(self) -> int:
        return cell_len(self.symbol) + 1 + cell_len(self.label)


def tags(figure: Figure, display: Display) -> dict[Layer, str]:
    """A letter for each named line, when nothing else would tell the lines apart."""
    lines = [layer for layer in figure.layers if layer.kind in ("line", "path") and layer.label]
    needed = not display.colour and display.glyphs != "ascii" and len(lines) > 1
    return dict(zip(lines, ascii_lowercase, strict=False)) if needed else {}


def draw_axes(grid: CellGrid, figure: Figure, display: Display) -> tuple[Canvas, Scale, Scale]:
    """Write the legend and the axes, and give the room left for the data, with its scales."""
    x, y = scales(figure)
    if grid.width < 16 or grid.height < 4:
        return Canvas(0, 0, grid.width, grid.height), x, y
    top = _heading(grid, figure, display) if grid.height > 5 else 0
    label = display.text(figure.x.label)
    # Short of rows, the label sits on the axis, where a long one would hide the ticks.
    label_row = bool(label) and grid.height >= (13 if cell_len(label) > 10 else 16)
    height = grid.height - top - (3 if label_row else 2)
    if figure.y.limits is None:
        y = y.on_rows(height, edges=any(layer.kind == "bars" for layer in figure.layers))
    left = _y_axis(grid, y, top, height, display)
    canvas = Canvas(left, top, grid.width - left, height)
    _x_axis(grid, x, canvas, display)
    label = _cut(label, canvas.width - 4, display)
    if label_row:
        column = left + (canvas.width - cell_len(label)) // 2
        grid.write(column, grid.height - 1, label, display.style(None))
    elif label:
        grid.write(grid.width - cell_len(label) - 1, top + height, f" {label}", display.style(None))
    return canvas, x, y


def _cut(text: str, width: int, display: Display) -> str:
    if cell_len(text) <= width:
        return text
    return set_cell_size(text, max(width - 1, 0)) + ("~" if display.glyphs == "ascii" else "…")


def _heading(grid: CellGrid, figure: Figure, display: Display) -> int:
    """The y axis's label, then the legend, in as few rows as they need. Gives how many."""
    whole, most = display.text(figure.y.label), 1 + min(3, grid.height // 9)
    entries = _entries(figure, display)
    if cell_len(whole) + 3 + _length(entries) > grid.width:
        entries = _with_one_model_entry(entries)
    # Names are shortened before any is left out.
    longest = min(max(map(cell_len, [whole, *(each.label for each in entries)])), grid.width)
    for width in range(max(longest, _LEAST_NAME), _LEAST_NAME - 1, -1):
        label = display.abridged(whole, min(max(width, _LEAST_LABEL), grid.width))
        short = [replace(each, label=_abridged(each.label, width, display)) for each in entries]
        rows, room = _in_rows(short, label, grid.width, most)
        if _length(rows[-1]) <= room and max(map(_length, rows)) <= grid.width:
            break
    rows = [*(_fitting(row, grid.width) for row in rows[:-1]), _fitting(rows[-1], room)]
    grid.write(0, 0, label, display.style(None))
    for row, shown in enumerate(rows):
        column = grid.width - _length(shown)
        for entry in shown:
            grid.write(column, row, entry.symbol, display.style(entry.colour))
            grid.write(column + cell_len(entry.symbol) + 1, row, entry.label)
            column += entry.width + 2
    return len(rows) if label or entries else 0


def _with_one_model_entry(entries: list[_Entry]) -> list[_Entry]:
    """One entry for every model's line, where each has the colour of its counts' marks."""
    counts = {(f"{entry.label} model", entry.colour) for entry in entries}
    lines = [entry for entry in entries if (entry.label, entry.colour) in counts]
    if len(lines) < 2 or len({entry.symbol for entry in lines}) > 1:
        return entries
    rest = [entry for entry in entries if entry not in lines]
    return [_Entry(lines[0].symbol, "model", None), *rest]


def _in_rows(
    entries: list[_Entry], label: str, width: int, most: int
) -> tuple[list[list[_Entry]], int]:
    """The rows, of which the last takes all that are left, and the room in that one."""
    rows: list[list[_Entry]] = [[]]
    room = width - (cell_len(label) + 3 if label else 0)
    if most > 1 and room < _length(entries) <= width:
        room = 0  # The legend fits whole on a row of its own, so it begins on the next.
    for entry in entries:
        if _length([*rows[-1], entry]) > room and len(rows) < most:
            rows.append([])
            room = width
        rows[-1].append(entry)
    return rows, room


def _abridged(label: str, width: int, display: Display) -> str:
    """The user's name is shortened, and never our word after it."""
    ending = next((each for each in _OUR_WORDS if label.endswith(each)), "")
    return display.abridged(label.removesuffix(ending), width) + ending


def _length(entries: Sequence[_Entry]) -> int:
    return sum(entry.width + 2 for entry in entries) - 2


def _fitting(entries: list[_Entry], room: int) -> list[_Entry]:
    """As many entries as fit, and a count of the rest."""
    shown = entries
    for kept in reversed(range(min(len(entries), room))):
        if _length(shown) <= room:
            break
        shown = [*entries[:kept], _Entry("+", f"{len(entries) - kept} more", None)]
    return shown if _length(shown) <= room else []


def _entries(figure: Figure, display: Display) -> list[_Entry]:
    letters, entries = tags(figure, display), []
    for layer in figure.layers:
        if layer.kind == "heat":
            entries += [
                _Entry(symbol, display.text(text), None)
                for symbol, text in heat.legend(layer, display)
            ]
        elif layer.label:
            label = display.text(layer.label)
            grey = layer.kind == "band" and display.background and not display.true_colour
            symbol = _symbol(layer, display) + letters.get(layer, "")
            entries.append(_Entry(symbol, label, None if grey else layer.colour))
    if any(layer.kind == "path" for layer in figure.layers):
        entries.append(_Entry(display.symbols.start, "start", None))
    return list(dict.fromkeys(entries))


def _symbol(layer: Layer, display: Display) -> str:
    symbols = display.symbols
    special = {
        "points": display.marker(layer.colour),
        "dots": display.marker(layer.colour),
        "bars": symbols.bars[-1],
        "band": symbols.shade * 2,
        "arrows": symbols.arrows[0],
        "rules": symbols.rules[0] * 2 if len(layer.y) else symbols.rules[1],
        "labels": "a",
    }
    return special.get(
        layer.kind, 2 * (display.line_character(layer.colour) if display.glyphs == "ascii" else "─")
    )


def _placed(scale: Scale, most: int, cells: int, display: Display) -> dict[int, str]:
    ticks = scale.ticks(most)
    places = (cell_at(share, cells) for share in scale.share(list(ticks)))
    pairs = zip(places, ticks.values(), strict=True)
    return {place: display.text(label) for place, label in pairs if place is not None}


def _y_axis(grid: CellGrid, scale: Scale, top: int, height: int, display: Display) -> int:
    """Write the axis, and give the column at which the canvas begins."""
    ticks = _placed(scale, min(8, max(height * 2 // 5 + 1, 3)), height, display)
    if scale.named is not None:
        ticks = {up: _cut(label, grid.width // 3, display) for up, label in ticks.items()}
    margin = max(map(cell_len, ticks.values()), default=0)
    if margin > grid.width // 2:
        ticks, margin = {}, 0
    for up in range(height):
        label = ticks.get(up, "")
        text = label + display.symbols.y_axis[up in ticks]
        grid.write(margin - cell_len(label), top + height - 1 - up, text, display.style(None))
    return margin + 1


def _x_axis(grid: CellGrid, scale: Scale, canvas: Canvas, display: Display) -> None:
    horizontal, tick, corner = tuple(display.symbols.x_axis)
    row, grey = canvas.top + canvas.height, display.style(None)
    grid.write(canvas.left - 1, row, corner + horizontal * canvas.width, grey)
    longest = max(map(cell_len, scale.ticks(canvas.width // 8).values()), default=0)
    ticks = _placed(scale, min(12, canvas.width // max(longest + 3, 7)), canvas.width, display)
    free = 0
    for place, label in ticks.items():
        if scale.named is not None:
            label = _cut(label, max(canvas.width // len(ticks) - 1, 6), display)
        size, column = cell_len(label), canvas.left + place
        begins = min(max(column - size // 2, 0), grid.width - size)
        if begins >= free:
            grid.write(column, row, tick, grey)
            grid.write(begins, row + 1, label, grey)
            free = begins + size + 1
