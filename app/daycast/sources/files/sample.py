"""The first rows of a sheet, from which its shape is told."""

from functools import cached_property

from daycast.sources.files.numbers import is_number
from daycast.sources.files.spelling import Cell, Row, text_of

SAMPLED_ROWS = 300


def filled(cells: list[Cell]) -> list[int]:
    """The columns of a row that hold something."""
    return [at for at, cell in enumerate(cells) if cell != "" and text_of(cell)]


def is_dash(cell: Cell) -> bool:
    """Whether a cell above the data only marks that it has nothing to say."""
    return cell in ("-", "--", "–", "—")


class Sample:
    """Rows that are not blank. They are addressed by their position here, and not by their number in the sheet."""

    def __init__(self, rows: list[Row]) -> None:
        self.rows = rows
        self.width = max((len(cells) for _, cells in rows), default=0)

    def __len__(self) -> int:
        return len(self.rows)

    def cell(self, row: int, column: int) -> Cell:
        """A cell, which is empty beyond its row's end."""
        cells = self.rows[row][1]
        return cells[column] if column < len(cells) else ""

    def filled(self, row: int) -> list[int]:
        """The columns of a row that hold something."""
        return filled(self.rows[row][1])

    def column(self, column: int, start: int = 0, stop: int | None = None) -> list[Cell]:
        """The cells of a column that hold something."""
        own = (cells[column] for _, cells in self.rows[start:stop] if column < len(cells))
        return [cell for cell in own if cell != "" and text_of(cell)]

    def heading(self, column: int, row: int) -> Cell:
        """The nearest text above a row."""
        return next((cell for cell in reversed(self.column(column, max(row - 12, 0), row)) if not is_dash(cell)), "")

    def has_number(self, row: int, besides: int) -> bool:
        """Whether a row has a number in any column but one."""
        return bool(self._numbers[row]) and self._numbers[row] != [besides]

    @cached_property
    def _numbers(self) -> list[list[int]]:
        """Each row's first two columns with numbers."""
        found: list[list[int]] = []
        for _, cells in self.rows:
            own = (at for at, cell in enumerate(cells) if cell != "" and is_number(cell))
            found.append([at for _, at in zip(range(2), own, strict=False)])
        return found
