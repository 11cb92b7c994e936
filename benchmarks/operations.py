"""`python -m benchmarks.operations import|serve`: the cost of an import, and the US preset served from nothing."""

import os
import subprocess
import sys
import time
from contextlib import closing, suppress
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil

from benchmarks.server import command, daycast_server, environment
from daycast.modelling.progress import is_behind
from daycast.store import tables
from daycast.store.database import Database
from tests.realdata import DATA
from tests.scheduler.helpers import declare_text, rows
from tests.sources.fred_standin import FredStandIn
from tests.sources.loopback import Answer, Loopback

DAY, POSTS = date(2022, 12, 31), 40


def run(url, *arguments):
    process = subprocess.Popen([*command(DAY), *map(str, arguments)], env=environment(url), stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return usage


def imports(folder):
    """The US files, and ten copies of them under other series' names."""
    for copies in (1, 10):
        (files := folder / str(copies)).mkdir()
        for path in (DATA / "us").glob("*.csv"):
            for copy in range(copies):
                name = f"{path.stem}_{copy}"
                (files / f"{name}.csv").write_text(path.read_text().replace(f"\n{path.stem},", f"\n{name},"))
        usage = run(f"sqlite:///{files}.db", "import", files)
        print(f"{copies} x: {usage.ru_utime + usage.ru_stime:.1f} s of processor time, {usage.ru_maxrss // 1024} MB")


def megabytes(process):
    """Of a process and its children, with shared pages counted once."""
    total = 0
    for one in (process, *process.children(recursive=True)):
        with suppress(psutil.Error):
            total += one.memory_full_info().pss
    return total // 2**20


def latencies(client, situation, first):
    """From sending a revision of payrolls until both models serve another estimate."""
    paths, seconds = [f"/v1/models/{name}/latest" for name in ("us-gdp", "us-evans")], []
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
    url, peak = f"sqlite:///{folder}/daycast.db", 0
    run(url, "init", "--preset", "us")
    with (
        closing(Database(url)) as database,
        FredStandIn.of_folder(DATA / "us", today=DAY) as fred,
        daycast_server(url, today=DAY, variables=fred.environ) as (client, server),
        Loopback(lambda _: Answer(hang=True)) as silent,
    ):
        while any(is_behind(model, DAY) for model in rows(database, tables.models)):
            peak = max(peak, megabytes(server))
            time.sleep(2)
        time.sleep(5)
        latencies(client, "at rest", 153_700)
        print(
            f"memory: {peak} MB at most during the backfill and the first fits, {megabytes(server)} MB afterwards",
            flush=True,
        )
        slow = (
            (Path(__file__).parents[1] / "app/daycast/config/presets/us/ads.toml")
            .read_text()
            .replace("us-ads", "again")
        )
        declare_text(database, folder, f'{slow}[sources.silent]\nkind = "csv"\nurl = "{silent.url}"\nseries.A = "A"')
        while not [child for child in server.children() if "--multiprocessing-fork" in child.cmdline()]:
            time.sleep(0.5)
        latencies(client, "beside a fit and a source that hangs", 153_800)
        print(f"memory: {megabytes(server)} MB in {1 + len(server.children())} processes")


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        {"import": imports, "serve": serve}[sys.argv[1]](Path(scratch))
