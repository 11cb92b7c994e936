"""Webhooks, and the messages that wait to be sent to them."""

from datetime import datetime
from typing import Any, NamedTuple, TypeAlias

from sqlalchemy import Connection, delete, insert, select

from daycast.store import tables
from daycast.store.queries import fetch_all, fetch_first, next_id, select_as, upsert

_delivery = tables.deliveries.c

Baselines: TypeAlias = dict[str, dict[str, list[Any]]]
"""The estimates that moves are measured from. By model and target: the day, the mean, and any measure."""


class WebhookRow(NamedTuple):
    """A row of `tables.webhooks`."""

    id: str
    settings: dict[str, Any]
    baselines: Baselines


class DeliveryRow(NamedTuple):
    """A row of `tables.deliveries`, which describes the columns."""

    id: int
    webhook: str
    message_id: str
    body: str
    created_at: datetime
    attempts: int
    next_attempt_at: datetime | None
    delivered_at: datetime | None = None
    error: str | None = None


def all_webhooks(connection: Connection) -> dict[str, WebhookRow]:
    """Every webhook, by id."""
    return {row.id: row for row in fetch_all(connection, WebhookRow, select_as(WebhookRow, tables.webhooks))}


def put_webhook(connection: Connection, webhook: WebhookRow) -> None:
    """Store a new webhook, or a changed one that was read in this transaction."""
    upsert(connection, tables.webhooks, webhook.id, webhook._asdict())


def queue_message(connection: Connection, webhook: str, message_id: str, body: str, now: datetime) -> None:
    """Store a message that is due at once."""
    row = DeliveryRow(next_id(connection, tables.deliveries), webhook, message_id, body, now, 0, now)
    connection.execute(insert(tables.deliveries), row._asdict())


def webhooks_with_due_messages(connection: Connection, now: datetime) -> set[str]:
    """The webhooks for which a message is due."""
    return set(connection.scalars(select(_delivery.webhook).where(_delivery.next_attempt_at <= now).distinct()))


def oldest_due_message(connection: Connection, webhook: str, now: datetime) -> DeliveryRow | None:
    """The next message to send to a webhook."""
    query = select_as(DeliveryRow, tables.deliveries).where(_delivery.webhook == webhook)
    due = query.where(_delivery.next_attempt_at <= now).order_by(_delivery.id)
    return fetch_first(connection, DeliveryRow, due.limit(1))


def save_attempt(connection: Connection, message: DeliveryRow) -> None:
    """Store how an attempt to send a message ended."""
    upsert(connection, tables.deliveries, message.id, message._asdict())


def forget_finished_messages(connection: Connection, before: datetime) -> None:
    """Drop old messages that were delivered or given up."""
    finished = _delivery.next_attempt_at.is_(None)
    connection.execute(delete(tables.deliveries).where(finished, _delivery.created_at < before))
