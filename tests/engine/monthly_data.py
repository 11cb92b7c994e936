"""Data for the monthly families: Mariano and Murasawa's own, and a simulated economy."""

import csv
from functools import cache

import numpy as np
from scipy import signal

from daycast_engine import calendar
from daycast_engine.inputs import Indicator
from daycast_engine.models.mariano_murasawa import MarianoMurasawa
from daycast_engine.vintages import History
from tests.realdata import DATA, day

AUTHORS_SERIES = ("GDP", "EMP", "INC", "IIP", "SLS")
AUTHORS_DAY = day("2001-03-01")

# Exact maximum likelihood on the authors' data, computed with statsmodels (see the README of the data).
FACTOR_LOGLIKE, VAR_LOGLIKE = -1285.450, -1269.560
FACTOR_ESTIMATES = {
    **{f"loading[{s},f1]": x for s, x in zip(AUTHORS_SERIES[1:], (0.494, 0.806, 2.144, 1.735), strict=True)},
    "phi1[f1,f1]": 0.561,
    "cov[f1,f1]": 0.0757,
    **{f"ar1[{s}]": x for s, x in zip(AUTHORS_SERIES, (-0.042, 0.100, -0.052, -0.047, -0.413), strict=True)},
    **{f"ar2[{s}]": x for s, x in zip(AUTHORS_SERIES, (-0.827, 0.450, 0.035, -0.065, -0.195), strict=True)},
    **{f"var[{s}]": x for s, x in zip(AUTHORS_SERIES, (0.191, 0.018, 0.088, 0.250, 0.611), strict=True)},
}


@cache
def authors_table():
    """The months, and growth (months, series) with NaN where GDP has none."""
    with (DATA / "benchmarks" / "mariano_murasawa_2003.csv").open() as file:
        rows = list(csv.DictReader(file))
    months = np.array([calendar.parse_period(row["month"], "monthly") for row in rows])
    return months, np.array([[float(row[name] or "nan") for name in AUTHORS_SERIES] for row in rows])


def authors_data():
    months, table = authors_table()
    return {
        name: History.of("quarterly" if name == "GDP" else "monthly", months[seen], AUTHORS_DAY, values[seen])
        for name, values, seen in zip(AUTHORS_SERIES, table.T, np.isfinite(table).T, strict=True)
    }


def authors_model(**settings):
    """By default their one-factor model. The file holds growth rates, so nothing is transformed."""
    target, *indicators = (Indicator(series=name, transform="level") for name in AUTHORS_SERIES)
    return MarianoMurasawa(target=target, indicators=tuple(indicators), **{"error_order": 2, **settings})


MONTHS = calendar.periods_between("monthly", day("1990-01-01"), day("2019-12-31"))
FIT_DAY = day("2019-02-15")


@cache
def simulated_levels(seed=0):
    """The true monthly levels of a simulated economy with one factor."""
    rng = np.random.default_rng(seed)

    def cycle(phi):
        return signal.lfilter([1.0], [1.0, -phi], rng.normal(size=len(MONTHS)))

    factor = cycle(0.7)
    loadings = {"gdp": 0.3, "spending": 0.6, "jobs": 0.2, "output": 0.7, "sales": 0.5}
    growth = {name: 0.2 + loading * (factor + 0.7 * cycle(0.2)) for name, loading in loadings.items()}
    return {name: 500.0 * np.exp(np.cumsum(own) / 100.0) for name, own in growth.items()}


def simulated(seed=0):
    """Its releases: `gdp` and `spending` as quarterly averages, and the rest monthly, each on a day of its own."""
    data = {}
    for lag, (name, levels) in zip((29, 40, 5, 16, 45), simulated_levels(seed).items(), strict=True):
        if name in ("gdp", "spending"):
            data[name] = History.of("quarterly", MONTHS[2::3], MONTHS[2::3] + lag, levels.reshape(-1, 3).mean(axis=1))
        else:
            data[name] = History.of("monthly", MONTHS, MONTHS + lag, levels)
    return data


def on_gdp(family, indicators=("jobs", "output", "sales"), **settings):
    """A model of the simulated economy."""
    return family(target=Indicator(series="gdp"), indicators=tuple(Indicator(series=s) for s in indicators), **settings)


def without(history, unwanted):
    """A history that never had the rows of a mask."""
    return History.of(history.frequency, history.period[~unwanted], history.day[~unwanted], history.value[~unwanted])
