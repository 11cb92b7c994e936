"""FRED and ALFRED as a source: the whole vintage history at first, then what is new."""

import json
import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from functools import cache
from typing import TypeAlias

import numpy as np

from daycast.errors import DaycastError, InvalidInputError, UnavailableError
from daycast.records import Release
from daycast.sources.files import DeclaredSeries, Description
from daycast.sources.files.weeks import closing_days
from daycast.sources.remote.ahead import first_day, periods_ahead, when_begun
from daycast.sources.remote.config import FredConfig
from daycast.sources.remote.fred_api import (
    EARLIEST,
    LATEST,
    FredApi,
    FredObservation,
    NoVintagesError,
    TooManyVintagesError,
)
from daycast.sources.remote.http import WebClient
from daycast.sources.remote.snapshots import digest
from daycast.sources.remote.source import Cursor, FeedUpdate, PausedError
from daycast_engine import calendar
from daycast_engine.arrays import Ints
from daycast_engine.calendar import Frequency

_Values: TypeAlias = dict[date, float | None]
_log = logging.getLogger(__name__)

_DAY = timedelta(1)
_VINTAGES_PER_REQUEST = 1000
_REVISABLE = timedelta(30)
_FREQUENCIES: dict[str, Frequency] = {name[0].upper(): name for name in calendar.PER_YEAR}


def _next_weekday(day: date) -> date:
    return day + timedelta({4: 3, 5: 2}.get(day.weekday(), 1))


def _day_numbers(days: Iterable[date]) -> Ints:
    return np.fromiter(map(calendar.to_day, days), np.int64)


def _settle_closing_day(frequency: Frequency, days: Iterable[date], state: dict[str, str]) -> None:
    """Fix the weekday on which a weekly series' weeks close, when it is first read."""
    if frequency == "weekly" and "closes" not in state and len(weeks := closing_days(_day_numbers(days))):
        state["closes"] = str(calendar.weekday(weeks[0]))


def _periods(frequency: Frequency, values: Mapping[date, float | None], state: Mapping[str, str]) -> _Values:
    """Values by period. A date that a holiday has moved belongs to the week with the nearest closing day."""
    days = _day_numbers(values)
    ends = closing_days(days, int(state["closes"])) if "closes" in state else calendar.period_of(frequency, days)
    found: _Values = {}
    for period, value in zip(map(calendar.to_date, ends.tolist()), values.values(), strict=True):
        if found.get(period) is None:
            found[period] = value
        elif value not in (None, found[period]):
            raise InvalidInputError(f"{state['key']} has two values for the {frequency} period that ends on {period}")
    return found


def _changes(rows: list[FredObservation], start: date, end: date) -> dict[date, _Values]:
    """What changed on each day after `start` up to `end`; under `start`, the vintage of that day.

    FRED clips real-time dates to the window, so neither edge is evidence of a change.
    """
    changes: dict[date, _Values] = defaultdict(dict)
    for row in rows:
        changes[max(row.start, start)][row.period] = row.value
        if row.end < end:
            changes[row.end + _DAY].setdefault(row.period, None)
    return changes


def _still_waiting(vintage: Release, state: Mapping[str, str]) -> list[Release]:
    """The part of a vintage read before that came ahead of its periods, and has not been let through since."""
    begun = date.fromisoformat(state.get("begun", EARLIEST.isoformat()))
    periods = [period for period in periods_ahead(vintage) if first_day(vintage.frequency, period) > begun]
    values = {period: vintage.values[period] for period in periods}
    return [replace(vintage, values=values, complete=False)] if values else []


class FredSource:
    """A cursor holds the FRED `key`, the last day read (`through`), and a `digest` of that day's vintage.

    It also holds the weekday on which a weekly series `closes`, and the last day on which a value that was
    published early was let through (`begun`).
    """

    def __init__(self, config: FredConfig, web: WebClient, known: Mapping[str, DeclaredSeries]) -> None:
        self._config, self._web, self._known = config, web, known
        self._api = FredApi(web)
        self._release_days = cache(self._api.release_days)

    def feeds(self) -> list[str]:
        return list(self._config.series)

    def close(self) -> None:
        self._web.close()

    def fetch(self, feed: str, cursor: Cursor, today: date) -> FeedUpdate:
        key = self._config.series[feed]
        legs = [leg.strip() for leg in key.split("-")]
        state = dict(cursor) if cursor.get("key") == key else {"key": key}
        descriptions = () if "frequency" in state else (self._describe(feed, legs),)
        frequency = descriptions[0].frequency if descriptions else _FREQUENCIES[state["frequency"]]
        state["frequency"] = frequency[0].upper()
        if len(legs) == 2:
            releases = self._difference(feed, legs, state, today)
        else:
            try:
                releases = self._vintages(feed, frequency, state, today)
            except NoVintagesError as error:
                if "through" in state:
                    raise UnavailableError(f"the vintages of {key} are gone. {error}") from None
                releases = self._snapshot(feed, frequency, state, today)
        coming = self._coming(legs[0], state, today)
        return FeedUpdate(tuple(releases), state, coming, descriptions)

    def _describe(self, feed: str, legs: list[str]) -> Description:
        declared = self._known[feed].frequency if feed in self._known else None
        for leg in legs:
            about = self._api.about(leg)
            code = about.get("frequency_short") or about.get("frequency", "")[:1]
            frequency = _FREQUENCIES.get(code) if code else declared
            if frequency is None:
                raise InvalidInputError(f"{leg} has the frequency {code!r} at FRED, which Daycast does not take")
            if declared not in (None, frequency):
                raise InvalidInputError(f"{leg} is {frequency} at FRED, but {feed} was declared {declared}")
            if len(legs) == 2 and frequency != "daily":
                raise InvalidInputError(f"{leg} is {frequency}: a difference takes two daily series")
        assert frequency is not None
        title = about.get("title") if len(legs) == 1 else " less ".join(legs)
        return Description(feed, frequency, title, about.get("units"))

    def _windows(self, key: str, edges: list[date]) -> Iterator[tuple[date, date, list[FredObservation]]]:
        """Rows for windows that share their edges, each with few enough vintages for FRED."""
        if len(edges) <= _VINTAGES_PER_REQUEST:
            try:
                yield edges[0], edges[-1], self._api.history(key, edges[0], edges[-1])
                return
            except TooManyVintagesError:
                if len(edges) <= 2:
                    raise
        middle = len(edges) // 2
        yield from self._windows(key, edges[: middle + 1])
        yield from self._windows(key, edges[middle:])

    def _vintages(self, feed: str, frequency: Frequency, state: dict[str, str], today: date) -> list[Release]:
        """The releases after the cursor's day, and that day's vintage again if it has since been amended."""
        vintages = self._api.vintages(state["key"])
        if not vintages:
            raise NoVintagesError("FRED lists none")
        through = date.fromisoformat(state.get("through", EARLIEST.isoformat()))
        edges = [through, *(day for day in vintages[:-1] if day > through), LATEST]
        releases: list[Release] = []
        vintage: _Values = {}
        waiting: list[Release] = []
        windows = list(self._windows(state["key"], edges))
        _settle_closing_day(frequency, (row.period for *_, rows in windows for row in rows), state)
        for start, end, rows in windows:
            # A value dated from the beginning of time was first seen in the first vintage.
            rows = [row._replace(start=vintages[0]) if row.start == EARLIEST else row for row in rows]
            changes = _changes(rows, start, end)
            opening = {period: value for period, value in changes.pop(start, {}).items() if value is not None}
            if start == through and "digest" in state and not opening:
                raise UnavailableError(f"FRED sent no values of {state['key']} as of {start}")
            if start == through:
                vintage = dict(opening)
                known = Release(feed, frequency, start, _periods(frequency, opening, state), complete=True)
                if opening and digest(opening) != state.get("digest"):
                    releases.append(known)
                else:
                    waiting = _still_waiting(known, state)
            for day in sorted(day for day in changes if day <= today):
                changed = {period: value for period, value in changes[day].items() if vintage.get(period) != value}
                if changed:
                    vintage.update(changed)
                    releases.append(Release(feed, frequency, day, _periods(frequency, changed, state)))
        # The cursor rests on a day with values, since an empty vintage cannot be told from a faulty reply.
        if releases and any(value is not None for value in vintage.values()):
            state.update(through=releases[-1].released_on.isoformat(), digest=digest(vintage))
        begun = when_begun([*waiting, *releases], today)
        if begun and (last := begun[-1].released_on.isoformat()) > state.get("through", ""):
            state["begun"] = max(last, state.get("begun", ""))
        return begun

    def _snapshot(self, feed: str, frequency: Frequency, state: dict[str, str], today: date) -> list[Release]:
        if not (current := self._api.current(state["key"])):
            raise UnavailableError(f"FRED sent no values of {state['key']}")
        _settle_closing_day(frequency, current, state)
        values = _periods(frequency, current, state)
        begun = when_begun([Release(feed, frequency, today, values, complete=True, undated=True)], today)
        before, state["seen"] = state.get("seen"), digest(begun[0].values if begun else {})
        return [] if before == state["seen"] else begun

    def _difference(self, feed: str, legs: list[str], state: dict[str, str], today: date) -> list[Release]:
        """New days, assumed out on the next weekday; changes to the last 30 days, on the day they are seen."""
        sent = {date.fromisoformat(day): value for day, value in json.loads(state.get("recent", "{}")).items()}
        last = max(sent, default=EARLIEST)
        first, second = (self._api.current(leg, max(last - _REVISABLE, EARLIEST)) for leg in legs)
        values = {
            day: float(Decimal(repr(first[day])) - Decimal(repr(second[day])))
            for day in sorted(first.keys() & second.keys())
            if _next_weekday(day) <= today
        }
        if sent and not values:
            raise UnavailableError(f"FRED sent no values of {' or '.join(legs)}")
        new: dict[date, _Values] = defaultdict(dict)
        for day in (day for day in values if day > last):
            new[_next_weekday(day)][day] = values[day]
        releases = [Release(feed, "daily", day, own, "assumed", undated=True) for day, own in new.items()]
        old = sorted(day for day in {*sent, *values} if last - _REVISABLE <= day <= last)
        if revised := {day: values.get(day) for day in old if values.get(day) != sent.get(day)}:
            releases.append(Release(feed, "daily", today, revised, undated=True))
        since = max(values, default=last) - _REVISABLE
        state["recent"] = json.dumps({day.isoformat(): value for day, value in values.items() if day >= since})
        return releases

    def _coming(self, key: str, state: dict[str, str], today: date) -> tuple[date, ...]:
        """Announced release days, asked for once a day. Without them a series is only polled less keenly."""
        if state.get("asked") != today.isoformat():
            try:
                if "publications" not in state:
                    state["publications"] = " ".join(self._api.release_ids(key))
                # FRED refuses a start after its own date, which may be a day behind ours.
                days = {
                    day for one in state["publications"].split() for day in self._release_days(one, today - 2 * _DAY)
                }
                ahead = sorted(day for day in days if day >= today)[:30]
                state.update(asked=today.isoformat(), coming=" ".join(map(date.isoformat, ahead)))
            except PausedError:
                raise
            except DaycastError as error:
                _log.warning("The coming release days of %s are unknown: %s", key, error)
        return tuple(day for day in map(date.fromisoformat, state.get("coming", "").split()) if day >= today)
