"""Running a model on a stored day to answer a question. Nothing here writes."""

from datetime import date, timedelta
from typing import NamedTuple

from daycast.errors import InvalidInputError, NotReadyError
from daycast.modelling.plan import version_in_force
from daycast.modelling.timeline import revision_of, tracker_of
from daycast.reports.measured import measure_asked
from daycast.store import catalog, results
from daycast.store.catalog import ModelRow
from daycast.store.database import Database
from daycast.store.versions import VersionRow, all_versions
from daycast_engine.measures import measured
from daycast_engine.state import DayState, StateError
from daycast_engine.tracking import Tracker
from daycast_engine.units import MeasureName


class ModelOnDay(NamedTuple):
    """A model as it stood on a day."""

    model: ModelRow
    version: VersionRow
    day: date
    tracker: Tracker
    eve: DayState | None  # the stored state of the day before, if it is kept and still holds

    def as_asked(self, measure: MeasureName | None, target: str | None) -> "ModelOnDay":
        """This view in the measure that a request with these parameters is for."""
        name = measure_asked(self.model.settings.get("measure"), measure, target)
        return self._replace(tracker=measured(self.tracker, name), eve=None) if name else self


def view(database: Database, name: str, day: date | None, *, today: date) -> ModelOnDay:
    """The model on `day`; by default its last advanced day, or failing that the day of its latest fit."""
    if day and day > today:
        raise InvalidInputError(f"{day} is in the future (today is {today})")
    with database.read() as connection:
        model = catalog.get_model(connection, name)
        versions = all_versions(connection, name)
        fitted = [version.as_of for version in versions if version.converged]
        if not fitted:
            raise NotReadyError(f"{name} has no converged fit yet: run `daycast fit {name}` first")
        day = day or model.advanced_through or max(fitted)
        version = version_in_force(name, versions, day)
        tracker = tracker_of(model, version, database.histories.load(connection, model.reads))
        eve = None
        if version.as_of < day <= (model.touched_from or date.max):
            try:
                eve = results.stored_state(connection, name, day - timedelta(1), revision_of(model))
            except StateError:
                eve = None
    return ModelOnDay(model, version, day, tracker, eve)
