"""How fast a service may be asked."""

from typing import NamedTuple

from daycast.sources.remote.config import FredConfig, SourceConfig, WebSettings

_HOUR = 3600.0


class Pace(NamedTuple):
    """A poll's first `burst` requests go at once, and each further one `gap` seconds after the one before.

    With a `rest` of burst × gap seconds between polls, any t seconds hold at most burst + t / gap requests, so no
    count has to be kept from one poll to the next. `pause` is for a service that says "too many" and no more.
    """

    burst: int = 0
    gap: float = 0.0
    pause: float = 300.0

    @property
    def rest(self) -> float:
        """The fewest seconds from the end of one poll to the next."""
        return self.burst * self.gap


def pace_of(config: SourceConfig) -> Pace:
    """The pace that keeps a source within its limits. A sixth of an hour's downloads may go at once."""
    gap = 60 / config.requests_per_minute if isinstance(config, FredConfig) else 0.0
    if not (isinstance(config, WebSettings) and config.downloads_per_hour):
        return Pace(gap=gap)
    burst = 1 if gap else max(config.downloads_per_hour // 6, 1)
    return Pace(burst, max(gap, _HOUR / (config.downloads_per_hour - burst)), _HOUR)
