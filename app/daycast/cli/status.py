"""The command that says how things stand."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import TYPE_CHECKING

import typer

from daycast.cli.common import opened, print_table
from daycast.wording import counted, listed

if TYPE_CHECKING:
    from daycast.reports.models import ModelSummary
    from daycast.reports.releases import StoredRelease

_RECENT = 5


def status() -> None:
    """Print the series, the models, recent imports and releases, held releases, and the next thing to do."""
    from daycast.reports import imports, operations, releases, series
    from daycast.reports.base import PageRequest, Span
    from daycast.reports.next_step import next_step

    with opened() as (database, settings):
        today, newest = settings.today(), PageRequest(_RECENT, newest_first=True)
        now, known = operations.status(database, datetime.now(UTC), today), series.listed(database, today).items
        imported, released = (
            imports.listed(database, newest).items,
            releases.listed(database, None, Span(), paging=newest),
        )
        flagged = releases.listed(database, None, Span(), flagged=True, paging=newest).items
        step = next_step(database, today)
    rows = (
        (s.id, s.frequency, s.last_period or "no values", str(s.last_release or ""), "overdue" * s.overdue)
        for s in known
    )
    _section(f"Series ({len(known)})", ("series", "frequency", "newest period", "released", ""), list(rows))
    models = [(m.id, m.family, str(m.advanced_through or ""), _state(m)) for m in now.models]
    _section(f"Models ({len(models)})", ("model", "family", "estimates through", "state"), models)
    _section(
        "Recent imports",
        ("import", "when (UTC)", "files", "stored", ""),
        [
            (
                str(own.id),
                f"{own.imported_at:%Y-%m-%d %H:%M}",
                listed(own.files or [own.origin], 3),
                f"{counted(own.values, 'value')} of {counted(own.series, 'series')}",
                "undone" if own.undone_at else "",
            )
            for own in imported
        ],
    )
    headers = ("release", "series", "released", "periods", "")
    _section("Latest releases", headers, [_cells(own, _fate(own)) for own in released.items])
    unusual = [own for own in flagged if not _fate(own) and not own.confirmed_at]
    _section("Latest flagged releases, which are used", headers, [_cells(own, own.flag) for own in unusual])
    _section("HELD releases, which are not used", headers, [_cells(own, own.flag) for own in now.held])
    typer.echo(f"{'' if now.held else 'No release is held. '}The scheduler is {now.scheduler.state}.")
    typer.echo(f"Next: {step}.")


def _section(title: str, headers: tuple[str, ...], rows: Sequence[Sequence[str]]) -> None:
    if rows:
        typer.echo(title)
        print_table(headers, rows, left=len(headers))
        typer.echo()


def _state(model: "ModelSummary") -> str:
    if model.last_error:
        return f"failed: {model.last_error}"
    if model.waiting_for:
        return f"waits for the data of {listed(model.waiting_for, 3)}"
    if not model.advanced_through:
        return "fitted" if model.parameter_version else "not fitted"
    if model.pending:
        return "waits to be replayed"
    return f"{counted(model.days_behind, 'day')} behind" if model.days_behind else "up to date"


def _fate(release: "StoredRelease") -> str:
    return "retracted" if release.retracted_at else "held" if release.held else ""


def _cells(release: "StoredRelease", remark: str | None) -> tuple[str, ...]:
    periods = " to ".join(dict.fromkeys(filter(None, (release.first_period, release.last_period))))
    return str(release.id), release.series, str(release.released_on), periods, remark or ""
