"""The demo: a simulated economy, the same on every machine, whose releases go on as the days pass."""

from collections.abc import Callable, Iterator
from datetime import date

from daycast.config.files import PRESETS, load_configuration
from daycast.ingest.declare import declare
from daycast.ingest.releases import ingest
from daycast.ingest.writing import Intake
from daycast.modelling.advance import advance
from daycast.modelling.fit import fit_models
from daycast.records import Release
from daycast.store import catalog, releases
from daycast.store.database import Database
from daycast.store.versions import all_versions
from daycast_engine import calendar
from daycast_engine.models.evans.simulation import Economy, Gauge, simulate

ECONOMY = Economy(
    target="SIM_GDP",
    mean=0.5,
    phi=(0.45, 0.3),
    shock=0.0009,
    revision=0.012,
    advance=0.008,
    indicators={
        "SIM_JOBS": Gauge("monthly", "log_diff", 6, 0.08, 0.4, 0.35, 0.008, 12_000.0),
        "SIM_CLAIMS": Gauge("weekly", "level", 5, 250.0, 0.85, -45.0, 40.0),
        "SIM_RETAIL": Gauge("monthly", "log_diff", 14, 0.18, -0.25, 1.8, 0.3),
        "SIM_OUTPUT": Gauge("monthly", "log_diff", 17, 0.12, -0.1, 2.2, 0.2),
        "SIM_ORDERS": Gauge("monthly", "log_diff", 25, 0.2, -0.35, 4.0, 2.5),
        "SIM_EXPORTS": Gauge("monthly", "log_diff", 36, 0.25, -0.2, 3.0, 1.4),
        "SIM_SURVEY": Gauge("monthly", "level", -8, 52.0, 0.6, 7.0, 3.0),
    },
)
_FIRST_DAY, _SEED, _ORIGIN = date(2000, 1, 1), 5, "simulation"
_YEARS_FOLLOWED = 2  # whole years before the present one that have daily estimates


def holds_real_work(database: Database) -> bool:
    """Whether a database has any series that is not simulated."""
    with database.read() as connection:
        return not all(series.simulated for series in catalog.all_series(connection))


def build_demo(database: Database, today: date, say: Callable[[str], None] = lambda state: None) -> None:
    """Bring the demo up to `today`, doing only what an earlier run has left to do."""
    configuration = load_configuration(str(PRESETS / "demo.toml"))
    declare(database, configuration, today)
    with database.write() as connection:
        last = releases.last_day_from(connection, _ORIGIN)
        ingest(connection, _releases(last or _FIRST_DAY, today), Intake(today, _ORIGIN))
    for name in configuration.models:
        with database.read() as connection:
            fitted = any(version.converged for version in all_versions(connection, name))
        if not fitted:
            say(f"fitting {name} (the first run also compiles the filter)")
            list(fit_models(database, [name], date(today.year - _YEARS_FOLLOWED, 1, 1), today=today))
        say(f"advancing {name}")
        advance(database, name, today, today=today)


def _releases(after: date, today: date) -> Iterator[Release]:
    simulated = simulate(ECONOMY, calendar.to_day(_FIRST_DAY), calendar.to_day(today), _SEED)
    for name, history in simulated.data.items():
        for row in history.released(calendar.to_day(after) + 1, calendar.to_day(today)):
            values = {calendar.to_date(history.period[row]): round(float(history.value[row]), 2)}
            yield Release(name, history.frequency, calendar.to_date(history.day[row]), values)
