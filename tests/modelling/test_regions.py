"""One specification over 26 simulated regions, each with parameters and a record of its own."""

import json
from datetime import date

import numpy as np
import pytest

from daycast.config.files import load_configuration
from daycast.ingest.declare import declare
from daycast.ingest.releases import ingest
from daycast.ingest.writing import Intake
from daycast.modelling.advance import advance
from daycast.modelling.fit import fit_models
from daycast.modelling.verify import verify
from daycast.records import Release
from daycast.store import catalog
from daycast.store.database import Database
from daycast_engine import calendar
from tests.economy import in_force, record
from tests.engine.daily_economy import Economy

pytestmark = pytest.mark.slow
REGIONS = [f"R{number:02}" for number in range(1, 27)]
MODELS = [f"sim-{region}" for region in REGIONS]
FITTED, TODAY = date(2019, 5, 8), date(2019, 5, 11)  # in between come April's series and the first quarter's GDP
SPECIFICATION = """
[series]
"GDP_{region}" = { frequency = "quarterly", simulated = true, regions = REGIONS }
"UNEMPLOYED_{region}" = { frequency = "monthly", simulated = true, regions = REGIONS }
"EXPORTS_{region}" = { frequency = "monthly", simulated = true, regions = REGIONS }
PRICES = { frequency = "monthly", simulated = true }

[models.sim]
family = "crea"
variant = "monthly"
regions = REGIONS
target = { series = "GDP_{region}" }
indicators = [
    { series = "UNEMPLOYED_{region}", kind = "stock" },
    { series = "EXPORTS_{region}", deflator = { PRICES = 1 } },
]
""".replace("REGIONS", json.dumps(REGIONS))


def simulated():
    for seed, region in enumerate(REGIONS):
        economy = Economy("2009-01-01", "2019-04-30", seed)
        yield f"GDP_{region}", economy.observed(economy.growing(1.5, 5), "quarterly", "average")
        yield f"UNEMPLOYED_{region}", economy.observed(economy.growing(-4, 2), "monthly", "stock")
        yield f"EXPORTS_{region}", economy.observed(economy.growing(3, 10), "monthly", "average")
    yield "PRICES", economy.observed(economy.growing(0, 1), "monthly", "average")


def releases(name, history):
    """The history as one vintage on the day of the fit, and what comes after it."""
    days = np.maximum(history.day, calendar.to_day(FITTED))
    for day in np.unique(days):
        values = zip(map(calendar.to_date, history.period[days == day]), history.value[days == day], strict=True)
        yield Release(name, history.frequency, calendar.to_date(day), {end: float(value) for end, value in values})


def declare_regions(database, folder, extra=""):
    (folder / "regions.toml").write_text(SPECIFICATION + extra)
    declare(database, load_configuration(str(folder / "regions.toml")), TODAY)


@pytest.fixture(scope="module")
def data():
    return dict(simulated())


@pytest.fixture(scope="module")
def regions(tmp_path_factory, data):
    folder = tmp_path_factory.mktemp("regions")
    database = Database.open(f"sqlite:///{folder / 'daycast.db'}")
    declare_regions(database, folder)
    with database.write() as connection:
        ingest(connection, [one for pair in data.items() for one in releases(*pair)], Intake(TODAY, "simulation"))
    list(fit_models(database, MODELS, FITTED, today=TODAY))
    for name in MODELS:
        advance(database, name, TODAY, today=TODAY)
    yield database
    database.close()


def test_every_region_has_parameters_of_its_own(regions):
    with regions.read() as connection:
        assert [model.id for model in catalog.all_models(connection)] == MODELS
        versions = [in_force(connection, name, TODAY) for name in MODELS]
    assert len({version.parameters["phi"][0] for version in versions}) == 26


def test_every_region_stores_its_own_estimates_and_news(regions, data):
    for region, name in zip(REGIONS, MODELS, strict=True):
        stored, gdp = record(regions, name, TODAY), data[f"GDP_{region}"].value
        assert stored[TODAY, "2019Q1", "mean"] == pytest.approx(100 * (gdp[-1] / gdp[-5] - 1))
        news = {key[3]: impact for key, impact in stored.items() if key[1:3] == ("2019Q2", "release")}
        assert set(news) == {"PRICES", f"GDP_{region}", f"UNEMPLOYED_{region}", f"EXPORTS_{region}"}
        change = stored[TODAY, "2019Q2", "mean"] - stored[FITTED, "2019Q2", "mean"]
        assert sum(news.values()) == pytest.approx(change, abs=1e-9)
    assert verify(regions, MODELS[-1]).faults == []


def test_a_fit_capped_at_one_iteration_leaves_the_old_parameters_in_force(regions, tmp_path):
    declare_regions(regions, tmp_path, "max_iterations = 1")
    (capped,) = fit_models(regions, MODELS[:1], TODAY, today=TODAY)
    assert not capped.converged
    assert "max_iterations = 1" in capped.message
    with regions.read() as connection:
        assert in_force(connection, MODELS[0], TODAY).as_of == FITTED
