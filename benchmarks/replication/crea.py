"""CREA: the Swiss index beside SECO's weekly one, and cumulators against explicit lags."""

import csv
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from daycast_engine import kalman
from daycast_engine.dynamics import Index
from daycast_engine.model import Fit
from daycast_engine.models._daily.parameters import DailyFactorParameters
from daycast_engine.tracking import Tracker
from tests.engine.family_suite import preset_model
from tests.realdata import DATA, day, vintages

LATEST = day("2022-12-31")
_QUARTER = 92


@cache
def fitted() -> tuple[Fit, Index]:
    """The fit of `ch-crea` on the latest vintage, and its index."""
    model, data = preset_model("ch-crea"), vintages("ch")
    fit = model.fit(data, LATEST)
    return fit, Tracker(model.dynamics(fit.parameters), data).index(LATEST)


def beside_seco() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The Mondays from 2005 to 2022, with our index averaged over each week and SECO's."""
    with (DATA / "benchmarks" / "seco_wea.csv").open() as file:
        rows = [(day(row["week_starting"]), float(row["wea"])) for row in csv.DictReader(file) if row["wea"]]
    mondays, theirs = map(np.array, zip(*rows, strict=True))
    index = fitted()[1]
    return mondays, index.mean[mondays[:, None] - index.day[0] + np.arange(7)].mean(axis=1), theirs


def seco_correlation(before: str = "2023-01-01") -> float:
    """Over the weeks that start before a day."""
    mondays, ours, theirs = beside_seco()
    return float(np.corrcoef(ours[mondays < day(before)], theirs[mondays < day(before)])[0, 1])


def both_forms() -> tuple[list[int], float, float]:
    """The states with cumulators and with explicit lags, and how far their log-likelihoods and factors differ.

    Padding φ with zeros leaves the model as it is, and gives the factor enough lags to sum a quarter from them.
    """
    problem, compact = (
        preset_model("ch-crea").problem(vintages("ch"), LATEST)[0],
        DailyFactorParameters.read(fitted()[0].parameters),
    )
    explicit = replace(compact, phi=[*compact.phi, *[0.0] * (_QUARTER - len(compact.phi))])
    forms = [problem.of(version, range(len(version.signals))) for version in (compact, explicit)]
    one, other = (kalman.loglike(form.system(form.shape)) for form in forms)
    gap = np.abs(forms[0].factor(compact) - forms[1].factor(explicit)).max()
    return [form.layout.size for form in forms], abs(one - other), float(gap)


def results() -> list[tuple[str, str, str]]:
    """What was measured, its reference or target, and our figure."""
    (few, many), loglike, factor = both_forms()
    what = "`ch-crea` as of 2022-12-31: correlation of its weekly averages with SECO's weekly index"
    return [
        (f"{what}, 2005 to 2022", "none set", f"{seco_correlation():.3f}"),
        ("The same, 2005 to 2019", "none set", f"{seco_correlation('2020-01-01'):.3f}"),
        (
            f"`ch-crea` with cumulators ({few} states) against explicit lags ({many}): largest differences",
            "equal",
            f"log-likelihood {loglike:.0e}, index {factor:.0e}",
        ),
    ]


def plot(folder: Path) -> None:
    """Write crea.png: the index beside SECO's."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.6), layout="constrained")
    axes = figure.subplots()
    mondays, ours, theirs = beside_seco()
    dates, index = mondays.astype("datetime64[D]"), fitted()[1]
    reach = 1.645 * np.sqrt(index.variance[mondays + 3 - index.day[0]])
    scaled = ours.mean() + ours.std() * (theirs - theirs.mean()) / theirs.std()
    axes.plot(dates, scaled, color="#d9822b", lw=0.8, label="SECO's weekly index, on the same mean and deviation")
    axes.fill_between(dates, ours - reach, ours + reach, color="#1f4e79", alpha=0.2, lw=0)
    axes.plot(dates, ours, color="#1f4e79", lw=1.2, label="ch-crea, with its 90% band")
    axes.set_title("Swiss business cycle index as of 2022-12-31", loc="left")
    axes.set_ylabel("standard deviations")
    axes.legend(loc="upper left", frameon=False)
    axes.margins(x=0)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(folder / "crea.png", dpi=100)
