"""The series that a fit can use, and what is read off them before estimation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from daycast_engine import calendar, estimation
from daycast_engine.arrays import Floats, Mask
from daycast_engine.calendar import Frequency
from daycast_engine.errors import ModelError
from daycast_engine.inputs import Indicator, Input, Transform
from daycast_engine.model import Model
from daycast_engine.vintages import Vintages

FEWEST = 24


@dataclass(frozen=True)
class Signal:
    """A series in the model. Its monthly growth is `mean` + `scale` × what the state holds."""

    series: str
    frequency: Frequency
    transform: Transform
    mean: float
    scale: float


class Panel(NamedTuple):
    """The estimation sample. The target is the first series."""

    origin: int
    signals: list[Signal]
    values: Floats  # (months, series): standardised, a quarter in its last month, NaN where missing
    warnings: list[str]

    @property
    def quarterly(self) -> Mask:
        """Which series are quarterly."""
        return np.array([signal.frequency == "quarterly" for signal in self.signals])

    @property
    def counts(self) -> Floats:
        """How many values each series has."""
        return np.isfinite(self.values).sum(axis=0).astype(np.float64)


def gather(model: Model, wanted: Sequence[Indicator], data: Vintages, day: int) -> Panel:
    """The vintage of `day` within the model's sample. An indicator with too few values is left out."""
    after = calendar.to_day(model.start) - 1 if model.start else None
    signals, columns, warnings = [], {}, []
    for indicator in wanted:
        name, is_target = indicator.series, indicator is wanted[0]
        history, values = data.get(name), np.empty(0)
        if history is not None and len(periods := history.periods(day, after)):
            if history.frequency != "quarterly" and (is_target or history.frequency != "monthly"):
                role = "the target must be quarterly" if is_target else "an indicator must be monthly or quarterly"
                raise ModelError(f"{name} is {history.frequency}, and {role}")
            values = Input(name, history.frequency, indicator.transform).values(data, periods, day)
            keep = model.included(periods) & ~np.isnan(values)
            periods, values = periods[keep], values[keep]
        if history is None or len(values) < FEWEST:
            if is_target:
                when = calendar.to_date(day)
                raise ModelError(f"the target {name} has {len(values)} usable values by {when}, and needs {FEWEST}")
            warnings.append(f"{name} has fewer than {FEWEST} usable values, and waits for a later fit")
            continue
        columns[name] = (periods, values)
        months = 12 // calendar.PER_YEAR[history.frequency]
        mean, scale = float(values.mean()) / months, float(values.std() / np.sqrt(months))
        signals.append(Signal(name, history.frequency, indicator.transform, mean, scale))
    estimation.refuse_degenerate(columns)

    first = min(int(periods[0]) for periods, _ in columns.values())
    origin = calendar.first_day("quarterly", first)
    if after is not None:
        origin = max(origin, calendar.first_day("monthly", after + 1))
    steps = [
        calendar.ordinal("monthly", periods) - calendar.ordinal("monthly", origin) for periods, _ in columns.values()
    ]
    table = np.full((max(int(own[-1]) for own in steps) + 1, len(signals)), np.nan)
    for column, own, signal, (_, values) in zip(table.T, steps, signals, columns.values(), strict=True):
        column[own] = (values - values.mean()) / signal.scale
    return Panel(origin, signals, table, warnings)
