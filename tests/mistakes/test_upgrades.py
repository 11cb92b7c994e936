"""A release of Daycast that changes what a family computes."""

from collections import Counter
from datetime import date, timedelta

import pytest
from sqlalchemy import update

from daycast.modelling import timeline
from daycast.store import tables
from daycast_engine.models.bridge import FAMILY
from tests.api.helpers import every, got
from tests.mistakes.desk import DECEMBER, FITTED

LATER = date(2020, 1, 20)


@pytest.fixture
def upgrade(monkeypatch):
    """Makes the bridge a revision whose targets all lie a tenth of a point higher."""

    def install():
        revision, before = FAMILY.revision + 1, FAMILY.dynamics

        def dynamics(self, parameters):
            made = before(self, parameters)
            target = made.target
            made.target = lambda *where: (own := target(*where))._replace(offset=own.offset + 0.025)
            return made

        for name, value in {"revision": revision, "same_estimates_since": revision, "dynamics": dynamics}.items():
            monkeypatch.setattr(FAMILY, name, value)
        timeline._dynamics.cache_clear()

    yield install
    timeline._dynamics.cache_clear()


def tamper(desk, day):
    estimate = tables.estimates.c
    with desk.database.write() as connection:
        connection.execute(update(tables.estimates).where(estimate.as_of == day).values(mean=estimate.mean + 1e-6))


def test_published_days_stay_and_the_gap_is_news(desk, upgrade):
    before, revision = desk.estimates(), FAMILY.revision
    upgrade()
    assert "nothing to do" in desk.advance()
    desk.go_to(LATER)
    after, impacts = desk.estimates(), Counter()
    assert desk.estimates(DECEMBER) == before
    news = every(desk.client, "/v1/models/m/news")
    gaps = [row for row in news if row["note"] == "a new release of Daycast"]
    assert {(row["as_of"], row["kind"]) for row in gaps} == {(str(DECEMBER + timedelta(1)), "reestimation")}
    assert [row["impact"] for row in gaps] == pytest.approx([0.1] * len(gaps), abs=0.01)
    for row in news:
        impacts[row["as_of"], row["target"]] += row["impact"]
    for (day, target), (mean, _) in after.items():
        if eve := after.get((str(date.fromisoformat(day) - timedelta(1)), target)):
            assert mean - eve[0] == pytest.approx(impacts[day, target], abs=1e-9)
    assert [own["family_revision"] for own in got(desk.client, "/v1/models/m")["versions"]] == [revision, revision + 1]
    assert "was rebuilt under" in desk.runs(kind="advance")[-1]["message"]

    printed = desk.run("verify", "m")
    assert f"{(DECEMBER - FITTED).days + 1} days were computed by another revision" in printed
    assert f"{(LATER - DECEMBER).days} days verified" in printed
    desk.run("rebuild", "m")
    assert "another revision" not in desk.run("verify", "m")


@pytest.mark.parametrize("day", [date(2019, 11, 5), DECEMBER, LATER])
def test_verify_still_finds_corruption_on_either_side(desk, upgrade, day):
    upgrade()
    desk.go_to(LATER)
    tamper(desk, day)
    assert f"m: {day}: " in desk.run("verify", "m", status=1)
