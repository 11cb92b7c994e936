"""A table's dates: the order of day and month, each series' frequency, and whether its periods fit."""

from datetime import date

import numpy as np

from daycast.errors import InvalidInputError
from daycast.sources.files.spelling import Cell, ParsedPeriod, parse_period_cell, quoted, text_of
from daycast.sources.files.table import Table
from daycast_engine import calendar
from daycast_engine.arrays import Ints
from daycast_engine.calendar import Frequency, PeriodError

_COARSE: dict[Frequency, int] = {"annual": 12, "quarterly": 3, "monthly": 1}
_KINDS = list(calendar.PER_YEAR)
_FREQUENCIES: dict[str, Frequency] = {name: own for own in calendar.PER_YEAR for name in (own, own[0])}


def stated_frequency(cell: Cell) -> Frequency | None:
    """The frequency that `monthly`, `M` or `Weekly, Ending Saturday` names."""
    return _FREQUENCIES.get(text_of(cell).lower().partition(",")[0])


def month_end(year: int, month: int) -> int:
    """The last day of a month."""
    return calendar.period_of("monthly", calendar.to_day(date(year, month, 1)))


def _misfits(frequency: Frequency, days: Ints, kinds: Ints, among_months: bool) -> Ints:
    """The positions of the distinct spellings that name no period of `frequency`.

    A date names a month, quarter or year if it is its first or last day. Three or more dates may also all
    be first or last business days, or keep one place in their periods. `among_months` allows a quarter's
    last month.
    """
    fits = kinds == _KINDS.index(frequency)
    dated = kinds == _KINDS.index("daily")
    if frequency == "weekly":
        weekdays = calendar.weekday(days)
        fits = (fits | dated) & (weekdays == np.bincount(weekdays).argmax())
    elif frequency != "daily":
        ends = calendar.period_of(frequency, days)
        fits |= dated & ((days == ends) | (days == calendar.first_day(frequency, days)))
        months = kinds == _KINDS.index("monthly")
        place = calendar.ordinal("monthly", ends) - calendar.ordinal("monthly", days)
        day_of_month = np.where(months, 0, days - calendar.first_day("monthly", days))
        if among_months and frequency == "quarterly":
            fits |= (dated | months) & (place == 0) & (day_of_month == 0)
        if len(np.unique(ends)) == len(days) >= 3 and (dated | months).all():
            steady = not np.ptp(place) and not np.ptp(day_of_month)
            at_edge = (ends - days <= 3).all() or (days - calendar.first_day(frequency, days) <= 3).all()
            fits |= bool(at_edge or (steady and (frequency != "annual" or place[0] == 0)))
    return np.flatnonzero(~fits)


def _inferred_frequency(days: Ints, kinds: Ints, among_months: bool) -> Frequency | None:
    spelt = _KINDS[np.bincount(kinds).argmax()]
    distinct = np.unique(days)
    if spelt not in ("daily", "monthly") or len(distinct) == 1:
        return None if spelt == "daily" else spelt
    gaps, steps = np.diff(distinct), np.diff(calendar.ordinal("monthly", distinct))
    for frequency, months in _COARSE.items():
        spaced = steps.all() and not (steps % months).any() and gaps.min() > 20
        # One stray date among many is a slip to report, not a sign of daily data.
        if spaced and len(_misfits(frequency, days, kinds, among_months)) <= len(days) // 10:
            return frequency
    if spelt == "daily" and len(gaps) >= 10 and 28 <= np.median(gaps) <= 31:
        return "monthly"
    return "weekly" if spelt == "daily" and (gaps % 7 == 0).mean() >= 0.8 else spelt


def _is_run(days: list[int | None]) -> bool:
    """Whether dates are an unbroken run of months or quarters that reaches into a second year."""
    distinct = np.unique(np.array(days, dtype=np.int64))
    steps = np.diff(calendar.ordinal("monthly", distinct))
    return bool(len(steps) > 1 and steps.all() and not np.ptp(steps) and steps.sum() >= 12 > steps[0])


class DateReader:
    """Reads a table's date cells in two passes, because what 01/02/2020 means depends on the other dates.

    1. While the rows are read, `index` gives each distinct cell text (a *spelling*) a number, which the row keeps.
    2. `resolve_days` then decides the order of day and month, and fills `days` with the day of each spelling.

    After that, `periods_of` and `release_days` turn the rows' numbers into periods and days.
    """

    def __init__(self, table: Table) -> None:
        self._table = table
        self._index: dict[Cell, int] = {}
        self._parsed: list[ParsedPeriod] = []
        self._seen: list[tuple[int, int, Cell]] = []
        self.days: Ints = np.empty(0, np.int64)
        self._kinds: Ints = self.days

    def accepts(self, cell: Cell) -> bool:
        """Whether a cell names a period."""
        if cell not in self._index:
            try:
                self._parsed.append(parse_period_cell(cell, self._table.context.options.today.year))
            except PeriodError:
                return False
            self._index[cell] = len(self._seen)
            self._seen.append((0, 0, cell))
        return True

    def index(self, cell: Cell, row: int, column: int) -> int:
        """The index of a cell's spelling."""
        if (at := self._index.get(cell)) is None:
            if not self.accepts(cell):
                raise self._table.error(row, column, f"{quoted(cell)} is no date: write it as 2019-12-31")
            at = self._index[cell]
        if not self._seen[at][0]:
            self._seen[at] = (row, column, cell)
        return at

    def error(self, at: int, message: str) -> InvalidInputError:
        """An error at the first cell with a spelling; `message` goes on from the quoted cell."""
        row, column, cell = self._seen[at]
        return self._table.error(row, column, f"{quoted(cell)} {message}")

    def resolve_days(self, series: list[str], day_first: bool | None = None) -> None:
        """Fill `days`. `day_first` is the format's own convention, if it has one."""
        context, option = self._table.context, self._table.context.options.spell_option
        marked = {at: spelt for at, spelt in enumerate(self._parsed) if spelt.mark}
        if marked:
            day_first = (
                context.options.day_first
                if context.options.day_first is not None
                else self._is_day_first(marked, series, day_first)
            )
            context.note(f"dates are read {'day' if day_first else 'month'} first")
        if any(spelt.short_year for spelt in self._parsed):
            context.note(f"two-digit years are read as the hundred years to {context.options.today.year + 1}")
        days = [spelt.day if day_first or not spelt.mark else spelt.swapped for spelt in self._parsed]
        if None in days:
            order = f"{'day' if day_first else 'month'} first ({option('day_first', bool(day_first))})"
            raise self.error(days.index(None), f"is no date when read {order}")
        self.days = np.array(days, dtype=np.int64)
        self._kinds = np.array([_KINDS.index(spelt.frequency) for spelt in self._parsed], dtype=np.int64)

    def _is_day_first(self, marked: dict[int, ParsedPeriod], series: list[str], usual: bool | None) -> bool:
        for spelt in marked.values():
            if spelt.day is None or spelt.swapped is None:
                return spelt.swapped is None
        if usual is not None:
            return usual
        doubtful = [at for at, spelt in marked.items() if spelt.day != spelt.swapped and spelt.mark != "."]
        if not doubtful:
            return True
        readings = [spelt.day for spelt in marked.values()], [spelt.swapped for spelt in marked.values()]
        options = self._table.context.options
        stated = {options.known[s].frequency if s in options.known else options.frequency for s in series}
        if stated <= set(_COARSE):
            fits = [
                not len(_misfits("monthly", np.array(days), np.zeros(len(days), np.int64), False)) for days in readings
            ]
        else:
            fits = [_is_run(days) for days in readings]
        if fits[0] != fits[1]:
            return fits[0]
        option = options.spell_option
        raise self.error(
            doubtful[0],
            "may have the day or the month first, and no other date tells which: "
            f"give {option('day_first', True)} or {option('day_first', False)}",
        )

    def release_days(self, indexes: Ints) -> Ints:
        """The days of spellings that must be whole dates."""
        if len(vague := indexes[self._kinds[indexes] != _KINDS.index("daily")]):
            raise self.error(vague[0], "is no day: write it as 2019-12-31")
        return self.days[indexes]

    def periods_of(
        self, series: str, indexes: Ints, rows: Ints, stated: Frequency | None = None, *, shared: bool = False
    ) -> tuple[Frequency, Ints]:
        """A series' frequency, and the last day of each of its rows' periods.

        `indexes` are the rows' spellings and `rows` their numbers in the sheet. The frequency is the declared one,
        or else the one `stated` in the file, or else the option's, or else what the dates suggest. `shared` says
        that other series use the same rows, so that a quarterly value may stand in its quarter's last month.
        """
        table, options = self._table, self._table.context.options
        option = options.spell_option
        distinct, first = np.unique(indexes, return_index=True)
        keep = np.sort(np.unique(self.days[distinct] * 8 + self._kinds[distinct], return_index=True)[1])
        distinct, first = distinct[keep], first[keep]
        days, kinds = self.days[distinct], self._kinds[distinct]
        declared = options.known[series].frequency if series in options.known else None
        if declared and stated and declared != stated:
            raise InvalidInputError(f"{series} is {stated} in the file, but was declared {declared}")
        frequency = declared or stated or options.frequency
        if frequency is None:
            frequency = _inferred_frequency(days, kinds, shared)
            if frequency is None and shared:
                frequency = _inferred_frequency(self.days, self._kinds, shared)
            if frequency is None:
                raise self.error(distinct[0], f"is the only date of {series}: give its {option('frequency')}")
            table.context.note(f"{series} is taken to be {frequency}; {option('frequency')} overrides that")
        if len(misfits := _misfits(frequency, days, kinds, shared)):
            at = misfits[first[misfits].argmin()]
            cell = self._seen[distinct[at]][2]
            hint = "" if declared else f" (see {option('frequency')})"
            raise table.error(
                rows[first[at]],
                table.period,
                f"period {quoted(cell)} does not fit the {frequency} frequency of {series}{hint}",
            )
        return frequency, calendar.period_of(frequency, self.days[indexes])
