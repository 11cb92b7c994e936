"""`python -m benchmarks.fleet [MODELS]`: 200 simulated models over 2,000 series, against a tenth as many.

Each size gets a new PostgreSQL cluster that syncs to disk. The series are imported by `daycast import`, the models are
fitted by `daycast fit --cluster` on two Dask workers, and two `daycast worker`s advance them through a month. Then
releases of the one series that every model reads are posted to a `daycast serve --no-scheduler`, while clients read.
"""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import httpx
import numpy as np
import psutil
from sqlalchemy import func, select

from benchmarks.load import load, until
from benchmarks.server import command, daycast_server, environment, run
from benchmarks.usage import megabytes, processor_seconds, report, sampling_memory
from daycast.demo import ECONOMY
from daycast.records import Release
from daycast.sources.files import write_long
from daycast.store import tables
from daycast.store.database import Database
from daycast_engine import calendar
from daycast_engine.models.evans.simulation import simulate
from daycast_engine.vintages import History
from tests.dask_cluster import local_cluster
from tests.operations.processes import started
from tests.postgres import cluster_in

FIRST_DAY, FIRST_VINTAGE, FITTED, TODAY = date(2005, 1, 1), date(2018, 10, 1), date(2019, 10, 1), date(2019, 10, 31)
SERIES_EACH, SHARED = 10, "SIM_0_1"
POSTS, READERS, READER_PAUSE = 5, 5, 0.1
_GAUGES = [gauge for gauge in ECONOMY.indicators.values() if gauge[:2] == ("monthly", "log_diff")]


class Cost(NamedTuple):
    """Seconds by the clock, and of processor time in every process, PostgreSQL's among them."""

    wall: float
    processor: float


class Measured(NamedTuple):
    """One size of fleet."""

    stages: dict[str, Cost]
    releases: list[Cost]
    request_seconds: list[float]
    megabytes: float


def _releases(name: str, history: History) -> Iterator[Release]:
    """Its early history as one vintage, and each later value on its own day."""
    days = np.maximum(history.day, calendar.to_day(FIRST_VINTAGE))
    for day in np.unique(days):
        values = zip(map(calendar.to_date, history.period[days == day]), history.value[days == day], strict=True)
        yield Release(name, history.frequency, calendar.to_date(day), {end: float(value) for end, value in values})


def write_fleet(folder: Path, count: int) -> None:
    """`fleet.toml` and `fleet.csv`. Each model has an economy of its own, and reads one series of the first's too."""
    series, models, releases = ["[series]"], [], []
    for number in range(count):
        gauges = {f"SIM_{number}_{k}": _GAUGES[k % len(_GAUGES)] for k in range(1, SERIES_EACH)}
        economy = ECONOMY._replace(target=f"SIM_{number}_GDP", indicators=gauges)
        for name, history in simulate(economy, calendar.to_day(FIRST_DAY), calendar.to_day(TODAY), number).data.items():
            series.append(f'{name} = {{ frequency = "{history.frequency}", simulated = true }}')
            releases += _releases(name, history)
        indicators = ", ".join(f'{{ series = "{name}" }}' for name in dict.fromkeys([SHARED, *gauges]))
        models += [f"[models.sim-{number}]", 'family = "bridge"', "factors = 1", f"indicators = [{indicators}]"]
        models.append(f'target = {{ series = "{economy.target}" }}')
    (folder / "fleet.toml").write_text("\n".join([*series, *models]))
    with (folder / "fleet.csv").open("w") as file:
        write_long(releases, file)


def _count(database: Database, table, *where) -> int:
    with database.read() as connection:
        return connection.scalar(select(func.count()).select_from(table).where(*where))


def _wait_until_current(database: Database, count: int) -> None:
    """From then on every model's new estimates are served, since no reply is older than the last commit."""
    current = (tables.models.c.settled_through == TODAY, tables.models.c.touched_from.is_(None))
    until(lambda: _count(database, tables.models, *current) == count, 0.1)


@contextmanager
def _timed(costs: list[Cost], roots: tuple[psutil.Process, ...]) -> Iterator[None]:
    wall, processor = time.perf_counter(), processor_seconds(*roots)
    yield
    costs.append(Cost(time.perf_counter() - wall, processor_seconds(*roots) - processor))


def post_releases(
    client: httpx.Client, database: Database, count: int, roots: tuple[psutil.Process, ...]
) -> tuple[list[Cost], list[float]]:
    """The time until each release is in every model, and that of each request for /latest meanwhile."""
    paths = [f"/v1/models/sim-{number}/latest" for number in range(count)]
    shared, costs, seconds = client.get(f"/v1/series/{SHARED}").json(), [], []

    def estimates() -> list[object]:
        return [client.get(path).raise_for_status().json()["estimates"] for path in paths]

    def post_and_wait() -> None:
        value = shared["last_value"] * (1 + 1e-3 * (len(costs) + 1))
        observations = [{"period": shared[period], "value": value} for period in ("last_period", "next_period")]
        with _timed(costs, roots):
            body = {"series": SHARED, "released_on": str(TODAY), "observations": observations}
            client.post("/v1/releases", json=body).raise_for_status()
            _wait_until_current(database, count)

    before = estimates()
    for _ in range(POSTS):
        taken, errors = load(client, paths, READERS, post_and_wait, READER_PAUSE)
        assert not errors
        after = estimates()
        assert all(new != old for new, old in zip(after, before, strict=True))
        before, seconds = after, seconds + taken
    return costs, seconds


def measure(count: int) -> Measured:
    """Build a fleet from nothing. A stage's time includes the start of its commands, but not that of Dask."""
    with ExitStack() as stack:
        files, cluster_folder = (Path(stack.enter_context(TemporaryDirectory())) for _ in range(2))
        write_fleet(files, count)
        postgres = stack.enter_context(cluster_in(cluster_folder, durable=True))
        url, roots, costs = postgres.new_url(), (psutil.Process(), psutil.Process(postgres.pid)), []
        sampling = stack.enter_context(ExitStack())
        memory = sampling.enter_context(sampling_memory(*roots, seconds=2))
        with _timed(costs, roots):
            run(url, "init", "--preset", files / "fleet.toml", today=TODAY)
            run(url, "import", files / "fleet.csv", today=TODAY)
        with local_cluster() as address, _timed(costs, roots):
            run(url, "fit", "*", "--as-of", FITTED, "--cluster", address, today=TODAY)
        database = stack.enter_context(closing(Database(url)))
        assert _count(database, tables.series) == SERIES_EACH * count
        worker = [*command(TODAY), "worker"]
        with _timed(costs, roots):
            for _ in range(2):
                stack.enter_context(started(worker, environment(url), stdout=subprocess.DEVNULL))
            _wait_until_current(database, count)
        client, _ = stack.enter_context(daycast_server(url, "--no-scheduler", today=TODAY))
        sampling.close()  # or it would take the processor from what is timed next
        releases, seconds = post_releases(client, database, count, roots)
        memory.append(megabytes(*roots))
        assert not _count(database, tables.runs, ~tables.runs.c.ok)
        return Measured(dict(zip(("import", "fit", "advance"), costs, strict=True)), releases, seconds, max(memory))


def _described(count: int) -> Measured:
    found = measure(count)
    print(f"{count} simulated models over {SERIES_EACH * count} series (load {os.getloadavg()[0]:.1f})")
    for stage, cost in (*found.stages.items(), *(("release", cost) for cost in found.releases)):
        print(f"  {stage}: {cost.wall:.1f} s, {cost.processor:.1f} s of processor time")
    median = 1e3 * np.median(found.request_seconds)
    print(f"  /latest: {len(found.request_seconds)} requests, median {median:.0f} ms")
    print(f"  memory: {found.megabytes:.0f} MB at most", flush=True)
    return found


def main(count: int = 200) -> None:
    """Print each figure beside its target."""
    small, large = _described(count // 10), _described(count)
    for stage in small.stages:
        report(f"growth of the time to {stage}", large.stages[stage].wall / small.stages[stage].wall, 12, "times")
    few, many = (np.median([cost.wall for cost in own.releases]) for own in (small, large))
    report("growth of the median time to take in a release", many / few, 12, "times")
    report("growth of memory", large.megabytes / small.megabytes, 10, "times")
    report(f"slowest release, until it is in all {count} models", max(cost.wall for cost in large.releases), 10, "s")
    report("/latest meanwhile, p99", 1e3 * np.percentile(large.request_seconds, 99), 100, "ms")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
