"""Which measure a request is for, and how a model's record comes to be in it."""

import re
from contextlib import suppress
from itertools import pairwise
from typing import get_args

from daycast.config.families import build_model
from daycast.errors import InvalidInputError
from daycast.modelling.plan import plan_versions
from daycast.modelling.timeline import dynamics_of
from daycast.reports.base import explained
from daycast.reports.measured.derived import Recomputed, Restated
from daycast.reports.measured.record import Record
from daycast.store import catalog
from daycast.store.catalog import ModelRow
from daycast.store.database import Connection, Database
from daycast.store.versions import VersionRow, all_versions
from daycast_engine import units
from daycast_engine.errors import ModelError
from daycast_engine.measures import AVERAGE, Measure, MeasureOrAverage
from daycast_engine.units import MeasureName

_YEAR = re.compile(r"\s*[0-9]{4}\s*")


def measure_asked(
    default: MeasureName | None, measure: MeasureName | None, target: str | None = None
) -> MeasureOrAverage | None:
    """A year as the target asks for its average, which is the same in every measure. None is the model's own unit."""
    if measure not in (None, *get_args(MeasureName)):
        raise InvalidInputError(f"measure is one of {', '.join(get_args(MeasureName))}, not {measure!r}")
    return AVERAGE if target and _YEAR.fullmatch(target) else measure or default


def record_of(
    database: Database, connection: Connection, model: ModelRow, measure: MeasureName | None, target: str | None = None
) -> Record:
    """A model's record as a request with this `measure` and `target` asks for it."""
    if (name := measure_asked(model.settings.get("measure"), measure, target)) is None:
        return Record(connection, model)
    versions = all_versions(connection, model.id)
    if not (found := _measures(model, versions, name)):
        return Record(connection, model)  # which is empty
    kind = Restated if all(own.is_restatement for own in found) else Recomputed
    return kind(database, connection, model, versions, name)


def _measures(model: ModelRow, versions: list[VersionRow], name: MeasureOrAverage) -> list[Measure]:
    """The measure under each of the settings that have governed and that have it. The latest must."""
    governed = list(plan_versions(versions).in_force.values())
    found = []
    with explained(model.id):
        if governed:
            found.append(Measure.of(name, dynamics_of(model, governed[-1]).target_input))
        elif build_model(model.family, model.settings).nowcasts is None:
            Measure.of(name, None)
    for version, later in pairwise(governed):
        if version.settings != later.settings:
            with suppress(ModelError):
                found.append(Measure.of(name, dynamics_of(model, version).target_input))
    return found


def runs_the_filter(database: Database, model: str | None, measure: MeasureName | None, target: str | None) -> bool:
    """Whether such a request of a model, or without one of any model, costs more than reading what is stored."""
    with database.read() as connection:
        for row in catalog.all_models(connection) if model is None else [catalog.find_model(connection, model)]:
            with suppress(InvalidInputError):  # what will be refused costs nothing
                name = row and measure_asked(row.settings.get("measure"), measure, target)
                found = _measures(row, all_versions(connection, row.id), name) if row and name else []
                if not all(own.is_restatement for own in found):
                    return True
    return False


def measures_offered(model: ModelRow, version: VersionRow) -> list[MeasureName]:
    """The measures that a version has. The first is the default, or the one that the model's own unit amounts to."""
    source, names = dynamics_of(model, version).target_input, get_args(MeasureName)
    if source is None or not source.differenced:
        return []
    own = "annualised" if source.unit == units.ANNUALISED else "year" if source.span > 1 else "period"
    return sorted(names, key=lambda name: name != (model.settings.get("measure") or own))


def unit_served(model: ModelRow, version: VersionRow) -> str | None:
    """The unit of a model's estimates when no measure is asked for."""
    if (name := model.settings.get("measure")) and measures_offered(model, version):
        return Measure.of(name, dynamics_of(model, version).target_input).unit.label
    return version.unit
