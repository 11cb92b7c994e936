"""The schema. A change here needs a migration.

Ids are given out under the write lock, so they rise in the order of commits and no sequences need copying.
"""

from datetime import UTC, datetime

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Date,
    DateTime,
    Dialect,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TypeDecorator,
    false,
)


class Instant(TypeDecorator[datetime]):
    """A moment, kept in UTC and read back with its zone."""

    impl = DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC).replace(tzinfo=None)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.replace(tzinfo=UTC)


def _family_revision() -> Column[int]:
    """The `Model.revision` of the code that computed a row."""
    return Column("family_revision", Integer, nullable=False, server_default="1")


Id = BigInteger().with_variant(Integer, "sqlite")
metadata = MetaData(naming_convention={"pk": "pk_%(table_name)s", "fk": "fk_%(table_name)s_%(column_0_name)s"})

series = Table(
    "series",
    metadata,
    Column("id", Text, primary_key=True),
    Column("frequency", Text, nullable=False),
    Column("title", Text),
    Column("units", Text),
    Column("category", Text),
    Column("lag_days", Integer),  # the usual reporting lag, for sources that keep no vintages
    Column("simulated", Boolean, nullable=False, default=False),
    Column("revision", Integer, nullable=False, default=0),  # rises with every change to its values
    Column("rewritten", Integer, nullable=False, default=0),  # the last revision that did more than append
    Column("dropped", Boolean, nullable=False, server_default=false()),  # a model read it, and has forgotten it
)

releases = Table(
    "releases",
    metadata,
    Column("id", Id, primary_key=True, autoincrement=False),
    Column("series", Text, ForeignKey("series.id"), nullable=False),
    Column("released_on", Date, nullable=False),
    Column("day_kind", Text, nullable=False),
    Column("size", Integer, nullable=False),  # its rows in `observations`; a release of none is not listed
    Column("digest", Text, nullable=False),  # of all that it said, to know it again
    # What it said beyond its rows, which matters if an earlier release arrives late or is retracted:
    Column("complete", Boolean, nullable=False),
    Column("repeated", LargeBinary),  # the periods whose values it only repeated
    Column("flag", Text),  # why a value looks wrong
    Column("origin", Text, nullable=False),  # the key, file or source that it came by
    Column("received_at", Instant, nullable=False),
    Column("retracted_at", Instant),
    Column("retracted_by", Text),
    Column("retraction_reason", Text),
    Column("import_id", Id),
    Column("held", Boolean, nullable=False, server_default=false()),  # it has a row in `holds`, and does not count
    Column("barred", Boolean, nullable=False, server_default=false()),  # retracted, and left out if a file repeats it
    Column("confirmed_at", Instant),
    Column("confirmed_by", Text),
    Index("releases_by_import", "import_id"),
    Index("releases_by_series", "series", "released_on"),
    Index("releases_by_day", "released_on", "id"),
)

holds = Table(
    "holds",
    metadata,
    Column("release_id", Id, ForeignKey("releases.id"), primary_key=True, autoincrement=False),
    Column("said", JSON, nullable=False),  # period -> value: all that the release gave, changed or not
    Column("doubted", JSON, nullable=False),  # the periods that look wrong
)

imports = Table(
    "imports",
    metadata,
    Column("id", Id, primary_key=True, autoincrement=False),
    Column("origin", Text, nullable=False),
    Column("files", JSON, nullable=False),  # their names
    Column("fingerprints", JSON, nullable=False),  # of those files that stored something, to know them again
    Column("imported_at", Instant, nullable=False),
    Column("undone_at", Instant),
    Column("undone_by", Text),
)

spent_ids = Table(
    "spent_ids",
    metadata,
    Column("id", Text, primary_key=True),  # a table from which rows were deleted
    Column("last", Id, nullable=False),  # its highest id until then, so that none is given out twice
)

observations = Table(
    "observations",
    metadata,
    Column("release_id", Id, ForeignKey("releases.id"), primary_key=True),
    Column("period_end", Date, primary_key=True),
    Column("series", Text, nullable=False),
    Column("value", Double),  # NULL withdraws the period
    Column("lag_days", Integer, nullable=False),
    Index("observations_by_series", "series", "period_end"),
)

models = Table(
    "models",
    metadata,
    Column("id", Text, primary_key=True),
    Column("title", Text, nullable=False),
    Column("family", Text, nullable=False),
    Column("settings", JSON, nullable=False),
    Column("reads", JSON, nullable=False),  # every series that any of its versions may read
    Column("is_default", Boolean, nullable=False, default=False),
    Column("advanced_through", Date),  # the last day that has estimates
    Column("settled_through", Date),  # later days, if any, are being replayed
    Column("touched_from", Date),  # the earliest day of the releases that it has yet to take in
    Column("revision", Integer, nullable=False, default=0),  # rises whenever a fit or an advance writes for it
    Column("settings_since", Date),  # the first day to which its settings apply, if they were ever changed
)

versions = Table(
    "parameter_versions",
    metadata,
    Column("model", Text, ForeignKey("models.id"), primary_key=True),
    Column("number", Integer, primary_key=True, autoincrement=False),
    Column("as_of", Date, nullable=False),
    Column("scheduled", Boolean, nullable=False),
    Column("converged", Boolean, nullable=False),
    Column("superseded", Boolean, nullable=False, default=False),  # by a later fit for the same day
    Column("outdated", Boolean, nullable=False, default=False),  # its vintage has changed, so it will be redone
    Column("settings", JSON, nullable=False),
    Column("parameters", JSON, nullable=False),
    Column("unit", Text),
    Column("target_frequency", Text),
    Column("loglike", Double),
    Column("iterations", Integer, nullable=False),
    Column("observations", Integer, nullable=False),
    Column("message", Text, nullable=False),
    Column("coefficients", JSON, nullable=False),  # [name, value, standard error]
    Column("warnings", JSON, nullable=False),
    Column("created_at", Instant, nullable=False),
    Column("is_percent", Boolean, nullable=False, server_default=false()),  # of the unit: its intervals are lognormal
    _family_revision(),
)

states = Table(
    "filter_states",
    metadata,
    Column("model", Text, ForeignKey("models.id"), primary_key=True),
    Column("as_of", Date, primary_key=True),
    Column("state", LargeBinary, nullable=False),
    _family_revision(),
)

estimates = Table(
    "estimates",
    metadata,
    Column("model", Text, ForeignKey("models.id"), primary_key=True),
    Column("as_of", Date, primary_key=True),
    Column("target", Text, primary_key=True),
    Column("mean", Double, nullable=False),
    Column("variance", Double, nullable=False),
    Column("parameter_version", Integer, nullable=False),
    _family_revision(),
    Index("estimates_by_target", "model", "target", "as_of"),
)

news = Table(
    "news",
    metadata,
    Column("model", Text, ForeignKey("models.id"), primary_key=True),
    Column("as_of", Date, primary_key=True),
    Column("position", Integer, primary_key=True, autoincrement=False),  # of its first row among the day's
    Column("release_id", Id),
    Column("series", Text),
    Column("targets", Text, nullable=False),  # those of its rows, each between spaces
    Column("packed", LargeBinary, nullable=False),  # the rows: see `news_blocks`
    Index("news_by_release", "release_id"),
)

runs = Table(
    "runs",
    metadata,
    Column("id", Id, primary_key=True, autoincrement=False),
    Column("kind", Text, nullable=False),
    Column("subject", Text, nullable=False),  # a model, a source or an origin
    Column("ok", Boolean, nullable=False),
    Column("message", Text, nullable=False),
    Column("restated_from", Date),
    Column("restated_through", Date),
    Column("started_at", Instant, nullable=False),
    Column("seconds", Double, nullable=False),
    Index("runs_by_subject", "subject", "kind", "id"),
)

expired_runs = Table(
    "expired_runs",  # the totals of those that were deleted from `runs` for their age
    metadata,
    Column("kind", Text, primary_key=True),
    Column("subject", Text, primary_key=True),
    Column("ok", Boolean, primary_key=True),
    Column("runs", Id, nullable=False),
    Column("seconds", Double, nullable=False),
)

events = Table(
    "events",
    metadata,
    Column("id", Id, primary_key=True, autoincrement=False),
    Column("kind", Text, nullable=False),
    Column("data", JSON, nullable=False),
    Column("at", Instant, nullable=False),
)

sources = Table(
    "sources",
    metadata,
    Column("id", Text, primary_key=True),
    Column("settings", JSON, nullable=False),  # as declared: a secret is only named, by its environment variable
    Column("configured", Boolean, nullable=False, default=True),  # false while a variable that it needs is unset
    Column("error", Text),  # of the whole source; a feed has its own
    Column("failures", Integer, nullable=False, default=0),  # in a row
    Column("last_poll_at", Instant),  # empty until a first poll under these settings has ended
    Column("last_success_at", Instant),
    Column("next_poll_at", Instant),
    Column("leased_by", Text),  # the worker that polls it; the lease lasts as long as that worker's heartbeat
)

feeds = Table(
    "feeds",
    metadata,
    Column("source", Text, ForeignKey("sources.id"), primary_key=True),
    Column("id", Text, primary_key=True),  # a series, or a file of a watched folder
    Column("cursor", JSON, nullable=False),
    Column("error", Text),
    Column("failures", Integer, nullable=False, default=0),
    Column("retry_at", Instant),
)

announcements = Table(
    "announcements",
    metadata,
    Column("source", Text, ForeignKey("sources.id"), primary_key=True),
    Column("series", Text, primary_key=True),
    Column("day", Date, primary_key=True),
)

workers = Table(
    "workers",
    metadata,
    Column("id", Text, primary_key=True),
    Column("heartbeat_at", Instant, nullable=False),
)

webhooks = Table(
    "webhooks",
    metadata,
    Column("id", Text, primary_key=True),
    Column("settings", JSON, nullable=False),
    Column("baselines", JSON, nullable=False),  # model -> target -> [day, mean] that moves are measured from
)

deliveries = Table(
    "webhook_deliveries",
    metadata,
    Column("id", Id, primary_key=True, autoincrement=False),
    Column("webhook", Text, ForeignKey("webhooks.id"), nullable=False),
    Column("message_id", Text, nullable=False),
    Column("body", Text, nullable=False),
    Column("created_at", Instant, nullable=False),
    Column("attempts", Integer, nullable=False, default=0),
    Column("next_attempt_at", Instant),  # empty once it is delivered or given up
    Column("delivered_at", Instant),
    Column("error", Text),
    Index("deliveries_by_next_attempt", "next_attempt_at"),
)
