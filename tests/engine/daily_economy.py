"""A simulated daily economy for the ADS and CREA families, and their equations solved without a filter."""

from decimal import Decimal, localcontext
from typing import NamedTuple

import numpy as np
from scipy import linalg, signal

from daycast_engine import calendar
from daycast_engine.vintages import History
from tests.realdata import day

LAGS = {"daily": 1, "weekly": 4, "monthly": 10, "quarterly": 40}


def published(frequency, periods, values):
    """A history in which each value comes once, after the usual lag."""
    return History.of(frequency, periods, periods + LAGS[frequency], values)


def without(history, first, last):
    """The history with no value for the periods that end from `first` to `last`."""
    keep = (history.period < day(first)) | (history.period > day(last))
    return History.of(history.frequency, history.period[keep], history.day[keep], history.value[keep])


class Economy:
    """An AR(1) factor of unit variance, from which series are drawn day by day."""

    def __init__(self, first, last, seed=0, rho=0.99):
        self.rng, self.days = np.random.default_rng(seed), np.arange(day(first), day(last) + 1)
        shocks = self.rng.normal(size=len(self.days)) * np.sqrt(1 - rho**2)
        shocks[0] = self.rng.normal()
        self.factor = signal.lfilter([1.0], [1.0, -rho], shocks)

    def daily(self, level, slope, beta, noise):
        """c + δ t + β x + u, with t in years."""
        years = np.arange(len(self.days)) / 365
        return level + slope * years + beta * self.factor + noise * self.rng.normal(size=len(self.days))

    def growing(self, beta, noise, span=365):
        """A level whose log growth over `span` days is 2 + β x + u percent."""
        growth = self.daily(2.0, 0.0, beta, noise) / 100
        return 100 * np.exp(signal.lfilter([1.0], [1.0, *[0.0] * (span - 1), -1.0], growth))

    def observed(self, path, frequency, kind="flow"):
        """A daily path as its publisher shows it, in whole periods. Weeks close on Saturday."""
        ends = self.days + (5 - calendar.weekday(self.days)) % 7
        ends = ends if frequency == "weekly" else calendar.period_of(frequency, self.days)
        periods, first, count = np.unique(ends, return_index=True, return_counts=True)
        total = np.add.reduceat(path, first)
        values = {"flow": total, "average": total / count, "stock": path[first + count - 1]}[kind]
        whole = count == calendar.length(frequency, periods)
        return published(frequency, periods[whole], values[whole])

    def on_workdays(self, path):
        """A daily path without its weekends."""
        work = calendar.weekday(self.days) < 5
        return published("daily", self.days[work], path[work])

    def in_levels(self):
        """Series around linear trends, one of each kind."""
        return {
            "RATE": self.on_workdays(self.daily(30, 0.1, 1, 0.5)),
            "CLAIMS": self.observed(self.daily(50, 0.2, -2, 4), "weekly"),
            "JOBS": self.observed(self.daily(100, 1, 2, 1), "monthly", "stock"),
            "SALES": self.observed(self.daily(80, 1, 2, 6), "monthly"),
            "GDP": self.observed(self.daily(200, 2, 3, 12), "quarterly", "average"),
        }

    def in_growth(self):
        """Series whose growth over a year follows the factor. Flows are calendar adjusted."""
        return {
            "CARDS": self.observed(self.growing(2, 3), "daily"),
            "VACANCIES": self.observed(self.growing(3, 2, span=364), "weekly", "stock"),
            "UNEMPLOYED": self.observed(self.growing(-4, 2), "monthly", "stock"),
            "EXPORTS": self.observed(self.growing(3, 10), "monthly", "average"),
            "JOBS": self.observed(self.growing(1, 0.5), "quarterly", "stock"),
            "GDP": self.observed(self.growing(1.5, 5), "quarterly", "average"),
        }


class Solution(NamedTuple):
    """Given all readings. `expected` maps (series, period) to a mean and a variance."""

    steps: np.ndarray
    factor: np.ndarray
    variance: np.ndarray
    expected: dict
    loglike: float


def autocovariances(phi, shock, count):
    """Those of an AR process at lags 0 to count − 1, by Durbin and Levinson's recursion in 50 digits.

    Solving the Yule-Walker equations in floats keeps only nine digits of a smooth daily AR(3).
    """
    with localcontext(prec=50):
        by_order, variance = [[Decimal(x) for x in phi]], Decimal(shock)
        while own := by_order[0]:
            *rest, partial = own
            by_order.insert(0, [(x + partial * y) / (1 - partial**2) for x, y in zip(rest, rest[::-1], strict=True)])
            variance /= 1 - partial**2
        found = [variance]
        for lag in range(1, count):
            found.append(sum(x * found[-j] for j, x in enumerate(by_order[min(lag, len(phi))], start=1)))
    return np.array(found, dtype=np.float64)


def solve(dynamics, readings, last):
    """The measurement equations with every lag written out, conditioned as one Gaussian vector: no state at all."""
    fitted = dynamics.fitted
    steps = calendar.periods_between(fitted.clock.step, fitted.origin - 120, last)
    if fitted.clock.common_years:
        steps = np.array([d for d in steps if not str(calendar.to_date(d)).endswith("02-29")])
    memory = linalg.toeplitz(autocovariances(fitted.phi, fitted.shock, len(steps)))

    keys, means, loadings, errors, values = [], [], [], [], []
    for k, one in enumerate(fitted.signals):
        own = readings.input == k
        known = dict(
            zip(readings.period[own], np.clip(readings.value[own], *one.bounds or [-np.inf, np.inf]), strict=True)
        )
        periods = calendar.periods_between(one.frequency, one.first, last)
        periods = np.array([p for p in periods if p <= last and (one.frequency != "daily" or p in steps)])
        n, given = len(periods), 0 if one.lagged_error else len(one.gamma)
        loading, polynomials, noise = np.zeros((n, len(steps))), np.zeros((n, len(one.baseline))), np.zeros(n)
        usual = (
            7 if one.frequency == "weekly" else calendar.PER_YEAR[fitted.clock.step] / calendar.PER_YEAR[one.frequency]
        )
        for i, period in enumerate(periods):
            inside = np.flatnonzero((steps >= calendar.first_day(one.frequency, period)) & (steps <= period))
            inside, weight = {
                "last": (inside[-1:], 1.0),
                "average": (inside, 1 / len(inside)),
                "sum": (inside, 1 / usual),
            }[one.aggregate]
            spread = np.polynomial.legendre.legval(np.linspace(-1, 1, one.distributed_lag + 1), one.beta)
            for lag, beta in enumerate(spread / len(spread)):
                loading[i, inside - lag] += weight * beta
            time = 2 * (steps[inside] - one.first) / (one.last - one.first) - 1
            polynomials[i] = weight * np.polynomial.legendre.legvander(time, len(one.baseline) - 1).sum(axis=0)
            noise[i] = one.noise * (1 if one.aggregate == "last" else usual * len(inside) * weight**2)

        baseline, drift = polynomials @ one.baseline, polynomials[:, : len(one.trend)] @ one.trend
        if one.lagged_error:
            forward, error = np.eye(n), linalg.toeplitz(autocovariances(one.gamma, one.noise, n))
        else:
            lagged = sum((g * np.eye(n, k=-j) for j, g in enumerate(one.gamma, start=1)), np.zeros((n, n)))
            lagged[:given] = loading[:given] = noise[:given] = 0
            drift[:given] = ([known[p] for p in periods[:given]] - baseline[:given]) / one.scale
            forward = np.linalg.inv(np.eye(n) - lagged)
            error = forward * noise @ forward.T
        keys += [(one.series, int(p)) for p in periods[given:]]
        means.append((baseline + one.scale * forward @ drift)[given:])
        loadings.append((one.scale * forward @ loading)[given:])
        errors.append(one.scale**2 * error[given:, given:])
        values += [known.get(p, np.nan) for p in periods[given:]]

    mean, cross = np.concatenate(means), np.vstack(loadings) @ memory
    joint, seen = cross @ np.vstack(loadings).T + linalg.block_diag(*errors), ~np.isnan(values)
    root = linalg.cholesky(joint[np.ix_(seen, seen)], lower=True)
    surprise, on_factor, on_values = (
        linalg.solve_triangular(root, side[seen], lower=True) for side in (values - mean, cross, joint)
    )
    moments = zip(mean + surprise @ on_values, np.diag(joint) - (on_values**2).sum(axis=0), strict=True)
    scales = {one.series: one.scale for one in fitted.signals}
    loglike = -np.log(np.diag(root) * np.sqrt(2 * np.pi)).sum() - surprise @ surprise / 2
    loglike += np.log([scales[name] for name, _ in keys])[seen].sum()
    variance = np.diag(memory) - (on_factor**2).sum(axis=0)
    return Solution(steps, surprise @ on_factor, variance, dict(zip(keys, moments, strict=True)), loglike)


def assert_served_as_solved(tracker, today):
    """The index, its variance and the targets agree with `solve`. Returns the solution."""
    dynamics, index = tracker.dynamics, tracker.index(today)
    solution = solve(dynamics, dynamics.readings(tracker.data, today, dynamics.origin - 1), index.day[-1])
    _, ours, theirs = np.intersect1d(index.day, solution.steps, return_indices=True)
    # Both sides condition a very smooth factor on exact values, which costs up to six digits. The index's variance, a
    # difference of nearly equal terms, is the furthest apart, at 6e-10.
    np.testing.assert_allclose(index.mean[ours], solution.factor[theirs], atol=1e-7)
    np.testing.assert_allclose(index.variance[ours], solution.variance[theirs], atol=1e-7)
    state = tracker.start(today).state
    expected = [solution.expected[dynamics.inputs[0].series, period] for period in state.targets]
    np.testing.assert_allclose(np.column_stack([state.mean, state.variance]), expected, atol=1e-7)
    return solution
