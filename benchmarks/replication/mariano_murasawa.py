"""Mariano and Murasawa: the reference estimates on their own data, and the selection grid."""

from functools import cache
from itertools import permutations
from pathlib import Path

import numpy as np

from daycast.modelling.executor import executor
from daycast_engine.models.mariano_murasawa.selection import GridFit, fit_grid
from daycast_engine.tracking import Tracker
from tests.engine import monthly_data as monthly
from tests.engine.family_suite import preset_model
from tests.engine.monthly_data import AUTHORS_DAY, authors_data, authors_model
from tests.realdata import day, vintages

LATEST = day("2022-12-31")

NOTES = """\
The authors' file ends in 2000 and their 2004 paper in 2002, and the paper starts its filter at zero where Daycast
starts it from the stationary law. So the likelihoods are held against exact ones from statsmodels, and only the
chosen orders against the paper.

The one-factor reference is one of several maxima that differ in the AR(2) error of GDP, whose months are never seen.
It is the one that the default start reaches. The table also gives a slightly higher one."""


@cache
def grid() -> list[GridFit]:
    """The 84 models of the paper's Tables 3 to 5 on the authors' data."""
    with executor() as map:
        return list(fit_grid(authors_model(), authors_data(), AUTHORS_DAY, map=map))


def nested_gains(found: list[GridFit]) -> list[float]:
    """The larger model's log-likelihood less the smaller's, for every nested pair."""
    return [
        one.fit.loglike - other.fit.loglike for one, other in permutations(found, 2) if one.orders.nests(other.orders)
    ]


def other_maximum() -> str:
    """Where the one-factor model ends if GDP's error starts from (−1.4, −0.7)."""
    problem = authors_model().problem(authors_data(), AUTHORS_DAY)
    start = problem.process.start(problem.panel)
    fit = problem.conclude(problem.climb({**start, "errors": [[-1.4, -0.7], *start["errors"][1:]]}))
    return "{:.3f} at ({:.2f}, {:.2f})".format(fit.loglike, *fit.parameters["matrices"]["errors"][0])


def _name(candidate: GridFit) -> str:
    factors, order, error_order = candidate.orders
    return f"K = {factors}, p = {order}, q = {error_order}" if factors else f"VAR({order})"


def results() -> list[tuple[str, str, str]]:
    """What was measured, its reference or target, and our figure."""
    factor, var = (authors_model(form=form).fit(authors_data(), AUTHORS_DAY) for form in ("factor", "var"))
    gap = max(abs(c.value - monthly.FACTOR_ESTIMATES[c.name]) for c in factor.coefficients)
    converged, gains = [found for found in grid() if found.fit.converged], nested_gains(grid())
    rows = [
        (
            "One factor, AR(1), with AR(2) errors: log-likelihood",
            f"{monthly.FACTOR_LOGLIKE:.3f}",
            f"{factor.loglike:.3f}",
        ),
        ("Its 21 parameters: largest gap from the reference", "at most 0.005", f"{gap:.4f}"),
        ("Its maximum from another start for GDP's error", "", other_maximum()),
        ("VAR(1): log-likelihood", f"{monthly.VAR_LOGLIKE:.3f}", f"{var.loglike:.3f}"),
        ("Models of the selection grid that converge", "81 of 84 in the paper", f"{len(converged)} of {len(grid())}"),
        (
            "Nested pairs whose larger model has the lower likelihood",
            "none",
            f"{sum(g < 0 for g in gains)} of {len(gains)}",
        ),
    ]
    for kind, has_factors, choices in (
        ("VAR", False, ("VAR(10)", "VAR(1)")),
        ("Factor model", True, ("K = 2, p = 1, q = 3", "K = 2, p = 1, q = 1")),
    ):
        own = [found for found in converged if bool(found.orders.factors) == has_factors]
        rows.append((f"{kind} that AIC selects", choices[0], _name(min(own, key=lambda found: found.aic))))
        rows.append((f"{kind} that SBIC selects", choices[1], _name(min(own, key=lambda found: found.sbic))))
    return rows


def draw(name: str, common: str, path: Path) -> None:
    """A preset's monthly GDP through the recession of 2008, with the published quarters and the common part."""
    from matplotlib.figure import Figure

    model, data = preset_model(name), vintages("us")
    tracker = Tracker(model.dynamics(model.fit(data, LATEST).parameters), data)
    level, shared = tracker.index(LATEST), tracker.index(LATEST, "common")
    shown = (level.day >= day("2007-01-01")) & (level.day < day("2012-01-01"))
    months, mean, reach = level.day[shown], level.mean[shown], 1.645 * np.sqrt(level.variance[shown])
    middles = (months - 15).astype("datetime64[D]")
    edges = np.append(day("2007-01-01"), months[2::3]).astype("datetime64[D]")

    figure = Figure(figsize=(9, 4), layout="constrained")
    axes = figure.subplots()
    axes.fill_between(middles, mean - reach, mean + reach, color="#1f4e79", alpha=0.2, lw=0)
    axes.plot(middles, mean, color="#1f4e79", lw=1.2, label="monthly GDP, with its 90% band")
    axes.hlines(
        data["GDPC1"].at(months[2::3], LATEST), edges[:-1], edges[1:], color="#d9822b", label="published quarters"
    )
    rebased = shared.mean[shown] * mean[:3].mean() / shared.mean[shown][:3].mean()
    axes.plot(middles, rebased, color="0.4", lw=1.0, ls="--", label=f"{common}, scaled to 2007Q1")
    axes.set_title(f"{name} as of 2022-12-31", loc="left")
    axes.set_ylabel("billions of chained dollars, annual rate")
    axes.legend(loc="upper center", frameon=False)
    axes.margins(x=0)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=100)


def plot(folder: Path) -> None:
    """Write mariano-murasawa.png."""
    draw("us-mm", "common component", folder / "mariano-murasawa.png")
