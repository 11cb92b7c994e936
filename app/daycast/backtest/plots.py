"""A backtest's pictures, as PNG files. They need the `plot` extra."""

from collections.abc import Sequence
from importlib.util import find_spec
from io import BytesIO
from typing import TYPE_CHECKING

import numpy as np

from daycast.backtest.reporting_lag import ReportingLag
from daycast.backtest.run import Backtest
from daycast.backtest.scoring import ScoreLine
from daycast.errors import InvalidInputError
from daycast_engine import units

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def require_matplotlib() -> None:
    """Fail before the work rather than after it."""
    if find_spec("matplotlib") is None:
        raise InvalidInputError("--plots needs matplotlib: install daycast with the `plot` extra")


def draw(result: Backtest, lines: Sequence[ScoreLine]) -> dict[str, bytes]:
    """The pictures by file name."""
    pictures = {"nowcasts.png": plot_nowcasts(result), "horizons.png": plot_horizons(result, lines)}
    if result.lag and result.lag.variances:
        pictures["reporting-lag.png"] = _variances(result, result.lag)
    return {name: _png(axes) for name, axes in pictures.items()}


def styled_axes(title: str, x: str, y: str, on: "Axes | None" = None) -> "Axes":
    """Labelled axes in the style of all Daycast's plots: those given, or those of a new figure."""
    from matplotlib.figure import Figure

    axes = on or Figure(figsize=(8, 4), dpi=110, layout="constrained").add_subplot()
    axes.set(xlabel=x, ylabel=y)
    axes.set_title(title, loc="left", parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color="0.9")
    axes.set_axisbelow(True)
    return axes


def with_legend(axes: "Axes") -> "Axes":
    """The axes with a legend, in which a dollar sign is no mathematics."""
    for text in axes.legend(frameon=False).get_texts():
        text.set_parse_math(False)
    return axes


def _png(axes: "Axes") -> bytes:
    figure, picture = axes.get_figure(root=True), BytesIO()
    assert figure is not None
    figure.savefig(picture, format="png")
    return picture.getvalue()


def plot_nowcasts(result: Backtest, on: "Axes | None" = None) -> "Axes":
    """The estimates at the shortest horizon, beside what was published."""
    horizon = min(row.horizon for row in result.rows[result.name])
    rows = [row for row in result.rows[result.name] if row.horizon == horizon]
    periods = np.array([row.period for row in rows])
    ends, (mean, actual) = periods.astype("datetime64[D]"), np.array([(row.mean, row.actual) for row in rows]).T
    lower, upper = np.array([units.interval(row.mean, row.variance, result.unit.is_percent) for row in rows]).T
    title = f"{result.name}, {horizon} day{'s' * (horizon != 1)} before the first release"
    axes = styled_axes(title, "", result.unit.label, on)
    axes.fill_between(ends, lower, upper, alpha=0.2, linewidth=0, label="90% interval")
    axes.plot(ends, mean, marker=".", label=result.name)
    axes.plot(ends, actual, "o", color="black", markersize=3.5, label="published")
    # An excluded span can be wild enough to flatten all the rest.
    if (usual := result.model.included(periods)).any():
        low, high = min(lower[usual].min(), actual[usual].min()), max(upper[usual].max(), actual[usual].max())
        low, high = low - 0.15 * (high - low) - 1e-9, high + 0.15 * (high - low) + 1e-9
        if beyond := int(((actual < low) | (actual > high)).sum()):
            axes.set_ylim(low, high)
            axes.set_xlabel(f"{beyond} of the figures in the spans that the model excludes lie beyond the scale")
    return with_legend(axes)


def plot_horizons(result: Backtest, lines: Sequence[ScoreLine], on: "Axes | None" = None) -> "Axes":
    """Each forecaster's RMSE as the first release draws near."""
    shown = [line for line in lines if line.sample == lines[0].sample]
    scope = ", without the excluded spans" if len(shown) < len(lines) else ""
    axes = styled_axes(f"Error by horizon{scope}", "days before the first release", f"RMSE ({result.unit.label})", on)
    for name in result.rows:
        if own := [line for line in shown if line.forecaster == name]:
            label = name if own[0].targets == shown[0].targets else f"{name} ({own[0].targets} targets)"
            points = np.array([(line.horizon_days, line.rmse) for line in own]).T
            axes.plot(*points, marker="o", linewidth=2.5 if name == result.name else 1, label=label)
    axes.set_xticks(sorted({line.horizon_days for line in shown}))
    axes.set_ylim(0, 1.1 * max(line.rmse for line in shown) or 1.0)
    axes.invert_xaxis()
    return with_legend(axes)


def _variances(result: Backtest, lag: ReportingLag) -> "Axes":
    days, _, mean, lower, upper = np.array(lag.variances).T
    title = f"{result.name}: variance over the reporting lag"
    axes = styled_axes(title, "days after the period's end", f"variance ({result.unit.label})")
    axes.fill_between(days, lower, upper, alpha=0.2, linewidth=0, label="95% confidence band")
    axes.plot(days, mean, label="mean over the targets")
    axes.set_ylim(bottom=0)
    return with_legend(axes)
