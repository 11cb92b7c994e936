"""Where the marks of the briefing's charts go. The template draws them as SVG, so no plotting library is needed."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from daycast.briefing import spelling
from daycast.briefing.facts import Facts
from daycast_engine import calendar

_LEFT, _TOP, _BOTTOM = 30, 8, 20  # the margins, which hold the labels
_MOST_TICKS = 6
_LARGE, _SMALL = (375, 270, 42), (300, 150, 6)  # width, height and right margin, in pixels


class Label(NamedTuple):
    """Text at a point."""

    x: float
    y: float
    text: str


@dataclass
class Chart:
    """A frame from `x_span` and `y_span` to pixels, and what is drawn in it. Shapes are SVG paths by their class."""

    description: str
    width: int
    height: int
    right: int  # the margin on that side
    x_span: tuple[float, float]
    y_span: tuple[float, float]
    shapes: list[tuple[str, str]] = field(default_factory=list)
    labels: list[tuple[str, Label]] = field(default_factory=list)

    def x(self, value: float) -> float:
        """Pixels from the left."""
        low, high = self.x_span
        return round(_LEFT + (self.width - _LEFT - self.right) * (value - low) / ((high - low) or 1.0), 1)

    def y(self, value: float) -> float:
        """Pixels from the top."""
        low, high = self.y_span
        return round(_TOP + (self.height - _TOP - _BOTTOM) * (high - value) / (high - low), 1)

    def draw(self, kind: str, points: Iterable[tuple[float, float]]) -> None:
        """A line through points, or the outline of an area."""
        pixels = dict.fromkeys(f"{self.x(x)},{self.y(y)}" for x, y in points)
        self.shapes.append((kind, "M" + " ".join(pixels)))

    def box(self, kind: str, left: float, right: float, low: float, high: float) -> None:
        """A rectangle."""
        self.draw(kind, [(left, low), (left, high), (right, high), (right, low)])

    def dot(self, x: float, y: float) -> None:
        """A point, as a line of no length with round ends."""
        self.shapes.append(("dot", f"M{self.x(x)},{self.y(y)}h0"))

    def tick(self, x: float, text: str) -> None:
        """A label under the frame."""
        self.labels.append(("below", Label(self.x(x), self.height - 6, text)))


def _frame(
    description: str, shape: tuple[int, int, int], x_span: tuple[float, float], values: Sequence[float]
) -> Chart:
    """A chart whose scale holds `values`, with grid lines at round numbers."""
    low, high = min(values), max(values)
    if high - low < 0.01:
        low, high = low - 0.05, high + 0.05
    size = 10.0 ** math.floor(math.log10((high - low) / _MOST_TICKS))
    step = next(size * times for times in (1, 2, 5, 10) if (high - low) / (size * times) <= _MOST_TICKS)
    margin = 0.04 * (high - low)
    chart = Chart(description, *shape, x_span, (low - margin, high + margin))
    for k in range(math.ceil((low - margin) / step), math.floor((high + margin) / step) + 1):
        chart.draw("grid" if k else "zero", [(x, k * step) for x in x_span])
        text = spelling.number(k * step, max(0, -math.floor(math.log10(step) + 1e-9)))
        chart.labels.append(("beside", Label(_LEFT - 5, chart.y(k * step) + 3.5, text)))
    return chart


def _date_ticks(chart: Chart, first: date, last: date) -> None:
    """The first days of months, or of a short span its Mondays."""
    days = [calendar.to_date(day) for day in range(calendar.to_day(first), calendar.to_day(last) + 1)]
    if len(days) < 50:
        for day in [day for day in days if not day.weekday()] or days[:1]:
            chart.tick(calendar.to_day(day), spelling.day(day, short=True))
        return
    room = chart.width / 52
    every = next((months for months in (1, 2, 3, 6) if len(days) / 30.5 / months <= room), 12)
    for day in days:
        if day.day == 1 and (day.month - 1) % every == 0:
            chart.tick(calendar.to_day(day), str(day.year) if day.month == 1 else spelling.MONTHS[day.month - 1][:3])


def _steps(days: Sequence[int], values: Sequence[float]) -> list[tuple[float, float]]:
    """The corners of a line on which each value holds until the next."""
    corners: list[tuple[float, float]] = [(days[0], values[0])]
    for day, before, value in zip(days[1:], values, values[1:], strict=False):
        if value != before:
            corners += [(day, before), (day, value)]
    return [*corners, (days[-1], values[-1])]


def path(facts: Facts) -> Chart:
    """The target's estimate on each day, inside its interval, with the last week marked."""
    rows, now = facts.top.path, facts.top.estimate
    days = [calendar.to_day(row.as_of) for row in rows]
    lower, upper = [row.lower for row in rows], [row.upper for row in rows]
    description = f"The estimate went from {spelling.number(rows[0].mean)} to {spelling.number(now.mean)}"
    chart = _frame(description, _LARGE, (min(days[0], days[-1] - 7), days[-1]), [*lower, *upper])
    chart.box("week", calendar.to_day(facts.before.as_of), days[-1], *chart.y_span)
    chart.shapes.insert(0, chart.shapes.pop())
    chart.shapes.append(("band", _outline(chart, _steps(days, upper), _steps(days, lower))))
    chart.draw("line", _steps(days, [row.mean for row in rows]))
    chart.dot(days[-1], now.mean)
    chart.labels.append(("end", Label(chart.x(days[-1]) + 6, chart.y(now.mean) + 4, spelling.number(now.mean))))
    _date_ticks(chart, rows[0].as_of, now.as_of)
    return chart


def _outline(chart: Chart, upper: Sequence[tuple[float, float]], lower: Sequence[tuple[float, float]]) -> str:
    return "M" + " ".join(f"{chart.x(x)},{chart.y(y)}" for x, y in (*upper, *reversed(lower)))


def growth(facts: Facts) -> Chart:
    """The last published figures, and after them the estimates with their intervals. Growth is drawn as bars."""
    last = facts.published[-1].target if facts.published else ""
    ahead = [own for own in facts.beside if own.target > last]
    points = [*((own.target, own.value) for own in facts.published), *((own.target, own.mean) for own in ahead)]
    values = [*(value for _, value in points), *(end for own in ahead for end in (own.lower, own.upper))]
    bars = facts.top.is_growth
    chart = _frame("Published figures and estimates", _SMALL, (-0.6, len(points) - 0.4), values + [0.0] * bars)
    for x, (label, value) in enumerate(points):
        is_ahead = x >= len(facts.published)
        if bars:
            chosen = label == facts.top.estimate.target
            chart.box("chosen" if chosen else "ahead" if is_ahead else "past", x - 0.36, x + 0.36, 0.0, value)
        else:
            chart.dot(x, value)
        if is_ahead:
            own = ahead[x - len(facts.published)]
            chart.draw("whisker", [(x, own.lower), (x, own.upper)])
        month = calendar.to_date(calendar.read_period(label)[1]).month
        if facts.frequency == "annual" or month == (3 if facts.frequency == "quarterly" else 1):
            chart.tick(x, label[:4])
        elif facts.frequency == "quarterly":
            chart.tick(x, label[4:])
        elif month % 2:
            chart.tick(x, spelling.MONTHS[month - 1][:3])
    return chart


def index(facts: Facts) -> Chart | None:
    """The recent history of an index inside its interval."""
    if not (facts.history and (points := facts.history.items)):
        return None
    days = [calendar.to_day(point["date"]) for point in points]
    lower, upper = [point["lower"] for point in points], [point["upper"] for point in points]
    chart = _frame("The index’s recent history", _SMALL, (days[0], days[-1]), [*lower, *upper])
    chart.shapes.append(("band", _outline(chart, *(list(zip(days, own, strict=True)) for own in (upper, lower)))))
    chart.draw("line thin", zip(days, (point["mean"] for point in points), strict=True))
    _date_ticks(chart, points[0]["date"], points[-1]["date"])
    return chart
