"""Whether a model fits: its parameters, and tests on its innovations."""

from datetime import date

from daycast.bodies import Body, example
from daycast.config.families import build_model
from daycast.reports.base import explained
from daycast.reports.views import view
from daycast.store.database import Database
from daycast_engine import calendar
from daycast_engine.diagnostics import innovation_tests


class Parameter(Body):
    """An estimated parameter."""

    model_config = example(name="phi[1]", value=0.45, standard_error=0.08)

    name: str
    value: float | None
    standard_error: float | None


class Statistic(Body):
    """A test statistic, and the chance of one so extreme if the model is right."""

    model_config = example(statistic=14.2, p_value=0.29)

    statistic: float
    p_value: float


class Innovations(Body):
    """Tests on one series' standardised one-step forecast errors."""

    series: str
    observations: int
    autocorrelations: list[float]
    """At lags 1, 2 and so on, up to 12."""
    box_pierce: Statistic
    ljung_box: Statistic
    bowman_shenton: Statistic
    """Of normality."""
    heteroscedasticity: Statistic
    """The last third's sum of squares over the first third's; two-sided."""


class Diagnostics(Body):
    """The parameter version in force on a day, and how it fares on that day's vintage."""

    model: str
    as_of: date
    parameter_version: int
    fitted_as_of: date
    converged: bool
    loglike: float | None
    """The log-likelihood at the fit."""
    observations: int
    iterations: int
    message: str
    warnings: list[str]
    parameters: list[Parameter]
    innovations: list[Innovations]


def diagnostics(database: Database, model: str, *, as_of: date | None = None, today: date = date.max) -> Diagnostics:
    """The diagnostics on `as_of`; by default on the model's last stored day."""
    with explained(model):
        seen = view(database, model, as_of, today=today)
        version = seen.version
        settings = build_model(seen.model.family, version.settings)
        tests = innovation_tests(settings, seen.tracker, calendar.to_day(seen.day))
    return Diagnostics(
        model=model,
        as_of=seen.day,
        parameter_version=version.number,
        fitted_as_of=version.as_of,
        converged=version.converged,
        loglike=version.loglike,
        observations=version.observations,
        iterations=version.iterations,
        message=version.message,
        warnings=version.warnings,
        parameters=[Parameter(name=n, value=value, standard_error=error) for n, value, error in version.coefficients],
        innovations=[Innovations.model_validate(own, from_attributes=True) for own in tests],
    )
