"""Taking releases in: each is checked, dated safely, judged, and stored or held."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from operator import attrgetter
from typing import NamedTuple

from daycast.ingest import checks, ledger, writing
from daycast.ingest.suspicion import Inspector
from daycast.ingest.undated import Dated, date_safely
from daycast.ingest.writing import Addition, Intake, Receipt
from daycast.records import Release
from daycast.store import catalog, holds, releases
from daycast.store.catalog import ModelRow, SeriesRow
from daycast.store.database import Connection, Database


class Ingested(NamedTuple):
    """What became of one series' releases."""

    receipts: list[Receipt]
    stored: list[Release]
    """The releases that the receipts are for, as they were dated."""
    left_out: int
    """The values that were retracted before, and stay so."""
    corrected: list[int]
    """The held releases that these have replaced."""
    dated_today: bool
    """Whether values lost their assumed days, so as not to rewrite the past."""


class SeriesPlan(NamedTuple):
    """What storing one series' releases will do. `stored` and `left_out` are as in `Ingested`."""

    stored: list[Release]
    left_out: int
    waiting: list[holds.Hold]
    addition: Addition | None


def post_release(database: Database, release: Release, *, today: date, origin: str, hold: bool = True) -> Receipt:
    """Store one release of a declared series."""
    with database.write() as connection:
        return ingest(connection, [release], Intake(today, origin, by_hand=True, hold=hold))[release.series].receipts[0]


def by_series(arrivals: Iterable[Release]) -> dict[str, list[Release]]:
    """Releases by series, in the order given."""
    grouped = defaultdict(list)
    for release in arrivals:
        grouped[release.series].append(release)
    return grouped


def ingest(
    connection: Connection, arrivals: Iterable[Release], intake: Intake, plans: Mapping[str, SeriesPlan] = {}
) -> dict[str, Ingested]:
    """Check releases of declared series and store what they change, inside a write transaction.

    `plans` spare that work for some of the series. They must have been made on the record as it stands.
    """
    grouped, models, ingested = by_series(arrivals), catalog.all_models(connection), {}
    declared = catalog.named_series(connection, grouped)
    for name, arriving in grouped.items():
        series = declared.get(name) or catalog.get_series(connection, name)
        plan = plans.get(name) or plan_series(connection, series, arriving, models, intake)
        ingested[name] = _carry_out(connection, series, arriving, plan, intake)
    return ingested


def plan_series(
    connection: Connection,
    series: SeriesRow,
    arriving: Sequence[Release],
    models: Sequence[ModelRow],
    intake: Intake,
    *,
    blank: bool = False,
) -> SeriesPlan:
    """Check, date and judge one series' releases. `blank` says that it has never had one, which spares the queries.

    It only reads, and whatever it reads must be part of `ahead.Basis`.
    """
    readers = [model for model in models if series.id in model.reads]
    checks.check_arrivals(connection, series, arriving, readers, intake.today)
    stored, left_out, doubt = [release for release in arriving if not release.undated], 0, None
    if intake.skip_retracted and stored and not blank:
        stored, left_out = _without_retracted(connection, series.id, stored)
    if undated := [release for release in arriving if release.undated]:
        dated = Dated(undated, 0, is_first=True) if blank else date_safely(connection, series, undated, readers, intake)
        stored, left_out, doubt = stored + dated.releases, left_out + dated.left_out, dated.doubt
        intake = intake._replace(hold=intake.hold and not dated.is_first)
    stored.sort(key=attrgetter("released_on"))

    waiting, addition = [] if blank else holds.holds_of(connection, series.id), None
    if stored:
        earlier = [hold for hold in waiting if hold.release.released_on < stored[0].released_on]
        inspect = (lambda before, changes: doubt) if doubt else _inspector(series, readers, earlier).doubt
        addition = writing.plan_addition(connection, series, stored, intake, inspect, blank=blank)
    return SeriesPlan(stored, left_out, waiting, addition)


def _carry_out(
    connection: Connection, series: SeriesRow, arriving: Sequence[Release], plan: SeriesPlan, intake: Intake
) -> Ingested:
    stored, left_out, waiting, addition = plan
    receipts = writing.add(connection, series, addition, intake) if addition else []
    undated, corrected = [release for release in arriving if release.undated], []
    if waiting and not any(receipt.held for receipt in receipts):
        # A file that only repeats stored releases corrects nothing. One by hand speaks of all that it holds, today.
        said = [own for own, receipt in zip(stored, receipts, strict=True) if receipt.changed or intake.by_hand]
        given = [(own.released_on, own.values.keys()) for own in said]
        given += [(intake.today, own.values.keys()) for own in undated if not left_out]
        corrected = replace_corrected(connection, series, waiting, given, intake)
    dated_today = len(undated) == len(arriving) and not all(release.undated for release in stored)
    return Ingested(receipts, stored, left_out, corrected, dated_today)


def replace_corrected(
    connection: Connection,
    series: SeriesRow,
    waiting: Sequence[holds.Hold],
    given: Sequence[tuple[date, Collection[date]]],
    intake: Intake,
) -> list[int]:
    """Retract each held release for which a doubted period has been `given` again, on its day or later.

    The rest of its values come in as a release of their own, and are judged afresh.
    """
    corrected = []
    for row, said, doubted in waiting:
        again = {period for day, periods in given if day >= row.released_on for period in periods}
        if not again & (doubted | said.keys() if row.complete else doubted):
            continue
        writing.retract(connection, [row], by=intake.origin, reason="corrected by a later release", barred=False)
        corrected.append(row.id)
        if rest := {period: value for period, value in said.items() if period not in again}:
            readers = [model for model in catalog.all_models(connection) if series.id in model.reads]
            remainder = Release(series.id, series.frequency, row.released_on, rest, row.day_kind)
            afresh = Intake(intake.today, row.origin, hold=True, import_id=row.import_id)
            addition = writing.plan_addition(connection, series, [remainder], afresh, _inspector(series, readers).doubt)
            writing.add(connection, series, addition, afresh)
    return corrected


def _inspector(series: SeriesRow, readers: Sequence[ModelRow], earlier: Sequence[holds.Hold] = ()) -> Inspector:
    settings = [checks.built(model) for model in readers]
    logged = [series.id in model.logged for model in settings if series.id in model.series]
    held = {period: hold.said.get(period) for hold in earlier for period in hold.doubted}
    return Inspector(series.frequency, logged=any(logged), in_levels=not all(logged), held=held)


def _without_retracted(connection: Connection, series: str, arriving: Sequence[Release]) -> tuple[list[Release], int]:
    """The releases that are no repeat of a retracted one, and the number of values in the others."""
    barred = {(row.released_on, row.digest): row.size for row in releases.barred_releases(connection, series)}
    if not barred:
        return list(arriving), 0
    for row in releases.live_releases(connection, series, min(barred)[0]):  # one may have been asked for again
        barred.pop((row.released_on, row.digest), None)
    sizes = [barred.get((release.released_on, ledger.digest(release))) for release in arriving]
    return [release for release, size in zip(arriving, sizes, strict=True) if size is None], sum(filter(None, sizes))
