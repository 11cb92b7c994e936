"""What the settings say about one component, one of its terms, one indicator and one early report."""

import math
from dataclasses import dataclass
from typing import ClassVar

from daycast_engine.errors import ModelError
from daycast_engine.inputs import Indicator
from daycast_engine.names import require_plain

REMAINDER = "remainder"
"""The name of what the components leave of the aggregate, unless a component without a series gives it another."""


def _check_prior(owner: str, key: str, mean: float, deviation: float) -> None:
    if not (math.isfinite(mean) and 0.0 <= deviation < math.inf):
        raise ModelError(f"{owner}: {key} must be finite, and {key}_sd finite and not negative")


@dataclass(frozen=True, kw_only=True)
class MonthlyIndicator(Indicator):
    """A series that enters a component's equation, or helps to fill the months of one that does."""

    deflator: str | None = None
    """Another indicator, whose growth is subtracted from this one's."""
    led_by: tuple[str, ...] = ()
    """Indicators that come out earlier and tell of the same month."""
    blocks: tuple[str, ...] = ()
    """The groups that it belongs to. Each has a factor of its own, beside those common to all indicators."""


@dataclass(frozen=True, kw_only=True)
class Term:
    """An indicator's part in the equation of a component."""

    __pydantic_config__: ClassVar[dict[str, str]] = {"extra": "forbid"}

    series: str
    weight: float
    """The prior mean of its weight."""
    weight_sd: float
    """The prior's standard deviation; zero fixes the weight."""
    stock: bool = False
    """It counts by its growth from one quarter's end to the next, and not by that of the quarter's total."""
    lag: int = 0
    """One for the indicator's quarter before the component's."""
    until: str | None = None
    """A better indicator. The term then counts only in the fits at which that one has too little data."""

    def __post_init__(self) -> None:
        _check_prior(self.series, "weight", self.weight, self.weight_sd)
        if self.lag not in (0, 1):
            raise ModelError(f"{self.series}: lag must be 0 or 1")


@dataclass(frozen=True, kw_only=True)
class Component:
    """One part of the aggregate. Without a `series` it is the remainder: the aggregate less all the others."""

    __pydantic_config__: ClassVar[dict[str, str]] = {"extra": "forbid"}

    name: str
    title: str | None = None
    group: str | None = None
    """A name that it shares with components that are often added to it, as exports are to imports."""
    series: str | None = None
    share: str | float | None = None
    """Its nominal share of the aggregate in percent: a number, or a series of them."""
    signed: bool = False
    """It may be negative, as the change in inventories is. It is in the aggregate's units, and takes no share."""
    subtracted: bool = False
    """The aggregate counts it with a minus sign, as GDP does imports."""
    own_weight: float = 0.0
    """The prior mean of the weight of its own last quarter."""
    own_weight_sd: float = 0.2
    terms: tuple[Term, ...] = ()

    def __post_init__(self) -> None:
        require_plain(self.name, "the component")
        _check_prior(self.name, "own_weight", self.own_weight, self.own_weight_sd)
        if abs(self.own_weight) >= 1.0:
            raise ModelError(f"{self.name}: own_weight must lie between -1 and 1")
        if self.series is None and (self.share is not None or self.signed or self.subtracted):
            raise ModelError(f"{self.name} has no series, so it is the remainder: it takes no share and no sign")
        if self.series is not None and self.signed == (self.share is not None):
            raise ModelError(
                f"{self.name}: give either its share of the aggregate in percent, or signed = true for a level that "
                "may be negative"
            )
        if isinstance(self.share, int | float) and not 0.0 < self.share < math.inf:
            raise ModelError(f"{self.name}: share must be above zero. Write subtracted = true for a minus sign")
        places = [(term.series, term.stock, term.lag, term.until) for term in self.terms]
        if twice := [place[0] for place in places if places.count(place) > 1]:
            raise ModelError(f"{self.name} has the same term in {twice[0]} twice")


@dataclass(frozen=True, kw_only=True)
class EarlyReport:
    """A monthly figure whose change foretells that of a sum of indicators, in the same units, which come out later."""

    __pydantic_config__: ClassVar[dict[str, str]] = {"extra": "forbid"}

    series: str
    adds: tuple[str, ...] = ()
    subtracts: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not (later := (*self.adds, *self.subtracts)) or len(set(later)) < len(later):
            raise ModelError(f"{self.series}: name each indicator that it stands in for once, in adds or subtracts")
