"""What an import reports of each file."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from daycast.bodies import Body
from daycast.ingest.periods import label as period_label
from daycast.ingest.releases import Ingested, by_series
from daycast.records import Release
from daycast.wording import listed


class ImportedSeries(Body):
    """What a file held of one series, and how much of it was new."""

    series: str
    frequency: str
    first_period: str | None
    last_period: str | None
    first_release: date
    last_release: date
    assumed_days: bool
    releases: int
    new_releases: int
    new_values: int
    """All that it changed: the sum of `added`, `revised` and `withdrawn`."""
    flags: list[str]
    added: int
    """Values of periods that had none."""
    revised: int
    withdrawn: int
    unchanged: int
    left_out: int
    """Values that were retracted before, and stay so."""
    held: list[int]
    """The releases that look wrong, and reach no model until they are confirmed. Their values are in no count."""


class Imported(Body):
    """What was understood of a file."""

    name: str
    format: str
    dry_run: bool = False
    series: list[ImportedSeries]
    notes: list[str]
    """What was inferred, assumed or skipped."""
    import_id: int | None = None
    """By which the import can be undone; null for a dry run."""


def notes_on(stored: Mapping[str, Ingested], today: date) -> Iterator[str]:
    """What the operator might not expect of how a file was stored."""
    if redated := [name for name, own in stored.items() if own.dated_today]:
        yield f"{listed(redated)} had releases already, so what differs is dated today ({today}) and the past stays"
    if corrected := [str(id) for own in stored.values() for id in own.corrected]:
        yield f"it corrects what was held: release {listed(corrected)}"


def summarise(releases: Sequence[Release], stored: Mapping[str, Ingested]) -> list[ImportedSeries]:
    """What became of each series of a file. One that is not among the `stored` was left out whole."""
    found = []
    for name, read in sorted(by_series(releases).items()):
        given = sum(len(release.values) for release in read)
        outcome = stored.get(name, Ingested([], [], given, [], False))
        pairs = list(zip(outcome.stored, outcome.receipts, strict=True))
        used = [receipt for receipt in outcome.receipts if receipt.changed and not receipt.held]
        changed, added, withdrawn = (
            sum(getattr(own, count) for own in used) for count in ("changed", "added", "withdrawn")
        )
        not_used = outcome.left_out + sum(len(release.values) for release, receipt in pairs if receipt.held)
        frequency, periods = read[0].frequency, {period for release in read for period in release.values}
        dated = outcome.stored or read
        found.append(
            ImportedSeries(
                series=name,
                frequency=frequency,
                first_period=period_label(frequency, min(periods)) if periods else None,
                last_period=period_label(frequency, max(periods)) if periods else None,
                first_release=dated[0].released_on,
                last_release=dated[-1].released_on,
                assumed_days=any(release.day_kind == "assumed" for release in dated),
                releases=len(read),
                new_releases=len(used),
                new_values=changed,
                flags=[receipt.flag for receipt in outcome.receipts if receipt.flag],
                added=added,
                revised=changed - added - withdrawn,
                withdrawn=withdrawn,
                unchanged=max(given - changed - not_used, 0),
                left_out=outcome.left_out,
                held=[receipt.id for receipt in outcome.receipts if receipt.held],
            )
        )
    return found
