"""Evans' model: recovery of a simulated truth, and the path of 2019Q4 on real vintages."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from daycast_engine import units
from tests.engine.evans_truth import coverage, misses
from tests.engine.family_suite import fitted_case, follow, preset_model
from tests.realdata import day, vintages

_QUARTER, _FIRST, _LAST = day("2019-12-31"), day("2019-07-01"), day("2020-04-29")


@cache
def _path():
    """Each day's estimate of 2019Q4, in the paper's form, with the parameters of 2019-01-02."""
    tracker = fitted_case(replace(preset_model("us-evans"), drift=0.0), vintages("us"), day("2019-01-02")).tracker()
    days = follow(tracker, _FIRST, _LAST - _FIRST)
    return {today.state.day: next(e for e in today.estimates if e.target == _QUARTER) for today in days}


def results() -> list[tuple[str, str, str]]:
    """What was measured, its reference or target, and our figure."""
    errors = misses()
    rows = [
        (
            f"Simulated, 100 years: error of the {len(errors)} estimates in standard errors, RMS and largest",
            "about 1, and below 3.5",
            f"{np.sqrt(np.mean(errors**2)):.2f}, {np.abs(errors).max():.2f}",
        ),
        (
            "Simulated, the next 200 years: coverage of 90% intervals 0, 20, 45 and 70 days after the quarter",
            "87% to 93%",
            ", ".join(f"{coverage(offset):.1%}" for offset in (0, 20, 45, 70)),
        ),
    ]
    for text, what, published in (
        ("2020-01-29", "the eve of the advance release", ""),
        ("2020-01-30", "the advance release", "2.08"),
        ("2020-03-26", "the third release", "2.13"),
    ):
        estimate = _path()[day(text)]
        figures = f"{estimate.mean:.2f} (variance {estimate.variance:.3f})"
        rows.append(
            (f"`us-evans` with `drift = 0`, fitted on 2019-01-02: 2019Q4 on {text}, {what}", published, figures)
        )
    return rows


def plot(folder: Path) -> None:
    """Write evans.png: the path with its band."""
    from matplotlib.figure import Figure

    dates, estimates = np.array(list(_path()), dtype="datetime64[D]"), _path().values()
    lower, upper = np.array([units.interval(e.mean, e.variance, units.ANNUALISED.is_percent) for e in estimates]).T
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    axes = figure.subplots()
    axes.fill_between(dates, lower, upper, step="post", color="#1f4e79", alpha=0.2, lw=0)
    axes.step(dates, [e.mean for e in estimates], where="post", color="#1f4e79")
    for text, name in (("2020-01-30", "advance"), ("2020-02-27", "second"), ("2020-03-26", "third")):
        axes.axvline(np.datetime64(text), color="0.6", lw=0.6)
        axes.text(np.datetime64(text) + 2, upper.max(), name, va="top", color="0.35")
    axes.set_title("us-evans: GDP growth in 2019Q4 as it was estimated each day, with its 90% interval", loc="left")
    axes.set_ylabel("percent, annualised")
    axes.margins(x=0)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(folder / "evans.png", dpi=100)
