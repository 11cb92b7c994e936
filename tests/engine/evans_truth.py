"""Evans' model fitted on 100 simulated years, beside the truth of those and of the 200 that follow."""

from functools import cache

import numpy as np
from scipy import stats

from daycast.demo import ECONOMY
from daycast_engine import calendar, kalman
from daycast_engine.inputs import Indicator
from daycast_engine.kalman.forward import KEEP_NOTHING, forward
from daycast_engine.models.evans import Evans
from daycast_engine.models.evans.simulation import simulate
from daycast_engine.window import Window
from tests.realdata import day

MODEL = Evans(
    target=Indicator(series="SIM_GDP"),
    indicators=tuple(Indicator(series=name, transform=g.transform) for name, g in ECONOMY.indicators.items()),
    order=2,
)
_FITTED, _LAST = day("1899-12-31"), day("2100-12-31")


@cache
def _experiment():
    data, growth = simulate(ECONOMY, day("1800-01-01"), _LAST, seed=0)
    fit = MODEL.fit(data, _FITTED)
    assert fit.converged
    dynamics = MODEL.dynamics(fit.parameters)
    return fit, dynamics, Window.whole(dynamics, data, _LAST, _LAST), growth


def misses():
    """Each estimate less its true value, in standard errors."""
    fit = _experiment()[0]
    scale = fit.parameters["target"]["scale"]
    truth = {"phi1": ECONOMY.phi[0], "phi2": ECONOMY.phi[1], "var_increment": ECONOMY.shock / scale**2}
    truth |= {"var_revision": ECONOMY.revision / scale**2, "var_advance": ECONOMY.advance / scale**2}
    for signal in fit.parameters["indicators"]:
        name, gauge = signal["series"], ECONOMY.indicators[signal["series"]]
        truth[f"alpha[{name}]"] = gauge.alpha
        truth[f"beta[{name}]"] = gauge.beta * scale / signal["scale"]
        truth[f"var[{name}]"] = gauge.noise / signal["scale"] ** 2
    return np.array([(c.value - truth[c.name]) / c.standard_error for c in fit.coefficients])


def coverage(offset):
    """The share of 90% intervals, `offset` days after a quarter's end, that hold its true growth.

    In release time a day's filtered state is that day's estimate, so one pass gives them all.
    """
    _, dynamics, window, growth = _experiment()
    quarters = calendar.periods_between("quarterly", _FITTED + 1, _LAST - 365).tolist()
    days, rows, means = zip(*(dynamics.target(end, end + offset) for end in quarters), strict=True)
    passed = forward(window.system(), kalman.probe(window.step(np.array(days)), rows, range(len(rows))), KEEP_NOTHING)
    errors = ([growth[end] for end in quarters] - passed.probe_mean - means) / np.sqrt(passed.probe_variance)
    return np.mean(np.abs(errors) < stats.norm.ppf(0.95))
