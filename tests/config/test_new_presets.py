"""What the pool and the other models of the `us` preset do to a database that is not ready for them."""

from dataclasses import replace

import pytest

from daycast.config.files import load_configuration
from daycast.ingest.declare import declare
from daycast.store import catalog
from tests.realdata import DATA, needs_data

WAITING = ["us-nowcast", "us-components", "us-core-cpi", "us-core-pce", "us-cpi", "us-pce"]


def test_the_preset_leaves_its_earlier_default_to_a_database_that_has_it(database):
    preset = load_configuration("us")
    declare(database, preset._replace(models={"us-gdp": preset.models["us-gdp"]}, default_model="us-gdp"))
    declare(database, preset)
    with database.read() as connection:
        assert [model.id for model in catalog.all_models(connection) if model.is_default] == ["us-gdp"]


def test_a_member_that_is_declared_again_without_its_pool_says_that_the_pool_stays(database):
    preset = load_configuration("us")
    declare(database, preset)
    member = preset.models["us-components"]
    changed = {"us-components": member._replace(model=replace(member.model, factors=2))}
    (note,) = declare(database, preset._replace(models=changed, default_model=None))
    assert note.startswith("us-nowcast keeps its own copy of us-components")


@needs_data
@pytest.mark.slow
def test_with_the_first_29_series_alone_the_new_models_wait_and_nothing_fails(daycast):
    daycast("init", "--preset", "us")
    daycast("import", DATA / "us")
    assert "us-gdp: version 1 is in force" in daycast("fit", "us-[cgnp]*", "--as-of", "2022-10-01")
    assert all(f"{name} waits for the data of" in daycast.notes for name in WAITING)
    status = daycast("status")
    assert status.count("waits for the data of") == len(WAITING)
    assert "fail" not in status
