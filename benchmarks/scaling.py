"""`python -m benchmarks.scaling`: how long the presets take, and how cost grows with days, series and models."""

import subprocess
import sys
import tempfile
import time
import tracemalloc
from contextlib import closing
from dataclasses import replace
from datetime import date
from timeit import repeat

from threadpoolctl import threadpool_limits

from daycast.config.files import Configuration, load_configuration, model_config
from daycast.demo import ECONOMY
from daycast.ingest.declare import declare
from daycast.modelling.advance import advance
from daycast.modelling.fit import fit_models
from daycast.store.database import Database
from daycast_engine.inputs import Indicator
from daycast_engine.models.evans import Evans
from daycast_engine.models.evans.simulation import simulate
from daycast_engine.tracking import Tracker
from tests import economy
from tests.engine.family_suite import follow
from tests.engine.wide_panel import FITTED, release_days, wide_panel
from tests.realdata import day, vintages

_END = day("2019-12-31")


def _cost(work):
    """The best of three processor times in ms, and the most memory held at once in MB."""
    seconds = min(repeat(work, timer=time.process_time, number=1, repeat=3))
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return 1e3 * seconds, peak / 1e6


def _tenfold(what, work_of, size):
    (ms, mb), (more_ms, more_mb) = _cost(work_of(size)), _cost(work_of(10 * size))
    times, memory = f"{ms:.1f} to {more_ms:.1f} ms ({more_ms / ms:.1f}x)", f"{mb:.2f} to {more_mb:.2f} MB"
    print(f"{what}, {size} and {10 * size}: {times}, {memory} ({more_mb / mb:.1f}x)", flush=True)


def presets():
    """Each fit, and the mean of the following 90 days' steps."""
    for preset, as_of in (("us", day("2022-10-01")), ("ch", day("2021-01-01"))):
        data = vintages(preset) | (vintages("us-more") if preset == "us" else {})
        for name, config in load_configuration(preset).models.items():
            start = time.perf_counter()
            fit = config.model.fit(data, as_of)
            fitted = time.perf_counter()
            follow(Tracker(config.model.dynamics(fit.parameters), data), as_of, 90)
            step = (time.perf_counter() - fitted) / 90
            print(f"{name}: fit {fitted - start:.1f} s ({fit.message}), {1e3 * step:.1f} ms a day", flush=True)


def _simulated(years, gauges):
    names = {f"S{k}": ECONOMY.indicators["SIM_OUTPUT"] for k in range(gauges)}
    return simulate(ECONOMY._replace(indicators=names), day(f"{2020 - years}-01-01"), _END, 0).data, list(names)


def _steps(family):
    def work_of(years):
        data, names = _simulated(years, 4)
        table = {**economy.MODELS[family], "indicators": [{"series": name} for name in names]}
        model = model_config(family, table).model
        tracker = Tracker(model.dynamics(model.fit(data, _END).parameters), data)
        eve = tracker.start(int(data["S0"].day.max()) - 1).state
        return lambda: [tracker.step(eve) for _ in range(20)]

    return work_of


def _score(years, gauges):
    data, names = _simulated(years, gauges)
    model = Evans(target=Indicator(series="SIM_GDP"), indicators=tuple(Indicator(series=name) for name in names))
    problem = replace(model, order=2).problem(data, _END)[0]
    coefficients = problem.constrain(problem.free(problem.shape))
    return lambda: problem.template.score(coefficients)


def _wide_fit(count):
    model, data = wide_panel(count)
    return lambda: Tracker(model.dynamics(model.fit(data, FITTED).parameters), data).start(FITTED)


def width():
    """The bridge on ten times as many series."""
    _tenfold("10 steps of the bridge on release days, series", release_days, 50)
    _tenfold("fit and first estimates of the bridge, series", _wide_fit, 50)


def _models(count):
    def work():
        models = {f"m{k}": model_config("m", economy.MODELS["bridge"]) for k in range(count)}
        with tempfile.TemporaryDirectory() as folder, closing(Database.open(f"sqlite:///{folder}/a.db")) as database:
            economy.declare_economy(database)
            economy.store(database, economy.releases())
            declare(database, Configuration({}, models, {}, None))
            for version in list(fit_models(database, list(models), date(2020, 1, 1), today=economy.TODAY)):
                advance(database, version.model, economy.TODAY, today=economy.TODAY)

    return work


def main():
    command = [sys.executable, "-m", "daycast", "--help"]
    seconds = min(repeat(lambda: subprocess.run(command, capture_output=True, check=True), number=1, repeat=5))
    print(f"daycast --help: {seconds:.2f} s")
    with threadpool_limits(1):
        for family in economy.MODELS:
            _tenfold(f"20 steps of {family} on a release day, years of history", _steps(family), 5)
        _tenfold("likelihood and score of evans, years", lambda years: _score(years, 4), 20)
        _tenfold("likelihood and score of evans, series", lambda gauges: _score(20, gauges), 10)
        width()
        _tenfold("fit and 91 stored days, models", _models, 3)
        presets()


if __name__ == "__main__":
    main()
