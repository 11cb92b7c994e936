"""The backtest of `daycast backtest`, on data in memory."""

import os
from collections.abc import Iterable
from dataclasses import asdict, fields
from datetime import date
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal

from daycast import backtest as service
from daycast.backtest.display import SCORE_HEADERS, score_rows
from daycast.backtest.outside import outside_in
from daycast.backtest.plots import plot_horizons, plot_nowcasts
from daycast.backtest.run import ESTIMATE_COLUMNS, LONGEST_HORIZON
from daycast.config.faults import none_of
from daycast.errors import InvalidInputError
from daycast.modelling.hindsight import hindsight_in
from daycast.notebook import arguments
from daycast.notebook.arguments import Day, Target
from daycast.notebook.display import Grid, Rows, Summary
from daycast.notebook.reading import ReadHistory
from daycast.notebook.specification import GivenModel, specify
from daycast.reports.measured import measure_asked
from daycast.wording import counted
from daycast_engine import calendar, evaluation
from daycast_engine.units import MeasureName
from daycast_engine.vintages import Vintages

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_AGAINST = ("first", "latest")


def backtest(
    model: GivenModel,
    data: Vintages,
    start: Target | None = None,
    end: Target | None = None,
    *,
    horizons: int | Iterable[int] = evaluation.HORIZONS,
    against: Literal["first", "latest"] = "first",
    measure: MeasureName | None = None,
    compare: Any = None,
    first_fit: Day | None = None,
) -> "Backtest":
    """Score a model on the targets from `start` to `end`, by default those of the last ten years.

    It is refitted on its schedule, and each estimate reads only what had been released by its day. `horizons` are days
    before a target's first release. `compare` holds other people's nowcasts, as a pandas table or a CSV file.
    """
    specification = specify(model, data)
    name, settings, data = specification.name, specification.model, specification.data
    if arguments.text("against", against) not in _AGAINST:
        raise InvalidInputError(f"against: {none_of(against, _AGAINST)}")
    arguments.text("measure", measure)
    measure_asked(None, measure)  # which refuses a name that it does not know
    if settings.nowcasts and settings.nowcasts not in data:
        raise InvalidInputError(f"the data do not hold the target {settings.nowcasts}")
    request = service.BacktestRequest(
        first=arguments.period_text(start),
        last=arguments.period_text(end),
        horizons=_horizons(horizons),
        against=against,
        first_fit=None if arguments.is_omitted(first_fit) else calendar.to_date(arguments.day_number(first_fit)),
        outside=_forecasters(compare),
        measure=measure,
    )
    with arguments.told():
        done = service.backtest(name, settings, data, request, today=date.today())
    days = [calendar.to_date(row.day) for row in done.rows[name]]
    assumed = {series: own.assumed for series, own in data.items() if isinstance(own, ReadHistory) and own.assumed}
    notes = done.notes + hindsight_in(assumed, data, settings.series, min(days), max(days))
    return Backtest(done._replace(notes=notes), specification.title, against)


def _horizons(given: Any) -> tuple[int, ...]:
    try:
        each = [given] if isinstance(given, Real | str) else list(given)
    except TypeError:
        each = [given]
    days = sorted({arguments.whole_number("horizons", own) for own in each})
    if not days or days[0] < 1 or days[-1] > LONGEST_HORIZON:
        raise InvalidInputError(f"horizons takes days from 1 to {LONGEST_HORIZON}, as in [1, 30, 60], not {days}")
    return tuple(days)


def _forecasters(compare: Any) -> list[service.Forecaster]:
    if compare is None:
        return []
    if isinstance(compare, str | os.PathLike):
        return service.read_outside(arguments.path("compare", compare))
    text = arguments.as_csv("compare", compare, "target")
    try:
        return outside_in(text.splitlines(), "other")
    except InvalidInputError as error:
        raise InvalidInputError(f"compare: {error}") from None


class Scores(Rows):
    """Each forecaster's accuracy at each horizon, as `daycast backtest --scores` writes it."""

    columns = tuple(field.name for field in fields(service.ScoreLine))

    def __init__(self, done: service.Backtest, title: str, against: str) -> None:
        self._done, self._title, self._against, self._lines = done, title, against, service.score_table(done)
        super().__init__(map(asdict, self._lines))

    def summary(self) -> Summary:
        """The scores, with the spans that the model leaves out of estimation apart, and what flatters them."""
        done, own = self._done, self._done.rows[self._done.name]
        span = " to ".join(calendar.format_period(done.frequency, row.period) for row in (own[0], own[-1]))
        parts: list[str | Grid] = [
            f"Against the {self._against} release of {done.model.nowcasts}, with {counted(done.fits, 'fit')}."
        ]
        if usual := [line for line in self._lines if line.sample == "included"]:
            parts.append(self._grid(usual))
        if apart := [line for line in self._lines if line.sample == "excluded"]:
            spans = ", ".join(f"{first} to {last}" for first, last in done.model.exclude)
            parts += [f"Scored apart, since the model leaves {spans} out of estimation:", self._grid(apart)]
        parts.append(f"Bias is estimate less outcome. DM (Diebold-Mariano) is negative where {done.name} did better.")
        parts += [f"Note: {note}." for note in done.notes]
        return Summary.of(f"{self._title}: backtest of {span} ({done.unit.label})", *parts)

    def _grid(self, lines: list[service.ScoreLine]) -> Grid:
        return Grid(SCORE_HEADERS, list(score_rows(self._done.name, lines)), left=2)

    def _draw(self, axes: "Axes") -> None:
        plot_horizons(self._done, self._lines, axes)


class Backtest(Rows):
    """The model's estimates beside what was published, as `daycast backtest --out` writes them."""

    columns = ESTIMATE_COLUMNS

    def __init__(self, done: service.Backtest, title: str, against: str) -> None:
        super().__init__(dict(zip(self.columns, row, strict=True)) for row in done.estimates())
        self._done = done
        self.scores = Scores(done, title, against)
        self.notes: list[str] = list(done.notes)

    def summary(self) -> Summary:
        """That of its scores."""
        return self.scores.summary()

    def _draw(self, axes: "Axes") -> None:
        plot_nowcasts(self._done, axes)
