"""The life of parameter versions, as a table of cases."""

from datetime import date

import pytest

from daycast.modelling.plan import plan_versions
from daycast.store.catalog import ModelRow
from daycast.store.versions import VersionRow
from tests.economy import MODELS

SETTINGS = {key: value for key, value in MODELS["evans"].items() if key != "family"}


def day(text):
    return date.fromisoformat(f"20{text}")


def version(number, text):
    """From `19-06-01 hand failed outdated`: a converged, scheduled fit of that day, but for the words that follow.

    `other` gives it other settings than the model now has.
    """
    first, *words = text.split()
    marks = {"scheduled": "hand" not in words, "converged": "failed" not in words}
    marks |= {"superseded": "superseded" in words, "outdated": "outdated" in words}
    marks["settings"] = SETTINGS | ({"order": 2} if "other" in words else {})
    return VersionRow(**dict.fromkeys(VersionRow._fields) | {"number": number, "as_of": day(first), **marks})


HAND, JANUARY = "19-06-01 hand", "20-01-01"
# The stored versions and what has happened. Then the numbers of the versions in force, the fits that are due through
# 2020-04-15 (with the number that each redoes), and the first day to replay.
CASES = {
    "nothing is due before a first fit": ([], {}, [], [], None),
    "nor after one that failed": (["19-06-01 hand failed"], {}, [], [], None),
    "a yearly refit falls due": ([HAND], {}, [1], [JANUARY], None),
    "and is due once": ([HAND, JANUARY], {}, [1, 2], [], None),
    "even if it failed": ([HAND, "20-01-01 failed"], {}, [1], [], None),
    "a fit by hand on its day stands for it": ([HAND, "20-01-01 hand"], {}, [1, 2], [], None),
    "unless that failed": ([HAND, "20-01-01 hand failed"], {}, [1], [JANUARY], None),
    "quarterly refits": ([HAND], {"refit": "quarterly"}, [1], ["19-07-01", "19-10-01", JANUARY, "20-04-01"], None),
    "no refits": ([HAND], {"refit": "never"}, [1], [], None),
    "a late release outdates later fits": ([HAND, JANUARY], {"data": "19-12-01"}, [1, 2], ["20-01-01 2"], "19-12-01"),
    "and a scheduled one of its day": ([HAND, JANUARY], {"data": JANUARY}, [1, 2], ["20-01-01 2"], JANUARY),
    "but not one by hand of its day": ([HAND, JANUARY], {"data": "19-06-01"}, [1, 2], ["20-01-01 2"], "19-06-01"),
    "nor earlier ones": ([HAND, JANUARY], {"data": "20-01-02"}, [1, 2], [], "20-01-02"),
    "a failed refit gets another try": ([HAND, "20-01-01 failed"], {"data": JANUARY}, [1], ["20-01-01 2"], JANUARY),
    "a new fit replaces its day's": ([HAND, JANUARY], {"fit": "20-01-01 hand"}, [1, 3], [], JANUARY),
    "a failed one replaces nothing": ([HAND, JANUARY], {"fit": "20-01-01 hand failed"}, [1, 2], [], None),
    "unless it is redone": ([HAND, "20-01-01 outdated"], {"redo": "20-01-01 failed"}, [1], [], JANUARY),
    "and not the first": (["19-06-01 outdated", JANUARY], {"redo": "19-06-01 failed"}, [1, 2], [], None),
    "the first fit by hand takes over": (["19-09-01", JANUARY], {"fit": HAND}, [3], [JANUARY], "19-06-01"),
    "a second one does not": ([HAND, JANUARY], {"fit": "19-09-01 hand"}, [1, 3, 2], [], "19-09-01"),
    "a new schedule does not reach back": (
        [HAND, JANUARY],
        {"refit": "quarterly", "since": "20-03-01"},
        [1, 2],
        ["20-04-01"],
        None,
    ),
    "new settings are fitted on their first day": (
        ["19-06-01 hand other", "20-01-01 other"],
        {"since": "20-03-01"},
        [1, 2],
        ["20-03-01"],
        None,
    ),
    "once": (["19-06-01 hand other", "20-03-01 failed"], {"since": "20-03-01"}, [1], [], None),
    "and replace later fits under the old": (
        [HAND, "20-01-01 other"],
        {"since": "19-06-01"},
        [1, 2],
        ["20-01-01 2"],
        None,
    ),
    "a failed refit waits for new data": ([HAND, "20-01-01 failed"], {"release": JANUARY}, [1], [], None),
    "and is tried on their day": ([HAND, "20-01-01 failed"], {"release": "20-02-07"}, [1], ["20-02-07"], None),
    "but on no stored day": (
        [HAND, "20-01-01 failed"],
        {"release": "20-02-07", "settled": "20-02-09"},
        [1],
        ["20-02-10"],
        None,
    ),
    "once it is mended, later tries are moot": (
        [HAND, "20-01-01 failed outdated", "20-02-07 failed outdated"],
        {"redo": JANUARY},
        [1, 4],
        [],
        JANUARY,
    ),
}


@pytest.mark.parametrize(("stored", "happened", "in_force", "due", "replay"), CASES.values(), ids=CASES)
def test_the_plan(stored, happened, in_force, due, replay):
    versions = [version(number, text) for number, text in enumerate(stored, 1)]
    fit = happened.get("fit") or happened.get("redo")
    new = [version(len(versions) + 1, fit)] if fit else []
    settings = SETTINGS | {"refit": happened.get("refit", "yearly")}
    since, settled, release = (happened.get(key) and day(happened[key]) for key in ("since", "settled", "release"))
    model = ModelRow("m", "", "evans", settings, [], settled_through=settled, settings_since=since)
    asked = {"model": model, "through": date(2020, 4, 15), "last_release": release or date.min}
    changed_from = day(happened["data"]) if "data" in happened else None
    plan = plan_versions(
        versions, data_changed_from=changed_from, new_fit=new[0] if new else None, redone="redo" in happened, **asked
    )
    assert [own.number for own in plan.in_force.values()] == in_force
    assert [f"{own.day:%y-%m-%d}" + (f" {own.redoes.number}" if own.redoes else "") for own in plan.due] == due
    assert plan.replay_from == (replay and day(replay))

    # What is stored of a plan gives the same plan again.
    saved = {own.number: own for own in [*versions, *plan.changed, *new]}
    assert plan_versions(list(saved.values()), **asked) == plan._replace(changed=[], replay_from=None)


def test_a_version_governs_until_the_next_begins():
    plan = plan_versions([version(1, HAND), version(2, JANUARY)])
    found = [plan.version_on(day(text)) for text in ("19-05-31", "19-06-01", "19-12-31", JANUARY)]
    assert [own and own.number for own in found] == [None, 1, 1, 2]


def test_a_fit_of_a_day_before_new_settings_keeps_the_old():
    old = version(1, "19-06-01 hand other outdated")
    model = ModelRow("m", "", "evans", SETTINGS, [], settings_since=day("19-09-01"))
    due = plan_versions([old], model=model, through=day("19-10-01")).due
    assert [(fit.day, fit.settings) for fit in due] == [(old.as_of, old.settings), (day("19-09-01"), SETTINGS)]
