"""What a reader should know before trusting a model's figures, in sentences."""

from collections.abc import Iterator
from datetime import date, timedelta

from daycast.modelling.plan import plan_versions
from daycast.modelling.progress import current_through
from daycast.store import journal, releases
from daycast.store.catalog import ModelRow
from daycast.store.database import Connection
from daycast.store.versions import all_versions
from daycast.wording import counted

_FLAG_SHOWN_FOR = timedelta(days=14)
_MOST_NAMED = 5


def warnings_on(connection: Connection, model: ModelRow, day: date, as_of: date | None) -> list[str]:
    """About the estimates of `day`, which is the last stored one up to `as_of`."""
    held = [
        f"Release {row.id} of {row.series} ({row.released_on}) is held and not used: {row.flag}."
        for row in releases.held_of(connection, model.reads, as_of or date.max)
    ]
    flagged = [
        f"Release {row.id} of {row.series} ({row.released_on}) is used, and looks unusual: {row.flag}."
        for row in releases.flagged_of(connection, model.reads, day - _FLAG_SHOWN_FOR, day)
    ]
    return [*_first_few(held, "held"), *_first_few(flagged, "flagged"), *_of_the_work(connection, model, day)]


def _first_few(sentences: list[str], state: str) -> list[str]:
    if len(sentences) <= _MOST_NAMED + 1:
        return sentences
    return [*sentences[:_MOST_NAMED], f"{counted(len(sentences) - _MOST_NAMED, 'more release')} are {state}."]


def _of_the_work(connection: Connection, model: ModelRow, day: date) -> Iterator[str]:
    plan = plan_versions([version for version in all_versions(connection, model.id) if version.as_of <= day])
    if plan.failed:
        yield (
            f"The refit as of {plan.failed.as_of} failed, so the parameters of {max(plan.in_force)} are still in "
            f"force: {plan.failed.message}."
        )
    # A release of the day itself is taken in within a moment, and is no cause for alarm.
    if (current := current_through(model)) and current + timedelta(1) < day:
        yield "The releases behind these estimates have changed, and the model has yet to be advanced again."
    if day == model.advanced_through:
        runs = [run for run in journal.last_runs(connection, [model.id]) if run.kind in ("advance", "rebuild")]
        if runs and runs[-1].kind == "advance" and not runs[-1].ok:
            yield f"The last advance failed: {runs[-1].message}."
