"""Model selection on a stored vintage. Nothing here writes."""

from collections.abc import Iterator
from datetime import date

from daycast.config.families import build_model
from daycast.errors import InvalidInputError
from daycast.modelling.executor import Mapper
from daycast.store import catalog
from daycast.store.database import Database
from daycast_engine import calendar
from daycast_engine.models.mariano_murasawa import MarianoMurasawa
from daycast_engine.models.mariano_murasawa.selection import GRID, Candidate, candidates


def select(database: Database, name: str, day: date, *, today: date, map: Mapper = map) -> Iterator[Candidate]:
    """Every model of the grid, on the series and sample of `name` and the vintage of `day`, as each is fitted."""
    if day > today:
        raise InvalidInputError(f"cannot select as of {day}, which is in the future (today is {today})")
    with database.read() as connection:
        record = catalog.get_model(connection, name)
        model = build_model(record.family, record.settings)
        if not isinstance(model, MarianoMurasawa):
            raise InvalidInputError(f"{name} is of the family {record.family}, and only mariano_murasawa has a grid")
        histories = database.histories.load(connection, record.reads)
    known = {series: history.until(calendar.to_day(day)) for series, history in histories.items()}
    return candidates(model, known, calendar.to_day(day), GRID, map)
