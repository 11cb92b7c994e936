"""The store keeps the SQL, and its typed rows keep to its tables."""

import re
from pathlib import Path

import pytest

import daycast
from daycast.store import catalog, imports, journal, news_blocks, outbox, polling, releases, results, tables, versions

ROWS = {
    "series": catalog.SeriesRow,
    "models": catalog.ModelRow,
    "versions": versions.VersionRow,
    "releases": releases.ReleaseRow,
    "estimates": results.EstimateRow,
    "news": news_blocks.NewsBlock,
    "expired_runs": journal.RunTotal,
    "imports": imports.ImportRow,
    "runs": journal.RunRow,
    "events": journal.EventRow,
    "sources": polling.SourceRow,
    "feeds": polling.FeedRow,
    "webhooks": outbox.WebhookRow,
    "deliveries": outbox.DeliveryRow,
}


@pytest.mark.parametrize("table", ROWS)
def test_a_row_begins_with_its_tables_columns_in_order(table):
    columns = tuple(getattr(tables, table).columns.keys())
    assert ROWS[table]._fields[: len(columns)] == columns


def test_only_the_store_runs_sql():
    """The import rules keep SQLAlchemy out of other folders, but a connection would still take SQL as text."""
    root, runs_sql = Path(daycast.__file__).parent, re.compile(r"\.(execute|exec_driver_sql|scalars?)\(")
    folders = {path.relative_to(root).parts[0] for path in root.rglob("*.py") if runs_sql.search(path.read_text())}
    assert folders == {"store"}
