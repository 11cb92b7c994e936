"""Simulated national accounts, in which half of every swing in imports goes into inventories."""

from functools import cache

import numpy as np

from daycast.config.files import model_config
from daycast_engine import calendar
from daycast_engine.vintages import History
from tests.realdata import day

FITTED, LAST = day("2019-01-01"), day("2020-03-31")
MONTHS = calendar.periods_between("monthly", day("2004-01-01"), LAST)
QUARTERS = MONTHS[2::3]
STOCKED = 0.5

COMPONENTS = {
    "family": "components",
    "factors": 1,
    "order": 1,
    "volatility": True,
    "target": "SIM_GDP",
    "early": [{"series": "SIM_BALANCE", "adds": ["SIM_SOLD"], "subtracts": ["SIM_BOUGHT"]}],
    "indicators": [{"series": "SIM_SALES", "deflator": "SIM_PRICES"}, "SIM_PRICES", "SIM_SOLD", "SIM_BOUGHT"],
    "components": [
        {
            "name": "spending",
            "title": "Spending <at home>",
            "series": "SIM_C",
            "share": "SIM_C_SHARE",
            "terms": [{"series": "SIM_SALES", "weight": 0.7, "weight_sd": 0.3}],
        },
        {
            "name": "inventories",
            "series": "SIM_INV",
            "signed": True,
            "terms": [
                {"series": "SIM_BOUGHT", "weight": 0.0, "weight_sd": 0.1},
                {"series": "SIM_SALES", "weight": 0.0, "weight_sd": 0.05, "stock": True, "lag": 1},
            ],
        },
        {
            "name": "exports",
            "group": "net_exports",
            "series": "SIM_X",
            "share": 20,
            "terms": [{"series": "SIM_SOLD", "weight": 1.0, "weight_sd": 0.1}],
        },
        {
            "name": "imports",
            "group": "net_exports",
            "series": "SIM_M",
            "share": 20,
            "subtracted": True,
            "terms": [{"series": "SIM_BOUGHT", "weight": 1.0, "weight_sd": 0.1}],
        },
    ],
}
BRIDGE = {
    "family": "bridge",
    "factors": 1,
    "target": "SIM_GDP",
    "indicators": ["SIM_SALES", "SIM_PRICES", "SIM_BOUGHT"],
}
MEAN = {"family": "bridge", "shrinkage": 0, "target": "SIM_GDP", "indicators": ["SIM_SOLD"]}
POOL = {
    "family": "pool",
    "volatility": True,
    "members": [
        {"name": "mean", "later_only": True, **MEAN},
        {"name": "parts", **COMPONENTS},
        {"name": "whole", **BRIDGE},
    ],
}


def built(table, **changes):
    return model_config("m", {**table, **changes}).model


@cache
def accounts(seed=0):
    rng, count = np.random.default_rng(seed), len(MONTHS)

    def level(start, growth):
        return start * np.exp(np.cumsum(growth) / 100)

    def quarterly(monthly, miss):
        return monthly.reshape(-1, 3).mean(axis=1) * np.exp(rng.normal(0, miss, count // 3) / 100)

    cycle = np.convolve(rng.normal(0, 0.1, count), 0.8 ** np.arange(20))[:count]
    real, prices = level(100, 0.2 + cycle + rng.normal(0, 0.3, count)), level(1, rng.normal(0.2, 0.4, count))
    sold, bought = (0.2 * real * np.exp(rng.normal(0, 0.02, count)) for _ in range(2))
    spending, exports, imports = quarterly(real, 0.1), quarterly(sold, 0.3), quarterly(bought, 0.5)
    swing = np.diff(np.log(imports), prepend=np.log(imports[0]))
    inventories = STOCKED * imports * swing + spending * rng.normal(0, 0.0005, len(swing))
    gdp = spending + inventories + exports - imports

    monthly = {"SALES": (real * prices, 15), "PRICES": (prices, 12), "SOLD": (sold, 36), "BOUGHT": (bought, 36)}
    books = {"GDP": gdp, "C": spending, "INV": inventories, "X": exports, "M": imports, "C_SHARE": 100 * spending / gdp}
    data = {f"SIM_{name}": History.of("monthly", MONTHS, MONTHS + lag, own) for name, (own, lag) in monthly.items()}
    data |= {f"SIM_{name}": History.of("quarterly", QUARTERS, QUARTERS + 29, own) for name, own in books.items()}
    # Each vintage of the early report holds its newest month alone.
    balance = sold - bought + real * rng.normal(0, 0.0003, count)
    days, values = np.append(MONTHS + 26, MONTHS[1:] + 26), np.append(balance, np.full(count - 1, np.nan))
    data["SIM_BALANCE"] = History.of("monthly", np.append(MONTHS, MONTHS[:-1]), days, values)
    return {name: history.until(LAST) for name, history in data.items()}
