"""The indicators that a fit keeps from a long list, judged on the vintage of its day.

    gain_k = (z_k'K⁻¹y)² / (λ + z_k'K⁻¹z_k),    K = I + Σ_kept z_j z_j' / λ

y holds the target's first prints, and z_k an indicator's term as it stood on the eve of each, both centred and of
length one. The gain is the fall in the loss of a ridge regression with penalty λ when k joins the series kept so far.
Series are taken one at a time, each for the greatest gain.

λ is large, so a series takes only a quarter of what it could explain. The order then lies between that of plain
correlations, which would keep a dozen versions of industrial production, and that of a stepwise regression, which on
fifty quarters finds mostly chance.

What was still missing on an eve is filled from the series' own last value, so it earns nothing from values that come
out with the target or after it. Before a series begins its term is zero, which marks a short one down.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from daycast_engine import calendar
from daycast_engine.arrays import Floats, Mask
from daycast_engine.errors import ModelError
from daycast_engine.inputs import Indicator
from daycast_engine.model import Model
from daycast_engine.models.bridge import sample
from daycast_engine.models.bridge.parameters import SPANS, Signal
from daycast_engine.models.bridge.predictor import Predictor
from daycast_engine.models.bridge.terms import Terms
from daycast_engine.vintages import Vintages

_PENALTY = 3.0  # λ
_ALIKE = 0.95  # the squared correlation beyond which a series repeats another
_STOPPED = 6  # months by which a live series may trail the target's last period


class Choice(NamedTuple):
    """The indicators kept, in the order of the settings, and what the fit says of them."""

    kept: list[Predictor]
    message: str
    warnings: list[str]


def needed(indicators: Sequence[Predictor]) -> set[str]:
    """The series that are never passed over: those with a weight, and their deflators and leaders."""
    weighted = [one for one in indicators if one.weight is not None]
    return {name for one in weighted for name in (one.series, one.deflator, *one.led_by) if name is not None}


def choose(
    model: Model, nowcast: Indicator, indicators: Sequence[Predictor], count: int, data: Vintages, day: int
) -> Choice:
    """Those that are `needed`, the best `count` of the others, and the deflators of these."""
    target, prints = sample.first_prints(model, nowcast, data, day)
    months = calendar.periods_between("monthly", calendar.first_day("quarterly", int(prints.period[0])), day)
    kept, passed = needed(indicators), defaultdict(list)
    usable, signals, columns = [], [], []
    for one in indicators:
        if one.series in data and data[one.series].frequency not in SPANS:
            passed["annual"].append(one.series)
            continue
        signal, column = sample.read_column(model, one, data, months, day)
        if flaw := _flaw(signal, column, data, day, int(prints.period[-1])):
            passed[flaw].append(one.series)
            continue
        low, high = sample.fences(column)
        column = np.where((column < low) | (column > high), np.nan, column)
        usable.append(one)
        signals.append(replace(signal, mean=float(np.nanmean(column)), scale=float(np.nanstd(column))))
        columns.append((column - signals[-1].mean) / signals[-1].scale)

    best: list[Predictor] = []
    if usable:
        panel = np.column_stack(columns)
        windows = _filled(sample.windows_before(prints, signals, data, day), signals, panel)
        terms = Terms.of(usable, signals, target).values(windows)
        held, repeats = np.array([one.series in kept for one in usable]), sample.alike(panel, _ALIKE)
        ranks = list(islice(_ranked(prints.value, terms, held, repeats), count))
        best, names = [usable[k] for k in ranks], [one.series for one in usable]
        kept |= {name for one in best for name in (one.series, one.deflator) if name and name in names}
        held[ranks] = True
        passed["repeating a series that was kept"] = [names[k] for k in np.flatnonzero(repeats[held].any(axis=0))]
    causes = [f"as {flaw}: {', '.join(left)}" for flaw, names in passed.items() if (left := _without(names, kept))]
    if not kept:
        raise ModelError(f"no indicator is usable by {calendar.to_date(day)}; passed over {'; '.join(causes)}")
    offered = len(indicators) - len(needed(indicators))
    message = f"chose {len(best)} of {offered} indicators, the best first: {', '.join(one.series for one in best)}"
    return Choice(
        [one for one in indicators if one.series in kept],
        message if best else f"chose none of {offered} indicators",
        [f"passed over {cause}" for cause in causes],
    )


def _without(names: Sequence[str], kept: set[str]) -> list[str]:
    return [name for name in names if name not in kept]


def _flaw(signal: Signal, column: Floats, data: Vintages, day: int, last_print: int) -> str | None:
    """Why a series is no candidate. One that mostly stands still would be chosen for a single episode."""
    seen = np.isfinite(column)
    if seen.sum() < sample.fewest(signal):
        return "too short"
    if data[signal.series].as_of(day)[0][-1] < calendar.shift("monthly", last_print, -_STOPPED):
        return "discontinued"
    low, high = np.percentile(column[seen], [25, 75])
    return "mostly constant" if high - low <= 1e-9 * max(1.0, np.abs(column[seen]).max()) else None


def _filled(windows: Floats, signals: Sequence[Signal], panel: Floats) -> Floats:
    """Each series' gaps filled by its own AR(1). A quarter's value is spread evenly over its months."""
    filled, known = np.zeros_like(windows), np.nan_to_num(panel)
    for k, signal in enumerate(signals):
        step, x = signal.months, known[:, k]
        rho, last = x[step:] @ x[:-step] / (x @ x), np.zeros(len(windows))
        for end in range(step, windows.shape[1] + 1, step):
            values = windows[:, end - step : end, k]
            last = np.where(np.isfinite(values).any(axis=1), np.nansum(values, axis=1), rho * last)
            filled[:, end - step : end, k] = last[:, None] / step
    return filled


def _ranked(prints: Floats, terms: Floats, held: Mask, repeats: Mask) -> Iterator[int]:
    """The terms in order of gain, once those `held` are in, and without any that `repeats` one before it."""
    both = sample.winsorised(np.column_stack([prints, terms]))
    both -= both.mean(axis=0)
    both /= np.maximum(np.linalg.norm(both, axis=0), 1e-9)
    y, z = both[:, 0], both[:, 1:]
    solved = np.linalg.solve(np.eye(len(y)) + z[:, held] @ z[:, held].T / _PENALTY, z)  # K⁻¹z
    free = ~held & ~repeats[held].any(axis=0)
    while free.any():
        sizes = _PENALTY + (z * solved).sum(axis=0)
        gains = np.where(free, (y @ solved) ** 2 / sizes, -1.0)
        # Copies of a series tie but for rounding, and then the first in the settings wins on every processor.
        k = int((gains >= gains.max() * (1 - 1e-9)).argmax())
        yield k
        solved = solved - np.outer(solved[:, k], z[:, k] @ solved) / sizes[k]
        free &= ~repeats[k]
        free[k] = False
