"""The indicators as settings name them, and as the model reads them."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from daycast_engine import calendar
from daycast_engine.arrays import Ints
from daycast_engine.errors import ModelError
from daycast_engine.inputs import Indicator, Input
from daycast_engine.vintages import Vintages

Aggregate: TypeAlias = Literal["sum", "average", "last"]


@dataclass(frozen=True, kw_only=True)
class FactorIndicator(Indicator):
    """A series with its measurement equation."""

    kind: Literal["flow", "stock", "average"] = "flow"
    """A total over the period, a value on its last day, or an average over it, such as an annual rate."""
    lags: int = 1
    """The order of its own autoregression, in its own periods."""
    sign: Literal["positive", "negative"] | None = None
    """Restricts its loading."""

    def __post_init__(self) -> None:
        if not 0 <= self.lags <= 12:
            raise ModelError(f"{self.series}: lags must be from 0 to 12")

    @property
    def aggregate(self) -> Aggregate:
        """How a period's value follows from the daily ones. The growth of a total is the average growth."""
        if self.kind == "stock":
            return "last"
        return "sum" if self.kind == "flow" and not self.logged else "average"


@dataclass(frozen=True)
class StorableInput(Input):
    """An input whose fields are plain JSON. They are stored with the parameters, as `Signal.source`.

    So a series is always read as it was at the fit, whatever the settings have become since.
    """

    def periods(self, data: Vintages, day: int, after: int) -> Ints:
        """The periods ending after `after` that may have a value on `day`."""
        return data[self.series].periods(day, after)

    def base(self, periods: Ints) -> Ints:
        """The period that each is compared with, or itself."""
        return calendar.shift(self.frequency, periods, -self.span) if self.differenced else periods

    def why_unused(self, period: int) -> str | None:
        """Why the series' own value for `period` gives no reading, where the transform is the cause."""
        return None
