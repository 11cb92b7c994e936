"""News is stored in blocks, and read back as the very rows that went in."""

import random
import sqlite3
from collections import defaultdict
from contextlib import closing
from datetime import date, timedelta

import pytest
from sqlalchemy import update

from daycast.store import naming, results, tables
from daycast.store.backup import restore_from
from daycast.store.news_blocks import DamagedNewsError, NewsRow, pack
from daycast.store.queries import insert_rows
from tests.api.helpers import client_on, refusal
from tests.economy import declare_economy
from tests.operations.make_fixture import FIXTURES

FIRST, EVER = date(2020, 1, 1), (date.min, date.max)
TARGETS = ("2019", "2019-12", "2019-12-31")  # each begins the next


def random_news(chance, model, day):
    """The rows of several releases, mixed, with numbers of every size."""
    for position in range(60):
        release = chance.choice([None, 1, 2, 3])
        series = release and ("SIM_JOBS", "SIM_GDP")[release % 2]
        actual, expected, weight = (chance.choice([None, 0.0, 5e-324, chance.gauss(0, 1e9)]) for _ in range(3))
        about = (chance.choice(TARGETS), chance.choice(["release", "revision"]), release, series, series and "2019-11")
        impact, note = chance.gauss(0, 1) * 10.0 ** chance.randint(-30, 3), chance.choice([None, '"é"\n\x00'])
        yield NewsRow(model, day, position, *about, actual, expected, "percent", weight, impact, note)


@pytest.fixture
def written(database):
    declare_economy(database)
    chance, days = random.Random(1), [FIRST + timedelta(day) for day in range(3)]
    rows = [row for day in days for model in ("evans", "bridge") for row in random_news(chance, model, day)]
    with database.write() as connection:
        insert_rows(connection, tables.news, pack(rows))
    return rows


def test_every_way_of_reading_gives_the_rows_that_were_written(database, written):
    own = [row for row in written if row.model == "evans"]
    with database.read() as connection:
        assert results.news_on(connection, "evans", FIRST) == own[:60]
        assert set(results.news_of_release(connection, 2)) == {row for row in written if row.release_id == 2}
        for target in (None, *TARGETS, "2019%"):
            for series in (None, "SIM_GDP"):
                wanted = [row for row in own[60:] if target in (None, row.target) and series in (None, row.series)]
                span = (FIRST + timedelta(1), date.max)
                assert list(results.news(connection, "evans", *span, target=target, series=series)) == wanted
        impacts = defaultdict(list)
        for row in own:
            impacts[row.as_of, row.target, row.series, row.kind].append(row.impact)
        sums = {row[:4]: row[4:] for row in results.news_sums(connection, "evans", None, *EVER)}
        assert sums == {group: (sum(parts), len(parts)) for group, parts in impacts.items()}


def test_the_rows_follow_a_new_name(database, written):
    with database.write() as connection:
        naming.rename_series(connection, "SIM_GDP", "GDP")
        naming.rename_model(connection, "evans", "daily")
        found = list(results.news(connection, "daily", *EVER, series="GDP"))
    own = (row for row in written if (row.model, row.series) == ("evans", "SIM_GDP"))
    assert found == [row._replace(model="daily", series="GDP") for row in own]


def test_a_damaged_block_is_named_and_never_served(database, written):
    packed = bytearray(pack(written)[0].packed)
    packed[len(packed) // 2] ^= 1
    with database.write() as connection:
        connection.execute(update(tables.news).values(packed=bytes(packed)))
        with pytest.raises(DamagedNewsError, match=r"evans on 2020-01-01 is damaged.*daycast rebuild evans"):
            results.news_on(connection, "evans", FIRST)
    with client_on(database) as client:
        assert "is damaged" in refusal(client.get("/v1/models/evans/news"), 500)


def test_the_migration_keeps_every_row_and_every_digit(database):
    restore_from(database, file := FIXTURES / "format-0002.sqlite")
    with closing(sqlite3.connect(f"{file.as_uri()}?immutable=1", uri=True)) as stored:
        before = stored.execute("SELECT * FROM news ORDER BY model, as_of, position").fetchall()
    with database.read() as connection:
        models = sorted({row[0] for row in before})
        after = [row for model in models for row in results.news(connection, model, *EVER)]
    assert len(models) > 3
    assert [row._replace(as_of=str(row.as_of)) for row in after] == before
