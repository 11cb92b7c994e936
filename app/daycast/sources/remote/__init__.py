"""Sources that are polled: FRED, SDMX services, a file at an address, and a watched folder.

with contextlib.closing(open_source(config, known=declared)) as source:
    for feed in source.feeds():
        fetched = source.fetch(feed, stored_cursor, today)
"""

import os
import time
from collections.abc import Callable, Mapping

from daycast.errors import UnavailableError
from daycast.sources.files import Known
from daycast.sources.remote.config import CsvConfig, FolderConfig, FredConfig, SdmxConfig, SourceConfig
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

FRED_NOTICE = "This product uses the FRED® API but is not endorsed or certified by the Federal Reserve Bank of St. Louis."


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
    raise UnavailableError(f"{config.kind} sources cannot be opened yet")
