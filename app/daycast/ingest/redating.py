"""Moving a series' assumed release days to those that another lag gives."""

from collections import defaultdict
from datetime import date, timedelta
from itertools import groupby

from daycast.errors import InvalidInputError
from daycast.ingest import writing
from daycast.ingest.corrections import Correction, logged
from daycast.ingest.releases import ingest
from daycast.ingest.writing import Intake
from daycast.records import Release
from daycast.store import catalog, journal, releases
from daycast.store.database import Database
from daycast.wording import counted


def redate(
    database: Database, name: str, lag_days: int | None, *, by: str, today: date, dry_run: bool = False
) -> Correction:
    """Date each assumed value `lag_days` after its period; by default by the series' declared lag.

    No value moves past the day on which it was imported, or onto or past the day of its first revision. The old
    releases are retracted, and the new ones belong to the same imports.
    """
    with database.write(dry_run=dry_run) as connection:
        series = catalog.get_series(connection, name)
        if (lag := series.lag_days if lag_days is None else lag_days) is None:
            raise InvalidInputError(f"{name} has no lag_days declared: give --lag-days")
        live = releases.live_releases(connection, name, date.min)
        if not (assumed := {row.id: row for row in live if row.day_kind == "assumed"}):
            raise InvalidInputError(f"{name} has no assumed release days: all of its days are actual")
        moved: dict[tuple[str, int | None], dict[date, dict[date, float | None]]] = defaultdict(
            lambda: defaultdict(dict)
        )
        changed = []
        for period, own in groupby(releases.values(connection, name), lambda row: row.period_end):
            first, *later = own
            if any(row.release_id in assumed for row in later):
                raise InvalidInputError(
                    f"{name} has revisions on assumed days, so its days are those of vintages and no lag gives them"
                )
            if old := assumed.get(first.release_id):
                imported_on = min(max(old.received_at.date(), old.released_on), today)
                day = min(period + timedelta(lag), imported_on, *(row.released_on - timedelta(1) for row in later))
                moved[old.origin, old.import_id][day][period] = first.value
                changed += [min(day, old.released_on)] if day != old.released_on else []
        catalog.put_series(connection, name, {"lag_days": lag})
        journal.add_event(connection, "declared", series=name)
        if not changed:
            return Correction(
                summary=f"Nothing to move: the assumed days of {name} follow a lag of {lag} days already."
            )
        writing.retract(
            connection, list(assumed.values()), by=by, reason=f"redated to a lag of {lag} days", barred=False
        )
        for (origin, import_id), by_day in moved.items():
            dated = [Release(name, series.frequency, day, values, "assumed") for day, values in by_day.items()]
            ingest(connection, dated, Intake(today, origin, import_id=import_id))
        summary = (
            f"Moves {counted(len(changed), 'assumed release day')} of {name} to {lag} days after the period's end."
        )
        return logged(connection, "redate", by, summary, {name: min(changed)})
