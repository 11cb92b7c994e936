"""FRED's web API: whole, checked answers, however many pages they take."""

import json
import math
from collections.abc import Callable
from datetime import date
from typing import Any, NamedTuple, TypeVar

from daycast.errors import InvalidInputError, UnavailableError
from daycast.sources.remote.http import GarbledError, Reply, WebClient, is_web_page
from daycast_engine.calendar import FIRST_YEAR, LAST_YEAR

T = TypeVar("T")

EARLIEST, LATEST = date(1776, 7, 4), date.max


class NoVintagesError(InvalidInputError):
    """ALFRED keeps no vintages of the series."""


class TooManyVintagesError(InvalidInputError):
    """The real-time window must be split."""


class FredObservation(NamedTuple):
    """A value, or None for a missing one, and the days on which it held, clipped to the window asked for."""

    period: date
    start: date
    end: date
    value: float | None


def _row(item: dict[str, str]) -> FredObservation:
    value = None if item["value"] in (".", "") else float(item["value"])
    period, start, end = (date.fromisoformat(item[name]) for name in ("date", "realtime_start", "realtime_end"))
    if not (math.isfinite(value or 0) and FIRST_YEAR <= period.year <= LAST_YEAR):
        raise ValueError("out of range")
    return FredObservation(period, start, end, value)


def _window(start: date, end: date) -> dict[str, str]:
    return {"realtime_start": start.isoformat(), "realtime_end": end.isoformat()}


class FredApi:
    """The endpoints that Daycast uses."""

    def __init__(self, web: WebClient) -> None:
        self._web = web

    def about(self, key: str) -> dict[str, str]:
        """A series' title, units and frequency."""
        items = self._items("series", {"series_id": key}, "seriess", lambda item: {k: str(v) for k, v in item.items()})
        return items[-1] if items else {}

    def vintages(self, key: str) -> list[date]:
        """Every day on which the series changed."""
        parameters = {"series_id": key, **_window(EARLIEST, LATEST)}
        return sorted(set(self._items("series/vintagedates", parameters, "vintage_dates", date.fromisoformat)))

    def history(self, key: str, start: date, end: date) -> list[FredObservation]:
        """Every value that held on some day from `start` to `end`."""
        return self._items("series/observations", {"series_id": key, **_window(start, end)}, "observations", _row)

    def current(self, key: str, since: date = EARLIEST) -> dict[date, float]:
        """Today's values."""
        parameters = {"series_id": key, "observation_start": since.isoformat()}
        rows = self._items("series/observations", parameters, "observations", _row)
        return {row.period: row.value for row in rows if row.value is not None}

    def release_ids(self, key: str) -> list[str]:
        """The publications in which a series appears."""
        return self._items("series/release", {"series_id": key}, "releases", lambda item: str(item["id"]), once=True)

    def release_days(self, release_id: str, since: date) -> list[date]:
        """A publication's days, announced ones included."""
        parameters = {"release_id": release_id, "include_release_dates_with_no_data": "true"}
        parameters |= {"realtime_end": LATEST.isoformat(), "realtime_start": since.isoformat()}
        return self._items(
            "release/dates", parameters, "release_dates", lambda item: date.fromisoformat(item["date"]), once=True
        )

    def _items(
        self, path: str, parameters: dict[str, str], name: str, read: Callable[[Any], T], *, once: bool = False
    ) -> list[T]:
        def parse(reply: Reply) -> tuple[int, list[T]]:
            if (body := self._body(reply)) is None:
                return 0, []
            try:
                return int(body.get("count", len(body[name]))), [read(item) for item in body[name]]
            except (KeyError, TypeError, ValueError, AttributeError):
                raise GarbledError(f"sent {name} that cannot be read") from None

        # A release that lands between two pages shifts the rows, so the pages are then read again.
        for _ in range(3):
            items: list[T] = []
            counts: set[int] = set()
            while len(counts) < 2:
                paged = {**parameters, "file_type": "json"} | ({"offset": str(len(items))} if items else {})
                count, page = self._web.get(path, paged, parse, once=once)
                counts.add(count)
                items += page
                if counts == {len(items)}:
                    return items
                if not page or len(items) > count:
                    break
        raise UnavailableError(f"{self._web.host} sent pages of {name} that do not add up")

    def _body(self, reply: Reply) -> dict[str, Any] | None:
        """A reply's JSON, or None if the window holds no vintage. Content-Type is not to be trusted."""
        try:
            body = json.loads(reply.body)
        except (ValueError, RecursionError):
            body = None
        if not isinstance(body, dict):
            what = "a web page" if is_web_page(reply) else "something other than whole JSON"
            raise GarbledError(f"answered {reply.status} with {what}")
        if reply.status == 200 and "error_message" not in body:
            return body
        message = self._web.scrubbed(str(body.get("error_message", reply.status))).removeprefix("Bad Request. ")
        if reply.status >= 500 or body.get("error_code") in (423, 429, 500):
            raise GarbledError(f"answered: {message}")
        # FRED gives these refusals one status, so only its own wording tells them apart.
        if "No vintage dates exist" in message:
            return None
        if "does not exist in ALFRED" in message:
            raise NoVintagesError(f"FRED says: {message}")
        if "maximum number of vintage dates" in message:
            raise TooManyVintagesError(f"FRED says: {message}")
        raise InvalidInputError(f"FRED says: {message}" + (" Check FRED_API_KEY." if "api_key" in message else ""))
