"""One series' seasonal adjustment, as a parameter version keeps it."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np

from daycast_engine import calendar
from daycast_engine.arrays import Ints, Mask
from daycast_engine.errors import ModelError
from daycast_engine.seasonality import daily, monthly
from daycast_engine.vintages import History

FEWEST_YEARS = 3


class TooShortError(ModelError):
    """A series has too few values to tell its seasons from its noise."""


@dataclass(frozen=True)
class Adjustment:
    """Effects on the series' log if it is `proportional`, and otherwise in its own units."""

    proportional: bool
    effects: monthly.PeriodEffects | daily.DayEffects

    def apply(self, history: History) -> History:
        """Every vintage, adjusted."""
        periods, rows = np.unique(history.period, return_inverse=True)
        effects = self.effects.at(history.frequency, periods)[rows]
        return replace(history, value=history.value / np.exp(effects) if self.proportional else history.value - effects)

    def stored(self) -> Mapping[str, Any]:
        """As plain JSON."""
        return asdict(self)

    @classmethod
    def read(cls, stored: Mapping[str, Any]) -> Self:
        """From plain JSON."""
        kind = daily.DayEffects if "days" in stored["effects"] else monthly.PeriodEffects
        return cls(stored["proportional"], kind(**stored["effects"]))


def estimate_adjustment(
    series: str, history: History, day: int, included: Callable[[Ints], Mask], *, logged: bool, since: int
) -> tuple[Adjustment, list[str]]:
    """The adjustment that the vintage of `day` gives, and warnings. Only `included` periods from `since` on count."""
    frequency = history.frequency
    if frequency == "annual":
        raise ModelError(f"{series} is annual, and so has no seasons: remove its seasonal = true")
    periods, values = history.as_of(day)
    keep = (values > (0.0 if logged else -np.inf)) & (periods >= since)
    periods, values = periods[keep], np.log(values[keep]) if logged else values[keep]
    counted = included(periods)
    # Weekly and daily series are counted in months, since they may skip weekends and holidays.
    unit: calendar.Frequency = "quarterly" if frequency == "quarterly" else "monthly"
    if len(np.unique(calendar.ordinal(unit, periods[counted]))) < FEWEST_YEARS * calendar.PER_YEAR[unit]:
        raise TooShortError(f"{series} needs {FEWEST_YEARS} usable years to be seasonally adjusted, and is left out")
    if frequency != unit:
        return Adjustment(logged, daily.estimate(frequency, periods, values, counted)), []
    effects, complaint = monthly.estimate(frequency, periods, values, counted, logged=logged)
    warning = f"X-13 could not adjust {series} ({complaint}), so its seasonal factors are the same every year"
    return Adjustment(logged, effects), [warning] if complaint else []
