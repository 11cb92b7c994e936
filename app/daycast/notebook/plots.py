"""The library's pictures, drawn on matplotlib axes that the caller brings."""

from collections.abc import Mapping, Sequence
from datetime import date
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from daycast.backtest.plots import styled_axes, with_legend
from daycast.notebook.display import Row, figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_UP, _DOWN, _TOTAL = "#17548c", "#c2610f", "#5a626d"
_MOST_BANDS = 3


def _by_date(axes: "Axes") -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=9))
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))


def _zero_line(axes: "Axes") -> None:
    low, high = axes.get_ylim()
    if low < 0.0 < high:
        axes.axhline(0.0, color="0.5", linewidth=0.8, zorder=1)


def intervals(axes: "Axes", title: str, labels: Sequence[str], rows: Sequence[Row], level: float) -> None:
    """Estimates side by side, each with its interval."""
    styled_axes(title, f"with {100 * level:g}% intervals", rows[0]["unit"], axes)
    for x, row in enumerate(rows):
        axes.plot([x, x], [row["lower"], row["upper"]], color=_UP, alpha=0.25, linewidth=12, solid_capstyle="butt")
        axes.plot(x, row["mean"], "o", color=_UP)
        axes.annotate(figure(row["mean"]), (x, row["mean"]), xytext=(11, 0), textcoords="offset points", va="center")
    axes.set_xticks(range(len(rows)), labels, parse_math=False)
    axes.set_xlim(-0.6, len(rows) - 0.4)
    _zero_line(axes)


def paths(axes: "Axes", title: str, rows: Sequence[Row], level: float) -> None:
    """Each target's estimate through real time. Many bands would hide one another, so then none is drawn."""
    targets = {name: list(own) for name, own in groupby(sorted(rows, key=_target), _target)}
    banded = len(targets) <= _MOST_BANDS
    styled_axes(title, f"with {100 * level:g}% intervals" if banded else "", rows[0]["unit"], axes)
    for name, own in targets.items():
        days, mean, lower, upper = ([row[key] for row in own] for key in ("as_of", "mean", "lower", "upper"))
        (line,) = axes.step(days, mean, where="post", label=name)
        if banded:
            alpha = 0.2 if len(targets) == 1 else 0.08
            axes.fill_between(days, lower, upper, step="post", color=line.get_color(), alpha=alpha, linewidth=0)
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1), ncols=1 + len(targets) // 14)
    _by_date(axes)
    _zero_line(axes)


def _target(row: Row) -> str:
    return row["target"]


def history(axes: "Axes", title: str, unit: str, rows: Sequence[Row], bounds: Sequence[tuple[float, float]]) -> None:
    """A smoothed history inside its 90% interval."""
    days = np.array([row["date"] for row in rows], dtype="datetime64[D]")
    styled_axes(title, "", unit, axes)
    axes.fill_between(days, *np.array(bounds).T, color=_UP, alpha=0.2, linewidth=0, label="90% interval")
    axes.plot(days, [row["mean"] for row in rows], color=_UP, linewidth=1, label="estimate")
    _by_date(with_legend(axes))
    _zero_line(axes)


def parts(axes: "Axes", title: str, unit: str, sizes: Sequence[tuple[str, float]], total: str) -> None:
    """Signed parts as bars, and under them their sum, which is called `total`."""
    names, values = zip(*sizes, (total, sum(size for _, size in sizes)), strict=True)
    styled_axes(title, unit, "", axes).grid(False)
    colours = [*(_UP if value > 0 else _DOWN for value in values[:-1]), _TOTAL]
    bars = axes.barh(range(len(names)), values, height=0.65, color=colours)
    digits = 2 if max(map(abs, values)) >= 10 else 3
    axes.bar_label(bars, [figure(value, f"+,.{digits}f") for value in values], padding=3, fontsize="small")
    axes.set_yticks(range(len(names)), names, parse_math=False)
    axes.axvline(0.0, color="0.3", linewidth=0.8)
    axes.use_sticky_edges = False
    axes.margins(x=0.15)
    axes.yaxis.set_inverted(True)


def stacked(
    axes: "Axes", title: str, unit: str, days: Sequence[date], sizes: Sequence[tuple[str, Sequence[float]]]
) -> None:
    """A bar for each day, whose parts stack upwards and downwards from zero, and their sum as a line."""
    styled_axes(title, "", unit, axes)
    above, below, at = np.zeros(len(days)), np.zeros(len(days)), np.array(days, dtype="datetime64[D]")
    for name, own in sizes:
        values = np.array(own)
        axes.bar(at, values, width=1.0, bottom=np.where(values > 0, above, below), label=name, linewidth=0)
        above, below = above + values.clip(min=0), below + values.clip(max=0)
    axes.step(at, above + below, where="mid", color="black", label="estimate")
    axes.axhline(0.0, color="0.3", linewidth=0.8)
    axes.use_sticky_edges = False
    for label in axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1)).get_texts():
        label.set_parse_math(False)
    _by_date(axes)


def coefficients(axes: "Axes", title: str, rows: Sequence[Mapping[str, float]], names: Sequence[str]) -> None:
    """Estimated parameters, each with two standard errors to either side."""
    styled_axes(title, "estimate, with two standard errors to either side", "", axes)
    reach = [2 * (row["standard_error"] or 0.0) for row in rows]
    axes.errorbar([row["value"] for row in rows], range(len(rows)), xerr=reach, fmt="o", color=_UP, markersize=4)
    axes.set_yticks(range(len(rows)), names, parse_math=False, fontsize="small")
    axes.axvline(0.0, color="0.3", linewidth=0.8)
    axes.set_ylim(len(rows) - 0.5, -0.5)
