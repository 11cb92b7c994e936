"""What each part of us-gdp is worth on 1999Q1 to 2011Q2, the only quarters on which its settings may be chosen.

Run `python -m benchmarks.ablation [WORD...]`, for the variants whose names hold a word; by default all.
"""

import sys
from contextlib import ExitStack
from dataclasses import replace
from datetime import date
from functools import cache
from unittest import mock

import numpy as np

from daycast.backtest import BacktestRequest, backtest, score_table
from daycast.config.files import load_configuration
from daycast.modelling.executor import executor
from daycast_engine import calendar
from daycast_engine.models.bridge import Predictor, monthly
from daycast_engine.vintages import History
from tests.realdata import day, vintages

LAST_DAY = date(2011, 7, 29)  # the first release of 2011Q2
REQUEST = BacktestRequest(first="1999Q1", last="2011Q2", horizons=(1, 30, 60, 90))


@cache
def panel(full):
    """The true vintages, which lack trade and seven more series until 2010 or later, or the full panel.

    In the full one, a series' first vintage stands in for the years before it, each month at today's usual lag.
    Those values are revised ones, so it flatters every variant.
    """
    data = dict(vintages("us"))
    for name, history in data.items() if full else ():
        if name != "GDPC1":
            periods, values = history.as_of(history.first_vintage)
            due = np.maximum(periods + history.usual_lag(day("2020-01-01")), day("1991-01-01"))
            early = due < history.first_vintage
            # Early vintages of prices are dated at the month's end, about 15 days after they came out.
            days = history.day - 15 * (name == "CPIAUCSL")
            columns = (periods, history.period), (due, days), (values, history.value)
            data[name] = History.of(history.frequency, *(np.append(a[early], b) for a, b in columns))
    last = calendar.to_day(LAST_DAY)
    return {name: history.until(last) for name, history in data.items() if history.first_vintage <= last}


def variants():
    """Each variant's model, and the constants of the monthly equations that it changes."""
    base = load_configuration("us").models["us-gdp"].model

    def each(**changes):
        return replace(base, indicators=tuple(replace(one, **changes) for one in base.indicators))

    def weighted(**weights):
        changed = (replace(one, weight=weights.get(one.series, one.weight)) for one in base.indicators)
        return replace(base, indicators=tuple(changed))

    def without(*names):
        kept = (one for one in base.indicators if one.series not in names)
        return replace(
            base, indicators=tuple(replace(one, led_by=tuple(x for x in one.led_by if x not in names)) for one in kept)
        )

    shares = {"DPCERA3M086SBEA": 0.68, "BOPTEXP": 0.1, "BOPTIMP": -0.12, "TTLCONS": 0.07, "BUSINV": 0.3}
    models = {
        "us-gdp": base,
        "no priors on the weights": replace(each(weight=None, weight_sd=None), shrinkage=None),
        "priors at the expenditure shares": weighted(**shares, INDPRO=0.05, PAYEMS=0.05),
        "no inventories": without("BUSINV"),
        "no trade": without("BOPTEXP", "BOPTIMP"),
        "no deflators": each(deflator=None),
        "no leaders": each(led_by=()),
        "no drift in the mean": replace(base, drift=0.0),
        "one factor": replace(base, factors=1),
        "three factors": replace(base, factors=3),
        "with weekly claims": replace(base, indicators=(*base.indicators, Predictor(series="ICSA"))),
    }
    constants = {"six own lags, weak ridge": {"_OWN_LAGS": 6, "_RIDGE": 5.0}}
    return {name: (model, {}) for name, model in models.items()} | {name: (base, c) for name, c in constants.items()}


def errors(name):
    """A variant's RMSE by horizon, on the true vintages and then on the full panel."""
    model, constants = variants()[name]
    with ExitStack() as patches:
        for constant, value in constants.items():
            patches.enter_context(mock.patch.object(monthly, constant, value))
        results = [backtest(name, model, panel(full), REQUEST, today=LAST_DAY) for full in (False, True)]
    return [line.rmse for result in results for line in score_table(result) if line.forecaster == name]


def main(words):
    names = [name for name in variants() if not words or any(word in name for word in words)]
    columns = [f"{kind}, {days}" for kind in ("true", "full") for days in REQUEST.horizons]
    print(f"| variant | {' | '.join(columns)} |\n| --- |{' ---: |' * len(columns)}")
    with executor() as map:
        for name, row in zip(names, map(errors, names), strict=True):
            print(f"| {name} | {' | '.join(f'{rmse:.2f}' for rmse in row)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
