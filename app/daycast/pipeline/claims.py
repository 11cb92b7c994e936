"""Taking a model up for work, so that two processes never mix their results."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime, timedelta
from typing import Any

from sqlalchemy import Connection, delete, update

from daycast.errors import DaycastError, InvalidInputError, UnavailableError
from daycast.store import catalog, journal, tables
from daycast.store.database import Database
from daycast_engine.errors import ModelError
from daycast_engine.vintages import Vintages


class Claim:
    """A model's record and data as of now. Days that new releases reach back into are marked for replay.

    The model's lock only saves duplicate work. What keeps results whole is that every write checks and raises
    the model's revision, which holds even when a lock is lost with its connection.
    """

    def __init__(self, database: Database, name: str) -> None:
        self.database = database
        with database.read() as connection:
            self.model = catalog.get_model(connection, name)
        if self.model.touched_from:
            with self.write() as connection:
                touched = catalog.get_model(connection, name).touched_from
                version = tables.versions.c
                # A fit that someone asked for stands against the releases that come later on its own day.
                reached = (version.as_of > touched) | ((version.as_of == touched) & version.scheduled)
                connection.execute(update(tables.versions).where(version.model == name, reached).values(outdated=True))
                self.unsettle(connection, touched)
                self.update(connection, touched_from=None)
        with database.read() as connection:
            self.data: Vintages = database.histories.load(connection, self.model.reads)

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """A write transaction, refused if someone else has written for this model since the claim."""
        name = self.model.id
        with self.database.write() as connection:
            if catalog.get_model(connection, name).revision != self.model.revision:
                raise UnavailableError(f"another process changed {name} meanwhile: try again")
            self.update(connection, revision=self.model.revision + 1)
            yield connection
            changed = catalog.get_model(connection, name)
        self.model = changed

    def update(self, connection: Connection, **values: Any) -> None:
        """Change the model's record."""
        connection.execute(update(tables.models).where(tables.models.c.id == self.model.id).values(values))

    def unsettle(self, connection: Connection, day: date) -> None:
        """Mark the days from `day` on for replay. Their estimates are served until they are replaced."""
        if self.model.settled_through and day <= self.model.settled_through:
            self.update(connection, settled_through=day - timedelta(1))
            state = tables.states.c
            connection.execute(delete(tables.states).where(state.model == self.model.id, state.as_of >= day))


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
