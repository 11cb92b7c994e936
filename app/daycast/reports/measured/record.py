"""A model's estimates and news as they are stored, and the questions that a record in any measure answers."""

from collections.abc import Collection, Iterator
from datetime import date

from daycast.store import results
from daycast.store.catalog import ModelRow
from daycast.store.database import Connection
from daycast.store.results import EstimateRow, NewsRow, NewsSum


class Record:
    """The stored rows. A `target` is a label as it is stored, or None for all."""

    def __init__(self, connection: Connection, model: ModelRow) -> None:
        self.connection, self.model = connection, model

    def estimates(self, target: str | None, first: date, last: date) -> Iterator[EstimateRow]:
        """The estimates of a span of days, by day and target."""
        return results.estimates(self.connection, self.model.id, target, first, last)

    def estimates_on(self, days: Collection[date]) -> list[EstimateRow]:
        """The estimates of some days, by day and target."""
        return results.estimates_on(self.connection, self.model.id, days)

    def news(self, target: str | None, first: date, last: date, series: str | None = None) -> Iterator[NewsRow]:
        """The news of a span of days, by day."""
        return results.news(self.connection, self.model.id, first, last, target=target, series=series)

    def news_sums(self, target: str | None, first: date, last: date) -> Iterator[NewsSum]:
        """The news of a span of days, added up, by day."""
        return results.news_sums(self.connection, self.model.id, target, first, last)
