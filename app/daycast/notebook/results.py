"""What a fitted model answers with: plain lists and dictionaries that can also summarise and draw themselves."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date
from typing import TYPE_CHECKING, Any, NamedTuple

from daycast.notebook import plots
from daycast.notebook.display import Grid, Result, Row, Rows, Summary, figure, frame
from daycast.wording import chance
from daycast_engine import units
from daycast_engine.units import Unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CAUSES = 10
_LAST_POINTS = 6
_HEIGHT_OF_A_ROW = 0.19  # inches


class Labels(NamedTuple):
    """What a result is of: the model's title, the unit of its figures, and its series' titles."""

    title: str
    unit: Unit
    series: Mapping[str, str]

    def heading(self, what: str) -> str:
        """The first line of a summary."""
        return f"{self.title}: {what} ({self.unit.label})"

    def cause(self, row: Row) -> str:
        """The series behind a row of news, or its kind if it has none."""
        return self.series.get(row["series"], row["series"]) or row["kind"]


def on_days(first: date, last: date) -> str:
    """A day or a span, for a heading."""
    return f"on {first}" if first == last else f"from {first} to {last}"


def estimate_grid(first: str, named: Iterable[tuple[str, Row]], unit: Unit, level: float) -> Grid:
    """Named estimates with their intervals, under the header `first`."""
    headers = (first, "estimate", "std. dev.", f"{100 * level:g}% interval", "chance of a fall")
    rows = [
        (
            *(name, figure(row["mean"]), figure(row["variance"] ** 0.5)),
            *(
                f"{figure(row['lower'])} to {figure(row['upper'])}",
                chance(row["probability_negative"], row["variance"]),
            ),
        )
        for name, row in named
    ]
    shown = None if unit.is_change else -1
    return Grid(headers[:shown], [row[:shown] for row in rows])


class Estimates(Rows):
    """Estimates by day and target."""

    columns = ("target", "as_of", "mean", "variance", "lower", "upper", "unit", "probability_negative")

    def __init__(self, rows: Iterable[Row], labels: Labels, level: float) -> None:
        super().__init__(rows)
        self._labels, self._level = labels, level

    def summary(self) -> Summary:
        """Each target's last estimate, and over a span of days how far it moved."""
        if not self:
            return Summary.of(self._labels.heading("estimates"), "The target is not in view on these days.")
        first, last = {row["target"]: row for row in reversed(self)}, {row["target"]: row for row in self}
        grid = estimate_grid("target", last.items(), self._labels.unit, self._level)
        if self[0]["as_of"] != self[-1]["as_of"]:
            moves = (
                (str(row["as_of"]), figure(row["mean"] - first[name]["mean"], "+,.2f")) for name, row in last.items()
            )
            rows = [(row[0], day, *row[1:], move) for row, (day, move) in zip(grid.rows, moves, strict=True)]
            grid = Grid(("target", "last day", *grid.headers[1:], "moved by"), rows, left=2)
        return Summary.of(self._labels.heading(f"estimates {on_days(self[0]['as_of'], self[-1]['as_of'])}"), grid)

    def _draw(self, axes: "Axes") -> None:
        if (day := self[0]["as_of"]) == self[-1]["as_of"]:
            targets = [row["target"] for row in self]
            plots.intervals(axes, f"{self._labels.title} as of {day}", targets, self, self._level)
        else:
            plots.paths(axes, f"{self._labels.title}, as estimated each day", self, self._level)


class News(Rows):
    """What moved the estimates, value by value. It is drawn for one target, the `focus`."""

    columns = ("as_of", "target", "kind", "series", "period", "actual", "expected", "unit", "weight", "impact", "note")

    def __init__(self, rows: Iterable[Row], labels: Labels, first: date, last: date, focus: str) -> None:
        super().__init__(rows)
        self._labels, self._days, self._focus = labels, on_days(first, last), focus

    def _totals(self) -> tuple[list[str], list[tuple[str, list[float]]]]:
        """The targets, and each cause's impacts on them: the largest for the focus first, and the small ones as one."""
        targets = sorted({self._focus, *(row["target"] for row in self)})
        impacts: dict[tuple[str, str], list[float]] = defaultdict(lambda: [0.0] * len(targets))
        for row in self:  # two series may share a title
            impacts[self._labels.cause(row), row["series"]][targets.index(row["target"])] += row["impact"]
        focus = targets.index(self._focus)
        causes = sorted(((name, own) for (name, _), own in impacts.items()), key=lambda pair: -abs(pair[1][focus]))
        if len(rest := causes[_MOST_CAUSES:]) > 1:
            causes[_MOST_CAUSES:] = [(f"{len(rest)} others", _sums(rest))]
        return targets, causes

    def summary(self) -> Summary:
        """Each series' impact on each target."""
        heading = self._labels.heading(f"news {self._days}")
        if not self:
            return Summary.of(heading, "Nothing moved the estimates.")
        targets, causes = self._totals()
        lines = [*causes, ("all news", _sums(causes))]
        rows = [(name, *(figure(impact, "+,.3f") for impact in own)) for name, own in lines]
        return Summary.of(heading, Grid(("impact of", *targets), rows))

    def _draw(self, axes: "Axes") -> None:
        targets, causes = self._totals()
        sizes = [(name, own[targets.index(self._focus)]) for name, own in causes]
        title = f"What moved {self._focus} {self._days}"
        plots.parts(axes, title, f"impact ({self._labels.unit.label})", sizes, "all news")


def _sums(causes: Iterable[tuple[str, list[float]]]) -> list[float]:
    return list(map(math.fsum, zip(*(own for _, own in causes), strict=True)))


class SmoothedHistory(Rows):
    """An index as it looked on one day."""

    columns = ("date", "mean", "variance")

    def __init__(self, rows: Iterable[Row], labels: Labels, as_of: date) -> None:
        super().__init__(rows)
        self._labels, self._as_of = labels, as_of

    def summary(self) -> Summary:
        """Its span, and its last points up to that day."""
        past = [row for row in self if row["date"] <= self._as_of][-_LAST_POINTS:]
        rows = [(str(row["date"]), figure(row["mean"]), figure(row["variance"] ** 0.5)) for row in past]
        span = f"It has {len(self):,} points {on_days(self[0]['date'], self[-1]['date'])}." if self else "It is empty."
        heading = self._labels.heading(f"index as of {self._as_of}")
        return Summary.of(heading, span, Grid(("date", "estimate", "std. dev."), rows))

    def _draw(self, axes: "Axes") -> None:
        unit = self._labels.unit
        bounds = [units.interval(row["mean"], row["variance"], unit.is_percent) for row in self]
        plots.history(axes, f"{self._labels.title}: index as of {self._as_of}", unit.label, self, bounds)


class Coefficients(Rows):
    """A fit's parameters."""

    columns = ("name", "value", "standard_error")

    def __init__(self, rows: Iterable[Row], heading: str, remarks: Iterable[str]) -> None:
        super().__init__(rows)
        self._heading, self._remarks = heading, list(remarks)

    def summary(self) -> Summary:
        """The fit's outcome and warnings, and every parameter."""
        rows = [(row["name"], figure(row["value"], "#.4g"), figure(row["standard_error"], "#.3g")) for row in self]
        return Summary.of(self._heading, *self._remarks, Grid(("parameter", "estimate", "std. error"), rows))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        axes = super().plot(ax)
        if ax is None:
            axes.figure.set_figheight(max(4.0, 1.0 + _HEIGHT_OF_A_ROW * len(self)))
        return axes

    def _draw(self, axes: "Axes") -> None:
        plots.coefficients(axes, self._heading, self, [row["name"] for row in self])


class Scenario(Result, dict[str, Any]):
    """The API's reply to a scenario. Its table is that of its news."""

    def __init__(self, reply: Mapping[str, Any], labels: Labels, level: float) -> None:
        super().__init__(reply)
        self._labels, self._level = labels, level

    def to_frame(self) -> Any:
        return frame(self["news"], News.columns)

    def summary(self) -> Summary:
        """The estimate without the supposed values and with them, and what each value did."""
        after = self["estimate"]
        both = (("baseline", self["baseline"]), ("scenario", after))
        rows = [
            (
                *(self._labels.cause(row), row["period"] or "", row["unit"] or ""),
                *(figure(row["actual"]), figure(row["expected"]), figure(row["impact"], "+,.3f")),
            )
            for row in self["news"]
        ]
        return Summary.of(
            self._labels.heading(f"a scenario for {after['target']} on {after['as_of']}"),
            estimate_grid("", both, self._labels.unit, self._level),
            f"The supposed values move the estimate by {figure(self['change'], '+,.3f')}.",
            Grid(("series", "period", "unit", "supposed", "expected", "impact"), rows, left=3),
        )

    def _draw(self, axes: "Axes") -> None:
        after = self["estimate"]
        title = f"{self._labels.title}: {after['target']} as of {after['as_of']}"
        plots.intervals(axes, title, ("baseline", "scenario"), (self["baseline"], after), self._level)
