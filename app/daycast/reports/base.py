"""What all reports share: pages, and the reading of days and periods."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from itertools import islice
from typing import Annotated, Generic, NamedTuple, TypeVar

from pydantic import BaseModel, Field

from daycast.errors import InvalidInputError
from daycast_engine import calendar
from daycast_engine.calendar import Frequency, PeriodError
from daycast_engine.errors import ModelError

Item = TypeVar("Item")
_Row = TypeVar("_Row")


# Not a `Body`: for a generic class, pydantic's search for the fields' strings goes through every loaded module.
class Page(BaseModel, Generic[Item]):
    """Part of a list."""

    items: list[Item]
    next: Annotated[str | None, Field(description="The address of the following page; null on the last.")]


class Span(NamedTuple):
    """Days from `first` to `last`, both included."""

    first: date = date.min
    last: date = date.max


class PageRequest(NamedTuple):
    """Which page of a list is wanted: the `limit` items whose keys follow `after`.

    A key is text that sorts as its list does and is made of what the item is, not of its place, so writes
    between two pages neither repeat an item nor skip one. In a report `Page.next` is the page's last key.
    """

    limit: int | None = None
    after: str | None = None
    newest_first: bool = False

    def narrowed(self, span: Span) -> Span:
        """The days that are left to read, for a list whose keys begin with a day."""
        if self.after is None:
            return span
        try:
            day = date.fromisoformat(self.after[:10])
        except ValueError:
            raise self.foreign() from None
        if self.newest_first:
            return span._replace(last=min(span.last, day))
        return span._replace(first=max(span.first, day))

    def foreign(self) -> InvalidInputError:
        """The error for a key that this list cannot have made."""
        return InvalidInputError("cursor: it is not from this list; follow the `next` of the page before")

    def page(self, rows: Iterable[tuple[str, _Row]], item: Callable[[_Row], Item]) -> Page[Item]:
        """The page, from rows with their keys in the list's order."""
        if (after := self.after) is not None:
            rows = (row for row in rows if (row[0] < after if self.newest_first else row[0] > after))
        taken = list(islice(rows, self.limit and self.limit + 1))
        last = taken[-2][0] if self.limit and len(taken) > self.limit else None
        return Page.model_construct(items=[item(row) for _, row in taken[: self.limit]], next=last)


WHOLE = PageRequest()
ALL_DAYS = Span()


@contextmanager
def explained(subject: str) -> Iterator[None]:
    """Passes on what the engine objects to as a fault in the request."""
    try:
        yield
    except (ModelError, PeriodError) as error:
        raise InvalidInputError(f"{subject}: {error}") from None


def target_period(text: str, frequency: Frequency) -> int:
    """The target that a period's name, or any day inside it, stands for."""
    with explained("target"):
        return calendar.parse_period(text, frequency, any_day=True)


def check_past(day: date | None, today: date) -> None:
    """Refuse to say how things stood on a day that has not come."""
    if day and day > today:
        raise InvalidInputError(f"as_of: {day} is in the future (today is {today})")
