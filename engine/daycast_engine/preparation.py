"""What is done to a series before any family reads it: its slips are mended, and then its seasons removed.

A fit learns the preparation from its own day's vintage and keeps it in the parameter version, and the version's
estimates read the histories through it. So they remain a pure function of the releases and the version. A family sees
prepared histories only, and needs to know nothing of this.
"""

from collections.abc import Mapping, Sequence
from copy import copy
from datetime import date
from typing import Any, NamedTuple, Protocol, Self, cast

from daycast_engine import calendar
from daycast_engine.arrays import Floats, Ints, Mask
from daycast_engine.calendar import Frequency
from daycast_engine.inputs import Input, Readings
from daycast_engine.seasonality import Adjustment, TooShortError, estimate_adjustment, looks_seasonal
from daycast_engine.slips import Slip, find_slips, mended
from daycast_engine.vintages import History, Vintages

_KEY = "preparation"
_YEAR, _LONG_AGO = 366, -(1 << 20)
_RUN_UP = 5 * _YEAR  # before the sample, for the seasonal filters


class Preparation:
    """The map from histories as released to histories as read."""

    def __init__(self, slips: Sequence[Slip], adjustments: Mapping[str, Adjustment]) -> None:
        self.slips, self.adjustments = slips, adjustments
        self._latest: dict[str, tuple[History, History]] = {}

    def __bool__(self) -> bool:
        """Whether it changes anything."""
        return bool(self.slips or self.adjustments)

    def apply(self, data: Vintages) -> Vintages:
        """The histories as the family reads them."""
        changed = {slip.series for slip in self.slips} | self.adjustments.keys()
        return {**data, **{series: self._prepared(series, data[series]) for series in changed if series in data}}

    def _prepared(self, series: str, history: History) -> History:
        """Remembered, since every day asks for it several times."""
        known = self._latest.get(series)
        if known is None or known[0] is not history:
            slips = [slip for slip in self.slips if slip.series == series]
            prepared = mended(history, slips) if slips else history
            if series in self.adjustments:
                prepared = self.adjustments[series].apply(prepared)
            known = self._latest[series] = (history, prepared)
        return known[1]

    def stored_with(self, parameters: Mapping[str, Any]) -> Mapping[str, Any]:
        """A family's parameters with this preparation, as plain JSON. Ids are never keys, which a renaming skips."""
        stored = {
            "slips": [slip._asdict() for slip in self.slips],
            "seasonal": [{"series": series, **own.stored()} for series, own in self.adjustments.items()],
        }
        return {**parameters, _KEY: stored} if self else parameters

    @classmethod
    def split(cls, parameters: Mapping[str, Any]) -> tuple[Self, Mapping[str, Any]]:
        """The preparation in a parameter version, and the family's own parameters."""
        stored = parameters.get(_KEY, {})
        own = {key: value for key, value in parameters.items() if key != _KEY}
        adjustments = {one["series"]: Adjustment.read(one) for one in stored.get("seasonal", ())}
        return cls([Slip(**slip) for slip in stored.get("slips", ())], adjustments), own


class Prepared(NamedTuple):
    """What a fit makes of the histories before its family sees them."""

    preparation: Preparation
    data: Vintages  # prepared, and without the series that could not be
    warnings: list[str]


class Preparable(Protocol):
    """What preparing needs to know of a model's settings; see `Model`."""

    @property
    def start(self) -> date | None: ...
    @property
    def series(self) -> tuple[str, ...]: ...
    @property
    def logged(self) -> frozenset[str]: ...
    @property
    def seasonal(self) -> tuple[str, ...]: ...
    @property
    def nowcasts(self) -> str | None: ...
    def included(self, periods: Ints) -> Mask: ...
    def needs_adjusted(self, series: str, frequency: Frequency) -> bool: ...


def prepare(model: Preparable, data: Vintages, day: int) -> Prepared:
    """Learn from the releases up to `day` what must be done to a model's histories, and do it."""
    data = {series: data[series] for series in model.series if series in data}
    start = calendar.to_day(model.start) if model.start else _LONG_AGO
    slips = find_slips(data, model.logged, day, start - _YEAR)  # changes reach up to a year back
    warnings = [slip.warning(data[slip.series].frequency) for slip in slips]

    adjustments, since = {}, start - _RUN_UP
    for series, history in Preparation(slips, {}).apply(data).items():
        if series in model.seasonal:
            try:
                adjustments[series], said = estimate_adjustment(
                    series, history, day, model.included, logged=series in model.logged, since=since
                )
            except TooShortError as error:
                said = [str(error)]
                del data[series]
            warnings += said
        elif model.needs_adjusted(series, history.frequency) and looks_seasonal(history.frequency, *history.as_of(day)):
            remedy = "a target must come adjusted" if series == model.nowcasts else "if so, give it seasonal = true"
            warnings.append(f"{series} looks as if it is not seasonally adjusted: {remedy}")
    preparation = Preparation(slips, adjustments)
    return Prepared(preparation, preparation.apply(data), warnings)


class _StandIn:
    """Stands in for an object, and passes on whatever it does not answer itself."""

    def __init__(self, inner: Any, preparation: Preparation) -> None:
        self._inner, self._prepare = inner, preparation.apply

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._inner, name)


class PreparedInput(_StandIn):
    """An `Input` that takes histories as released."""

    _inner: Input

    def values(self, data: Vintages, periods: Ints, days: Ints | int) -> Floats:
        return self._inner.values(self._prepare(data), periods, days)

    def over(self, span: int) -> Input:
        other = copy(self)
        other._inner = self._inner.over(span)
        return cast(Input, other)


class PreparedDynamics(_StandIn):
    """A family's `Dynamics` that takes histories as released. Every method that reads their values is here."""

    def __init__(self, inner: Any, preparation: Preparation) -> None:
        super().__init__(inner, preparation)
        self.inputs = [PreparedInput(source, preparation) for source in inner.inputs]

    def __getattr__(self, name: str) -> Any:
        """An input that the family also offers under a name of its own must be prepared too."""
        found = super().__getattr__(name)
        return self.inputs[self._inner.inputs.index(found)] if isinstance(found, Input) else found

    @property
    def systems(self) -> Sequence[Any]:
        return (self,)

    def readings(self, data: Vintages, day: int, after: int) -> Readings:
        return self._inner.readings(self._prepare(data), day, after)

    def first_affected(self, data: Vintages, day: int) -> int:
        return self._inner.first_affected(self._prepare(data), day)

    def index(self, component: str, data: Vintages, day: int) -> Any:
        return self._inner.index(component, self._prepare(data), day)
