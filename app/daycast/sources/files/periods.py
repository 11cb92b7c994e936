"""A table's dates: the order of day and month, each series' frequency, and whether its periods fit."""

import re
from datetime import date

import numpy as np

from daycast.errors import InvalidInputError
from daycast.sources.files.headings import WEEK, says
from daycast.sources.files.numeric_periods import decimal_years, numbered_quarters
from daycast.sources.files.spelling import Cell, ParsedPeriod, parse_period_cell, quoted, text_of
from daycast.sources.files.table import Table
from daycast.sources.files.weeks import closing_days
from daycast_engine import calendar
from daycast_engine.arrays import Ints
from daycast_engine.calendar import Frequency, PeriodError

_COARSE: dict[Frequency, int] = {"annual": 12, "quarterly": 3, "monthly": 1}
_KINDS = list(calendar.PER_YEAR)
_FREQUENCIES: dict[str, Frequency] = {name: own for own in calendar.PER_YEAR for name in (own, own[0])}
_FREQUENCIES |= {"month": "monthly", "quarter": "quarterly", "year": "annual", "yearly": "annual"}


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
    last month. A week may be dated a few days off its usual weekday, if no other date falls in it.
    """
    fits = kinds == _KINDS.index(frequency)
    dated = kinds == _KINDS.index("daily")
    if frequency == "weekly":
        weeks = closing_days(days)
        _, week, sharers = np.unique(weeks, return_inverse=True, return_counts=True)
        fits = (fits | dated) & ((weeks == days) | (sharers[week] == 1))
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
    weekly = (gaps % 7 == 0).mean() >= 0.8 or (len(gaps) >= 3 and gaps.min() >= 4 and gaps.max() <= 10)
    return "weekly" if spelt == "daily" and weekly else spelt


def _is_mixture(days: Ints, kinds: Ints) -> bool:
    """Whether years, quarters or months stand together by design: each kind recurs, or overlaps another."""
    for kind in np.unique(kinds):
        own, others = np.unique(days[kinds == kind]), days[kinds != kind]
        overlaps = any(
            calendar.period_of(coarser, int(own[0])) in calendar.period_of(coarser, days[kinds == other])
            for other in np.unique(kinds[kinds != kind])
            for coarser in [_KINDS[max(kind, other)]]
        )
        if len(own) < 2 and not (overlaps and len(np.unique(others)) > 1):
            return False
    return True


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
        self._table, self.context = table, table.context
        self._in_weeks = says(table.header[table.period], WEEK) or table.context.options.frequency == "weekly"
        self.day_first: bool | None = None
        self._index: dict[Cell, int] = {}
        self._parsed: list[ParsedPeriod] = []
        self._seen: list[tuple[int, int, Cell]] = []
        self.days: Ints = np.empty(0, np.int64)
        self._kinds: Ints = self.days

    def accepts(self, cell: Cell) -> bool:
        """Whether a cell names a period."""
        if cell not in self._index:
            week = self._in_weeks and re.fullmatch(r"([0-9]{4})[-/]?([0-9]{2})", text_of(cell))
            try:
                spelling = f"{week[1]}W{week[2]}" if week else cell
                self._parsed.append(parse_period_cell(spelling, self.context.options.today.year))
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

    def _resolve_numbers(self) -> None:
        """Read 2020.25 and 20201 in the light of the other spellings in their column."""
        options, column = self.context.options, self._table.period
        vague = [at for at, spelt in enumerate(self._parsed) if spelt.day is None and not spelt.mark]
        column = self._seen[vague[0]][1] if vague else column
        own = [at for at, (row, place, _) in enumerate(self._seen) if row and place == column]
        texts = [text_of(self._seen[at][2]) for at in own]
        meant = decimal_years(texts) if vague else None if options.frequency == "daily" else numbered_quarters(texts)
        for at, text in zip(own, meant or [], strict=False):
            self._parsed[at] = parse_period_cell(text, options.today.year)
        if meant:
            self.context.note(f"periods are written as numbers: {texts[-1]} is read as {meant[-1]}")
        for at in vague:
            if self._parsed[at].day is None:
                raise self.error(at, "could be several periods, or none: write it as 2019Q4 or 2019-12")

    def resolve_days(self, series: list[str] | None, day_first: bool | None = None) -> None:
        """Fill `days`, for the periods of `series` or, with None, for vintages.

        `day_first` is the format's own convention, if it has one.
        """
        self._resolve_numbers()
        context, option = self._table.context, self._table.context.options.spell_option
        marked = {at: spelt for at, spelt in enumerate(self._parsed) if spelt.mark}
        if marked:
            day_first = (
                context.options.day_first
                if context.options.day_first is not None
                else self._is_day_first(marked, series, day_first)
            )
            self.day_first = day_first
            context.note(f"dates are read {'day' if day_first else 'month'} first")
        if any(spelt.short_year for spelt in self._parsed):
            context.note(f"two-digit years are read as the hundred years to {context.options.today.year + 1}")
        days = [spelt.day if day_first or not spelt.mark else spelt.swapped for spelt in self._parsed]
        if None in days:
            order = f"{'day' if day_first else 'month'} first ({option('day_first', bool(day_first))})"
            raise self.error(days.index(None), f"is no date when read {order}")
        self.days = np.array(days, dtype=np.int64)
        self._kinds = np.array([_KINDS.index(spelt.frequency) for spelt in self._parsed], dtype=np.int64)

    def _is_day_first(self, marked: dict[int, ParsedPeriod], series: list[str] | None, usual: bool | None) -> bool:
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
        stated = {options.known[s].frequency if s in options.known else options.frequency for s in series or []}
        if series is not None and stated <= set(_COARSE):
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

    def spelt_frequency(self, at: int) -> Frequency:
        """The frequency that a spelling shows, which is `daily` for any date."""
        return _KINDS[self._kinds[at]]

    def of_one_frequency(self, series: str, indexes: Ints, stated: Frequency | None = None) -> Ints:
        """The positions in `indexes` to keep, where a series is given by year, quarter and month together.

        They are those of the declared, stated or chosen frequency, or else of the finest.
        """
        options, kinds = self.context.options, self._kinds[indexes]
        fixed = options.known[series].frequency if series in options.known else stated
        wanted, present = fixed or options.frequency, [_KINDS[kind] for kind in np.unique(kinds)]
        if not present or not set(present) <= set(_COARSE):
            return np.arange(len(indexes))
        if wanted and wanted not in present:
            if fixed or wanted not in _COARSE or _KINDS.index(wanted) not in self._kinds:
                return np.arange(len(indexes))
        elif len(present) == 1 or not _is_mixture(self.days[indexes], kinds):
            return np.arange(len(indexes))
        wanted = wanted or present[0]
        others = " and ".join(frequency for frequency in present if frequency != wanted)
        hint = "" if fixed else f"; {options.spell_option('frequency')} chooses"
        self.context.note(f"{series} has periods that are {others}: they are left out, as not {wanted}{hint}")
        return np.flatnonzero(kinds == _KINDS.index(wanted))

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
            row, column, cell = self._seen[distinct[at]]
            hint = "" if declared else f" (see {option('frequency')})"
            if not (table.frame and table.frame.across):
                row, column = rows[first[at]], table.period
            raise table.error(
                row,
                column,
                f"period {quoted(cell)} does not fit the {frequency} frequency of {series}{hint}",
            )
        periods = calendar.period_of(frequency, self.days[indexes])
        if frequency == "weekly" and ((weeks := closing_days(periods)) != periods).any():
            closing = f"{calendar.to_date(weeks[0]):%A}"
            table.context.note(f"{series} is dated on several weekdays: each week closes on the nearest {closing}")
            return frequency, weeks
        return frequency, periods
