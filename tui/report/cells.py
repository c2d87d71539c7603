"""A rectangle of terminal cells to write on."""

from itertools import groupby
from operator import itemgetter

from rich.cells import cell_len, get_character_cell_size
from rich.segment import Segment
from rich.style import Style


class CellGrid:
    """What falls outside is dropped. A wide character takes two cells, the second left empty."""

    def __init__(self, width: int, height: int) -> None:
        self.width, self.height = width, height
        blank: tuple[str, Style | None] = (" ", None)
        self._rows = [[blank] * width for _ in range(height)]

    def write(self, column: int, row: int, text: str, style: Style | None = None) -> None:
        if not 0 <= row < self.height:
            return
        cells = self._rows[row]
        for character in text:
            size = get_character_cell_size(character)
            if size and 0 <= column <= self.width - size:
                # Half of a wide character cannot be shown, so blank the half that is left.
                if not cells[column][0]:
                    cells[column - 1] = (" ", None)
                if column + size < self.width and not cells[column + size][0]:
                    cells[column + size] = (" ", None)
                cells[column : column + size] = [(character, style), ("", style)][:size]
            elif not size and 0 < column <= self.width:
                self._accent(cells, column - 1, character)
            column += size

    def paint(self, column: int, row: int, background: Style) -> None:
        """Colour a cell behind whatever has been written there."""
        text, style = self._rows[row][column]
        self._rows[row][column] = text, background + style

    @staticmethod
    def _accent(cells: list[tuple[str, Style | None]], column: int, mark: str) -> None:
        """Keep a combining mark, but not a joiner or selector that would change the width."""
        letter, style = cells[column]
        if letter and cell_len(f"{letter}{mark} ") == cell_len(letter) + 1:
            cells[column] = (letter + mark, style)

    def lines(self) -> list[list[Segment]]:
        return [
            [
                Segment("".join(map(itemgetter(0), run)), style)
                for style, run in groupby(cells, itemgetter(1))
            ]
            for cells in self._rows
        ]
