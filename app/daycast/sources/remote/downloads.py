"""Sources that answer with a file: SDMX services, and any table at an address."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date
from pathlib import PurePosixPath
from urllib.parse import urlsplit

from daycast.errors import DaycastError, InvalidInputError, UnavailableError
from daycast.sources.files import DeclaredSeries, Reading, ReadOptions, read_file
from daycast.sources.remote.config import CsvConfig, SdmxConfig
from daycast.sources.remote.http import GarbledError, Reply, WebClient, is_web_page
from daycast.sources.remote.snapshots import digest, merged_on_day
from daycast.sources.remote.source import Cursor, FeedUpdate

_SDMX_CSV = (
    "application/vnd.sdmx.data+csv;version=1.0.0, application/vnd.sdmx.data+csv;version=2.0.0;q=0.9, text/csv;q=0.8"
)


def _download(web: WebClient, path: str, parameters: Mapping[str, str], accept: str) -> bytes:
    def parse(reply: Reply) -> bytes:
        if reply.status in (204, 404):
            raise InvalidInputError(f"{web.host} has no data at that address ({reply.status}): check the url and key")
        if reply.status != 200:
            detail = "" if is_web_page(reply) else web.scrubbed(reply.body[:300].decode(errors="replace"))
            raise InvalidInputError(f"{web.host} answered {reply.status} {detail}".rstrip())
        if is_web_page(reply) or not reply.body.strip():
            raise GarbledError(f"sent {'a web page' if reply.body.strip() else 'nothing'} in place of data")
        return reply.body

    return web.get(path, parameters, parse, {"Accept": accept})


def _update_since(read: Callable[[bool], Reading], key: str, cursor: Cursor, today: date, backdate: bool) -> FeedUpdate:
    """What one series' file holds that the last poll did not. `read(True)` downloads it afresh.

    The cursor keeps the series' `key`, the `size` and `digest` of its latest vintage and, for a file with release
    days, the last of them (`through`). Such a file gives its releases after that day. Any other gives one release
    today if its values changed, or with `backdate` its assumed history at the first poll.

    A body that was cut off at a line's end looks like withdrawals, so a series that shrinks is read twice.
    """
    cursor = cursor if cursor.get("key") == key else {}
    reading = read(False)
    if not reading.releases:
        raise InvalidInputError("; ".join([f"{reading.name} holds no values of {key}", *reading.notes]))
    (vintage,) = merged_on_day(today, reading.releases, complete=True)
    size = sum(value is not None for value in vintage.values.values())
    if size < int(cursor.get("size", 0)) and read(True).releases != reading.releases:
        raise UnavailableError("the data changed between two downloads, and will be read at the next poll")
    after = {"key": key, "size": str(size), "digest": digest(vintage.values)}
    changed = after["digest"] != cursor.get("digest")
    if reading.dated:
        through = cursor.get("through", "")
        after["through"] = max(through, reading.releases[-1].released_on.isoformat())
        releases = tuple(release for release in reading.releases if release.released_on.isoformat() > through)
        if changed and through and not releases:
            # The history was amended on or before the last day read.
            day_kind = reading.releases[-1].day_kind
            releases = (replace(vintage, released_on=date.fromisoformat(through), day_kind=day_kind),)
        elif changed and through:
            again = tuple(release for release in reading.releases if release.released_on.isoformat() == through)
            releases = again + releases
    elif backdate and not cursor:
        releases = reading.releases
    else:
        releases = (vintage,) if changed else ()
    return FeedUpdate(releases, after, descriptions=() if cursor else reading.descriptions)


class SdmxSource:
    """One request per series, for all of it."""

    def __init__(self, config: SdmxConfig, web: WebClient, known: Mapping[str, DeclaredSeries]) -> None:
        self._config, self._web, self._known = config, web, known

    def feeds(self) -> list[str]:
        return list(self._config.series)

    def close(self) -> None:
        self._web.close()

    def fetch(self, feed: str, cursor: Cursor, today: date) -> FeedUpdate:
        config, key = self._config, self._config.series[feed]
        parameters = {**({"includeHistory": "true"} if config.history else {}), **config.parameters}

        def read(_afresh: bool) -> Reading:
            content = _download(self._web, key, parameters, _SDMX_CSV)
            reading = read_file(content, key, ReadOptions(series=feed, today=today, known=self._known))
            if config.history and not reading.dated:
                raise InvalidInputError(f"{self._web.host} sent no history of {key}: set history = false")
            return reading

        return _update_since(read, key, cursor, today, config.backdate)


class CsvSource:
    """One download per poll, from which each series is read alone."""

    def __init__(self, config: CsvConfig, web: WebClient, known: Mapping[str, DeclaredSeries]) -> None:
        self._config, self._web, self._known = config, web, known
        self._downloaded: bytes | DaycastError | None = None
        self._served: set[str] = set()

    def feeds(self) -> list[str]:
        return list(self._config.series)

    def close(self) -> None:
        self._web.close()

    def _content(self, afresh: bool) -> bytes:
        if afresh or self._downloaded is None:
            self._served.clear()
            try:
                self._downloaded = _download(self._web, "", {}, "text/csv, */*;q=0.8")
            except DaycastError as error:
                self._downloaded = error
        if isinstance(self._downloaded, DaycastError):
            raise self._downloaded
        return self._downloaded

    def fetch(self, feed: str, cursor: Cursor, today: date) -> FeedUpdate:
        config, key = self._config, self._config.series[feed]
        name = self._web.scrubbed(PurePosixPath(urlsplit(config.url).path).name) or self._web.host

        def read(afresh: bool) -> Reading:
            try:
                content = self._content(afresh or feed in self._served)
            finally:
                self._served.add(feed)
            return read_file(content, name, config.read_options(today, self._known, {feed: key}))

        return _update_since(read, key, cursor, today, config.backdate)
