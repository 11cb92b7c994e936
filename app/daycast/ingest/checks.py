"""What makes a release unacceptable. `suspicion` judges those that are acceptable and may still be wrong."""

import math
from collections.abc import Sequence
from datetime import date, timedelta
from functools import lru_cache
from typing import TYPE_CHECKING

from daycast.errors import InvalidInputError
from daycast.ingest.periods import label, period_before
from daycast.records import Release
from daycast.store import releases
from daycast.store.catalog import ModelRow, SeriesRow
from daycast.store.database import Connection
from daycast_engine import calendar
from daycast_engine.calendar import Frequency

if TYPE_CHECKING:
    from daycast_engine.model import Model

_LARGEST = 1e100  # squares and sums of values stay finite
_LONGEST_ID = 200


def built(model: ModelRow) -> "Model":
    """The engine's model. The engine is loaded only here, so an import that no model reads starts sooner."""
    from daycast.config.families import build_model

    return build_model(model.family, model.settings)


def check_name(noun: str, name: str) -> None:
    """Ids appear in addresses, so they are short printable text with no space at either end."""
    if not (name.isprintable() and name == name.strip() and 0 < len(name) <= _LONGEST_ID):
        raise InvalidInputError(f"{name!r} cannot name a {noun}: use 1 to {_LONGEST_ID} printable characters")


def check_values(release: Release, *, logged_by: str | None, a_period: date | None) -> None:
    """Refuse values that no model could use. `a_period` is any period that the series has already."""
    frequency, closing = release.frequency, a_period or next(iter(release.values), None)
    for period, value in release.values.items():
        if fault := _period_fault(frequency, period, closing):
            raise InvalidInputError(f"{release.series} for {period} {fault}")
        if value is not None and (fault := _value_fault(value, logged_by)):
            raise InvalidInputError(f"{release.series} for {label(frequency, period)} {fault}")


@lru_cache(maxsize=2**12)
def _period_fault(frequency: Frequency, period: date, closing: date | None) -> str | None:
    if not calendar.FIRST_YEAR <= period.year <= calendar.LAST_YEAR:
        return f"lies outside the years {calendar.FIRST_YEAR} to {calendar.LAST_YEAR}"
    if frequency == "weekly" and closing and period.weekday() != closing.weekday():
        return f"does not fit the series' weekly frequency: it is a {period:%A}, and weeks close on {closing:%A}s"
    if frequency != "weekly" and period_before(frequency, period + timedelta(1)) != period:
        return f"does not fit the series' {frequency} frequency"
    return None


def _value_fault(value: float, logged_by: str | None) -> str | None:
    if math.isnan(value):
        return "is NaN: send null to withdraw a value"
    if abs(value) > _LARGEST:
        return "is infinite" if math.isinf(value) else f"is too large: {value:g}"
    if logged_by and value <= 0:
        return f"is {value:g}, and must be positive because {logged_by} takes its log"
    return None


def check_against_store(
    connection: Connection, series: SeriesRow, arriving: Sequence[Release], models: Sequence[ModelRow]
) -> None:
    """Refuse values that do not suit a declared series or the models that read it."""
    readers = (model for model in models if series.id in model.reads)
    logged_by = next((m.id for m in readers if series.id in built(m).logged), None)
    a_period = releases.any_period(connection, series.id) if series.frequency == "weekly" else None
    if _all_sound(series.frequency, arriving, logged_by, a_period):
        return
    for release in arriving:
        if release.frequency != series.frequency:
            raise InvalidInputError(
                f"{series.id} has a {series.frequency} frequency, and these values are {release.frequency}"
            )
        check_values(release, logged_by=logged_by, a_period=a_period)
        a_period = a_period or next(iter(release.values), None)


def _all_sound(frequency: Frequency, arriving: Sequence[Release], logged_by: str | None, a_period: date | None) -> bool:
    """Whether `check_values` would pass every release, told from their distinct periods and their extreme values."""
    periods = dict.fromkeys(period for release in arriving for period in release.values)
    values = [value for release in arriving for value in release.values.values() if value is not None]
    extremes = (min(values), max(values)) if values else ()
    closing = a_period or next(iter(periods), None)
    return not (
        any(release.frequency != frequency for release in arriving)
        or any(_period_fault(frequency, period, closing if frequency == "weekly" else None) for period in periods)
        or any(map(math.isnan, values))
        or any(_value_fault(value, logged_by) for value in extremes)
    )


def check_arrivals(
    connection: Connection, series: SeriesRow, arriving: Sequence[Release], models: Sequence[ModelRow], today: date
) -> None:
    """Refuse releases of one series for their values or for their days."""
    check_against_store(connection, series, arriving, models)
    for release in arriving:
        check_day(release, today)


def check_day(release: Release, today: date) -> None:
    """Refuse a release day that cannot be true."""
    day, frequency = release.released_on, release.frequency
    if day > today:
        raise InvalidInputError(f"{release.series}: the release day {day} is in the future (today is {today})")
    if day.year < calendar.FIRST_YEAR:
        raise InvalidInputError(f"{release.series}: the release day {day} is before {calendar.FIRST_YEAR}")
    if release.values and (latest := max(release.values)) > day and period_before(frequency, latest) >= day:
        raise InvalidInputError(f"{release.series} for {label(frequency, latest)} had not begun when released on {day}")
