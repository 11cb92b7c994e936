"""The declared models, their freshness and their parameter versions."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Any

from daycast.bodies import Body
from daycast.config.families import MEMBERS, build_model
from daycast.modelling.plan import plan_versions
from daycast.modelling.progress import is_pending
from daycast.modelling.timeline import dynamics_of
from daycast.reports.base import WHOLE, Page, PageRequest
from daycast.reports.measured import measures_offered, unit_served
from daycast.store import catalog, journal, results
from daycast.store.catalog import ModelRow
from daycast.store.database import Connection, Database
from daycast.store.versions import VersionRow, all_versions
from daycast_engine.calendar import Frequency
from daycast_engine.contributions import system_with_parts
from daycast_engine.units import MeasureName


class Version(Body):
    """One fit. It is in force from `as_of` if it converged and no later fit of that day superseded it."""

    number: int
    as_of: date
    scheduled: bool
    converged: bool
    superseded: bool
    loglike: float | None
    iterations: int
    observations: int
    message: str
    warnings: list[str]
    created_at: datetime
    family_revision: int
    """The revision of the family's code that made it."""


class ModelSummary(Body):
    """A model, and how fresh its estimates are."""

    id: str
    title: str
    family: str
    default: bool
    simulated: bool
    """Whether it reads simulated data."""
    nowcasts: str | None
    """The series that its targets estimate; null where they are of an index."""
    unit: str | None
    target_frequency: Frequency | None
    parameter_version: int | None
    """The latest version in force; null before the first converged fit."""
    first_day: date | None
    """The first day that has estimates."""
    advanced_through: date | None
    """The last day that has estimates."""
    days_behind: int | None
    """Days from `advanced_through` to today."""
    pending: bool
    """Whether releases have arrived that its stored days do not reflect yet."""
    last_error: str | None
    """Why its latest fit or advance failed, if it did."""
    waiting_for: list[str]
    """Before its first fit, the series that it reads and that have no data yet."""


class ModelDetail(ModelSummary):
    """A model with its settings and every fit that it has had."""

    series: list[str]
    components: dict[str, str]
    """The indices that `/index` offers, with their descriptions. The first is the default."""
    has_contributions: bool
    """Whether `/contributions` answers for it."""
    members: list[str]
    """For a pool, the names of its members."""
    measures: list[MeasureName]
    """What `measure` may be. The first is the model's default, or what its own unit amounts to."""
    settings: dict[str, Any]
    versions: list[Version]


def _summary(connection: Connection, model: ModelRow, versions: Sequence[VersionRow], today: date) -> ModelSummary:
    version, through = plan_versions(versions).version_on(date.max), model.advanced_through
    failures: list[journal.RunRow] = []
    for run in journal.last_runs(connection, [model.id]):
        if run.kind == "rebuild":  # one that fails changes nothing, and one that succeeds mends a failed advance
            failures = [own for own in failures if own.kind == "fit" or not run.ok]
        elif not run.ok:
            failures.append(run)
    return ModelSummary(
        id=model.id,
        title=model.title,
        family=model.family,
        default=model.is_default,
        simulated=catalog.any_simulated(connection, model.reads),
        nowcasts=build_model(model.family, model.settings).nowcasts,
        unit=unit_served(model, version) if version else None,
        target_frequency=version.target_frequency if version else None,
        parameter_version=version.number if version else None,
        first_day=results.estimated_days(connection, model.id)[0],
        advanced_through=through,
        days_behind=(today - through).days if through else None,
        pending=is_pending(model),
        last_error=failures[-1].message if failures else None,
        waiting_for=[] if version else catalog.without_values(connection, model.reads),
    )


def listed(database: Database, *, today: date, paging: PageRequest = WHOLE) -> Page[ModelSummary]:
    """Every model: the default, then the rest by id."""
    with database.read() as connection:
        return paging.page(
            ((f"{not model.is_default:d}{model.id}", model) for model in catalog.all_models(connection)),
            lambda model: _summary(connection, model, all_versions(connection, model.id), today),
        )


def detail(database: Database, name: str, *, today: date) -> ModelDetail:
    """One model."""
    with database.read() as connection:
        model, versions = catalog.get_model(connection, name), all_versions(connection, name)
        summary = _summary(connection, model, versions, today)
    version = plan_versions(versions).version_on(date.max)
    dynamics = dynamics_of(model, version) if version else None
    return ModelDetail(
        **dict(summary),
        series=model.reads,
        components=dict(dynamics.components) if dynamics else {},
        has_contributions=bool(dynamics and system_with_parts(dynamics)),
        members=[own["name"] for own in model.settings.get(MEMBERS, ())],
        measures=measures_offered(model, version) if version else [],
        settings=model.settings,
        versions=[Version.model_validate(row._asdict()) for row in versions],
    )
