"""Sources that answer with a file: SDMX services, and any table at an address."""

from collections.abc import Callable, Mapping
from datetime import date, datetime
from pathlib import PurePosixPath
from urllib.parse import urlsplit

from daycast.errors import DaycastError, InvalidInputError, UnavailableError
from daycast.sources.files import DeclaredSeries, Reading, ReadOptions, read_file
from daycast.sources.remote.config import SdmxSettings, TableSettings
from daycast.sources.remote.cuts import Download
from daycast.sources.remote.http import GarbledError, Reply, WebClient, is_web_page
from daycast.sources.remote.source import Cursor, FeedUpdate
from daycast.sources.remote.updates import Updater

_SDMX_CSV = (
    "application/vnd.sdmx.data+csv;version=1.0.0, application/vnd.sdmx.data+csv;version=2.0.0;q=0.9, text/csv;q=0.8"
)


def _download(web: WebClient, path: str, parameters: Mapping[str, str], accept: str) -> Download:
    def parse(reply: Reply) -> bytes:
        if reply.status in (204, 404):
            raise InvalidInputError(f"{web.host} has no data at that address ({reply.status}): check the url and key")
        if reply.status != 200:
            detail = "" if is_web_page(reply) else web.scrubbed(reply.body[:300].decode(errors="replace"))
            raise InvalidInputError(f"{web.host} answered {reply.status} {detail}".rstrip())
        if is_web_page(reply) or not reply.body.strip():
            raise GarbledError(f"sent {'a web page' if reply.body.strip() else 'nothing'} in place of data")
        return reply.body

    return Download(web.get(path, parameters, parse, {"Accept": accept}))


class SdmxSource:
    """One request per series, for all of it."""

    def __init__(
        self, config: SdmxSettings, web: WebClient, known: Mapping[str, DeclaredSeries], clock: Callable[[], datetime]
    ) -> None:
        self._config, self._web, self._known, self._clock = config, web, known, clock

    def feeds(self) -> list[str]:
        return list(self._config.series)

    def close(self) -> None:
        self._web.close()

    def fetch(self, feed: str, cursor: Cursor, today: date) -> FeedUpdate:
        config, key = self._config, self._config.series[feed]
        options = ReadOptions(series=feed, today=today, known=self._known, keep_early=True)

        def read(content: bytes) -> Reading:
            reading = read_file(content, key, options)
            if config.history and not reading.dated:
                raise InvalidInputError(f"{self._web.host} sent no history of {key}: set history = false")
            return reading

        download = _download(self._web, key, config.query(), _SDMX_CSV)
        if download.ends_in_row():
            raise UnavailableError(f"{self._web.host} sent a reply that is cut short inside a row: nothing is stored")
        return Updater(config, key, read, today, self._clock(), final_line_end=True).update(download, cursor)


class CsvSource:
    """One download of each file per poll, from which each series is read alone."""

    def __init__(
        self, config: TableSettings, web: WebClient, known: Mapping[str, DeclaredSeries], clock: Callable[[], datetime]
    ) -> None:
        self._config, self._web, self._known, self._clock = config, web, known, clock
        self._downloaded: dict[str, Download | DaycastError] = {}
        self._served: set[str] = set()

    def feeds(self) -> list[str]:
        return list(self._config.series)

    def close(self) -> None:
        self._web.close()

    def _file(self, feed: str, path: str) -> Download:
        if feed in self._served:  # a new poll has begun
            self._served.clear()
            self._downloaded.clear()
        self._served.add(feed)
        if path not in self._downloaded:
            try:
                self._downloaded[path] = _download(self._web, path, {}, "text/csv, */*;q=0.8")
            except DaycastError as error:
                self._downloaded[path] = error
        if isinstance(found := self._downloaded[path], DaycastError):
            raise found
        return found

    def fetch(self, feed: str, cursor: Cursor, today: date) -> FeedUpdate:
        config, key = self._config, self._config.series[feed]
        path, in_file = config.place_of(key)
        name = path or self._web.scrubbed(PurePosixPath(urlsplit(config.url).path).name) or self._web.host
        options, download = config.read_options(today, self._known, {feed: in_file}), self._file(feed, path)
        updater = Updater(config, key, lambda content: read_file(content, name, options), today, self._clock())
        return updater.update(download, cursor)
