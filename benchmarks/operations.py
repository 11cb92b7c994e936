"""`python -m benchmarks.operations import|serve`: the cost of an import, and the US preset served from nothing."""

import os
import sys
import time
from contextlib import closing
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.load import until
from benchmarks.server import daycast_server, run
from benchmarks.usage import megabytes, processor_seconds, report, sampling_memory
from daycast.modelling.progress import is_behind
from daycast.store import tables
from daycast.store.database import Database
from tests.realdata import DATA, US_FOLDERS
from tests.scheduler.helpers import declare_text, rows
from tests.sources.fred_standin import FredStandIn
from tests.sources.loopback import Answer, Loopback

DAY, POSTS = date(2022, 12, 31), 40


def imports(folder):
    """The US files, and ten copies of them under other series' names."""
    for copies in (1, 10):
        (files := folder / str(copies)).mkdir()
        for path in (DATA / "us").glob("*.csv"):
            for copy in range(copies):
                name = f"{path.stem}_{copy}"
                (files / f"{name}.csv").write_text(path.read_text().replace(f"\n{path.stem},", f"\n{name},"))
        usage = run(f"sqlite:///{files}.db", "import", files, today=DAY)
        print(f"{copies} x: {usage.ru_utime + usage.ru_stime:.1f} s of processor time, {usage.ru_maxrss // 1024} MB")


def latencies(client, situation, first):
    """From sending a revision of payrolls until both `us-nowcast` and `us-evans` serve another estimate."""
    paths, seconds = [f"/v1/models/{name}/latest" for name in ("us-nowcast", "us-evans")], []
    for value in range(first, first + POSTS):
        values = [{"period": "2022-12", "value": value}]
        before, begun = [client.get(path).json()["estimates"] for path in paths], time.perf_counter()
        client.post("/v1/releases", json={"series": "PAYEMS", "released_on": str(DAY), "observations": values})
        for path, old in zip(paths, before, strict=True):
            while client.get(path).json()["estimates"] == old:
                time.sleep(0.01)
        seconds.append(time.perf_counter() - begun)
        time.sleep(0.4)
    median, high = 1000 * np.percentile(seconds, [50, 95])
    print(f"{situation}: median {median:.0f} ms, p95 {high:.0f} ms (load {os.getloadavg()[0]:.1f})", flush=True)


def serve(folder):
    """The US preset from nothing: its data come from a stand-in for FRED."""
    url = f"sqlite:///{folder}/daycast.db"
    run(url, "init", "--preset", "us", today=DAY)
    (vintages := folder / "vintages").mkdir()
    for path in (path for own in US_FOLDERS for path in own.glob("*.csv")):
        (vintages / path.name).symlink_to(path.resolve())
    with (
        closing(Database(url)) as database,
        FredStandIn.of_folder(vintages, today=DAY) as fred,
        daycast_server(url, today=DAY, variables=fred.environ) as (client, server),
        Loopback(lambda _: Answer(hang=True)) as silent,
    ):

        def backfilled():
            assert not (failed := rows(database, tables.runs, ~tables.runs.c.ok)), failed
            return not any(is_behind(model, DAY) for model in rows(database, tables.models))

        begun = time.perf_counter()
        with sampling_memory(server, seconds=0.25) as memory:
            until(backfilled, 2)
        counts = f"{len(rows(database, tables.series))} series and {len(rows(database, tables.models))} models"
        print(f"{counts}: {time.perf_counter() - begun:.0f} s, {processor_seconds(server):.0f} s of processor time")
        report("the server and its fit processes, at most", max(memory), 800, "MB")
        time.sleep(5)
        latencies(client, "at rest", 153_700)
        print(f"memory afterwards: {megabytes(server):.0f} MB", flush=True)
        slow = (
            (Path(__file__).parents[1] / "app/daycast/config/presets/us/ads.toml")
            .read_text()
            .replace("us-ads", "again")
        )
        declare_text(database, folder, f'{slow}[sources.silent]\nkind = "csv"\nurl = "{silent.url}"\nseries.A = "A"')
        while not [child for child in server.children() if "--multiprocessing-fork" in child.cmdline()]:
            time.sleep(0.5)
        latencies(client, "beside a fit and a source that hangs", 153_800)
        print(f"memory: {megabytes(server):.0f} MB in {1 + len(server.children())} processes")


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        {"import": imports, "serve": serve}[sys.argv[1]](Path(scratch))
