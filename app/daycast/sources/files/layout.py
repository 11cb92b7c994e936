"""What a layout must supply: a test of whether a table has it, and a reader."""

from collections.abc import Callable
from enum import IntEnum, auto
from typing import NamedTuple

from daycast.sources.files.releases import TableContents
from daycast.sources.files.table import Table


class Evidence(IntEnum):
    """Why a layout claims a table, from the least specific reason to the most.

    The more a reason says about what the columns hold, the higher it stands. Only the order matters, so a new
    reason may go between two others.
    """

    SHAPE = auto()
    """There is a column of periods, as in every table."""
    FILE_NAME = auto()
    """The file and its sheet are named as one publisher names them."""
    PERIOD_HEADING = auto()
    """The column of periods has one publisher's own heading, such as `sasdate`."""
    HEADING_PATTERN = auto()
    """The columns of values have headings of one form, such as `GDPC1_20200130`."""
    COLUMN_ROLE = auto()
    """A heading says what its column is for, as `value` and `realtime_start` do."""
    SIGNATURE = auto()
    """All the headings that a format requires are there, such as `TIME_PERIOD` with `OBS_VALUE`."""
    FRAME = auto()
    """The cells themselves show more than a header and a column of periods: see `frame.py`."""


class Layout(NamedTuple):
    """One way of arranging values in a table.

    name: for the message when two layouts fit equally well.
    fit: the evidence that a table has this layout, or None. It is asked of every table, so it looks only at the
        header, the frame, the names and the options. It takes no rows, leaves no notes and raises nothing.
    read: the table's contents. It is called only for the layout that fits best, and raises `InvalidInputError`
        for a fault in the table; no other layout is then tried.
    """

    name: str
    fit: Callable[[Table], Evidence | None]
    read: Callable[[Table], TableContents]
