"""The tables of docs/accuracy.md: every GDP model of the US preset, and statsmodels on the same vintages.

Run `python -m benchmarks.accuracy [NAME...]`. Without names it runs all, which takes some minutes.
"""

import sys
import warnings
from datetime import date

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

from daycast.backtest import BacktestRequest, Forecaster, backtest, read_outside, score_table
from daycast.backtest.outside import OutsideNowcast
from daycast.config.files import load_configuration
from daycast.modelling.executor import executor
from daycast_engine import calendar, evaluation, units
from daycast_engine.inputs import Input
from tests.realdata import DATA, day, vintages

FLAGSHIP, PEER, TARGET = "us-gdp", "DynamicFactorMQ", Input("GDPC1", "quarterly", "log_diff")
FIRST, LAST, TODAY = "2011Q3", "2022Q3", date(2022, 12, 31)
PEER_HORIZONS = (1, 30, 60)


def gdp_models():
    models = load_configuration("us").models
    chosen = {name: one.model for name, one in models.items() if one.model.nowcasts == TARGET.series}
    return {FLAGSHIP: chosen[FLAGSHIP], **chosen}


def _frames(inputs, known):
    """The monthly and quarterly growth rates since 1985, in the vintage of a day."""
    for frequency, sources in (("monthly", inputs), ("quarterly", [TARGET])):
        periods = calendar.periods_between(frequency, day("1985-01-01"), calendar.period_of("quarterly", known))
        index = pd.DatetimeIndex(periods.astype("datetime64[D]")).to_period(frequency[0].upper())
        yield pd.DataFrame({one.series: one.values(vintages("us"), periods, known) for one in sources}, index)


def _peer_year(task):
    """Like the flagship: its indicators, two factors with two lags, and a fit on 1 January that leaves out 2020."""
    fitted_on, wanted = task
    data, indicators = vintages("us"), gdp_models()[FLAGSHIP].indicators
    inputs = [Input(one.series, "monthly", one.transform) for one in indicators]
    inputs = [source for source in inputs if data[source.series].first_vintage <= fitted_on]
    monthly, quarterly = _frames(inputs, fitted_on)
    for frame in (monthly, quarterly):
        frame.loc[frame.index.year == 2020] = np.nan
    said = []
    with warnings.catch_warnings(action="ignore"):
        model = DynamicFactorMQ(monthly, endog_quarterly=quarterly, factors=1, factor_multiplicities=2, factor_orders=2)
        fitted = model.fit(disp=False, maxiter=100, tolerance=1e-5)
        for period, known in wanted:
            monthly, quarterly = _frames(inputs, known)
            month = pd.Period(calendar.to_date(period), "M")
            today = fitted.apply(monthly, endog_quarterly=quarterly)
            growth = today.predict(month, month, information_set="smoothed")[TARGET.series].to_numpy()
            said.append((period, OutsideNowcast(known, float(units.ANNUALISED.serve(growth)[0]), np.nan)))
    return said


def peer(map):
    """statsmodels' nowcasts at `PEER_HORIZONS`."""
    years = {}
    for period, released in zip(*evaluation.first_days(vintages("us"), TARGET.series, day(str(TODAY))), strict=True):
        if calendar.read_period(FIRST)[1] <= period <= calendar.read_period(LAST)[1]:
            for known in (int(released) - horizon for horizon in PEER_HORIZONS):
                years.setdefault(calendar.first_day("annual", known), []).append((int(period), known))
    said = {}
    for year in map(_peer_year, years.items()):
        for period, nowcast in year:
            said.setdefault(period, []).append(nowcast)
    return Forecaster(PEER, "quarterly", said)


def _as_forecaster(result):
    said = {}
    for row in result.rows[result.name]:
        said.setdefault(row.period, []).append(OutsideNowcast(row.day, row.mean, row.variance))
    return Forecaster(result.name, result.frequency, said)


def _print_table(title, lines, sample, cell):
    horizons = evaluation.HORIZONS
    print(f"\n{title}\n\n| days before the release | {' | '.join(map(str, horizons))} |")
    print(f"| --- |{' ---: |' * len(horizons)}")
    for name in dict.fromkeys(line.forecaster for line in lines):
        own = {line.horizon_days: cell(line) for line in lines if (line.forecaster, line.sample) == (name, sample)}
        if any(own.values()):
            print(f"| {name} | {' | '.join(own.get(horizon) or '' for horizon in horizons)} |")


def main(names):
    models = gdp_models()
    if unknown := set(names) - {*models, PEER}:
        sys.exit(f"{', '.join(unknown)}: choose from {', '.join([*models, PEER])}")

    def run(name, map, outside=()):
        print(f"Backtesting {name} ...", file=sys.stderr)
        request = BacktestRequest(first=FIRST, last=LAST, outside=outside)
        result = backtest(name, models[name], vintages("us"), request, today=TODAY, map=map)
        for note in result.notes:
            print(f"{name}: {note}")
        return result

    with executor() as map:
        others = [_as_forecaster(run(name, map)) for name in names or models if name not in (FLAGSHIP, PEER)]
        if PEER in names or not names:
            print(f"Backtesting {PEER} ...", file=sys.stderr)
            others.append(peer(map))
        published = read_outside(DATA / "benchmarks" / "gdp_nowcasts.csv")
        others += [one._replace(name="GDPNow") for one in published if one.name == "gdpnow"]
        lines = score_table(run(FLAGSHIP, map, others))

    full = {line.sample: line.targets for line in lines if line.forecaster == FLAGSHIP}

    def rmse(line):
        return f"{line.rmse:.2f}" + (f" ({line.targets} quarters)" if line.targets < full[line.sample] else "")

    _print_table("RMSE outside 2020", lines, "included", rmse)
    _print_table("RMSE in 2020", lines, "excluded", rmse)
    for title, field, form in (
        ("Bias", "bias", ".2f"),
        ("CRPS", "crps", ".2f"),
        ("Coverage of the 90% interval", "coverage", ".0%"),
        (f"Diebold-Mariano p-value against {FLAGSHIP}", "dm_p_value", ".3f"),
    ):

        def cell(line, field=field, form=form):
            return None if getattr(line, field) is None else format(getattr(line, field), form)

        _print_table(f"{title}, outside 2020", lines, "included", cell)


if __name__ == "__main__":
    main(sys.argv[1:])
