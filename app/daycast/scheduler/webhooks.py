"""Noticing that an estimate has moved, and queueing the messages that say so.

Moves are read from the stored estimates, whichever process wrote them. A message and the baseline that it
replaces are written in one transaction, so no crash loses a move or reports it twice.
"""

import json
import uuid
from collections.abc import Iterator
from datetime import date, datetime
from typing import Any

from daycast.config.webhooks import WebhookConfig
from daycast.store import outbox, results
from daycast.store.database import Connection, Database
from daycast.store.outbox import Baselines, WebhookRow

_REPORTED = ("model", "as_of", "target", "mean", "variance", "parameter_version", "unit")


def queue_moves(database: Database, today: date, now: datetime) -> None:
    """Queue a message for each webhook and model whose estimate for `today` has moved beyond the threshold."""
    with database.read() as connection:
        if not list(_changes(connection, today)):
            return
    with database.write() as connection:
        for hook, moves in list(_changes(connection, today)):
            outbox.put_webhook(connection, hook)
            for move in moves:
                body = {"type": "estimate.moved", "timestamp": now.isoformat(timespec="seconds"), "data": move}
                outbox.queue_message(connection, hook.id, f"msg_{uuid.uuid4().hex}", json.dumps(body), now)


def _changes(connection: Connection, today: date) -> Iterator[tuple[WebhookRow, list[dict[str, Any]]]]:
    """Each webhook whose baselines change, with the new ones, and the moves to report."""
    hooks = [hook for hook in outbox.all_webhooks(connection).values() if hook.settings["enabled"]]
    latest = results.settled_estimates(connection, today) if hooks else []
    for hook in hooks:
        config, moves = WebhookConfig.model_validate(hook.settings), []
        marks: Baselines = {}
        for estimate in (row for row in latest if row.model in (config.models or [row.model])):
            present = [estimate.as_of.isoformat(), estimate.mean]
            day, mean = mark = hook.baselines.get(estimate.model, {}).get(estimate.target, present)
            if abs(estimate.mean - mean) > config.threshold:
                before = {"previous_as_of": day, "previous_mean": mean, "change": estimate.mean - mean}
                moves.append({**{name: getattr(estimate, name) for name in _REPORTED}, "as_of": present[0], **before})
                mark = present
            marks.setdefault(estimate.model, {})[estimate.target] = mark
        if (merged := hook.baselines | marks) != hook.baselines:
            yield hook._replace(baselines=merged), moves
