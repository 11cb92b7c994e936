"""Which sentences a week of news gets. The weeks are made up."""

from datetime import date, timedelta
from types import SimpleNamespace

from daycast.briefing.facts import Facts
from daycast.briefing.story import Story
from daycast.reports.estimates import Estimate
from daycast.reports.headline import Headline
from daycast.reports.news import NewsRow

DAY = date(2020, 1, 20)


def row(series, impact, days_ago=1, kind="release"):
    values = {"actual": 0.5, "expected": 0.25, "unit": "percent", "period": "2019-12"}
    return NewsRow.model_construct(as_of=DAY - timedelta(days_ago), series=series, kind=kind, impact=impact, **values)


def story(*news, days=30):
    path = [
        Estimate.model_construct(
            target="2019Q4", as_of=day, variance=1.0, mean=2.0 + sum(own.impact for own in news if own.as_of <= day)
        )
        for day in (DAY - timedelta(back) for back in reversed(range(days)))
    ]
    top = Headline(SimpleNamespace(nowcasts="GDP"), SimpleNamespace(focus="2019Q4", warnings=[]), path, True)
    known = dict.fromkeys(Facts._fields, ()) | {"titles": {name: name for name in "ABCDEF"}}
    return Story(Facts(**known | {"top": top, "news": sorted(news, key=lambda own: own.as_of)}))


def told(*news, **more):
    return [sentence.replace("\xa0", " ") for sentence in story(*news, **more).week()]


def test_the_largest_move_of_the_week_leads_and_not_the_latest():
    assert told(row("A", 0.02, 0), row("B", 0.4, 6), row("B", -0.09, 6, "revision"), row("C", 5.0, 7)) == [
        "The estimate rose by 0.33 points over the week, to 7.33%.",
        "B for December came in at 0.50%, against 0.25% expected. That added 0.40 points, and revisions took off 0.09.",
        "All other news together added 0.02 points.",
    ]


def test_news_that_cancels_is_still_told():
    lead, first, second = told(row("A", -0.3, kind="revision"), row(None, 0.29, kind="reestimation"))
    assert lead == "The estimate changed little over the week, from 2.00% to 1.99%, because the news pulled both ways."
    assert (first, second) == ("A: revised figures took off 0.30 points.", "New parameters added 0.29 points.")


def test_a_quiet_week_tells_of_the_last_move():
    lead, last = told(row("A", 0.1, 20), row("B", -0.2, 12), row("C", 0.001, 9))
    assert lead == "The estimate did not move over the week: no release bore on it."
    assert last.startswith("It last moved on 8 January, when it fell by 0.20 points. B for December")
    assert told(row("A", 0.001)) == ["The estimate hardly moved over the week: no release mattered much."]


def test_a_young_target_has_no_whole_week():
    assert "the first day" in told(days=1)[0]
    assert (
        told(row("A", 0.012), days=3)[0] == "The estimate rose by 0.012 points since it began on 18 January, to 2.01%."
    )


def test_a_move_far_outside_the_interval_casts_doubt_on_it():
    assert story(row("A", 3.9)).cautions() == []
    assert "too narrow" in story(row("A", -4.1)).cautions()[0]
