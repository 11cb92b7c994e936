"""Taking a model up for work, so that two processes never mix their results."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime

from daycast.errors import DaycastError, InvalidInputError, UnavailableError
from daycast.modelling import progress
from daycast.modelling.plan import Plan, plan_versions
from daycast.store import catalog, journal, results, versions
from daycast.store.database import Connection, Database
from daycast_engine import calendar
from daycast_engine.errors import ModelError
from daycast_engine.vintages import Vintages


class ModelCheckout:
    """A model's row, versions and data as of now. Days that new releases reach back into are marked for replay.

    The model's lock only saves duplicate work. What keeps results whole is that every write checks and raises
    the model's revision, which holds even when a lock is lost with its connection.
    """

    def __init__(self, database: Database, name: str) -> None:
        self.database = database
        with database.read() as connection:
            self.model, self.versions = catalog.get_model(connection, name), versions.all_versions(connection, name)
            if not self.model.touched_from:
                self.data: Vintages = database.histories.load(connection, self.model.reads)
                return
        with self.write() as connection:
            plan = plan_versions(self.versions, data_changed_from=self.model.touched_from)
            self.follow(connection, plan, added=False)
            self.model = self.model._replace(touched_from=None)
        with database.read() as connection:
            self.data = database.histories.load(connection, self.model.reads)

    def plan_through(self, last: date) -> Plan:
        """The plan of the versions as they stand, with the fits that are due up to a day."""
        released = (history.day[history.day <= calendar.to_day(last)] for history in self.data.values())
        latest = max((calendar.to_date(days.max()) for days in released if len(days)), default=date.min)
        return plan_versions(self.versions, model=self.model, through=last, last_release=latest)

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """A write transaction, refused if someone else has written for this model since the checkout.

        Inside it `model` is the row as it now stands, and what the block makes of it is stored at its end.
        """
        with self.database.write() as connection:
            present = catalog.get_model(connection, self.model.id)
            if present.revision != self.model.revision:
                raise UnavailableError(f"another process changed {present.id} meanwhile: try again")
            self.model = present._replace(revision=present.revision + 1)
            yield connection
            catalog.change_model(connection, present, self.model)

    def follow(self, connection: Connection, plan: Plan, *, added: bool = True) -> None:
        """Store what a plan has changed. `added` says that this transaction may have stored new versions too."""
        for version in plan.changed:
            versions.rewrite_version(connection, version)
        if plan.changed or added:
            self.versions = versions.all_versions(connection, self.model.id)
        if plan.replay_from:
            self.unsettle(connection, plan.replay_from)

    def unsettle(self, connection: Connection, day: date) -> None:
        """Mark the days from `day` on for replay. Their estimates are served until they are replaced."""
        self.model = progress.unsettled_from(self.model, day)
        results.drop_states(connection, self.model.id, day)


@contextmanager
def logging_failure(database: Database, kind: str, name: str) -> Iterator[None]:
    """Put a model's failure in the run log, and pass it on with the model's name."""
    started = datetime.now(UTC)
    try:
        yield
    except DaycastError:
        raise
    except Exception as error:
        message = str(error) if isinstance(error, ModelError) else f"{type(error).__name__}: {error}"
        with suppress(UnavailableError), database.write() as connection:
            journal.add_run(connection, kind, name, started, message, ok=False)
        if isinstance(error, ModelError):
            raise InvalidInputError(f"{name}: {error}") from None
        raise
