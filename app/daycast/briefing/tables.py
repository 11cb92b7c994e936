"""The rows of the briefing's tables. Each table has a greatest length, so that the whole fits on two pages."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from daycast.briefing import spelling
from daycast.briefing.facts import Facts, Mover, reach
from daycast.briefing.story import Story
from daycast.reports.coming import ComingRelease
from daycast.wording import NO_VARIANCE, chance

_MOST_TARGETS, _MOST_MOVERS, _MOST_PARTS, _MOST_COMING = 4, 6, 9, 8
_LONGEST_PART = 26


class Bar(NamedTuple):
    """A line that ends in a signed figure and its bar. The bar's edges are percentages of its cell."""

    cells: Sequence[str]
    figure: str
    is_up: bool
    zero: float
    left: float
    width: float


def _bars(lines: Sequence[tuple[Sequence[str], float]], digits: int) -> list[Bar]:
    """On one scale, which holds zero."""
    values = [0.0, *(value for _, value in lines)]
    low, reach = min(values), max(max(values) - min(values), 10.0**-digits)
    return [
        Bar(
            *(cells, spelling.number(value, digits, signed=True), value > 0),
            *(round(100 * size / reach, 1) for size in (-low, min(value, 0.0) - low, abs(value))),
        )
        for cells, value in lines
    ]


def targets(facts: Facts) -> list[tuple[bool, list[str]]]:
    """The targets in view, each with whether it is the briefing's."""
    chosen = next(k for k, own in enumerate(facts.beside) if own.target == facts.top.estimate.target)
    first = max(0, min(chosen, len(facts.beside) - _MOST_TARGETS))
    rows = []
    for own in facts.beside[first : first + _MOST_TARGETS]:
        lower, upper = spelling.number(own.lower), spelling.number(own.upper)
        cells = [spelling.period(own.target, short=True), spelling.number(own.mean)]
        cells.append("published" if own.variance < NO_VARIANCE else f"{lower} to {upper}")
        cells += [chance(own.probability_negative, own.variance)] * facts.top.is_growth
        rows.append((own.target == facts.top.estimate.target, cells))
    return rows


def week(story: Story) -> list[Bar]:
    """The week's news by series, and last its sum. Empty in a week when nothing shows at this precision."""
    shown = [mover for mover in story.movers if round(mover.impact, story.digits)][:_MOST_MOVERS]
    lines = [(_mover_cells(story, mover), mover.impact) for mover in shown]
    if round(rest := math.fsum(mover.impact for mover in story.movers[len(shown) :]), story.digits):
        lines.append((["All other news", *[""] * 5], rest))
    total = math.fsum(mover.impact for mover in story.movers)
    return _bars([*lines, (["Change in the estimate", *[""] * 5], total)], story.digits) if shown else []


def _with_unit(name: str, unit: str | None) -> str:
    """`Real GDP (annualised)`, for a row whose figures have no room to say so."""
    return f"{name} ({detail})" if (detail := spelling.qualifier(unit)) else name


def _mover_cells(story: Story, mover: Mover) -> list[str]:
    row, revised = mover.release, mover.revised_by
    name = _with_unit(story.name(mover.series, mover.kind), row.unit if row else None)
    cells = [name, spelling.day((row or mover.rows[-1]).as_of, short=True)]
    if row and row.period and row.actual is not None and row.expected is not None:
        cells.append(spelling.period(row.period, short=True, year=False))
        cells += [spelling.reading(value, row.unit) for value in (row.actual, row.expected)]
    else:
        cells += ["revised" if revised else "", "", ""]
    return [*cells, spelling.number(revised, story.digits, signed=True) if round(revised, story.digits) else ""]


def since_the_start(story: Story) -> list[Bar]:
    """All the news since the target's first estimate: by category, or by series where there are not two categories."""
    sizes: dict[str, float] = defaultdict(float)
    categories_known = len({row.category for row in story.facts.news if row.category}) > 1
    for row in story.facts.news:
        by_category = row.series and categories_known
        sizes[(row.category or "Other") if by_category else story.name(row.series, row.kind)] += row.impact
    largest_first = sorted(sizes.items(), key=lambda pair: -abs(pair[1]))
    return _parts([([name], size) for name, size in largest_first if size], "Change in the estimate")


def contributions(facts: Facts) -> list[Bar]:
    """Each component's growth and contribution, in the model's order, and last the estimate."""
    percent = "%" * facts.top.is_percent
    lines = [
        ([own.title, "" if own.growth is None else spelling.number(own.growth, 1) + percent], own.contribution)
        for own in facts.parts
    ]
    return _parts(lines, "Estimate")


def _parts(parts: Sequence[tuple[Sequence[str], float]], total: str) -> list[Bar]:
    """Named parts in their order, with the smallest as one if they are too many, and last their sum."""
    if not parts:
        return []
    by_size = sorted(range(len(parts)), key=lambda k: -abs(parts[k][1]))
    rest, blanks = by_size[_MOST_PARTS - (len(parts) > _MOST_PARTS) :], [""] * (len(parts[0][0]) - 1)
    lines = [
        ([spelling.clipped(name, _LONGEST_PART), *cells], size)
        for k, ((name, *cells), size) in enumerate(parts)
        if k not in rest
    ]
    if rest:
        lines.append(([f"{len(rest)} others", *blanks], math.fsum(parts[k][1] for k in rest)))
    return _bars([*lines, ([total, *blanks], math.fsum(size for _, size in parts))], 2)


def coming(story: Story) -> list[list[str]]:
    """The releases of the next weeks that matter most, by day, with a typical surprise's impact on each target."""
    facts = story.facts

    def rank(each: tuple[ComingRelease, ...]) -> tuple[bool, float, float]:
        return each[0].series != facts.top.model.nowcasts, -round(reach(each[0]), 2), -reach(each[-1])

    soon = sorted(facts.soon, key=rank)
    rows = []
    for each in sorted(soon[:_MOST_COMING], key=lambda each: each[0].likely_date):
        own = each[0]
        rows.append(
            [
                ("c. " if own.estimated else "") + spelling.day(own.likely_date, short=True),
                _with_unit(story.name(own.series), own.reading_unit),
                spelling.period(own.period, short=True, year=False),
                "" if own.expected_reading is None else spelling.reading(own.expected_reading, own.reading_unit),
                *(f"±{spelling.number(reach(on))}" if round(reach(on), 2) else "–" for on in each),
            ]
        )
    return rows
