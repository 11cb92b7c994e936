"""Daycast as a library: from a table of vintages to a fit, a nowcast and its news, with no database.

    data = read_vintages(frame)
    fitted = fit("us-gdp", data, as_of="2019-01-02")
    fitted.nowcast("2020-01-29"), fitted.news("2020-01-30")

Results are lists of dictionaries with the API's field names, ready for `pandas.DataFrame`.
"""

import os
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from daycast.config.files import PRESETS, load_configuration, model_config
from daycast.errors import DaycastError, InvalidInputError, suggestion
from daycast.ingest import checks, ledger
from daycast.modelling.fit_task import FitTask, run_fit
from daycast.modelling.timeline import day_rows
from daycast.records import Release
from daycast.reports.base import target_period
from daycast.reports.measured import measure_asked
from daycast.sources.files import ReadOptions, read_file, read_paths
from daycast_engine import calendar, units
from daycast_engine.errors import ModelError
from daycast_engine.measures import measured
from daycast_engine.model import Fit, Model
from daycast_engine.tracking import DayOutcome, Tracker
from daycast_engine.units import MeasureName
from daycast_engine.vintages import History, Vintages

__all__ = ["DaycastError", "Fitted", "fit", "read_vintages"]

Rows: TypeAlias = list[dict[str, Any]]
_NEWS_FIELDS = ("as_of", "target", "kind", "series", "period", "actual", "expected", "unit", "weight", "impact", "note")


@contextmanager
def _told() -> Iterator[None]:
    """Gives every fault of the input one type."""
    try:
        yield
    except (ModelError, calendar.PeriodError) as error:
        raise InvalidInputError(str(error)) from None


def _day(when: date | str) -> int:
    with _told():
        return calendar.to_day(when) if isinstance(when, date) else calendar.parse_period(str(when), "daily")


def read_vintages(
    source: Any, *, series: str | None = None, released_on: date | str | None = None, lag_days: int | None = None
) -> Vintages:
    """Histories by series id, from a pandas table or a path, in any layout that `daycast import` reads.

    The options are that command's. Join two results with `|`.
    """
    day = calendar.to_date(_day(released_on)) if released_on else None
    given: dict[str, Any] = {"series": series, "released_on": day, "lag_days": lag_days}
    if isinstance(source, str | os.PathLike):
        readings = list(read_paths([Path(source)], ReadOptions(**given)))
    elif hasattr(source, "to_csv"):
        dated = source.index.dtype.kind not in "iu"
        text = source.to_csv(
            index=dated, index_label=[name or "date" for name in source.index.names] if dated else None
        )
        readings = [read_file(text.encode(), "the table", ReadOptions(**given, decimal="."))]
    else:
        raise InvalidInputError(f"expected a pandas table or a path, not {type(source).__name__}")
    by_series = defaultdict(list)
    for release in (release for reading in readings for release in reading.releases):
        checks.check_values(release, logged_by=None, a_period=None)
        checks.check_day(release, date.today())
        by_series[release.series].append(release)
    return {name: _history(releases) for name, releases in by_series.items()}


def _history(releases: list[Release]) -> History:
    if len(frequencies := sorted({release.frequency for release in releases})) > 1:
        raise InvalidInputError(f"{releases[0].series} is given as both {' and '.join(frequencies)}")
    rows = [
        (calendar.to_day(period), calendar.to_day(entry.release.released_on), np.nan if value is None else value)
        for entry in ledger.replay([], releases)[0]
        for period, value in entry.rows.items()
    ]
    return History.of(frequencies[0], *np.array(rows).reshape(-1, 3).T)


def _model(model: str | Mapping[str, Any], series: Collection[str]) -> Model:
    if not isinstance(model, str):
        return model_config("model", dict(model), series).model
    presets = (load_configuration(folder.name) for folder in PRESETS.iterdir() if folder.is_dir())
    shipped = {name: config.model for preset in presets for name, config in preset.models.items()}
    if model not in shipped:
        raise InvalidInputError(f"{model!r} is none of {', '.join(sorted(shipped))}{suggestion(model, shipped)}")
    return shipped[model]


def fit(model: str | Mapping[str, Any], data: Vintages, as_of: date | str | None = None) -> "Fitted":
    """Fit a preset model by its id, or one given as the keys of its TOML table, on the vintage of `as_of`.

    By default that is the last release day in `data`. A fit that does not converge raises `DaycastError`.
    """
    if not isinstance(data, Mapping) or not all(isinstance(history, History) for history in data.values()):
        raise InvalidInputError("`data` must be what `read_vintages` returns")
    settings = _model(model, data)
    if not (read := {name: data[name] for name in settings.series if name in data and len(data[name].day)}):
        raise InvalidInputError(f"the data hold none of the model's series: {', '.join(settings.series)}")
    for name in sorted(settings.logged & read.keys()):
        if len(unfit := np.flatnonzero(read[name].value <= 0)):
            period = calendar.format_period(read[name].frequency, read[name].period[unfit[0]])
            raise InvalidInputError(f"{name} for {period} must be positive, because the model takes its log")
    last = max(int(history.day.max()) for history in read.values())
    day = _day(as_of) if as_of else last
    outcome = run_fit(FitTask(settings, read, day))
    if not outcome.converged:
        raise InvalidInputError(f"the fit did not converge: {outcome.message}")
    return Fitted(Tracker(settings.dynamics(outcome.parameters), read), outcome, day, max(day, last), settings.measure)


class Fitted:
    """What `fit` returns. Its parameters stay fixed, and each answer reads only what was released by its day.

    Days default to the last release day in the data. None may precede the fit, which would be look-ahead.
    `measure` and `target` are the API's, so that `target=2020` is that year's average.
    """

    def __init__(
        self, tracker: Tracker, outcome: Fit, first: int, last: int, measure: MeasureName | None = None
    ) -> None:
        self._tracker, self._first, self._last, self._measure = tracker, first, last, measure
        self.loglike: float = outcome.loglike
        self.coefficients: Rows = [coefficient._asdict() for coefficient in outcome.coefficients]
        self.warnings: list[str] = list(outcome.warnings)

    def __repr__(self) -> str:
        return f"<fitted as of {calendar.to_date(self._first)}, log-likelihood {self.loglike:.3f}>"

    def nowcast(
        self,
        as_of: date | str | None = None,
        *,
        level: float = 0.9,
        measure: MeasureName | None = None,
        target: str | int | None = None,
    ) -> Rows:
        """The estimates of the last, current and next target on one day."""
        return self.path(as_of, as_of, level=level, measure=measure, target=target)[-3:]

    def path(
        self,
        start: date | str | None,
        end: date | str | None = None,
        *,
        level: float = 0.9,
        measure: MeasureName | None = None,
        target: str | int | None = None,
    ) -> Rows:
        """Every target's estimate on each day from `start` to `end`."""
        if not 0.0 < level < 1.0:
            raise InvalidInputError(f"level lies between 0 and 1, not at {level}")
        tracker, label = self._as_asked(measure, target)
        unit = tracker.unit
        return [
            {key: getattr(row, key) for key in ("target", "as_of", "mean", "variance")}
            | dict(zip(("lower", "upper"), units.interval(row.mean, row.variance, unit.is_percent, level), strict=True))
            | {"unit": unit.label}
            for day in self._days(tracker, self._known(start), self._known(end))
            for row in day_rows("", 0, 0, tracker, day).estimates
            if label in (None, row.target)
        ]

    def news(
        self,
        start: date | str | None = None,
        end: date | str | None = None,
        *,
        measure: MeasureName | None = None,
        target: str | int | None = None,
    ) -> Rows:
        """What moved the estimates on the day `start`, or on each day from `start` to `end`."""
        first = self._known(start)
        tracker, label = self._as_asked(measure, target)
        days = self._days(tracker, first, self._known(end) if end else first, from_eve=True)
        rows = (row for day in days for row in day_rows("", 0, 0, tracker, day).news if label in (None, row.target))
        return [{key: getattr(row, key) for key in _NEWS_FIELDS} for row in rows]

    def index(self, as_of: date | str | None = None, *, component: str | None = None) -> Rows:
        """The smoothed high-frequency history as it looked on a day."""
        with _told():
            index = self._tracker.index(self._known(as_of), component)
        points = zip(index.day.tolist(), index.mean.tolist(), index.variance.tolist(), strict=True)
        return [{"date": calendar.to_date(day), "mean": mean, "variance": variance} for day, mean, variance in points]

    def _as_asked(self, measure: MeasureName | None, target: str | int | None) -> tuple[Tracker, str | None]:
        """The tracker in the measure asked for, and the target as its rows name it."""
        text = None if target is None else str(target)
        with _told():
            tracker = measured(self._tracker, measure_asked(self._measure, measure, text))
        return tracker, text and calendar.format_period(tracker.frequency, target_period(text, tracker.frequency))

    def _known(self, when: date | str | None) -> int:
        day = _day(when) if when else self._last
        if day < self._first:
            raise InvalidInputError(
                f"{calendar.to_date(day)} is before the fit of {calendar.to_date(self._first)}: fit on an earlier day"
            )
        return day

    def _days(self, tracker: Tracker, first: int, last: int, *, from_eve: bool = False) -> Iterator[DayOutcome]:
        """As in the service, the day of the fit has no news."""
        if last < first:
            raise InvalidInputError(f"the span from {calendar.to_date(first)} to {calendar.to_date(last)} is empty")
        with _told():
            yield (day := tracker.start(max(first - from_eve, self._first)))
            while day.state.day < last:
                yield (day := tracker.step(day.state, explain=from_eve))
