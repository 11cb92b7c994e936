"""Aruoba, Diebold and Scotti: the published index, the paper's simulation, and its levels model."""

import csv
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np

from daycast_engine import calendar
from daycast_engine.dynamics import Index
from daycast_engine.model import Fit
from daycast_engine.models.ads.settings import Ads, AdsIndicator
from daycast_engine.tracking import Tracker
from tests.engine.daily_economy import Economy
from tests.engine.family_suite import preset_model
from tests.realdata import DATA, day, vintages

LATEST, PAPER = day("2022-12-31"), day("2007-02-20")


@cache
def fitted(name: str, as_of: int) -> tuple[Fit, Index]:
    """A preset's fit on a day's vintage, and its index on that day."""
    model, data = preset_model(name), vintages("us")
    fit = model.fit(data, as_of)
    return fit, Tracker(model.dynamics(fit.parameters), data).index(as_of)


def _table(name: str) -> list[list[str]]:
    with (DATA / "benchmarks" / name).open() as file:
        return list(csv.reader(file))[1:]


def beside_published() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The days from 1960-03 to 2019-12, with our index and the Philadelphia Fed's."""
    index = fitted("us-ads", LATEST)[1]
    rows = [(day(when), float(value)) for when, value in _table("ads_published.csv") if when < "2020"]
    days, theirs = map(np.array, zip(*rows, strict=True))
    return days, index.mean[days - index.day[0]], theirs


def published_correlation() -> float:
    """Of `us-ads` with the published index."""
    return float(np.corrcoef(beside_published()[1:])[0, 1])


def simulation_correlation(seed: int = 0) -> float:
    """Section 3: forty simulated years of a workday series, a monthly stock and a quarterly flow, on linear trends.

    The paper prints no parameters. Here ρ = 0.99, and each series' daily noise has half the factor's deviation.
    """
    economy = Economy("1962-01-01", "2001-12-31", seed, rho=0.99)
    data = {
        "Y1": economy.on_workdays(economy.daily(1.0, 0.1, 1.0, 0.5)),
        "Y2": economy.observed(economy.daily(2.0, 0.2, 1.0, 0.5), "monthly", "stock"),
        "Y3": economy.observed(economy.daily(3.0, 0.3, 1.0, 0.5), "quarterly", "flow"),
    }
    kinds = {"Y1": "stock", "Y2": "stock", "Y3": "flow"}
    indicators = tuple(AdsIndicator(series=name, transform="level", kind=kind, lags=0) for name, kind in kinds.items())
    model, as_of = Ads(indicators=indicators, trend=1), day("2002-03-01")
    fit = model.fit(data, as_of)
    if not fit.converged:
        raise RuntimeError(fit.message)
    index = Tracker(model.dynamics(fit.parameters), data).index(as_of)
    return float(np.corrcoef(np.interp(economy.days, index.day, index.mean), economy.factor)[0, 1])


def recessions(first: int, last: int) -> list[tuple[int, int]]:
    """The NBER's within a span, from the first day of the peak month to the last of the trough month."""
    spans = [(day(peak), calendar.period_of("monthly", day(trough))) for peak, trough in _table("nber_chronology.csv")]
    return [(start, end) for start, end in spans if first <= start and end <= last]


def recession_changes() -> dict[date, float]:
    """The change in the `us-ads-2007` index from the first to the last day of each recession in the paper's sample."""
    index = fitted("us-ads-2007", PAPER)[1]
    return {
        calendar.to_date(start): float(index.mean[end - index.day[0]] - index.mean[start - index.day[0]])
        for start, end in recessions(index.day[0], PAPER)
    }


def results() -> list[tuple[str, str, str]]:
    """What was measured, its reference or target, and our figure."""
    problem, fit = preset_model("us-ads-2007").problem(vintages("us"), PAPER)[0], fitted("us-ads-2007", PAPER)[0]
    changes = recession_changes()
    return [
        (
            "`us-ads` as of 2022-12-31: correlation with the published index, 1960-03 to 2019-12",
            "at least 0.985",
            f"{published_correlation():.3f}",
        ),
        (
            "Section 3, simulated (ρ = 0.99, noise of half the factor's deviation): correlation with the true factor",
            "above 0.96",
            f"{simulation_correlation():.3f}",
        ),
        (
            "`us-ads-2007` as of 2007-02-20: days, states, coefficients",
            "16,397, 95, 42",
            f"{len(problem.steps):,}, {problem.layout.size}, {len(problem.names)}",
        ),
        ("`us-ads-2007`: the fit", "converges", fit.message),
        (
            "`us-ads-2007`: change over each NBER recession, in standard deviations",
            "falls in all six",
            ", ".join(f"{start:%Y-%m}: {change:+.1f}" for start, change in changes.items()),
        ),
    ]


def plot(folder: Path) -> None:
    """Write ads.png: both presets' indices, with recessions shaded."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 5.6), layout="constrained")
    growth, levels = figure.subplots(2)
    days, ours, theirs = beside_published()
    dates = days.astype("datetime64[D]")
    growth.plot(dates, (theirs - theirs.mean()) / theirs.std(), color="#d9822b", lw=0.6, label="Philadelphia Fed")
    growth.plot(dates, (ours - ours.mean()) / ours.std(), color="#1f4e79", lw=0.6, label="us-ads")
    growth.set_title("us-ads as of 2022-12-31 and the published index, both standardised", loc="left")
    growth.legend(loc="lower left", frameon=False, ncols=2)

    index = fitted("us-ads-2007", PAPER)[1]
    dates, reach = index.day.astype("datetime64[D]"), 1.96 * np.sqrt(index.variance)
    levels.fill_between(dates, index.mean - reach, index.mean + reach, color="#1f4e79", alpha=0.25, lw=0)
    levels.plot(dates, index.mean, color="#1f4e79", lw=0.9)
    levels.set_title("us-ads-2007 as of 2007-02-20, with its 95% band", loc="left")
    for axes, span in ((growth, days), (levels, index.day)):
        for recession in recessions(span[0], span[-1]):
            axes.axvspan(*np.array(recession, dtype="datetime64[D]"), color="0.9", lw=0, zorder=0)
        axes.set_ylabel("standard deviations")
        axes.margins(x=0)
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(folder / "ads.png", dpi=100)
