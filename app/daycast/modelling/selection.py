"""Model selection on a stored vintage. Nothing here writes."""

from collections.abc import Iterator
from datetime import date

from daycast.config.families import build_model
from daycast.errors import InvalidInputError
from daycast.store import catalog
from daycast.store.database import Database
from daycast_engine import calendar
from daycast_engine.models import families_with_order_search
from daycast_engine.preparation import prepare
from daycast_engine.selection import Candidate, Mapper, OrderSearch


def select(
    database: Database, name: str, day: date, *, today: date, map: Mapper = map
) -> tuple[OrderSearch, Iterator[Candidate]]:
    """The search of `name`, and its candidates on the vintage of `day` as each is fitted."""
    if day > today:
        raise InvalidInputError(f"cannot select as of {day}, which is in the future (today is {today})")
    with database.read() as connection:
        record = catalog.get_model(connection, name)
        model = build_model(record.family, record.settings)
        if (search := model.order_search()) is None:
            able = ", ".join(families_with_order_search())
            raise InvalidInputError(f"{name} is of the family {record.family}, and only {able} has a grid")
        histories = database.histories.load(connection, record.reads)
    known = {series: history.until(calendar.to_day(day)) for series, history in histories.items()}
    return search, search.candidates(prepare(model, known, calendar.to_day(day)).data, calendar.to_day(day), map)
