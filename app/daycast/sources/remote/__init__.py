"""Sources that are polled: FRED, SDMX services, a file at an address, and a watched folder.

with contextlib.closing(open_source(config, known=declared)) as source:
    for feed in source.feeds():
        update = source.fetch(feed, stored_cursor, today)
"""

import os
import time
from collections.abc import Callable, Mapping
from datetime import UTC, datetime

from pydantic import SecretStr

from daycast.errors import InvalidInputError, NotReadyError
from daycast.sources.files import DeclaredSeries
from daycast.sources.remote.config import CsvConfig, FolderConfig, FredConfig, SdmxConfig, SdmxSettings, SourceConfig
from daycast.sources.remote.folder import FolderSource
from daycast.sources.remote.pace import pace_of
from daycast.sources.remote.source import Cursor, FeedUpdate, InDoubtError, PausedError, PolledSource
from daycast.sources.remote.variables import Variables, web_address

__all__ = [
    "CsvConfig",
    "Cursor",
    "FeedUpdate",
    "FolderConfig",
    "FredConfig",
    "InDoubtError",
    "PausedError",
    "PolledSource",
    "SdmxConfig",
    "SourceConfig",
    "open_source",
    "pace_of",
]


def open_source(
    config: SourceConfig,
    *,
    known: Mapping[str, DeclaredSeries] | None = None,
    environ: Mapping[str, str] = os.environ,
    sleep: Callable[[float], object] = time.sleep,
    clock: Callable[[], datetime] = lambda: datetime.now(UTC),
) -> PolledSource:
    """The source that `config` describes. Opening it makes no request.

    `known` holds the declared series. `environ` supplies FRED_API_KEY, DAYCAST_FRED_URL and the variables that
    `config` names. If one that is needed is unset, `NotReadyError` is raised.
    """
    known = known or {}
    if config.kind == "folder":
        return FolderSource(config, known)
    # httpx is loaded only by the commands that poll.
    from daycast.sources.remote.downloads import CsvSource, SdmxSource
    from daycast.sources.remote.fred import FredSource
    from daycast.sources.remote.http import WebClient

    variables, pace = Variables(environ), pace_of(config)
    config = config.model_copy(update={"url": variables.address(config.url)})
    if isinstance(config, SdmxSettings):
        parameters = {name: variables.text(value) for name, value in config.parameters.items()}
        config = config.model_copy(update={"parameters": parameters})
        return SdmxSource(config, WebClient(config, sleep, variables.used, pace), known, clock)
    if config.kind != "fred":
        return CsvSource(config, WebClient(config, sleep, variables.used, pace), known, clock)
    if not (key := SecretStr(environ.get("FRED_API_KEY", "").strip())):
        raise NotReadyError("FRED needs a key: set FRED_API_KEY (free at https://fredaccount.stlouisfed.org)")
    try:
        config = config.model_copy(update={"url": web_address(environ.get("DAYCAST_FRED_URL") or config.url)})
    except ValueError as error:
        raise InvalidInputError(f"DAYCAST_FRED_URL: {error}") from None
    return FredSource(config, WebClient(config, sleep, variables.used, pace, key), known)
