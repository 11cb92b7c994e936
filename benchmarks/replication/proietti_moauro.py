"""Proietti and Moauro: the aggregation constraint, and estimates on data to 2003 beside their Table 1."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.replication.mariano_murasawa import LATEST, draw
from daycast_engine.model import Fit
from daycast_engine.models.proietti_moauro import ProiettiMoauro
from daycast_engine.tracking import Tracker
from daycast_engine.vintages import History
from tests.engine.family_suite import preset_model
from tests.engine.monthly_data import AUTHORS_DAY, authors_data, authors_model
from tests.realdata import day, vintages

PAPER = day("2003-04-30")
_LAST = {
    "INDPRO": "2003-02-28",
    "PAYEMS": "2003-02-28",
    "CMRMTSPL": "2003-01-31",
    "W875RX1": "2003-02-28",
    "GDPC1": "2003-03-31",
}
# Estimates and standard errors, for the series in the order above.
_TABLE_1 = {
    "theta": ((0.853, 0.035), (0.245, 0.011), (0.677, 0.041), (0.320, 0.021), (0.372, 0.021)),
    "beta": ((0.425, 0.106), (0.093, 0.017), (0.489, 0.100), (0.267, 0.035), (0.424, 0.154)),
    "d1": ((-0.174, 0.062), (0.166, 0.047), (-0.446, 0.049), (-0.014, 0.051), (0.175, 0.366)),
    "d2": ((-0.283, 0.061), (0.295, 0.059), (-0.221, 0.047), (0.056, 0.052), (-0.660, 0.172)),
    "sigma": ((0.570, 0.029), (0.181, 0.001), (0.776, 0.003), (0.296, 0.011), (0.396, 0.130)),
}
TABLE_1 = {
    **{f"{name}[{series}]": row[i] for i, series in enumerate(_LAST) for name, row in _TABLE_1.items()},
    "phi1": (0.338, 0.049),
    "phi2": (0.186, 0.051),
}

NOTES = """\
The paper's data are not to hand, and ours differ from them in two ways.

- **Sample.** The paper starts in 1946 and these data in 1959. By its Table 2, the innovations of production,
  employment and GDP had three to five times the variance in the first third of its sample that they had in the last.
  The index's shock has variance one, so a calmer sample shows as smaller loadings: all five are lower here, by a
  quarter to a half, in the same order of size. The own shocks of production and employment are smaller for the same
  reason.
- **Vintage.** Income has no vintage here before 2010, and sales are FRED-MD's. The paper has both from 1959, as we do,
  so the sample cannot explain their `d` and `sigma`. Mariano and Murasawa's file holds the two series in an older
  vintage, and on that file the same code comes close to the paper: see the last rows.

GDP's months are never seen, so the likelihood has several maxima in its `d1`, `d2` and `sigma`, and the paper's own
standard error for `d1` is 0.37. Our fit ends at a cycle of six months, where the paper has one of four. A maximum
near the paper's exists in these data too, and is lower. `beta` is the drift times 1 − `d1` − `d2`, and moves with
them; the drift itself agrees."""


@cache
def paper_data() -> dict[str, History]:
    """Each series up to its last period in the paper, from its first vintage on or after 2003-04-30."""
    data = {}
    for series, last in _LAST.items():
        history = vintages("us")[series]
        periods, values = history.as_of(max(PAPER, history.first_vintage))
        data[series] = History.of(history.frequency, periods[periods <= day(last)], PAPER, values[periods <= day(last)])
    return data


def nearby_maximum() -> Fit:
    """The fit whose error for GDP starts as a strong cycle of four months."""
    problem = preset_model("us-monthly-gdp").problem(paper_data(), PAPER)
    start = problem.process.start(problem.panel)
    return problem.estimate({**start, "errors": [[0.0, -0.85], *start["errors"][1:]]})


def _own(value: Mapping[str, float], series: str) -> str:
    return ", ".join(f"{value[f'{name}[{series}]']:.3f}" for name in ("d1", "d2", "sigma"))


def _drift(value: Mapping[str, float]) -> str:
    return f"{value['beta[GDPC1]'] / (1 - value['d1[GDPC1]'] - value['d2[GDPC1]']):.3f}"


def aggregation_gap() -> tuple[int, float]:
    """The quarters published by 2022-12-31, and the largest relative gap between one and the mean of its months.

    The months are chained from the first by their growth alone, so no later quarter's level enters them.
    """
    model, data = preset_model("us-monthly-gdp"), vintages("us")
    tracker = Tracker(model.dynamics(model.fit(data, LATEST).parameters), data)
    months = tracker.index(LATEST).mean[0] * np.cumprod([1.0, *(1 + tracker.index(LATEST, "growth").mean[1:] / 100)])
    published = data["GDPC1"].as_of(LATEST)[1]
    return len(published), float(np.abs(months.reshape(-1, 3).mean(axis=1)[: len(published)] / published - 1).max())


def results() -> list[tuple[str, str, str]]:
    """What was measured, its reference or target, and our figure."""
    quarters, gap = aggregation_gap()
    fit, nearby, authors = preset_model("us-monthly-gdp").fit(paper_data(), PAPER), nearby_maximum(), authors_model()
    older = ProiettiMoauro(target=authors.target, indicators=authors.indicators).fit(authors_data(), AUTHORS_DAY)
    ours = {c.name: f"{c.value:.3f} ({c.standard_error:.3f})" for c in fit.coefficients}
    paper = {name: value for name, (value, _) in TABLE_1.items()}
    found, near, old = ({c.name: c.value for c in each.coefficients} for each in (fit, nearby, older))
    return [
        (f"Months against each of {quarters} published quarters: largest relative gap", "at most 1e-08", f"{gap:.0e}"),
        *(
            (f"Table 1: `{name}` (standard error)", f"{value:.3f} ({error:.3f})", ours[name])
            for name, (value, error) in TABLE_1.items()
        ),
        ("GDP's drift, percent a month", _drift(paper), _drift(found)),
        (
            "GDP's `d1`, `d2`, `sigma` at the maximum nearest the paper's",
            _own(paper, "GDPC1"),
            f"{_own(near, 'GDPC1')} (log-likelihood {nearby.loglike - fit.loglike:+.1f})",
        ),
        ("Sales' `d1`, `d2`, `sigma` on Mariano and Murasawa's file", _own(paper, "CMRMTSPL"), _own(old, "SLS")),
        ("Income's `d1`, `d2`, `sigma` on that file", _own(paper, "W875RX1"), _own(old, "INC")),
    ]


def plot(folder: Path) -> None:
    """Write proietti-moauro.png."""
    draw("us-monthly-gdp", "coincident index", folder / "proietti-moauro.png")
