"""Noticing that an estimate has moved, and queueing the messages that say so.

Moves are read from the stored estimates, whichever process wrote them. A message and the baseline that it
replaces are written in one transaction, so no crash loses a move or reports it twice.
"""

import json
import uuid
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import cache
from typing import Any

from daycast.config.webhooks import WebhookConfig
from daycast.errors import InvalidInputError
from daycast.modelling.plan import plan_versions
from daycast.reports.measured import Record, measures_offered, record_of
from daycast.store import catalog, outbox, results
from daycast.store.database import Connection, Database
from daycast.store.outbox import Baselines, WebhookRow
from daycast.store.results import EstimateRow
from daycast.store.versions import all_versions
from daycast_engine.units import MeasureName

_REPORTED = ("model", "as_of", "target", "mean", "variance", "parameter_version", "unit")
_ROUNDING = 1e-9


def queue_moves(database: Database, today: date, now: datetime) -> None:
    """Queue a message for each webhook and model whose estimate for `today` has moved beyond the threshold."""
    with database.read() as connection:
        if not list(_changes(database, connection, today)):
            return
    with database.write() as connection:
        for hook, moves in list(_changes(database, connection, today)):
            outbox.put_webhook(connection, hook)
            for move in moves:
                body = {"type": "estimate.moved", "timestamp": now.isoformat(timespec="seconds"), "data": move}
                outbox.queue_message(connection, hook.id, f"msg_{uuid.uuid4().hex}", json.dumps(body), now)


def _changes(
    database: Database, connection: Connection, today: date
) -> Iterator[tuple[WebhookRow, list[dict[str, Any]]]]:
    """Each webhook whose baselines change, with the new ones, and the moves to report."""
    hooks = [hook for hook in outbox.all_webhooks(connection).values() if hook.settings["enabled"]]
    days = {row.model: row.as_of for row in results.settled_estimates(connection, today)} if hooks else {}

    @cache
    def estimates(model: str, measure: MeasureName | None, day: date) -> dict[str, EstimateRow]:
        row = catalog.get_model(connection, model)
        record = record_of(database, connection, row, measure) if measure else Record(connection, row)
        return {own.target: own for own in record.estimates_on([day])}

    def baseline(mark: list[Any], estimate: EstimateRow, measure: MeasureName | None) -> list[Any]:
        """A mark in `measure`. One made in another gives way to its day's estimate, or if that has moved, its eve's."""
        day, mean, made_in = date.fromisoformat(mark[0]), mark[1], next(iter(mark[2:]), None)
        if made_in == measure:
            return mark
        with suppress(InvalidInputError):  # the settings of that day had no such measure
            then = estimates(estimate.model, made_in, day).get(estimate.target)
            moved = then is None or abs(then.mean - mean) > _ROUNDING
            estimate = estimates(estimate.model, measure, day - timedelta(moved)).get(estimate.target, estimate)
        return _mark(estimate, measure)

    for hook in hooks:
        config, moves = WebhookConfig.model_validate(hook.settings), []
        marks: Baselines = {}
        for model in (name for name in days if name in (config.models or [name])):
            measure = _measure(connection, model, config, days[model])
            for estimate in estimates(model, measure, days[model]).values():
                present = _mark(estimate, measure)
                mark = baseline(hook.baselines.get(model, {}).get(estimate.target, present), estimate, measure)
                if abs(change := estimate.mean - mark[1]) > config.threshold:
                    before = {"previous_as_of": mark[0], "previous_mean": mark[1], "change": change}
                    moves.append(
                        {**{name: getattr(estimate, name) for name in _REPORTED}, "as_of": present[0], **before}
                    )
                    mark = present
                marks.setdefault(model, {})[estimate.target] = mark
        if (merged := hook.baselines | marks) != hook.baselines:
            yield hook._replace(baselines=merged), moves


def _mark(estimate: EstimateRow, measure: MeasureName | None) -> list[Any]:
    return [estimate.as_of.isoformat(), estimate.mean, *([measure] if measure else [])]


def _measure(connection: Connection, model: str, config: WebhookConfig, day: date) -> MeasureName | None:
    """The webhook's measure or else the model's, if the model has it."""
    row = catalog.get_model(connection, model)
    if (name := config.measure or row.settings.get("measure")) is None:
        return None
    version = plan_versions(all_versions(connection, model)).version_on(day)
    return name if version and measures_offered(row, version) else None
