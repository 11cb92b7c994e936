"""What three remedies for persistent errors do to the bridge's eve RMSE, in Germany, the US and the euro area.

Run `python -m benchmarks.persistence`.
"""

from dataclasses import replace
from datetime import date

import numpy as np

from daycast.backtest import BacktestRequest, backtest
from daycast.config.files import load_configuration
from daycast_engine import calendar
from tests.realdata import vintages
from tests.workbooks import euro_area


def cases():
    """Each model with its data, its first target, and the spans of years that are scored."""
    de, us = (load_configuration(preset).models[f"{preset}-gdp"].model for preset in ("de", "us"))
    yield "`de-gdp`", de, vintages("de"), "2006Q2", [(2006, 2009), (2010, 2019), (2021, 2022)]
    yield "`us-gdp`", us, vintages("us"), "1999Q1", [(1999, 2009), (2010, 2019), (2021, 2022)]
    yield "euro area", *euro_area(), "2006Q1", [(2006, 2011), (2012, 2019), (2021, 2024)]


def eve_errors(model, data, first):
    """The year of each quarter from `first` on, and its error."""
    request = BacktestRequest(first=first, horizons=(1,))
    rows = backtest("own", model, data, request, today=date(2025, 4, 15)).rows["own"]
    return np.array([(calendar.to_date(row.period).year, row.mean - row.actual) for row in rows]).T


def main():
    print("| model | years | as it is | `lags = 1` | `drift = 0.1` | less half the last error |")
    print(f"| --- | --- |{' ---: |' * 4}")
    for name, model, data, first, spans in cases():
        years, plain = eve_errors(model, data, first)
        changed = [eve_errors(replace(model, **change), data, first)[1] for change in ({"lags": 1}, {"drift": 0.1})]
        corrected = plain - 0.5 * np.append(0.0, np.where(years == 2020, 0.0, plain)[:-1])
        for low, high in spans:
            errors = np.array([plain, *changed, corrected])[:, (low <= years) & (years <= high)]
            cells = " | ".join(f"{rmse:.2f}" for rmse in np.sqrt((errors**2).mean(axis=1)))
            print(f"| {name} | {low}–{high} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
