"""A program written against the released `daycast.notebook`. It pickles what it was given into a file."""

import pickle
import sys
from datetime import date
from pathlib import Path

import pandas as pd

from daycast.notebook import DaycastError, Fitted, fit, read_vintages

OWN_MODEL = {
    "family": "evans",
    "order": 2,
    "target": {"series": "GDPC1"},
    "indicators": [{"series": "PAYEMS"}, {"series": "INDPRO"}, {"series": "sales"}],
}


def plain(value):
    """Without its class, since a result may become a richer kind of list or dictionary, or a numpy float a float."""
    if isinstance(value, dict):
        return {key: plain(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [plain(inner) for inner in value]
    return float(value) if isinstance(value, float) else value


def answers(fitted):
    assert isinstance(fitted, Fitted)
    return {
        "loglike": fitted.loglike,
        "coefficients": fitted.coefficients,
        "warnings": fitted.warnings,
        "nowcast": fitted.nowcast(),
        "nowcast on a day": fitted.nowcast(as_of=date(2020, 1, 29), level=0.68),
        "path": fitted.path("2020-01-27"),
        "path of a span": fitted.path(start="2020-01-27", end="2020-01-30", level=0.5),
        "news": fitted.news(),
        "news of a span": fitted.news(start="2020-01-23", end="2020-01-31"),
        "index": fitted.index()[-200:],
        "index on a day": fitted.index(as_of="2020-01-29", component=None)[-200:],
    }


def is_refused(call):
    try:
        call()
    except DaycastError:
        return True
    return False


vintages, out = sys.argv[1:]
table = pd.read_csv(vintages)
sales = table.query("series_id == 'RSAFS' and realtime_end == '9999-12-31'")[["date", "value"]]
data = read_vintages(vintages) | read_vintages(source=sales, series="sales", lag_days=15)
flagship = fit("us-gdp", data, "2020-01-23")
given = {
    "series": sorted(data),
    "series of a table": sorted(read_vintages(table.query("series_id in ('GDPC1', 'TCU')"))),
    "series of one day": sorted(read_vintages(sales, series="sales", released_on="2020-01-16")),
    "us-gdp": answers(flagship),
    "own model": answers(fit(model=OWN_MODEL, data=data, as_of=date(2020, 1, 23))),
    "refused": {
        "no table": is_refused(lambda: read_vintages(7)),
        "no such model": is_refused(lambda: fit("nothing", data)),
        "no data": is_refused(lambda: fit("us-gdp", {})),
        "no convergence": is_refused(lambda: fit(OWN_MODEL | {"max_iterations": 1}, data)),
        "look-ahead": is_refused(lambda: flagship.nowcast("2020-01-22")),
        "no level": is_refused(lambda: flagship.nowcast(level=1.5)),
        "no component": is_refused(lambda: flagship.index(component="nothing")),
    },
}
Path(out).write_bytes(pickle.dumps(plain(given)))
