"""The US tables of docs/accuracy.md: every GDP model of the US preset, and statsmodels on the same vintages.

Run `python -m benchmarks.accuracy [NAME...]`. Without names it runs all, which takes some minutes.
"""

import sys
import warnings
from dataclasses import replace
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
from tests.realdata import DATA, day, us_with_more, vintages

FLAGSHIP, PEER, TARGET = "us-nowcast", "DynamicFactorMQ", Input("GDPC1", "quarterly", "log_diff")
FIRST, LAST, TODAY = "2011Q3", "2022Q3", date(2022, 12, 31)
PEER_HORIZONS = (1, 30, 60)
PATH, EARLY = "gdpnow_path", (FLAGSHIP, "us-gdp", "us-components")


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
    """Like us-gdp: its indicators, two factors with two lags, and a fit on 1 January that leaves out 2020."""
    fitted_on, wanted = task
    data, indicators = vintages("us"), gdp_models()["us-gdp"].indicators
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


def _print_table(title, headers, rows):
    print(f"\n{title}\n\n| {' | '.join(map(str, headers))} |\n| --- |{' ---: |' * (len(headers) - 1)}")
    for name, *cells in rows:
        if any(cells):
            print(f"| {name} | {' | '.join(cells)} |")


def _cell(line, field):
    value = getattr(line, field, None)
    return "" if value is None else format(value, {"coverage": ".0%", "dm_p_value": ".3f"}.get(field, "z.2f"))


def _by_horizon(title, rows):
    """`rows` are (name, score lines, field)."""
    _print_table(
        title,
        ("days before the release", *evaluation.HORIZONS),
        (
            (name, *(_cell({own.horizon_days: own for own in lines}.get(days), field) for days in evaluation.HORIZONS))
            for name, lines, field in rows
        ),
    )


def _of(lines, forecaster, sample="included"):
    return [line for line in lines if (line.forecaster, line.sample) == (forecaster, sample)]


def _print_models(lines):
    names = [name for name in dict.fromkeys(line.forecaster for line in lines) if name != PATH]
    _by_horizon("RMSE outside 2020", ((name, _of(lines, name), "rmse") for name in names))
    _by_horizon("RMSE in 2020", ((name, _of(lines, name, "excluded"), "rmse") for name in names))
    fields = ("bias", "crps", "coverage", "dm_p_value")
    eve = ((name, *(_cell(_of(lines, name)[0], field) for field in fields)) for name in names)
    _print_table("On the eve, outside 2020", ("", *fields), eve)
    beside = _of(lines, PATH)
    _by_horizon("Where GDPNow has an estimate", [("GDPNow", beside, "rmse"), (FLAGSHIP, beside, "model_rmse")])
    print("\nQuarters:", [line.targets for line in beside])


def _print_intervals(scaled, plain):
    rows = [
        (f"{what}, {kind}", _of(lines, FLAGSHIP, sample), field)
        for what, sample, field in (
            ("coverage outside 2020", "included", "coverage"),
            ("coverage in 2020", "excluded", "coverage"),
            ("CRPS outside 2020", "included", "crps"),
        )
        for kind, lines in (("scaled", scaled), ("constant", plain))
    ]
    _by_horizon("Intervals", rows)


def _print_contributions(lines):
    horizons = PEER_HORIZONS
    theirs = {(line.component, line.horizon_days): line for line in lines if line.forecaster == PATH}
    rows = (
        (name, *(_cell(theirs.get((name, days)), field) for days in horizons for field in ("model_rmse", "rmse")))
        for name in dict.fromkeys(name for name, _ in theirs)
    )
    _print_table("Contributions", ("", *(f"{who}, {days}" for days in horizons for who in ("ours", "GDPNow"))), rows)
    ours = {(line.component, line.horizon_days): line for line in lines if line.forecaster == FLAGSHIP}
    rows = ((name, *(_cell(ours[name, days], "rmse") for days in horizons)) for name in dict(ours.keys()))
    _print_table("Every contribution, on all quarters outside 2020", ("", *horizons), rows)


def main(names):
    models = gdp_models()
    if unknown := set(names) - {*models, PEER}:
        sys.exit(f"{', '.join(unknown)}: choose from {', '.join([*models, PEER])}")

    def run(name, map, model=None, **asked):
        print(f"Backtesting {name} ...", file=sys.stderr)
        request = BacktestRequest(**{"first": FIRST, "last": LAST, **asked})
        result = backtest(name, model or models[name], us_with_more(), request, today=TODAY, map=map)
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
        result = run(FLAGSHIP, map, outside=others + read_outside(DATA / "benchmarks" / f"{PATH}.csv"))
        plain = run(FLAGSHIP, map, replace(models[FLAGSHIP], volatility=False))
        early = {name: score_table(run(name, map, first="1999Q1", last="2011Q2")) for name in EARLY}

    _print_models(lines := score_table(result))
    _print_intervals(lines, score_table(plain))
    _print_contributions(result.components)
    _by_horizon("RMSE over 1999Q1 to 2011Q2", ((name, _of(own, name), "rmse") for name, own in early.items()))


if __name__ == "__main__":
    main(sys.argv[1:])
