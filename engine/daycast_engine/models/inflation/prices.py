"""How weekly and daily prices move from day to day, and their monthly averages.

    p_t = p_{t−1} + d_t,    d_t = g_{t−1} + v_t,    g_t = ρ g_{t−1} + Σ θ × (a leader's d_{t−1}) + u_t

p is the price relative to the target's trend, in percent of its recent size, and d its change in a day. g is its
momentum, which dies away at the rate ρ. A leader's rise of one thus adds θ / (1 − ρ) to the price over the following
weeks, as crude oil reaches the pump. A value is p on its period's last day, with an error e.

The price is not taken in logs. A basket holds so many litres, so ten cents on a litre add the same to its cost whether
petrol is cheap or dear. In logs the weight would have to move with the price.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from daycast_engine import calendar, constraints, estimation, kalman
from daycast_engine.arrays import Floats, Ints, Mask
from daycast_engine.constraints import Numbers
from daycast_engine.model import Coefficient
from daycast_engine.models.inflation import posterior
from daycast_engine.models.inflation.parameters import Price

LEVEL, CHANGE, MOMENTUM, STATES = range(4)
"""The places of p, d and g among a price's states, and their number."""
UNKNOWN = 100.0**2
"""The variance of p before its first value."""

_OWN = ("persistence", "var_push", "var_jump", "var_error")  # a price's coefficients, which its θ follow


class Quotes(NamedTuple):
    """The values of a price in the sample, as p + e."""

    day: Ints
    value: Floats


class FittedPrices(NamedTuple):
    """The prices with their laws, and by series the change of each month's average p; NaN where it had no quotes."""

    prices: list[Price]
    changes: dict[str, Floats]
    optimum: estimation.Optimum
    coefficients: list[Coefficient]
    observations: int


def daily_move(prices: Sequence[Price]) -> kalman.Move[Any]:
    """A day's transition, in which price k has the states from k × `STATES` on. Its numbers may be symbols."""
    first = {price.series: k * STATES for k, price in enumerate(prices)}
    rows: dict[int, Mapping[int, kalman.Term]] = {}
    noise: dict[tuple[int, int], kalman.Term] = {}
    for price in prices:
        p, d, g = (first[price.series] + state for state in (LEVEL, CHANGE, MOMENTUM))
        led = {first[leader] + CHANGE: theta for leader, theta in zip(price.leaders, price.follows, strict=True)}
        rows |= {p: {p: 1.0, g: 1.0}, d: {g: 1.0}, g: {g: price.persistence, **led}}
        noise |= {(p, p): price.jump, (p, d): price.jump, (d, d): price.jump, (g, g): price.push}
    return kalman.Move(rows, noise)


def estimate(
    prices: Sequence[Price],
    quotes: Sequence[Quotes],
    months: Ints,
    included: Callable[[Ints], Mask],
    max_iterations: int,
) -> FittedPrices:
    """Estimate all prices' laws together, on the days of these consecutive `months` that are `included`."""
    names = [
        name
        for price in prices
        for name in (
            *(f"{own}[{price.series}]" for own in _OWN),
            *(f"follows[{price.series},{leader}]" for leader in price.leaders),
        )
    ]
    role = np.array([min(k, len(_OWN)) for price in prices for k in range(len(_OWN) + len(price.leaders))])
    is_persistence, is_theta = role == 0, role == len(_OWN)

    def constrain(free: Numbers) -> Numbers:
        return np.where(is_theta, free, np.where(is_persistence, 0.5 + 0.5 * np.tanh(free), constraints.variance(free)))

    days = np.arange(calendar.first_day("monthly", int(months[0])), months[-1] + 1)
    counted = [Quotes(day[included(day)], value[included(day)]) for day, value in quotes]
    objective = estimation.likelihood(_template(prices, counted, days, len(names)), constrain)
    priors = [prior for price, own in zip(prices, quotes, strict=True) for prior in _priors(price, own)]
    optimum = posterior.mode(objective, priors, max_iterations, np.where(is_theta, 0.005, 0.1))

    found = constrain(optimum.free)
    system = _template(prices, quotes, days, len(names)).system(found)
    changes = {
        price.series: _monthly_changes(system, k * STATES + LEVEL, days, own.day)
        for k, (price, own) in enumerate(zip(prices, quotes, strict=True))
    }
    reported, observations = estimation.report(names, constrain, optimum), sum(len(own.day) for own in counted)
    return FittedPrices(_with_laws(prices, found.tolist()), changes, optimum, reported, observations)


def _priors(price: Price, quotes: Quotes) -> list[tuple[float, float]]:
    """Loose ones: momentum that halves in about a week, and variances in proportion to the price's own in a day."""
    daily = np.mean(np.diff(quotes.value) ** 2 / np.diff(quotes.day))
    variances = constraints.free_variance(daily * np.array([0.005, 0.5, 0.1]))
    return [(1.1, 0.5), *((centre, 2.0) for centre in variances.tolist()), *[(0.0, 0.2)] * len(price.leaders)]


def _with_laws(prices: Sequence[Price], coefficients: Sequence[Any]) -> list[Price]:
    rest, filled = list(coefficients), []
    for price in prices:
        persistence, push, jump, noise, *rest = rest
        follows, rest = rest[: len(price.leaders)], rest[len(price.leaders) :]
        filled.append(replace(price, persistence=persistence, push=push, jump=jump, noise=noise, follows=follows))
    return filled


def _template(prices: Sequence[Price], quotes: Sequence[Quotes], days: Ints, count: int) -> kalman.Template:
    symbolic, size = _with_laws(prices, kalman.symbols(count)), STATES * len(prices)
    samples = [
        kalman.Sample(own.day - days[0], k, own.value, price.noise)
        for k, (price, own) in enumerate(zip(symbolic, quotes, strict=True))
    ]
    rows = [{state: 1.0} for state in range(LEVEL, size, STATES)]
    start = kalman.State(np.zeros(size), np.diag(UNKNOWN * (np.arange(size) % STATES == LEVEL)))
    return kalman.Template(count, size, [daily_move(symbolic)], 0 * days, rows, samples, start=start)


def _monthly_changes(system: kalman.System, state: int, days: Ints, quoted: Ints) -> Floats:
    """The change in each month's average of the smoothed p. A month counts if it has quotes, up to its last week."""
    level = kalman.smooth(system, kalman.probe(days - days[0], [{state: 1.0}])).mean
    month = calendar.ordinal("monthly", days) - calendar.ordinal("monthly", int(days[0]))
    average, ends = np.bincount(month, level) / np.bincount(month), np.unique(calendar.period_of("monthly", days))
    covered = np.isin(ends, calendar.period_of("monthly", quoted)) & (ends < quoted[-1] + 7)
    return np.diff(np.where(covered, average, np.nan), prepend=np.nan)
