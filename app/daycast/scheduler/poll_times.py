"""When a source is polled next. Intervals are elapsed time and release times are local, across clock changes too."""

from collections.abc import Collection
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from daycast.sources.remote import SourceConfig

_WATCHED_FOR = timedelta(hours=4)  # after the release time


def next_poll(config: SourceConfig, now: datetime, awaited: Collection[date]) -> datetime:
    """After the usual interval, or sooner around a release. `awaited` are announced days that have brought none yet.

    Only FRED announces days. Any other source with a release time is watched at that time on every weekday.
    """
    zone, now = ZoneInfo(config.timezone), now.astimezone(UTC)
    soonest = now + timedelta(minutes=config.poll_minutes)
    if config.kind != "fred" and config.release_time is not None:
        near = (now.astimezone(zone).date() + timedelta(days) for days in range(-1, 8))
        awaited = [day for day in near if day.weekday() < 5]
    for day in awaited:
        opens = datetime.combine(day, config.release_time or time(), zone).astimezone(UTC)
        if now < opens:
            soonest = min(soonest, opens)
        elif now < opens + _WATCHED_FOR:
            soonest = min(soonest, now + timedelta(minutes=config.fast_poll_minutes))
    return soonest
