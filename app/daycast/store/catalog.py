"""Declared series and models."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple, NoReturn

from sqlalchemy import Connection, Table, bindparam, func, select, update

from daycast.errors import InvalidInputError, NotFoundError, suggestion
from daycast.store import tables
from daycast.store.journal import last_event_id
from daycast.store.queries import fetch_all, fetch_first, in_batches, select_as, upsert
from daycast_engine.calendar import Frequency

_series, _model = tables.series.c, tables.models.c


class SeriesRow(NamedTuple):
    """A row of `tables.series`, which describes the columns."""

    id: str
    frequency: Frequency
    title: str | None = None
    units: str | None = None
    category: str | None = None
    lag_days: int | None = None
    simulated: bool = False
    revision: int = 0
    rewritten: int = 0
    dropped: bool = False


class ModelRow(NamedTuple):
    """A row of `tables.models`. `modelling.progress` says what its three dates come to."""

    id: str
    title: str
    family: str
    settings: dict[str, Any]
    reads: list[str]
    is_default: bool = False
    advanced_through: date | None = None
    settled_through: date | None = None
    touched_from: date | None = None
    revision: int = 0
    settings_since: date | None = None


_SERIES, _MODELS = select_as(SeriesRow, tables.series), select_as(ModelRow, tables.models)
_ONE_SERIES, _READS = _SERIES.where(_series.id == bindparam("name")), select(_model.id, _model.reads)
_ONE_MODEL = _MODELS.where(_model.id == bindparam("name"))
_SIMULATED = select(_series.id).where(_series.id.in_(bindparam("names")), _series.simulated).limit(1)


def _missing(connection: Connection, table: Table, noun: str, name: str) -> NoReturn:
    names = list(connection.scalars(select(table.c.id)))
    hint = suggestion(name, names) if names else ": run `daycast init --preset us` to declare some"
    raise NotFoundError(f"there is no {noun} {name!r}{hint}")


def find_series(connection: Connection, name: str) -> SeriesRow | None:
    """One series, if it is declared."""
    return fetch_first(connection, SeriesRow, _ONE_SERIES, name=name) if name.isprintable() else None


def get_series(connection: Connection, name: str) -> SeriesRow:
    """One series, or an error that suggests the nearest id."""
    return find_series(connection, name) or _missing(connection, tables.series, "series", name)


def named_series(connection: Connection, names: Iterable[str]) -> dict[str, SeriesRow]:
    """Those of these series that are declared, by id."""
    queries = (_SERIES.where(_series.id.in_(some)) for some in in_batches(filter(str.isprintable, names)))
    return {row.id: row for query in queries for row in fetch_all(connection, SeriesRow, query)}


def all_series(connection: Connection) -> list[SeriesRow]:
    """Every series, by id."""
    return sorted(fetch_all(connection, SeriesRow, _SERIES), key=lambda row: row.id)


def any_simulated(connection: Connection, names: Iterable[str]) -> bool:
    """Whether any of these series is simulated."""
    return connection.scalar(_SIMULATED, {"names": list(names)}) is not None


def without_values(connection: Connection, names: Sequence[str]) -> list[str]:
    """Those of these series that have never had a release, declared or not."""
    stocked = set(connection.scalars(select(_series.id).where(_series.id.in_(names), _series.revision > 0)))
    return [name for name in names if name not in stocked]


def refuse_new_dots(connection: Connection, name: str) -> None:
    """No further series may be called `.` or `..`. One that is stored goes on as it is."""
    if name in (".", "..") and find_series(connection, name) is None:
        raise InvalidInputError(f"{name!r} cannot name a series, as an address takes it for a folder: give another id")


def put_series(connection: Connection, name: str, described: Mapping[str, Any]) -> None:
    """Declare a series, or change those of its columns that `described` names."""
    refuse_new_dots(connection, name)
    upsert(connection, tables.series, name, described)


def mark_dropped(connection: Connection, name: str) -> None:
    """Remember that a model once read a series, which the model's row is about to forget."""
    connection.execute(update(tables.series).where(_series.id == name).values(dropped=True))


def mark_series_changed(
    connection: Connection, name: str, day: date, *, appended: bool, only: Collection[str] | None = None
) -> None:
    """Tell the caches, and the models that read a series, that its values have changed from `day` on.

    `appended` says that the change only added rows after all the others, so a cached history can be topped up.
    `only` limits the models that are told.
    """
    series = get_series(connection, name)
    # Event ids never fall, so no cache takes a series for one that had its name before and was removed.
    revision = max(series.revision, last_event_id(connection)) + 1
    rewritten = series.rewritten if appended and series.revision else revision
    put_series(connection, series.id, {"revision": revision, "rewritten": rewritten})
    readers = [model for model, reads in connection.execute(_READS) if name in reads]
    if not (readers := readers if only is None else list(only)):
        return
    touched = update(tables.models).where(_model.id.in_(readers), func.coalesce(_model.touched_from, date.max) > day)
    connection.execute(touched.values(touched_from=day))


def find_model(connection: Connection, name: str) -> ModelRow | None:
    """One model, if it is declared."""
    return fetch_first(connection, ModelRow, _ONE_MODEL, name=name) if name.isprintable() else None


def get_model(connection: Connection, name: str) -> ModelRow:
    """One model, or an error that suggests the nearest id."""
    return find_model(connection, name) or _missing(connection, tables.models, "model", name)


def all_models(connection: Connection) -> list[ModelRow]:
    """Every model: the default, then the rest by id."""
    return sorted(fetch_all(connection, ModelRow, _MODELS), key=lambda row: (not row.is_default, row.id))


def put_model(connection: Connection, model: ModelRow) -> None:
    """Store a new model, or a changed one that was read in this transaction."""
    upsert(connection, tables.models, model.id, model._asdict())


def change_model(connection: Connection, stored: ModelRow, model: ModelRow) -> None:
    """Store what `model` has changed of the row that was read in this transaction."""
    changed = {name: value for name, value in model._asdict().items() if value != getattr(stored, name)}
    upsert(connection, tables.models, stored.id, changed)


def set_default_model(connection: Connection, name: str) -> None:
    """Make one model the default, in place of any other."""
    connection.execute(update(tables.models).values(is_default=_model.id == name))
