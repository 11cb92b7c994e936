"""Sources that are polled: FRED, SDMX services, a file at an address, and a watched folder.

with contextlib.closing(open_source(config, known=declared)) as source:
    for feed in source.feeds():
        fetched = source.fetch(feed, stored_cursor, today)
"""

import os
import time
from collections.abc import Callable, Mapping

from pydantic import SecretStr

from daycast.errors import InvalidInputError, NotReadyError
from daycast.sources.files import Known
from daycast.sources.remote.config import CsvConfig, FolderConfig, FredConfig, SdmxConfig, SourceConfig, web_address
from daycast.sources.remote.folder import FolderSource
from daycast.sources.remote.source import Cursor, Fetched, Source

__all__ = [
    "FRED_NOTICE",
    "CsvConfig",
    "Cursor",
    "Fetched",
    "FolderConfig",
    "FredConfig",
    "SdmxConfig",
    "Source",
    "SourceConfig",
    "open_source",
]

FRED_NOTICE = (
    "This product uses the FRED® API but is not endorsed or certified by the Federal Reserve Bank of St. Louis."
)


def open_source(
    config: SourceConfig,
    *,
    known: Mapping[str, Known] | None = None,
    environ: Mapping[str, str] = os.environ,
    sleep: Callable[[float], object] = time.sleep,
) -> Source:
    """The source that `config` describes. Opening it makes no request.

    `known` holds the declared series. `environ` supplies FRED_API_KEY and DAYCAST_FRED_URL; without the key,
    a FRED source raises `NotReadyError`.
    """
    known = known or {}
    if config.kind == "folder":
        return FolderSource(config, known)
    # httpx is loaded only by the commands that poll.
    from daycast.sources.remote.downloads import CsvSource, SdmxSource
    from daycast.sources.remote.fred import FredSource
    from daycast.sources.remote.http import Web

    if config.kind == "sdmx":
        return SdmxSource(config, Web(config, sleep), known)
    if config.kind == "csv":
        return CsvSource(config, Web(config, sleep), known)
    if not (key := SecretStr(environ.get("FRED_API_KEY", "").strip())):
        raise NotReadyError("FRED needs a key: set FRED_API_KEY (free at https://fredaccount.stlouisfed.org)")
    try:
        config = config.model_copy(update={"url": web_address(environ.get("DAYCAST_FRED_URL") or config.url)})
    except ValueError as error:
        raise InvalidInputError(f"DAYCAST_FRED_URL: {error}") from None
    return FredSource(config, Web(config, sleep, key, 60 / config.requests_per_minute), known)
