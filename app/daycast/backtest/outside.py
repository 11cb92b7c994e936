"""Other people's nowcasts, from a CSV file."""

import csv
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple

from daycast.errors import InvalidInputError
from daycast_engine import calendar
from daycast_engine.calendar import Frequency

_BLANK = {"", ".", "na", "n/a", "nan", "#n/a"}
_TARGET = ("target", "quarter", "period")
_AS_OF = ("as_of", "as of", "as-of", "asof")


class OutsideNowcast(NamedTuple):
    """A nowcast. Without a day, it is the last one before the first release."""

    day: int | None
    mean: float
    variance: float  # NaN if not given
    further: Mapping[str, float] = {}
    """Beside a `mean`, the file's other columns of numbers, by their names in lower case. NaN where a cell has none."""


class Forecaster(NamedTuple):
    """A column of nowcasts in the model's served unit, by target period."""

    name: str
    frequency: Frequency
    said: dict[int, list[OutsideNowcast]]
    notes: Sequence[str] = ()

    def standing(self, period: int, day: int, *, eve: bool) -> OutsideNowcast | None:
        """The last nowcast of `period` on or before `day`, which is the `eve` of the first release or not."""
        known = (one for one in self.said.get(period, ()) if (eve if one.day is None else one.day <= day))
        return max(known, key=lambda one: one.day or 0, default=None)

    def on(self, period: int, day: int, *, eve: bool) -> tuple[float, float] | None:
        """The mean and variance of the `standing` nowcast."""
        one = self.standing(period, day, eve=eve)
        return None if one is None else (one.mean, one.variance)


def read_outside(path: Path) -> list[Forecaster]:
    """The file's forecasters: every column of numbers, or the one whose `mean` and perhaps `variance` it holds.

    Targets are in the column `target`, `quarter` or `period`, or else the first. `as_of` is optional.
    """
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            return outside_in(file, path.stem)
    except OSError as error:
        raise InvalidInputError(f"cannot read {path}: {error.strerror}") from None
    except (UnicodeDecodeError, csv.Error):
        raise InvalidInputError(f"{path} is no CSV file in UTF-8") from None
    except InvalidInputError as error:
        raise InvalidInputError(f"{path}: {error}") from None


def outside_in(text: Iterable[str], name: str) -> list[Forecaster]:
    """The forecasters in the lines of such a file. `name` is for one that has the columns of a backtest."""
    rows = [[cell.strip().replace("−", "-") for cell in row] for row in csv.reader(text)]
    return _forecasters(name, {number: row for number, row in enumerate(rows, 1) if any(row)})


def _forecasters(stem: str, lines: dict[int, list[str]]) -> list[Forecaster]:
    if len(lines) < 2:
        raise InvalidInputError("expected a header, as in `target,my_nowcast`, and a line for each nowcast")
    header = lines.pop(first := min(lines))
    if not any(header[1:]):
        raise InvalidInputError(
            f"line {first} must be the header, as in `target,my_nowcast`: no title stands above it, "
            "cells are separated by commas, and decimals by a point"
        )
    folded = [name.casefold() for name in header]
    if repeated := [name for name in folded if name and folded.count(name) > 1]:
        raise InvalidInputError(f"two columns have the same name, {repeated[0]!r}")
    for number, cells in lines.items():
        if len(cells) != len(header):
            raise InvalidInputError(f"line {number} has {len(cells)} cells, and the header {len(header)}")
    target = next((folded.index(name) for name in _TARGET if name in folded), 0)
    dated = next((folded.index(name) for name in _AS_OF if name in folded), None)

    numeric = [
        k
        for k, name in enumerate(header)
        if name and k not in (target, dated) and any(_is_number(cells[k]) for cells in lines.values())
    ]
    columns: dict[str, tuple[int, int | None]]
    further: dict[str, int] = {}
    if "mean" in folded:
        columns = {stem: (folded.index("mean"), folded.index("variance") if "variance" in folded else None)}
        further = {folded[k]: k for k in numeric if k not in columns[stem]}
    else:
        columns = {header[k]: (k, None) for k in numeric}
    if not columns:
        raise InvalidInputError("no column holds numbers: cells are separated by commas, and decimals by a point")

    said: dict[str, dict[int, list[OutsideNowcast]]] = {name: defaultdict(list) for name in columns}
    frequency: Frequency | None = None
    unread: dict[str, str] = {}
    for number, cells in lines.items():
        beside = dict.fromkeys(further, math.nan)
        for name, k in further.items():
            try:
                beside[name] = _number(cells[k])
            except ValueError as error:  # the mean can be scored without it
                unread.setdefault(name, f"{stem}, line {number}: {error}, so {header[k]} counts as missing there")
        try:
            spelt, period = calendar.read_period(cells[target])
            if spelt != (frequency := frequency or spelt):
                raise ValueError(f"{cells[target]!r} is not {frequency} like the targets before it")
            day = None if dated is None else _day(cells[dated])
            for name, (mean, variance) in columns.items():
                one = OutsideNowcast(
                    day, _number(cells[mean]), math.nan if variance is None else _number(cells[variance]), beside
                )
                if one.variance < 0:
                    raise ValueError("a variance cannot be negative")
                if not math.isnan(one.mean):
                    if any(other.day == day for other in said[name][period]):
                        raise ValueError(f"a second nowcast of {cells[target]} needs an `as_of` day of its own")
                    said[name][period].append(one)
        except ValueError as error:
            raise InvalidInputError(f"line {number}: {error}") from None
    assert frequency is not None
    return [Forecaster(name, frequency, dict(own), tuple(unread.values())) for name, own in said.items()]


def _is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False


def _number(text: str) -> float:
    if text.casefold() in _BLANK:
        return math.nan
    if not _is_number(text) or abs(float(text)) > 1e30:
        raise ValueError(f"{text!r} is no usable number")
    return float(text)


def _day(text: str) -> int:
    try:
        return calendar.to_day(date.fromisoformat(text))
    except ValueError:
        raise ValueError(f"{text!r} is no day: write it as 2019-12-31") from None
