"""What is done to a series before any family reads it: its slips are mended.

A fit learns the preparation from its own day's vintage and keeps it in the parameter version, and the version's
estimates read the histories through it. So they remain a pure function of the releases and the version. A family sees
prepared histories only, and needs to know nothing of this.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Self

from daycast_engine.arrays import Floats, Ints
from daycast_engine.inputs import Input, Readings
from daycast_engine.slips import Slip, mended
from daycast_engine.vintages import History, Vintages

_KEY = "preparation"


class Preparation:
    """The map from histories as released to histories as read."""

    def __init__(self, slips: Sequence[Slip] = ()) -> None:
        self.slips = slips
        self._latest: dict[str, tuple[History, History]] = {}

    def __bool__(self) -> bool:
        """Whether it changes anything."""
        return bool(self.slips)

    def apply(self, data: Vintages) -> Vintages:
        """The histories as the family reads them."""
        changed = {slip.series for slip in self.slips}
        return {**data, **{series: self._prepared(series, data[series]) for series in changed if series in data}}

    def _prepared(self, series: str, history: History) -> History:
        """Remembered, since every day asks for it several times."""
        known = self._latest.get(series)
        if known is None or known[0] is not history:
            prepared = mended(history, [slip for slip in self.slips if slip.series == series])
            known = self._latest[series] = (history, prepared)
        return known[1]

    def stored_with(self, parameters: Mapping[str, Any]) -> Mapping[str, Any]:
        """A family's parameters with this preparation, as plain JSON."""
        return {**parameters, _KEY: {"slips": [slip._asdict() for slip in self.slips]}} if self else parameters

    @classmethod
    def split(cls, parameters: Mapping[str, Any]) -> tuple[Self, Mapping[str, Any]]:
        """The preparation in a parameter version, and the family's own parameters."""
        stored = parameters.get(_KEY, {})
        own = {key: value for key, value in parameters.items() if key != _KEY}
        return cls([Slip(**slip) for slip in stored.get("slips", ())]), own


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


class PreparedDynamics(_StandIn):
    """A family's `Dynamics` that takes histories as released. Every method that reads their values is here."""

    def __init__(self, inner: Any, preparation: Preparation) -> None:
        super().__init__(inner, preparation)
        self.inputs = [PreparedInput(source, preparation) for source in inner.inputs]

    def __getattr__(self, name: str) -> Any:
        """An input that the family also offers under a name of its own must be prepared too."""
        found = super().__getattr__(name)
        return self.inputs[self._inner.inputs.index(found)] if isinstance(found, Input) else found

    def readings(self, data: Vintages, day: int, after: int) -> Readings:
        return self._inner.readings(self._prepare(data), day, after)

    def first_affected(self, data: Vintages, day: int) -> int:
        return self._inner.first_affected(self._prepare(data), day)

    def index(self, component: str, data: Vintages, day: int) -> Any:
        return self._inner.index(component, self._prepare(data), day)
