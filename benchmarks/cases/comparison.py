"""What a case hands to `benchmarks.speed` to be timed."""

from collections.abc import Callable
from typing import Any, NamedTuple


class Comparison(NamedTuple):
    """One job done twice. `agree` takes the two results, and raises if they differ."""

    name: str  # the peer's
    ours: Callable[[], Any]
    peer: Callable[[], Any]
    agree: Callable[[Any, Any], None]
    further: Callable[[], Any] | None = None  # ours carried on past the peer's answer, which is shown with no target
