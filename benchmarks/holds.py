"""`python -m benchmarks.holds`: how often true releases are held, how many slips are, and how long an undo takes.

Every release of the US and German test data from 2010 on is posted by itself, and none that is held is confirmed.
"""

import random
import time
from collections import Counter
from contextlib import closing
from dataclasses import replace
from datetime import date
from tempfile import TemporaryDirectory

from daycast.config.files import load_configuration, model_config
from daycast.ingest.corrections import undo
from daycast.ingest.declare import declare
from daycast.ingest.imports import import_readings
from daycast.ingest.releases import ingest, post_release
from daycast.ingest.writing import Intake
from daycast.sources.files import ReadOptions, read_paths
from daycast.store.database import Database
from tests.realdata import DATA

TODAY, POSTED_FROM = date(2023, 1, 1), date(2010, 1, 1)


def swapped(value):
    """With its first two digits the other way round."""
    digits = f"{abs(value):.10e}"
    return float(f"{'-' * (value < 0)}{digits[2]}.{digits[0]}{digits[3:]}")


SLIPS = {
    "x10": lambda value: value * 10,
    "/10": lambda value: value / 10,
    "x1000": lambda value: value * 1000,
    "/1000": lambda value: value / 1000,
    "swapped": swapped,
}


def configuration(country, files):
    """The US preset, or a model that takes the log of every German series but the surveys."""
    declared = load_configuration("us")._replace(sources={})
    if country == "us":
        return declared
    names = [file.releases[0].series for file in files if file.releases[0].series != "DE_GDP"]
    indicators = [{"series": name, "transform": "level" if "SURVEY" in name else "log_diff"} for name in names]
    model = model_config("m", {"family": "bridge", "target": {"series": "DE_GDP"}, "indicators": indicators})
    return declared._replace(series={}, models={"m": model}, default_model=None)


def post_all(database, country, share_slipped):
    """Counts of releases and of holds, by (kind of release, whether its series is logged, whether in 2020).

    Before a seeded share of the releases, each slip of its newest value is tried and taken back.
    """
    files, chance = list(read_paths([DATA / country], ReadOptions(today=TODAY))), random.Random(0)
    declare(database, declared := configuration(country, files))
    logged = set().union(*(own.model.logged for own in declared.models.values()))
    earlier = [replace(file, releases=tuple(r for r in file.releases if r.released_on < POSTED_FROM)) for file in files]
    import_readings(database, earlier, today=TODAY, origin="test")
    tried, held = Counter(), Counter()

    def count(kind, release, receipt):
        key = (kind, release.series in logged, release.released_on.year == 2020)
        tried[key], held[key] = tried[key] + 1, held[key] + receipt.held

    for release in (release for file in files for release in file.releases if release.released_on >= POSTED_FROM):
        newest = max((period for period, value in release.values.items() if value), default=None)
        for kind, slip in SLIPS.items() if newest and chance.random() < share_slipped else ():
            if (value := slip(release.values[newest])) != release.values[newest]:
                with database.write(dry_run=True) as connection:
                    wrong = replace(release, values={**release.values, newest: value})
                    outcome = ingest(connection, [wrong], Intake(TODAY, "test", by_hand=True, hold=True))
                count(kind, release, outcome[release.series].receipts[0])
        count("true", release, post_release(database, release, today=TODAY, origin="test"))
    return tried, held


def main():
    tried, held = Counter(), Counter()
    with TemporaryDirectory() as folder:
        for country in ("us", "de"):
            with closing(Database.open(f"sqlite:///{folder}/{country}.db")) as database:
                own = post_all(database, country, 0.25)
            tried.update(own[0]), held.update(own[1])
        with closing(Database.open(f"sqlite:///{folder}/undone.db")) as database:
            import_readings(database, read_paths([DATA / "us"], ReadOptions(today=TODAY)), today=TODAY, origin="test")
            started = time.perf_counter()
            print(f"{undo(database, None, by='test').summary} It took {time.perf_counter() - started:.1f} s.")
    for key in sorted(tried):
        kind, logged, crisis = key
        series, when = "logged" if logged else "other", "2020" if crisis else "other years"
        print(f"{kind:8} {series:7} {when:12} {held[key]:5} of {tried[key]:5} held ({held[key] / tried[key]:.1%})")


if __name__ == "__main__":
    main()
