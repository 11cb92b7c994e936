"""One store with US and German data as they stood days before both countries' GDP for 2021Q2."""

import csv
from datetime import date
from typing import NamedTuple

from daycast.config.files import Configuration, load_configuration, model_config
from daycast.ingest.declare import declare
from daycast.ingest.imports import import_readings, known_series
from daycast.modelling.advance import advance
from daycast.modelling.fit import fit_models
from daycast.sources.files import ReadOptions, read_paths
from tests.realdata import DATA

FITTED, TODAY = date(2021, 1, 1), date(2021, 7, 24)
GDPNOW = DATA / "benchmarks" / "gdpnow_path.csv"
WAITING, TWIN = "us-ads", "de-small"


class Country(NamedTuple):
    model: str
    gdp: str
    gdp_due: str  # the true day
    first_quarter: float  # growth in 2021Q1, as published by TODAY, in the model's measure
    indicator: str  # a monthly one, and words that find it alone
    search: str


COUNTRIES = {
    "us": Country("us-gdp", "GDPC1", "2021-07-29", 6.4, "PAYEMS", "payrolls NONFARM"),
    "de": Country("de-gdp", "DE_GDP", "2021-07-30", -1.8, "DE_EMPLOYMENT", "de_ employ"),
}


def _as_it_stood(source, folder):
    with source.open() as file, (folder / source.name).open("w", newline="") as copy:
        rows, writer = csv.reader(file), csv.writer(copy)
        writer.writerow(next(rows))
        for series, period, start, end, value in rows:
            if start <= str(TODAY):
                writer.writerow([series, period, start, end if end < str(TODAY) else "9999-12-31", value])
    return folder / source.name


def bring_in(database, paths, today, **options):
    readings = read_paths(paths, ReadOptions(today=today, known=known_series(database), **options))
    import_readings(database, readings, today=today, origin="test")


def build(database, folder):
    """The default model waits for data, and a second German model has the title of the first."""
    for name, country in COUNTRIES.items():
        preset = load_configuration(name)
        declare(database, preset, TODAY)
        names = preset.models[country.model].model.series
        bring_in(database, [_as_it_stood(DATA / name / f"{series}.csv", folder) for series in names], TODAY)
    twin = {"family": "bridge", "title": preset.models["de-gdp"].title, "measure": "period", "factors": 1}
    twin |= {"target": {"series": "DE_GDP"}, "indicators": [{"series": "DE_PRODUCTION"}, {"series": "DE_RETAIL"}]}
    declare(database, Configuration({}, {TWIN: model_config(TWIN, twin)}, {}, WAITING), TODAY)
    bring_in(database, [GDPNOW], date(2023, 1, 1), series="mean")  # with its later updates, which must not show
    models = [*(country.model for country in COUNTRIES.values()), TWIN]
    assert all(version.converged for version in fit_models(database, models, FITTED, today=TODAY))
    for model in models:
        advance(database, model, TODAY, today=TODAY)
