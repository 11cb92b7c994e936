"""Rate limits."""

import math
import time
from collections.abc import Callable

from starlette.exceptions import HTTPException

_CLIENTS_HELD = 10_000


class RateLimit:
    """A token bucket for each client, which holds a minute's allowance."""

    def __init__(self, per_minute: int, noun: str, setting: str, clock: Callable[[], float] = time.monotonic) -> None:
        self._size, self._clock = per_minute, clock
        self._message = f"the limit of {per_minute:,} {noun} a minute ({setting}) is used up"
        self._buckets: dict[str, tuple[float, float]] = {}

    def take(self, client: str) -> None:
        """Count a request, or refuse it and say when to try again."""
        if not self._size:
            return
        now, rate = self._clock(), self._size / 60.0
        tokens, then = self._buckets.pop(client, (self._size, now))
        tokens = min(self._size, tokens + (now - then) * rate)
        self._buckets[client] = (tokens - 1.0 if tokens >= 1.0 else tokens, now)
        if len(self._buckets) > _CLIENTS_HELD:
            del self._buckets[next(iter(self._buckets))]
        if tokens < 1.0:
            wait = math.ceil((1.0 - tokens) / rate)
            raise HTTPException(429, f"{self._message}: try again in {wait} s", {"Retry-After": str(wait)})
