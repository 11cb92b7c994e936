"""From facts to the HTML file."""

import base64
from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template

from daycast.briefing import charts, spelling, tables
from daycast.briefing.facts import Facts
from daycast.briefing.story import Story

CONTENT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; font-src data:; img-src data:; base-uri 'none'"
"""What a browser lets the file do: use the styles and fonts that are in it, and nothing else."""

_HERE = Path(__file__).parent
_FONTS = _HERE.parent / "web" / "static" / "vendor"
_MOST_WARNINGS, _LONGEST_WARNING, _LONGEST_TITLE = 2, 230, 90


@cache
def _template() -> Template:
    environment = Environment(
        loader=FileSystemLoader(_HERE), autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.get_template("briefing.html")


@cache
def _font(name: str) -> str:
    """The dashboard's fonts go inside, so that the pages break at the same place on every machine."""
    return base64.b64encode((_FONTS / f"{name}.woff2").read_bytes()).decode()


def as_html(facts: Facts) -> str:
    """The briefing. The same facts give the same bytes."""
    story, top, day = Story(facts), facts.top, facts.day
    cautions = story.cautions()
    warnings = [spelling.clipped(own, _LONGEST_WARNING) for own in cautions[:_MOST_WARNINGS]]
    if more := len(cautions) - len(warnings):
        warnings[-1] += f" There are {more} more warnings." if more > 1 else " There is one more warning."
    fit = next(own for own in top.model.versions if own.number == top.estimate.parameter_version)
    figure = facts.own_figure
    return _template().render(
        policy=CONTENT_POLICY,
        font=_font,
        top=top,
        story=story,
        title=spelling.clipped(top.model.title, _LONGEST_TITLE),
        dated=f"{spelling.WEEKDAYS[day.weekday()]} {spelling.day(day)} {day.year}",
        figure=story.figure(top.estimate.mean if figure is None else figure),
        is_published=figure is not None,
        warnings=warnings,
        path=charts.path(facts),
        history=charts.index(facts) if facts.history else charts.growth(facts),
        index=facts.history,
        has_past=bool(facts.published),
        targets=tables.targets(facts),
        week=tables.week(story),
        week_began=spelling.day(facts.before.as_of),
        contributions=tables.contributions(facts),
        since=tables.since_the_start(story),
        began=f"{spelling.day(top.path[0].as_of)} {top.path[0].as_of.year}",
        first_figure=story.figure(top.path[0].mean),
        coming=tables.coming(story),
        weighed_on=[spelling.period(target, short=True) for target in facts.coming],
        fitted=f"{spelling.day(fit.as_of)} {fit.as_of.year}",
    )
