"""Noticing that an estimate has moved, and queueing the messages that say so.

Moves are read from the stored estimates, whichever process wrote them. A message and the baseline that it
replaces are written in one transaction, so no crash loses a move or reports it twice.
"""

import json
import uuid
from collections.abc import Iterator
from datetime import date, datetime
from typing import Annotated, Any, TypeAlias

from pydantic import AfterValidator, BaseModel, ConfigDict, Field
from sqlalchemy import Connection, insert, select, update

from daycast.sources.remote.variables import web_address
from daycast.store import tables
from daycast.store.catalog import Record
from daycast.store.database import Database, next_id

Baselines: TypeAlias = dict[str, dict[str, list[Any]]]
"""By model and target: the day and the mean."""


class WebhookConfig(BaseModel):
    """A `[webhooks.NAME]` table. No `models` means all of them."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    url: Annotated[str, AfterValidator(web_address)]
    secret_env: Annotated[str, Field(pattern=r"^[A-Z_][A-Z0-9_]*$")]
    threshold: Annotated[float, Field(ge=0, allow_inf_nan=False)]
    models: list[str] = []
    enabled: bool = True


def baselines(connection: Connection) -> Baselines:
    """Every model's latest estimates."""
    found: Baselines = {}
    for estimate in _latest(connection, date.min):
        found.setdefault(estimate.model, {})[estimate.target] = [estimate.as_of.isoformat(), estimate.mean]
    return found


def queue_moves(database: Database, today: date, now: datetime) -> None:
    """Queue a message for each webhook and model whose estimate for `today` has moved beyond the threshold."""
    with database.read() as connection:
        if not list(_changes(connection, today)):
            return
    with database.write() as connection:
        for name, marks, moves in list(_changes(connection, today)):
            connection.execute(update(tables.webhooks).where(tables.webhooks.c.id == name).values(baselines=marks))
            for move in moves:
                body = {"type": "estimate.moved", "timestamp": now.isoformat(timespec="seconds"), "data": move}
                row = {"webhook": name, "message_id": f"msg_{uuid.uuid4().hex}", "body": json.dumps(body)}
                times = {"created_at": now, "next_attempt_at": now}
                connection.execute(
                    insert(tables.deliveries), {"id": next_id(connection, tables.deliveries), **row, **times}
                )


def _latest(connection: Connection, since: date) -> list[Record]:
    """The last day's estimates of the models that have reached `since` and are not being replayed."""
    model, estimate, version = tables.models.c, tables.estimates.c, tables.versions.c
    days = select(model.id, model.advanced_through).where(model.settled_through == model.advanced_through)
    query = select(tables.estimates, version.unit).join(
        tables.versions, (version.model == estimate.model) & (version.number == estimate.parameter_version)
    )
    return [
        row
        for name, day in connection.execute(days.where(model.settled_through >= since)).all()
        for row in connection.execute(
            query.where(estimate.model == name, estimate.as_of == day).order_by(estimate.target)
        )
    ]


def _changes(connection: Connection, today: date) -> Iterator[tuple[str, Baselines, list[dict[str, Any]]]]:
    """Each webhook whose baselines change, with the new ones and the moves to report."""
    hooks = [hook for hook in connection.execute(select(tables.webhooks)) if hook.settings["enabled"]]
    latest = _latest(connection, today) if hooks else []
    for hook in hooks:
        config, moves = WebhookConfig.model_validate(hook.settings), []
        marks: Baselines = {}
        for estimate in (row for row in latest if row.model in (config.models or [row.model])):
            present = [estimate.as_of.isoformat(), estimate.mean]
            day, mean = mark = hook.baselines.get(estimate.model, {}).get(estimate.target, present)
            if abs(estimate.mean - mean) > config.threshold:
                before = {"previous_as_of": day, "previous_mean": mean, "change": estimate.mean - mean}
                moves.append({**estimate._asdict(), "as_of": present[0], **before})
                mark = present
            marks.setdefault(estimate.model, {})[estimate.target] = mark
        if (merged := hook.baselines | marks) != hook.baselines:
            yield hook.id, merged, moves
