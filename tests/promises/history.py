"""Nine days in the life of a database, which leave something of every kind in it."""

from datetime import date

from tests.promises.installation import HERE, TODAY
from tests.promises.vintages import write_vintages

EVERY_KEY = HERE / "every_key.toml"
FITTED, REFITTED = date(2020, 1, 23), date(2020, 1, 28)


def release(series, day, values, **more):
    """The body that posts a release."""
    observations = [{"period": period, "value": value} for period, value in values.items()]
    return {"series": series, "released_on": str(day), "observations": observations, **more}


def make_database(daycast, data):
    """Fill an empty database, and return the ids of the models that have estimates."""
    daycast = daycast.at(TODAY, "09:30:15.123456")
    with daycast.serving(["demo"]) as client:
        demo = _model_ids(client)
        for preset in ("us", "ch"):
            daycast.run("init", "--preset", preset)
        models = [*(name for name in _model_ids(client) if name not in demo), "own-bridge"]
        daycast.run("init", "--preset", EVERY_KEY)
        daycast.run("import", write_vintages(data, TODAY, daycast.folder / "vintages.csv"))
        daycast.run("fit", *models, "--as-of", FITTED)
        assert daycast.run("fit", "own-evans", "--as-of", FITTED, check=False).returncode == 1
        daycast.run("fit", "us-gdp", "--as-of", REFITTED)
        daycast.run("advance", *models)
        daycast.python(HERE / "programs" / "released_scheduler.py", data / "us")
        _post_and_retract(client)
        _post(client, release("PERMIT", "2020-01-24", {"2019-12": 1425.0}))  # so the refit is done again
        daycast.run("advance", *models)
        daycast.python(HERE / "programs" / "released_scheduler.py", data / "us")
        # These come late, and are left waiting for their replay. The first also changes the vintage of the refit.
        _post(client, release("PERMIT", "2020-01-27", {"2019-12": 1431.0}))
        _post(client, release("HOUST", "2020-01-29", {"2019-12": 1590.0}))
    return [*demo, *models]


def _model_ids(client):
    return [model["id"] for model in client.get("/v1/models").json()["items"]]


def _post(client, body):
    return client.post("/v1/releases", json=body).raise_for_status().json()


def _post_and_retract(client):
    """Made-up values: revisions, a withdrawal, a mistake that is taken back, and a slip of units that stays."""
    _post(client, release("PAYEMS", "2020-01-29", {"2019-12": 152_450.0}))
    _post(client, release("PAYEMS", "2020-01-30", {"2019-11": 152_250.0, "2019-12": 152_450.0}))
    _post(client, release("TCU", "2020-01-29", {"2019-12": None}))
    mistake = _post(client, release("INDPRO", "2020-01-30", {"2019-12": 111.0}))
    client.post(f"/v1/releases/{mistake['id']}/retraction", json={"reason": "a typing error"}).raise_for_status()
    sales = {f"2019-{month:02}": 100.0 + month for month in range(1, 12)}
    _post(client, release("SIM/north", "2019-12-12", sales, day_kind="assumed", complete=True))
    assert _post(client, release("SIM/north", "2020-01-13", {"2019-12": 112_000.0}))["flag"]
